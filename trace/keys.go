package trace

import (
	"fmt"
	"time"
)

// SessionKeys is the AS keys of one UE, from Time until its next. They change with each
// connection, handover, re-establishment and resumption.
type SessionKeys struct {
	Time                         time.Time
	UE                           string
	RRCEnc, UPEnc, RRCInt, UPInt [16]byte
}

// Wireshark is a line of Wireshark's table pdcp_nr_ue_keys, for the UE with that number in the
// MAC frames. tshark takes it as -o uat:pdcp_nr_ue_keys:LINE.
func (k SessionKeys) Wireshark(number uint16) string {
	return fmt.Sprintf(`"%d","%x","%x","%x","%x"`, number, k.RRCEnc, k.UPEnc, k.RRCInt, k.UPInt)
}

// RevealKeys hands keys to the sink for them, if there is one. It fills in the time and the UE.
func (t *Tracer) RevealKeys(k SessionKeys) {
	if t.sinks.Keys != nil {
		k.Time, k.UE = t.now(), t.ue
		t.sinks.Keys(k)
	}
}
