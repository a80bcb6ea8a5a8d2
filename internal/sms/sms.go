// Package sms is a UE's short message service: the relay and control layers of TS 24.011, the
// choice between IMS and NAS, and the message store. It runs on one loop and does no I/O.
//
// A message to be sent waits its turn (send.go) and goes as RP-DATA to IMS, or inside CP-DATA to
// NAS (control.go). One that arrives by either way (receive.go) is offered to the terminal, and
// else stored (store.go).
package sms

import (
	"fmt"
	"sync/atomic"

	codec "github.com/ueemu/ueemu/codec/sms"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
)

// IMS carries RP messages in SIP (TS 24.341). SendRP does not block, and calls done once, from
// any goroutine, with the RP-ACK or RP-ERROR or else a *modem.Failure.
type IMS interface {
	SendRP(centre string, rp []byte, done func(answer []byte, err error))
}

// NAS carries CP messages in NAS transport messages (TS 24.501 5.4.5). Its methods are called on
// the layer's loop and do not block.
type NAS interface {
	// Begin is the access check for a mobile originated transfer. It calls done once, from any
	// goroutine, with nil or a *modem.Failure. Each Begin that succeeds is followed by one End.
	Begin(done func(error))
	// End says that the transfer has ended. Its last CP-ACK has just been given to Send.
	End()
	// Send takes a CP message, which it may keep. Those that answer the network's transfers come
	// without a Begin.
	Send(cp []byte)
}

// Terminal is who is told of messages. Its methods are called on the layer's loop and do not block.
type Terminal interface {
	// Offer shows a new message. It calls taken once, from any goroutine: with true if the
	// message has been handed over, and so is not to be stored.
	Offer(m Message, taken func(bool))
	// Stored says that a new message is in the store.
	Stored(m Message)
}

// Config is what a Layer is made from.
type Config struct {
	Settings config.SMS
	Loop     *loop.Loop
	Tracer   *trace.Tracer
	IMS      IMS
	NAS      NAS
}

// Layer is the short message service. Its methods may be called from any goroutine and do not
// block. Each done is called once, on the layer's loop, with nil or a *modem.Failure.
type Layer struct {
	config    Config
	concatRef atomic.Uint32

	// Only the loop touches these.
	status   modem.Status
	overIMS  bool
	terminal Terminal
	store    Store
	sender
	receiver
	control
}

// way is how a message travels. The empty one is none.
type way string

const (
	viaIMS way = "IMS"
	viaNAS way = "NAS"
)

// New makes a layer. It has no way to send until Update or UpdateIMS shows one.
func New(c Config) *Layer {
	l := &Layer{config: c}
	// Without a valid number, sending fails and names the remedy.
	l.store.Centre, _ = codec.ParseAddress(c.Settings.Centre)
	l.tram = c.Loop.NewTimer(l.announceMemory)
	return l
}

// Attach names the terminal, in place of any other. Without one, every message is stored.
func (l *Layer) Attach(t Terminal) { l.config.Loop.Post(func() { l.terminal = t }) }

// Update takes NAS's status.
func (l *Layer) Update(s modem.Status) {
	l.change(func() {
		l.status = s
		if !s.Attached {
			l.abortControl(failure(modem.NoService, "the UE's registration ended during the transfer"))
		}
	})
}

// UpdateIMS takes the status of IMS.
func (l *Layer) UpdateIMS(s modem.IMSStatus) {
	l.change(func() { l.overIMS = s.Registered && s.SMS })
}

// change applies a new status. A way that opens is a chance for an RP-SMMA that is owed.
func (l *Layer) change(apply func()) {
	l.config.Loop.Post(func() {
		before := l.way()
		apply()
		if l.way() != before {
			l.announceMemory()
		}
	})
}

// UseStore calls use on the layer's loop. The store is valid during the call only.
func (l *Layer) UseStore(use func(*Store)) {
	l.config.Loop.Post(func() {
		before := l.store.Len()
		use(&l.store)
		if l.store.Len() < before {
			l.announceMemory()
		}
	})
}

// way prefers IMS, as a UE does that is set up for SMS over IP.
func (l *Layer) way() way {
	switch {
	case l.overIMS:
		return viaIMS
	case l.status.Attached && l.status.Services.SMSOverNAS && !l.config.Settings.NoNAS:
		return viaNAS
	}
	return ""
}

func failure(kind modem.FailureKind, format string, args ...any) *modem.Failure {
	return &modem.Failure{Kind: kind, Text: fmt.Sprintf(format, args...)}
}

func (l *Layer) drop(reason error) {
	l.config.Tracer.Emit(trace.SMSDropped{Reason: reason.Error()})
}

func partOf(u codec.UserData) trace.SMSPart {
	c, _ := u.Concat()
	return trace.SMSPart{Part: c.Seq, Parts: c.Total}
}
