package sms

import (
	"errors"
	"slices"
	"time"

	codec "github.com/ueemu/ueemu/codec/sms"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
)

// The timers of the relay layer (TS 24.011 10).
const (
	tr1m = 40 * time.Second // the wait for RP-ACK
	tram = 30 * time.Second // the wait before a second RP-SMMA
)

// maxWaiting is how many transfers may wait their turn.
const maxWaiting = 64

// sender is the mobile originated side, which has one transfer under way at most (TS 24.011 3.2).
type sender struct {
	queue        []*transfer // the first is under way
	tpRef, rpRef uint8       // the last used

	// exceeded is the memory capacity exceeded flag of TS 23.040 10.3.
	exceeded            bool
	announcing, retried bool
	tram                *loop.Timer
}

// transfer is an RP-DATA or RP-SMMA on its way.
type transfer struct {
	rp   codec.RP
	way  way
	tr1m *loop.Timer
	done func(way, error)
}

// Send sends an SMS-SUBMIT or SMS-COMMAND, to the store's centre unless p names one. It gives the
// TPDU the next TP-MR, with which it is done once the centre has taken the message.
func (l *Layer) Send(p codec.PDU, done func(reference uint8, err error)) {
	p.TPDU = slices.Clone(p.TPDU)
	l.config.Loop.Post(func() { l.submit(p, done) })
}

// SendText sends a text to a number, in UCS-2 if it must, and in as many parts as it takes.
func (l *Layer) SendText(to, text string, done func(error)) {
	l.config.Loop.Post(func() {
		address, badNumber := codec.ParseAddress(to)
		parts, badText := codec.Split(text, l.NextConcatRef())
		if err := errors.Join(badNumber, badText); err != nil {
			done(failure(modem.NotAllowed, "%v", err))
			return
		}
		l.submitParts(address, parts, done)
	})
}

// NextConcatRef returns a reference for the parts of a long message.
func (l *Layer) NextConcatRef() uint8 { return uint8(l.concatRef.Add(1)) }

func (l *Layer) submitParts(to codec.Address, parts []codec.UserData, done func(error)) {
	tpdu, err := (&codec.Submit{To: to, UserData: parts[0]}).Encode()
	if err != nil {
		done(failure(modem.NotAllowed, "%v", err))
		return
	}
	l.submit(codec.PDU{TPDU: tpdu}, func(_ uint8, err error) {
		if err != nil || len(parts) == 1 {
			done(err)
			return
		}
		l.submitParts(to, parts[1:], done)
	})
}

func (l *Layer) submit(p codec.PDU, done func(uint8, error)) {
	var sent trace.SMSSent
	finish := func(w way, err error) {
		if f, failed := errors.AsType[*modem.Failure](err); failed {
			l.config.Tracer.Emit(trace.SMSFailed{To: sent.To, Cause: f.Cause, Reason: f.Text})
		} else if err == nil {
			sent.Over = string(w)
			l.config.Tracer.Emit(sent)
		}
		done(sent.Reference, err)
	}
	tpdu, err := codec.Decode(p.TPDU, codec.FromMS)
	if err != nil {
		finish("", failure(modem.NotAllowed, "%v", err))
		return
	}
	switch m := tpdu.(type) {
	case *codec.Submit:
		sent = trace.SMSSent{To: m.To.String(), Text: m.Text(), SMSPart: partOf(m.UserData)}
	case *codec.Command:
		sent.To = m.To.String()
	default:
		finish("", failure(modem.NotAllowed, "only an SMS-SUBMIT or an SMS-COMMAND can be sent"))
		return
	}
	if p.SMSC.Value == "" {
		p.SMSC = l.store.Centre
	}
	if p.SMSC.Value == "" {
		finish("", failure(modem.NotAllowed, "the SMS centre's number is not known: set sms.centre, or use AT+CSCA"))
		return
	}
	l.tpRef++
	sent.Reference, p.TPDU[1] = l.tpRef, l.tpRef // the second octet of both TPDUs
	l.enqueue(codec.RP{Type: codec.RPData, SMSC: p.SMSC, TPDU: p.TPDU}, finish)
}

