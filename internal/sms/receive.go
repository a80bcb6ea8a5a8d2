package sms

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	codec "github.com/ueemu/ueemu/codec/sms"
	"github.com/ueemu/ueemu/trace"
)

// Values of TP-PID (TS 23.040 9.2.3.9).
const (
	pidType0        = 0x40 // acknowledged, and neither shown nor stored
	pidFirstReplace = 0x41
	pidLastReplace  = 0x47
)

const (
	// remembered is how many accepted messages a new one is compared with.
	remembered = 64
	// burst is how soon after a message its twin counts as a message of its own. A centre should
	// give each a different time stamp (TS 23.040 3.2.2), but lab servers do not, and a centre that
	// tries again waits for longer than this.
	burst = 5 * time.Second
)

// receiver is the mobile terminated side.
type receiver struct{ accepted []*arrival }

// arrival is a message as it came.
type arrival struct {
	way  way
	time time.Time
	rp   codec.RP
}

// repeats reports whether a is another try at delivering b. The first octet is passed over, as
// its TP-MMS may differ.
func (a *arrival) repeats(b *arrival) bool {
	return bytes.Equal(a.rp.TPDU[1:], b.rp.TPDU[1:]) &&
		(a.rp.Reference == b.rp.Reference || a.way != b.way || a.time.Sub(b.time) > burst)
}

// ReceiveRP takes an RP-DATA from IMS, which it copies. It calls answer on the loop with the
// RP-ACK or RP-ERROR, unless the message is one that gets neither.
func (l *Layer) ReceiveRP(rp []byte, answer func(rp []byte)) {
	rp = slices.Clone(rp)
	l.config.Loop.Post(func() {
		l.receive(viaIMS, rp, func(rp []byte) {
			if rp != nil {
				answer(rp)
			}
		})
	})
}

// receive handles errors as TS 24.011 9.3 says. It calls answer once, with nil if there is none.
func (l *Layer) receive(w way, data []byte, answer func([]byte)) {
	rp, err := codec.DecodeRP(data)
	reply := func(cause codec.RPCause, detail codec.FailureCause) {
		answer(encodeAnswer(rp.Reference, cause, detail))
	}
	switch {
	case len(data) < 2 || rp.Type == codec.RPError:
		l.drop(errors.New("an RP message is too short, or an RP-ERROR that answers nothing"))
		answer(nil)
	case rp.Direction != codec.ToMS || rp.Type > codec.RPError:
		l.drop(fmt.Errorf("an RP message has the type %d, which a network does not send", data[0]&7))
		reply(codec.RPUnknownMessageType, 0)
	case rp.Type == codec.RPAck:
		reply(codec.RPInvalidReference, 0)
	case err != nil:
		l.drop(err)
		reply(codec.RPInvalidMandatory, 0)
	default:
		l.deliver(&arrival{way: w, time: l.config.Loop.Now(), rp: rp}, reply)
	}
}

// encodeAnswer makes an RP-ACK if there is no cause. An answer about a TPDU has an SMS-DELIVER-REPORT.
func encodeAnswer(reference uint8, cause codec.RPCause, detail codec.FailureCause) []byte {
	rp := codec.RP{Type: codec.RPAck, Reference: reference, Cause: cause}
	if cause != 0 {
		rp.Type = codec.RPError
	}
	// Neither has a field that could fail to fit.
	if cause == 0 || detail != 0 {
		rp.TPDU, _ = (&codec.DeliverReport{Cause: detail}).Encode()
	}
	data, _ := rp.Encode()
	return data
}

func (l *Layer) deliver(a *arrival, reply func(codec.RPCause, codec.FailureCause)) {
	tpdu, err := a.rp.Decode()
	text, isText := tpdu.(*codec.Deliver)
	report, isReport := tpdu.(*codec.StatusReport)
	switch {
	case err != nil || !isText && !isReport:
		l.drop(fmt.Errorf("an RP-DATA holds no valid SMS-DELIVER or SMS-STATUS-REPORT: %w", cmp.Or(err, errors.New("it has another type"))))
		reply(codec.RPProtocolError, codec.TPDUNotSupported)
		return
	case slices.ContainsFunc(l.accepted, a.repeats):
		l.drop(errors.New("a short message came for the second time"))
		reply(0, 0)
		return
	case isText && text.PID == pidType0:
		reply(0, 0)
		return
	}
	l.accepted = append(l.accepted[max(0, len(l.accepted)-remembered+1):], a)
	m := Message{PDU: codec.PDU{SMSC: a.rp.SMSC, TPDU: a.rp.TPDU}}
	l.offer(m, func(taken bool) {
		if !taken {
			l.removeReplaced(text)
			m.Index = l.store.Add(Unread, m.PDU)
		}
		switch {
		case isReport:
			l.config.Tracer.Emit(trace.SMSStatusReport{To: report.Recipient.String(), Reference: report.Reference, Status: uint8(report.Status)})
		case taken || m.Index != 0 || !needsRoom(text.DCS):
			l.config.Tracer.Emit(trace.SMSReceived{Over: string(a.way), From: text.From.String(), Text: text.Text(), Index: m.Index, SMSPart: partOf(text.UserData)})
		default:
			l.accepted = slices.DeleteFunc(l.accepted, func(b *arrival) bool { return a == b })
			l.exceeded = true
			l.config.Tracer.Emit(trace.Notice{Text: fmt.Sprintf("an SMS was refused, as the store is full with %d: AT+CMGD=1,4 empties it", Capacity)})
			reply(codec.RPMemoryExceeded, codec.MemoryFull)
			return
		}
		reply(0, 0)
		if m.Index != 0 && l.terminal != nil {
			l.terminal.Stored(m)
		}
	})
}

func (l *Layer) offer(m Message, then func(taken bool)) {
	if l.terminal == nil {
		then(false)
		return
	}
	l.terminal.Offer(m, func(taken bool) { l.config.Loop.Post(func() { then(taken) }) })
}

// needsRoom is false for what is acknowledged even with a full store: class 0, and a message
// waiting indication that may be discarded (TS 23.038 4).
func needsRoom(d codec.DCS) bool {
	class, ok := d.Class()
	return (!ok || class != 0) && d>>4 != 0xc
}

// removeReplaced deletes the message of the same replace type and sender as m, which may be nil.
func (l *Layer) removeReplaced(m *codec.Deliver) {
	if m == nil || m.PID < pidFirstReplace || m.PID > pidLastReplace {
		return
	}
	for _, stored := range l.store.List() {
		tpdu, _ := stored.Decode()
		if old, ok := tpdu.(*codec.Deliver); ok && old.PID == m.PID && old.From == m.From {
			l.store.Delete(stored.Index)
		}
	}
}
