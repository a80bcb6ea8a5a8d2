package ims

import (
	"errors"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/sms"
	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/internal/loop"
)

const (
	maxPerMailbox, maxStored = 1024, 1 << 16
	defaultValidity          = 72 * time.Hour
	// deliveryTime is TR1N (TS 24.011 10). After a delivery that timed out, maxTries more follow unasked.
	deliveryTime = 40 * time.Second
	maxTries     = 3
)

var centreAddress = sms.Address{Type: sms.International, Value: SMSCentre[1:]}

// mailbox is the messages for one number. They are delivered in order, one at a time.
type mailbox struct {
	number string
	imsi   ident.IMSI // empty until the subscriber has been heard from
	queue  []*stored
	// reference is that of the last RP-DATA, whose answer is awaited while timer runs.
	reference uint8
	tries     int
	timer     *loop.Timer
}

type stored struct {
	tpdu    []byte
	expires time.Time
	// report, if set, is told how the message fared.
	report func(sms.Status)
}

func (n *Network) mailbox(number string) *mailbox {
	m := n.mailboxes[number]
	if m == nil {
		m = &mailbox{number: number}
		m.timer = n.config.Loop.NewTimer(func() {
			if m.tries++; m.tries <= maxTries {
				n.deliver(m)
			}
		})
		n.mailboxes[number] = m
	}
	return m
}

// Alert says that a subscriber can take short messages, so that those stored for it go out. The
// core calls it when a UE registers with SMS over NAS.
func (n *Network) Alert(imsi ident.IMSI) {
	m := n.mailbox(MSISDN(imsi))
	m.imsi, m.tries = imsi, 0
	n.deliver(m)
}

// SendSMS sends a subscriber a text, as if from a number.
func (n *Network) SendSMS(imsi ident.IMSI, from, text string) error {
	sender, err := sms.ParseAddress(from)
	if err != nil {
		return err
	}
	parts, err := sms.Split(text, uint8(n.config.Random.Uint32()))
	if err != nil {
		return err
	}
	now := n.config.Loop.Now()
	for _, part := range parts {
		if err := n.store(MSISDN(imsi), &sms.Deliver{From: sender, Time: now, UserData: part}, now.Add(defaultValidity), nil); err != nil {
			return err
		}
	}
	n.Alert(imsi)
	return nil
}

// SubmitRP takes an RP-DATA or RP-SMMA from a subscriber, however it came, and returns the RP-ACK
// or RP-ERROR. It returns nil for what cannot be answered. A message to EchoNumber comes back.
func (n *Network) SubmitRP(imsi ident.IMSI, data []byte) []byte {
	rp, err := sms.DecodeRP(data)
	if len(data) < 2 || rp.Type == sms.RPAck || rp.Type == sms.RPError {
		return nil
	}
	answer := sms.RP{Type: sms.RPAck, Direction: sms.ToMS, Reference: rp.Reference}
	switch {
	case err != nil:
		answer.Cause = sms.RPInvalidMandatory
	case rp.Direction != sms.FromMS:
		answer.Cause = sms.RPUnknownMessageType
	case rp.Type == sms.RPData:
		if answer.Cause = n.submit(imsi, rp); answer.Cause == 0 {
			answer.TPDU, _ = (&sms.SubmitReport{Time: n.config.Loop.Now()}).Encode()
		}
	}
	if answer.Cause != 0 {
		answer.Type = sms.RPError
	}
	n.config.Loop.After(settleTime, func() { n.Alert(imsi) })
	encoded, _ := answer.Encode()
	return encoded
}

func (n *Network) submit(imsi ident.IMSI, rp sms.RP) sms.RPCause {
	tpdu, err := rp.Decode()
	m, ok := tpdu.(*sms.Submit)
	if err != nil || !ok {
		return sms.RPTransferRejected
	}
	now, own := n.config.Loop.Now(), MSISDN(imsi)
	to, from := m.To.Value, sms.Address{Type: sms.International, Value: own}
	if to == EchoNumber {
		to, from = own, m.To
	} else if !isMSISDN(to) {
		return sms.RPUnassignedNumber
	}
	expires, ok := m.Validity.Expiry(now)
	if !ok {
		expires = now.Add(defaultValidity)
	}
	var report func(sms.Status)
	if m.StatusReport {
		report = func(status sms.Status) {
			done := n.config.Loop.Now()
			_ = n.store(own, &sms.StatusReport{Reference: m.Reference, Recipient: m.To, Time: now, Discharged: done, Status: status},
				done.Add(defaultValidity), nil)
		}
	}
	if n.store(to, &sms.Deliver{From: from, StatusReport: m.StatusReport, PID: m.PID, Time: now, UserData: m.UserData}, expires, report) != nil {
		return sms.RPCongestion
	}
	n.logf("%s: SMS to %s", imsi, m.To)
	return 0
}

