package ims

import (
	"slices"
	"time"

	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
)

const (
	// reportTime is TR1M, the wait for the RP-ACK, and answerTime TR2M, the wait for our own (TS 24.011 10).
	reportTime = 40 * time.Second
	answerTime = 15 * time.Second
	// maxTransfers bounds the short messages under way in both directions.
	maxTransfers = 64

	// The RP message types from the network (TS 24.011 8.2.2).
	rpData, rpAck, rpError = 1, 3, 5
)

// transfer is one short message on its way, in either direction (TS 24.341 5.3).
type transfer struct {
	// callID and reference are those of a message that the UE sent.
	callID    string
	reference byte
	done      func([]byte, error) // nil for a received one
	grant     *grant
	timer     *loop.Timer
}

// SendRP sends an RP-DATA or RP-SMMA to the service centre with that number, and is done with the
// RP-ACK or RP-ERROR. It fails at once, with NoService, unless the UE is registered for SMS.
func (l *Layer) SendRP(centre string, rp []byte, done func(answer []byte, err error)) {
	rp = slices.Clone(rp)
	if done == nil {
		done = func([]byte, error) {}
	}
	l.config.Loop.Post(func() {
		number := numberOf(centre)
		switch {
		case l.stopped || !l.snapshot().SMS:
			done(nil, failure(modem.NoService, "not registered with the IMS for SMS"))
		case len(rp) < 2 || number == "":
			done(nil, failure(modem.NotAllowed, "an SMS needs an RP message and a service centre's number, not %.40q", centre))
		case len(l.transfers) >= maxTransfers:
			done(nil, failure(modem.NotAllowed, "%d short messages are under way already", maxTransfers))
		default:
			l.submit(number, rp, done)
		}
	})
}

func (l *Layer) submit(centre string, rp []byte, done func([]byte, error)) {
	r, t := l.normal.registration, l.newTransfer(done)
	t.grant = l.begin(MOSMS, func(err error) {
		if err != nil {
			l.endTransfer(t, nil, err)
			return
		}
		to, _ := parseDialString(centre, r.subscriber.domain)
		m := r.newRequest(sip.Instant, to.uri).Add("Request-Disposition", "no-fork").SetBody(sip.SMS, rp)
		t.callID, t.reference = m.CallID(), rp[1]
		t.timer.Start(reportTime)
		r.request(m, nil, func(response *sip.Message) {
			if !response.Status.Success() {
				l.endTransfer(t, nil, refusal(response))
			}
		})
	})
}

func (l *Layer) newTransfer(done func([]byte, error)) *transfer {
	t := &transfer{done: done}
	t.timer = l.after(func() {
		l.endTransfer(t, nil, failure(modem.Timeout, "no report from the service centre in %s", reportTime))
	})
	l.transfers = append(l.transfers, t)
	return t
}

func (l *Layer) endTransfer(t *transfer, answer []byte, err error) {
	i := slices.Index(l.transfers, t)
	if i < 0 {
		return
	}
	l.transfers = slices.Delete(l.transfers, i, i+1)
	t.timer.Stop()
	t.grant.end()
	if t.done != nil {
		t.done(answer, err)
	}
}

// receiveMessage takes a MESSAGE: a short message, or the report on one of ours.
func (l *Layer) receiveMessage(r *registration, tx *sip.ServerTx) {
	rp := tx.Request.Part(sip.SMS).Data
	switch {
	case rp == nil || l.config.Settings.NoSMS || r.access.emergency:
		tx.Respond(tx.Response(sip.UnsupportedMediaType).Add("Accept", sip.SMS))
	case len(rp) < 2:
		tx.Reply(sip.BadRequest)
	case rp[0]&7 == rpAck || rp[0]&7 == rpError:
		replyTo := tx.Request.Get("In-Reply-To")
		i := slices.IndexFunc(l.transfers, func(t *transfer) bool {
			return t.callID != "" && t.reference == rp[1] && (replyTo == "" || replyTo == t.callID)
		})
		if i < 0 {
			tx.Reply(sip.NotAcceptableHere)
			return
		}
		tx.Reply(sip.OK)
		l.endTransfer(l.transfers[i], rp, nil)
	case rp[0]&7 != rpData:
		tx.Reply(sip.BadRequest)
	case l.config.ReceiveRP == nil || len(l.transfers) >= maxTransfers:
		tx.Reply(sip.TemporarilyUnavailable)
	default:
		tx.Reply(sip.OK)
		l.deliver(r, tx.Request, rp)
	}
}

// deliver hands up a short message, and sends its delivery report (TS 24.341 5.3.2.4).
func (l *Layer) deliver(r *registration, request *sip.Message, rp []byte) {
	t := l.newTransfer(nil)
	t.grant = l.begin(MTSMS, nil)
	t.timer.Start(answerTime)
	l.config.ReceiveRP(rp, func(answer []byte) {
		answer = slices.Clone(answer)
		l.post(func() {
			if !t.timer.Stop() {
				return
			}
			m := r.newRequest(sip.Instant, assertedIdentity(request)).Add("In-Reply-To", request.CallID()).SetBody(sip.SMS, answer)
			r.request(m, nil, func(*sip.Message) { l.endTransfer(t, nil, nil) })
		})
	})
}

// assertedIdentity is who the network says sent a request, or else who it says that it is from.
func assertedIdentity(request *sip.Message) string {
	uri := sip.AddressURI(request.First("P-Asserted-Identity"))
	if _, err := sip.ParseURI(uri); err != nil {
		return sip.AddressURI(request.Get("From"))
	}
	return uri
}
