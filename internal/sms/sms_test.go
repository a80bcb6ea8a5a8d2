package sms_test

import (
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	codec "github.com/ueemu/ueemu/codec/sms"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/sms"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
)

// The messages are written out from TS 24.011 7 and 8, with the centre +12 and the party 600.
const (
	// submit is the RP-DATA of "hi", as the first message: RP and TP reference 1.
	submit = "0001" + "00" + "029121" + "0b" + "0101038106f0000002e834"
	// deliver is an RP-DATA of "hi", but for its type and reference.
	deliver = "029121" + "00" + "11" + "04038106f0000062304050607000" + "02e834"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func cpData(header, rp string) string { return fmt.Sprintf("%s01%02x%s", header, len(rp)/2, rp) }

// rig is a layer with both ways below it. It logs what they are given.
type rig struct {
	*sms.Layer
	t      *testing.T
	clock  *loop.Virtual
	log    []string
	events []trace.Event
	barred error
	grant  func(error) // set while slow
	slow   bool
	answer func([]byte, error)
}

func newRig(t *testing.T) *rig {
	r := &rig{t: t, clock: loop.NewVirtual()}
	tracer := trace.New("", r.clock.Now, trace.Sinks{Events: []func(trace.Record){func(e trace.Record) { r.events = append(r.events, e.Event) }}})
	r.Layer = sms.New(sms.Config{Settings: config.SMS{Centre: "+12"}, Loop: loop.New(r.clock), Tracer: tracer, IMS: r, NAS: nas{r}})
	r.Update(modem.Status{Attached: true, Services: modem.NetworkServices{SMSOverNAS: true}})
	return r
}

func (r *rig) note(format string, args ...any) { r.log = append(r.log, fmt.Sprintf(format, args...)) }

func (r *rig) SendRP(centre string, rp []byte, done func([]byte, error)) {
	r.note("ims %s %x", centre, rp)
	r.answer = done
}

type nas struct{ *rig }

func (n nas) End()           { n.note("end") }
func (n nas) Send(cp []byte) { n.note("%x", cp) }

func (n nas) Begin(done func(error)) {
	n.note("begin")
	if n.grant = done; !n.slow {
		done(n.barred)
	}
}

func (r *rig) want(log ...string) {
	r.t.Helper()
	r.clock.Settle()
	if !slices.Equal(r.log, log) {
		r.t.Errorf("\n got %q\nwant %q", r.log, log)
	}
	r.log = nil
}

func (r *rig) send() {
	r.SendText("600", "hi", func(err error) {
		if f, ok := errors.AsType[*modem.Failure](err); ok {
			r.note("%s", failed(f.Kind, f.Cause))
		} else {
			r.note("sent")
		}
	})
}

func failed(kind modem.FailureKind, cause uint8) string { return fmt.Sprint("failed ", kind, cause) }

func (r *rig) cp(message string) { r.ReceiveCP(must(hex.DecodeString(message))) }

func (r *rig) rp(message string) {
	r.ReceiveRP(must(hex.DecodeString(message)), func(rp []byte) { r.note("answer %x", rp) })
}

func (r *rig) wantStored(n int) {
	r.t.Helper()
	got := -1
	r.UseStore(func(s *sms.Store) { got = s.Len() })
	if r.clock.Settle(); got != n {
		r.t.Errorf("%d messages are stored, want %d", got, n)
	}
}

func TestSendOverNAS(t *testing.T) {
	r := newRig(t)
	r.send()
	r.send()
	r.want("begin", cpData("09", submit))
	r.cp("8904")
	r.clock.Run(30 * time.Second)
	r.want()
	r.cp(cpData("89", "0301"))
	r.want("0904", "end", "sent", "begin", cpData("19", strings.Replace("0002"+submit[4:], "0b0101", "0b0102", 1)))
	r.cp(cpData("99", "05020101")) // with the CP-ACK lost
	r.want("1904", "end", failed(modem.SMSReject, 1))
	if sent, ok := r.events[0].(trace.SMSSent); !ok || sent != (trace.SMSSent{Over: "NAS", To: "600", Reference: 1, Text: "hi"}) || r.events[1].Name() != "sms_failed" {
		t.Errorf("events %+v", r.events)
	}
}

func TestFailuresOverNAS(t *testing.T) {
	data := cpData("09", submit)
	for name, c := range map[string]struct {
		act  func(*rig)
		want []string
	}{
		"TC1*":         {func(*rig) {}, []string{data, data, "end", failed(modem.Timeout, 0)}},
		"TR1M":         {func(r *rig) { r.cp("8904") }, []string{"09106f", "end", failed(modem.Timeout, 0)}},
		"CP-ERROR":     {func(r *rig) { r.cp("891011") }, []string{"end", failed(modem.SMSReject, 0)}},
		"reference":    {func(r *rig) { r.cp(cpData("89", "0309")) }, []string{"0904", "end", failed(modem.SMSReject, 81)}},
		"deregistered": {func(r *rig) { r.Update(modem.Status{}) }, []string{"end", failed(modem.NoService, 0)}},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.send()
			r.want("begin", data)
			c.act(r)
			r.clock.Run(time.Hour)
			r.want(c.want...)
		})
	}
}

