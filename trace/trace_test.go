package trace

import (
	"errors"
	"net/netip"
	"strings"
	"testing"
	"time"
)

var noon = time.Date(2000, 1, 1, 12, 0, 0, 0, time.UTC)

func TestAnEventIsOneJSONLine(t *testing.T) {
	var out strings.Builder
	tracer := New("001010000000001", func() time.Time { return noon }, Sinks{Events: []func(Record){NewJSONLines(&out).Record}})
	tracer.Emit(SessionUp{CID: 1, PSI: 1, DNN: "internet", IP: netip.MustParseAddr("10.45.0.2"), MTU: 1400, TUN: "ue0"})
	tracer.Emit(AccessCheck{Identities: []int{0}, Category: 3, Rule: "8", Cause: "mo-Signalling", Reason: "no_barring"})
	const head = `{"time":"2000-01-01T12:00:00Z","ue":"001010000000001","event":`
	want := head + `"pdu_session_up","cid":1,"psi":1,"dnn":"internet","ip":"10.45.0.2","mtu":1400,"tun":"ue0"}` + "\n" +
		head + `"access_check","identities":[0],"category":3,"rule":"8","cause":"mo-Signalling","barred":false,"reason":"no_barring","rat":"NR"}` + "\n"
	if out.String() != want {
		t.Errorf("got\n%swant\n%s", &out, want)
	}
}

func TestTextFromTheNetworkStaysOnItsLine(t *testing.T) {
	var out strings.Builder
	log := NewLog(&out, Info)
	log.Record(Record{Time: noon, Event: Message{Message: "too fine to show"}})
	log.Record(Record{Time: noon, Event: SessionFailed{CID: 1, DNN: "a\r\n12:00:01.000 registered\x1b[2J\u202e", Reason: "no"}})
	want := `12:00:00.000 PDU session 1 to a\r\n12:00:01.000 registered\x1b[2J\u202e failed: no` + "\n"
	if out.String() != want {
		t.Errorf("got %q", &out)
	}
}

type fullDisk struct{ writes int }

var errFull = errors.New("no space left")

func (d *fullDisk) Write([]byte) (int, error) { d.writes++; return 0, errFull }

func TestAFailedWriteIsKeptAndNotRepeated(t *testing.T) {
	var disk fullDisk
	lines := NewJSONLines(&disk)
	lines.Record(Record{Event: Notice{}})
	lines.Record(Record{Event: Notice{}})
	if !errors.Is(lines.Err(), errFull) || disk.writes != 1 {
		t.Errorf("%v after %d writes", lines.Err(), disk.writes)
	}
}
