package geran

import (
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/internal/ims/media"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/gsm/um"
	"github.com/ueemu/ueemu/sim/ims"
)

const (
	pagingTime  = 3 * time.Second
	maxPagings  = 3
	ringingTime = time.Minute
	// maxBacklog is how many speech frames may wait for the downlink.
	maxBacklog = 5
	// publicNetwork is the location in each cause.
	publicNetwork = 2
)

// call is one mobile's leg of a call.
type call struct {
	network     *Network
	connection  *Connection // nil while the mobile is paged
	callee      *visitor    // nil if the mobile made the call
	transaction gsml3.Transaction
	from        gsml3.Number
	timer       *loop.Timer
	pagings     int
	mode        gsml3.ChannelMode

	// peer is the other mobile's leg. Without one, the mobile hears a clip or else itself.
	peer    *call
	clip    [][]byte
	played  int
	backlog [][]byte

	assigning, assigned, answered, clearing bool
}

// number is a subscriber's telephone number, which is the one that the IMS gives it.
func number(imsi ident.IMSI) gsml3.Number { return gsml3.Number("+" + ims.MSISDN(imsi)) }

// Call rings a mobile from a number, and echoes what it says. It reports false if the mobile is not
// attached, or is busy.
func (n *Network) Call(imsi ident.IMSI, from string) bool {
	return n.ring(n.visitor(gsml3.ByIMSI(imsi)), gsml3.Number(from), nil) == 0
}

// Clear ends the mobile's call, if it has one, from the network's side.
func (c *Connection) Clear(cause gsml3.CCCause) { c.call.clear(cause) }

// ring returns zero, or the cause for which the call fails.
func (n *Network) ring(v *visitor, from gsml3.Number, caller *call) gsml3.CCCause {
	switch {
	case v == nil:
		return gsml3.UnassignedNumber
	case !v.attached:
		return gsml3.NoUserResponding
	case v.paged != nil || v.connection != nil && v.connection.call != nil:
		return gsml3.UserBusy
	}
	k := &call{network: n, callee: v, from: from, peer: caller}
	if k.timer, v.paged = n.loop.NewTimer(k.expire), k; caller != nil {
		caller.peer = k
	}
	k.expire()
	return 0
}

func (k *call) expire() {
	switch {
	case k.connection != nil:
		k.clear(gsml3.NoAnswer)
	case k.pagings == maxPagings:
		k.finish(gsml3.NoUserResponding)
	default:
		k.pagings++
		k.timer.Start(pagingTime)
		for _, c := range k.network.cells {
			if c.LAI() == k.callee.lai {
				c.SendCommon(&gsml3.PagingRequest1{First: gsml3.ByTMSI(k.callee.tmsi)})
			}
		}
	}
}

func (k *call) offer(c *Connection) {
	k.connection, c.call, k.callee.paged = c, k, nil
	setup := &gsml3.Setup{Bearer: new(gsml3.Bearer)}
	if k.from != "" {
		setup.Calling = &k.from
	}
	k.send(setup)
	c.guard.Stop()
	k.timer.Start(ringingTime)
}

func (k *call) send(msg gsml3.CallMessage) {
	*msg.Header() = k.transaction
	k.connection.Send(msg)
}

func modeFor(b *gsml3.Bearer) gsml3.ChannelMode {
	if b != nil && slices.Contains(b.Versions, gsml3.FullRateV3) {
		return gsml3.AMR
	}
	return gsml3.FullRate
}

func (c *Connection) onCC(msg gsml3.CallMessage) {
	reply := *msg.Header()
	reply.ToOriginator = !reply.ToOriginator
	if c.call != nil {
		if reply == c.call.transaction {
			c.call.onMessage(msg)
		}
		return
	}
	request, _ := c.request.(*gsml3.CMServiceRequest)
	if request == nil || !c.accepted {
		return
	}
	k := &call{network: c.cell.network, connection: c, transaction: reply}
	k.timer = k.network.loop.NewTimer(k.expire)
	switch msg := msg.(type) {
	case *gsml3.EmergencySetup:
		k.begin(msg.Bearer)
		k.network.logf(c.identity, "emergency call on GSM")
		k.answerWithClip()
	case *gsml3.Setup:
		if k.begin(msg.Bearer); msg.Called == nil || request.Service != gsml3.OriginatingCall {
			k.clear(gsml3.CCInvalidMandatory)
		} else {
			k.route(*msg.Called, msg.HideCaller)
		}
	}
}

