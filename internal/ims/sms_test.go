package ims_test

import (
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/sms"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/internal/ims"
	"github.com/ueemu/ueemu/modem"
	simims "github.com/ueemu/ueemu/sim/ims"
)

func submitRP(to, text string, report bool) []byte {
	address, _ := sms.ParseAddress(to)
	centre, _ := sms.ParseAddress(simims.SMSCentre)
	parts, _ := sms.Split(text, 0)
	tpdu, _ := (&sms.Submit{To: address, StatusReport: report, UserData: parts[0]}).Encode()
	rp, _ := sms.RP{Type: sms.RPData, Reference: 7, SMSC: centre, TPDU: tpdu}.Encode()
	return rp
}

func (p *phone) send(rp []byte) (answer sms.RP, err error) {
	err = p.b.try(func(done func(error)) {
		p.SendRP(simims.SMSCentre, rp, func(data []byte, err error) {
			answer, _ = sms.DecodeRP(data)
			done(err)
		})
	})
	return answer, err
}

// inbox takes short messages, unless it is full.
type inbox struct {
	lines []string
	full  bool
}

func (in *inbox) take(data []byte, answer func([]byte)) {
	rp, _ := sms.DecodeRP(data)
	reply := sms.RP{Type: sms.RPAck, Reference: rp.Reference}
	tpdu, _ := rp.Decode()
	if m, ok := tpdu.(*sms.Deliver); in.full {
		reply.Type, reply.Cause = sms.RPError, sms.RPMemoryExceeded
	} else if ok {
		in.lines = append(in.lines, m.From.String()+": "+m.Text())
	} else if tpdu.(*sms.StatusReport).Status == sms.Delivered {
		in.lines = append(in.lines, "delivered")
	}
	encoded, _ := reply.Encode()
	answer(encoded)
}

func (in *inbox) String() string { return strings.Join(in.lines, "|") }

func TestSMSIsStoredAndForwarded(t *testing.T) {
	b := newBench(t)
	alice, bob := b.registered(setUp{}), b.add(setUp{})
	var alices, bobs inbox
	alice.rp, bob.rp, bobs.full = alices.take, bobs.take, true
	_, err := bob.send(submitRP("600", "x", false))
	failsWith(t, err, modem.NoService)
	for _, text := range []string{"one\r\nX: 1", "два"} {
		answer, err := alice.send(submitRP(bob.number(), text, true))
		equal(t, "an RP-ACK", err == nil && answer.Type == sms.RPAck && answer.Reference == 7, true)
	}
	bob.update()
	b.run(time.Hour)
	equal(t, "the inboxes", alices.String()+bobs.String(), "")
	bobs.full = false
	smma, _ := sms.RP{Type: sms.RPSMMA}.Encode()
	_, err = bob.send(smma)
	equal(t, "the error", err, nil)
	b.run(time.Minute)
	equal(t, "the inbox", bobs.String(), "+15550000001: one\r\nX: 1|+15550000001: два")
	equal(t, "the reports", alices.String(), "delivered|delivered")
	equal(t, "idle", alice.idle() && bob.idle(), true)
}

func TestSMSBetweenIMSAndNAS(t *testing.T) {
	b := newBench(t)
	alice, bob := b.registered(setUp{}), b.registered(setUp{settings: config.IMS{NoSMS: true}})
	var alices, bobs inbox
	alice.rp = alices.take
	b.overNAS = func(_ ident.IMSI, rp []byte, done func([]byte)) { bobs.take(rp, done) }
	answer, _ := sms.DecodeRP(b.network.SubmitRP(bob.imsi, submitRP(alice.number(), "ping", false)))
	equal(t, "the answer", answer.Type, sms.RPAck)
	_, err := alice.send(submitRP(bob.number(), "pong", false))
	equal(t, "the error", err, nil)
	b.run(time.Second)
	equal(t, "the error", b.network.SendSMS(alice.imsi, "99", "news"), nil)
	b.run(time.Second)
	equal(t, "the inboxes", alices.String()+" "+bobs.String(), "+15550000002: ping|99: news +15550000001: pong")
}

func TestSMSFailures(t *testing.T) {
	b := newBench(t)
	p := b.registered(setUp{})
	rp := submitRP("42", "x", false)
	answer, _ := p.send(rp)
	equal(t, "the cause", answer.Cause, sms.RPUnassignedNumber)
	answer, _ = p.send(rp[:5])
	equal(t, "the cause", answer.Cause, sms.RPInvalidMandatory)
	for status, kind := range map[sip.Status]modem.FailureKind{sip.Forbidden: modem.SIPReject, sip.Accepted: modem.Timeout} {
		b.once(sip.Instant, func(t *sip.ServerTx) { t.Reply(status) })
		_, err := p.send(rp)
		failsWith(t, err, kind)
	}
	p.barred[ims.MOSMS] = true
	sent := p.packets
	_, err := p.send(rp)
	failsWith(t, err, modem.Barred)
	failsWith(t, b.try(func(done func(error)) { p.SendRP("1\r\nX: 1", rp, func(_ []byte, err error) { done(err) }) }), modem.NotAllowed)
	equal(t, "nothing sent", p.packets == sent && p.idle(), true)
}
