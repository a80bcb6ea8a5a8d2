package bearer

import (
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/nrrrc"
)

func TestEnumeratedValues(t *testing.T) {
	var n numbers
	for got, want := range map[time.Duration]time.Duration{
		duration(&n, nrrrc.TPollRetransmitMs45):               45 * time.Millisecond,
		duration(&n, nrrrc.TPollRetransmitMs2V1610):           2 * time.Millisecond,
		duration(&n, nrrrc.DiscardTimerExtR16Ms0dot5):         time.Millisecond,
		duration(&n, nrrrc.PDCPConfigDRBDiscardTimerInfinity): -1,
	} {
		if got != want || n.err != nil {
			t.Errorf("got %v, %v, want %v", got, n.err, want)
		}
	}
	if value(&n, nrrrc.PollPDU(200), 0); n.err == nil {
		t.Error("an unknown value was accepted")
	}
}