func (l *Layer) enqueue(rp codec.RP, done func(way, error)) {
	if len(l.queue) > maxWaiting {
		done("", failure(modem.NotAllowed, "%d messages are waiting to be sent already", maxWaiting))
		return
	}
	if l.queue = append(l.queue, &transfer{rp: rp, done: done}); len(l.queue) == 1 {
		l.start(l.queue[0])
	}
}

func (l *Layer) start(t *transfer) {
	l.rpRef++
	t.rp.Reference, t.way = l.rpRef, l.way()
	t.tr1m = l.config.Loop.After(tr1m, func() {
		l.finish(t, failure(modem.Timeout, "the SMS centre did not answer over %s in %v (TR1M)", t.way, tr1m))
	})
	rp, err := t.rp.Encode()
	switch {
	case err != nil:
		l.finish(t, failure(modem.NotAllowed, "%v", err))
	case t.way == viaIMS:
		centre := t.rp.SMSC
		if t.rp.Type == codec.RPSMMA {
			centre = l.store.Centre
		}
		l.config.IMS.SendRP(centre.String(), rp, func(answer []byte, err error) {
			l.config.Loop.Post(func() {
				if err == nil {
					err = t.outcome(answer)
				}
				l.finish(t, err)
			})
		})
	case t.way == viaNAS:
		l.originate(t, rp)
	default:
		l.finish(t, l.whyNoWay())
	}
}

func (l *Layer) whyNoWay() error {
	switch {
	case l.status.SIM == modem.SIMAbsent:
		return failure(modem.NoSIM, "an SMS needs a USIM")
	case l.status.SIM == modem.SIMNeedsPIN:
		return failure(modem.PINRequired, "the USIM is locked: enter the PIN with AT+CPIN")
	case l.status.SIM != modem.SIMReady:
		return failure(modem.PUKRequired, "the USIM is blocked: enter the PUK with AT+CPIN")
	case !l.status.Attached:
		return failure(modem.NoService, "the UE is not registered on NR or E-UTRA")
	case l.config.Settings.NoNAS:
		return failure(modem.NoService, "the UE is not registered with the IMS for SMS, and sms.over_nas is off")
	}
	return failure(modem.NoService, "the UE is not registered with the IMS for SMS, and the network does not allow SMS over NAS")
}

// outcome reads the network's answer to the transfer.
func (t *transfer) outcome(answer []byte) error {
	rp, err := codec.DecodeRP(answer)
	cause := codec.RPProtocolError
	switch {
	case err != nil || rp.Direction != codec.ToMS:
	case rp.Reference != t.rp.Reference:
		cause = codec.RPInvalidReference
	case rp.Type == codec.RPAck:
		return nil
	case rp.Type == codec.RPError:
		text := "the SMS centre refused the message: " + rp.Cause.String()
		return &modem.Failure{Kind: modem.SMSReject, Cause: uint8(rp.Cause), Text: text}
	}
	return &modem.Failure{Kind: modem.SMSReject, Cause: uint8(cause), Text: "the SMS centre's answer makes no sense: " + cause.String()}
}

func (l *Layer) underWay(t *transfer) bool { return len(l.queue) > 0 && l.queue[0] == t }

// finish ends a transfer, unless it has ended, and starts the next.
func (l *Layer) finish(t *transfer, err error) {
	if !l.underWay(t) {
		return
	}
	t.tr1m.Stop()
	l.releaseOriginated()
	l.queue = slices.Delete(l.queue, 0, 1)
	var next *transfer
	if len(l.queue) > 0 {
		next = l.queue[0]
	}
	t.done(t.way, err)
	if next != nil {
		l.start(next)
	}
}

// announceMemory sends the RP-SMMA that is owed after a message was refused for want of room
// (TS 24.011 6.3.3). After two failures it waits for the next deletion or change of way.
func (l *Layer) announceMemory() {
	if !l.exceeded || l.announcing || l.store.Len() == Capacity || l.way() == "" {
		return
	}
	// The flag falls now, since the centre may fill the store again before its RP-ACK arrives.
	l.exceeded, l.announcing = false, true
	l.tram.Stop()
	l.enqueue(codec.RP{Type: codec.RPSMMA}, func(_ way, err error) {
		l.announcing = false
		if l.retried = err != nil && !l.retried; l.retried {
			l.tram.Start(tram)
		}
		if err != nil {
			l.exceeded = true
		} else {
			l.announceMemory()
		}
	})
}