func TestAccess(t *testing.T) {
	r := newRig(t)
	r.barred = &modem.Failure{Kind: modem.Barred}
	r.send()
	r.want("begin", failed(modem.Barred, 0))

	r.slow = true
	r.send()
	r.clock.Run(time.Minute)
	r.grant(nil)
	r.want("begin", failed(modem.Timeout, 0), "end")

	r.Update(modem.Status{Attached: true})
	r.send()
	r.want(failed(modem.NoService, 0))
}

func TestIMSIsPreferred(t *testing.T) {
	r := newRig(t)
	r.UpdateIMS(modem.IMSStatus{Registered: true, SMS: true})
	r.send()
	r.want("ims +12 " + submit)
	r.answer([]byte{3, 1}, nil)
	r.want("sent")
}

func TestReceiveOverNAS(t *testing.T) {
	r := newRig(t)
	ack := cpData("a9", "020741020000")
	r.cp(cpData("29", "0107"+deliver))
	r.want("a904", ack)
	r.cp(cpData("29", "0107"+deliver))
	r.clock.Run(10 * time.Second)
	r.want("a904", ack)
	r.cp("2904")
	r.clock.Run(time.Hour)
	r.want()
	r.wantStored(1)
}

func TestDuplicates(t *testing.T) {
	r := newRig(t)
	r.rp("0101" + deliver)
	r.rp("0101" + deliver)
	r.wantStored(1)
	r.rp("0102" + deliver) // the same words, sent twice in a second
	r.wantStored(2)
	r.clock.Run(time.Minute)
	r.rp("0103" + deliver)
	r.wantStored(2)
	r.want("answer 020141020000", "answer 020141020000", "answer 020241020000", "answer 020341020000")
}

func TestProtocolIdentifiers(t *testing.T) {
	r := newRig(t)
	with := func(pid string) string { return strings.Replace(deliver, "06f000", "06f0"+pid, 1) }
	r.rp("0101" + with("40"))
	r.wantStored(0)
	r.rp("0102" + with("41"))
	r.rp("0103" + with("41"))
	r.rp("0104" + with("42"))
	r.wantStored(2)
}

func TestFullMemory(t *testing.T) {
	r := newRig(t)
	r.UpdateIMS(modem.IMSStatus{Registered: true, SMS: true})
	r.UseStore(func(s *sms.Store) {
		for s.Add(sms.Read, codec.PDU{}) != 0 {
		}
	})
	r.rp("0101" + deliver)
	r.want("answer 04010116410300d300")
	r.rp("0102" + strings.Replace(deliver, "06f00000", "06f00010", 1)) // class 0
	r.want("answer 020241020000")

	r.UseStore(func(s *sms.Store) { s.Delete(7) })
	r.want("ims +12 0601")
	r.answer([]byte{5, 1, 1, 41}, nil)
	r.clock.Run(30 * time.Second)
	r.want("ims +12 0602")
	r.answer([]byte{3, 2}, nil)
	r.rp("0103" + deliver)
	r.want("answer 020341020000")
	if got := r.events[len(r.events)-1]; got != (trace.SMSReceived{Over: "IMS", From: "600", Text: "hi", Index: 7}) {
		t.Errorf("event %+v", got)
	}
	r.UseStore(func(s *sms.Store) { s.Delete(7) })
	r.clock.Run(time.Hour)
	r.want()
}

func TestBadMessages(t *testing.T) {
	for in, want := range map[string][]string{
		"09": nil, "7904": nil, "0804": nil, "091011": nil, cpData("89", "0301"): nil,
		"0904":                           {"891051"},
		"0977":                           {"891061"},
		"090105":                         {"891060"},
		cpData("09", "01"):               {"8904"},
		cpData("09", "0705"):             {"8904", cpData("89", "04050161")},
		cpData("09", "0305"):             {"8904", cpData("89", "04050151")},
		cpData("09", "0105"):             {"8904", cpData("89", "04050160")},
		cpData("09", "0105029121000104"): {"8904", cpData("89", "0405016f410300b000")},
	} {
		t.Run(in, func(t *testing.T) {
			r := newRig(t)
			r.cp(in)
			r.want(want...)
		})
	}
}

// FuzzReceive checks that whatever the network sends, a message under way ends once, and so does its access.
func FuzzReceive(f *testing.F) {
	f.Add(must(hex.DecodeString(cpData("29", "0107"+deliver))), must(hex.DecodeString(cpData("89", "0301"))))
	f.Fuzz(func(t *testing.T, a, b []byte) {
		r := newRig(t)
		r.send()
		for _, message := range [][]byte{a, b, a} {
			r.clock.Run(time.Second)
			r.ReceiveCP(message)
			r.ReceiveRP(message[min(3, len(message)):], func([]byte) {})
		}
		r.clock.Run(time.Hour)
		if log := strings.Join(r.log, "\n"); strings.Count(log, "end") != 1 || strings.Count(log, "sent")+strings.Count(log, "failed") != 1 {
			t.Errorf("log %q", r.log)
		}
	})
}