func (n *Network) store(number string, m sms.TPDU, expires time.Time, report func(sms.Status)) error {
	tpdu, err := m.Encode()
	if err != nil {
		return err
	}
	if n.stored >= maxStored || len(n.mailbox(number).queue) >= maxPerMailbox {
		return errors.New("the SMS centre is full")
	}
	box := n.mailbox(number)
	box.queue = append(box.queue, &stored{tpdu, expires, report})
	n.stored++
	n.config.Loop.After(settleTime, func() { n.deliver(box) })
	return nil
}

func (n *Network) discharge(m *mailbox, status sms.Status) {
	first := m.queue[0]
	m.queue, m.tries = m.queue[1:], 0
	if n.stored--; first.report != nil {
		first.report(status)
	}
}

// deliver sends the first message that waits, over IP if the subscriber has that (TS 24.341 5.3.3.4.2).
func (n *Network) deliver(m *mailbox) {
	if m.timer.Running() {
		return
	}
	for len(m.queue) > 0 && n.config.Loop.Now().After(m.queue[0].expires) {
		n.discharge(m, sms.ValidityExpired)
	}
	b := n.byNumber[m.number]
	overIP := b != nil && b.sms
	if len(m.queue) == 0 || !overIP && (m.imsi == "" || n.config.DeliverOverNAS == nil) {
		return
	}
	m.reference++
	m.timer.Start(deliveryTime)
	reference := m.reference
	rp, _ := sms.RP{Type: sms.RPData, Direction: sms.ToMS, Reference: reference, SMSC: centreAddress, TPDU: m.queue[0].tpdu}.Encode()
	if overIP {
		n.sendMessage(b, rp, "")
		return
	}
	n.config.DeliverOverNAS(m.imsi, rp, func(answer []byte) {
		if answer == nil && m.reference == reference {
			m.timer.Stop()
		}
		n.delivered(m, answer)
	})
}

// delivered takes a UE's answer to an RP-DATA, and reports whether one was awaited.
func (n *Network) delivered(m *mailbox, answer []byte) bool {
	rp, err := sms.DecodeRP(answer)
	if err != nil || rp.Reference != m.reference || !m.timer.Stop() {
		return false
	}
	switch {
	case rp.Type == sms.RPAck:
		n.discharge(m, sms.Delivered)
	case rp.Cause == sms.RPMemoryExceeded:
		return true // until the UE's RP-SMMA
	default:
		n.discharge(m, sms.NotObtainable)
	}
	n.config.Loop.Post(func() { n.deliver(m) })
	return true
}

func (n *Network) sendMessage(b *binding, rp []byte, inReplyTo string) {
	gateway := "sip:ipsmgw@" + b.domain
	m := n.endpoint.NewRequest(sip.Instant, b.contact, gateway, b.identities()[0]).Add("P-Asserted-Identity", "<"+gateway+">")
	m.Add("In-Reply-To", inReplyTo).Add("Request-Disposition", "no-fork").Add("Accept-Contact", "*;+g.3gpp.smsip;require;explicit")
	n.endpoint.Request(m.SetBody(sip.SMS, rp), b.flow, nil)
}

// receiveMessage is the IP-SM-GW (TS 24.341 5.3.3.4).
func (n *Network) receiveMessage(t *sip.ServerTx, b *binding) {
	data := t.Request.Part(sip.SMS).Data
	if data == nil {
		t.Respond(t.Response(sip.UnsupportedMediaType).Add("Accept", sip.SMS))
		return
	}
	if answer := n.SubmitRP(b.imsi, data); answer != nil {
		t.Reply(sip.Accepted)
		n.sendMessage(b, answer, t.Request.CallID())
	} else if n.delivered(n.mailbox(MSISDN(b.imsi)), data) {
		t.Reply(sip.Accepted)
	} else {
		t.Reply(sip.NotAcceptableHere)
	}
}