func (k *call) begin(b *gsml3.Bearer) {
	k.connection.call, k.mode = k, modeFor(b)
	k.connection.guard.Stop()
	k.timer.Start(ringingTime)
	k.send(&gsml3.CallProceeding{})
}

func (k *call) route(to gsml3.Number, hide bool) {
	k.network.logf(k.connection.identity, "call to %q on GSM", to)
	switch to {
	case ims.EchoNumber:
		k.alert()
		k.answer()
	case ims.TestNumber, ims.ReconfigurationNumber:
		k.answerWithClip()
	default:
		var from gsml3.Number
		if !hide {
			from = number(k.connection.visitor.imsi)
		}
		callee := k.network.find(func(v *visitor) bool { return number(v.imsi) == to })
		if cause := k.network.ring(callee, from, k); cause != 0 {
			k.clear(cause)
		}
	}
}

func (k *call) answerWithClip() {
	k.clip, _ = (*media.Clip)(nil).AMRFrames()
	k.alert()
	k.answer()
}

// alert tells the caller that the other end rings, and only then gives it a traffic channel.
func (k *call) alert() {
	k.send(&gsml3.Alerting{})
	k.assign()
}

func (k *call) assign() {
	if k.assigning {
		return
	}
	if k.assigning = true; !k.connection.AssignTraffic(k.mode) {
		k.clear(gsml3.NoChannel)
	}
}

func (k *call) answer() {
	k.answered = true
	if k.assign(); k.assigned {
		k.connect()
	}
}

func (k *call) onAssigned() {
	if k != nil && !k.assigned {
		if k.assigned = true; k.answered {
			k.connect()
		}
	}
}

func (k *call) connect() {
	if k.clearing {
		return
	}
	k.timer.Stop()
	k.connection.Speak(k.speak)
	if k.callee == nil {
		k.send(&gsml3.Connect{})
		return
	}
	if k.send(&gsml3.ConnectAcknowledge{}); k.peer != nil {
		k.peer.answer()
	}
}

func (k *call) onMessage(msg gsml3.CallMessage) {
	switch msg := msg.(type) {
	case *gsml3.CallConfirmed:
		k.mode = modeFor(msg.Bearer)
		k.assign()
	case *gsml3.Alerting:
		if k.callee != nil && k.peer != nil {
			k.peer.alert()
		}
	case *gsml3.Connect:
		if k.callee != nil && !k.answered {
			k.answer()
		}
	case *gsml3.StartDTMF:
		k.send(&gsml3.StartDTMFAcknowledge{Key: msg.Key})
	case *gsml3.StopDTMF:
		k.send(&gsml3.StopDTMFAcknowledge{})
	case *gsml3.Disconnect:
		k.leave(msg.Cause.Value)
		k.send(&gsml3.Release{})
	case *gsml3.Release:
		k.send(&gsml3.ReleaseComplete{})
		k.finish(gsml3.NormalClearing)
	case *gsml3.ReleaseComplete:
		if msg.Cause != nil {
			k.leave(msg.Cause.Value)
		}
		k.finish(gsml3.NormalClearing)
	}
}

// leave ends all of the call but this leg's signalling.
func (k *call) leave(cause gsml3.CCCause) {
	k.clearing = true
	k.timer.Stop()
	if c := k.connection; c != nil && !c.over {
		c.Speak(nil)
		c.guard.Start(answerTime)
	}
	if peer := k.peer; peer != nil {
		k.peer, peer.peer = nil, nil
		peer.clear(cause)
	}
}

func (k *call) clear(cause gsml3.CCCause) {
	switch {
	case k == nil || k.clearing:
	case k.connection == nil:
		k.finish(cause)
	default:
		k.leave(cause)
		k.send(&gsml3.Disconnect{Cause: gsml3.Cause{Location: publicNetwork, Value: cause}})
	}
}

func (k *call) finish(cause gsml3.CCCause) {
	if k.leave(cause); k.connection == nil {
		k.callee.paged = nil
		return
	}
	k.connection.call = nil
	k.connection.Release()
}

func (k *call) hear(frame []byte) {
	to := k
	if k.peer != nil {
		to = k.peer
	}
	if len(to.backlog) < maxBacklog && to.mode == k.mode {
		to.backlog = append(to.backlog, frame)
	}
}

func (k *call) speak() (frame []byte) {
	switch {
	case k.clip != nil && k.mode == gsml3.AMR:
		frame = um.PackAMR(k.clip[k.played%len(k.clip)])
		k.played++
	case k.clip != nil:
		frame = um.Silence()
	case len(k.backlog) > 0:
		frame, k.backlog = k.backlog[0], k.backlog[1:]
	}
	return frame
}
