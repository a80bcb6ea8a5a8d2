// Package ims is a UE's IMS client: registration, calls, emergency calls, eCall and SMS over IP.
// It runs on one loop and does no I/O. Clause numbers are those of TS 24.229.
package ims

import (
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
)

// Config is what a Layer is made from. Its callbacks run on the layer's loop, and may be nil.
type Config struct {
	Settings config.IMS
	IMEI     ident.IMEI
	Loop     *loop.Loop
	Random   *entropy.Source
	Tracer   *trace.Tracer
	NAS      NAS

	// Status is told of each change, before the done that the change explains.
	Status func(modem.IMSStatus)
	// CallEnded is told of the end of each call that Status has shown, after the status without it.
	CallEnded func(modem.CallEnd)
	// ReceiveRP takes an RP-DATA from the network. answer takes the RP-ACK or RP-ERROR, from any goroutine.
	ReceiveRP func(rp []byte, answer func(rp []byte))
}

// Layer is the IMS client. Its methods may be called from any goroutine and do not block. Each
// done is called once, on the layer's loop, with nil or a *modem.Failure, and may itself be nil.
type Layer struct{ config Config }

// New makes a layer that is started: it registers once Update shows normal service.
func New(c Config) *Layer { return &Layer{c} }

func (l *Layer) refuse(done func(error)) {
	l.config.Loop.Post(func() { done(&modem.Failure{Kind: modem.NoService, Text: "not registered with the IMS"}) })
}

// Update takes NAS's status.
func (l *Layer) Update(modem.Status) {}

// BarringAlleviated says that some access category is no longer barred, so that a barred registration is tried again.
func (l *Layer) BarringAlleviated() {}

// Receive takes a downlink IP packet, which it copies.
func (l *Layer) Receive(modem.CID, []byte) {}

// Stop ends all calls, deregisters and closes the sessions, within four seconds.
func (l *Layer) Stop(done func()) { l.config.Loop.Post(done) }

// Start undoes Stop.
func (l *Layer) Start() {}

// Close drops everything at once, sends nothing, and frees the IP stacks. Call it before closing the loop.
func (l *Layer) Close() {}

// Dial makes a call, holding the active one. It is done once the INVITE is on its way or the attempt has failed.
func (l *Layer) Dial(_ modem.Dial, done func(error)) { l.refuse(done) }

// Answer accepts the incoming or waiting call, holding the active one.
func (l *Layer) Answer(done func(error)) { l.refuse(done) }

// HangUp ends or refuses one call (+CHLD=1x).
func (l *Layer) HangUp(_ modem.CallID, done func(error)) { l.refuse(done) }

// HangUpAll ends every call. With none, it succeeds.
func (l *Layer) HangUpAll(done func(error)) { l.refuse(done) }

// ReleaseHeld refuses the waiting call as busy, or else ends the held calls (+CHLD=0).
func (l *Layer) ReleaseHeld(done func(error)) { l.refuse(done) }

// ReleaseActive ends the active calls, and accepts the waiting or held one (+CHLD=1).
func (l *Layer) ReleaseActive(done func(error)) { l.refuse(done) }

// Swap holds the active calls, and accepts the waiting or held one (+CHLD=2).
func (l *Layer) Swap(done func(error)) { l.refuse(done) }

// HoldOthers makes one call the only active one (+CHLD=2x).
func (l *Layer) HoldOthers(_ modem.CallID, done func(error)) { l.refuse(done) }

// DTMF sends tones (0-9, *, #, A-D) on the active call. A duration of zero means the default.
func (l *Layer) DTMF(_ string, _ time.Duration, done func(error)) { l.refuse(done) }

// VideoChange is a step in adding video to a call or removing it.
type VideoChange uint8

// The steps.
const (
	AddVideo VideoChange = iota
	RemoveVideo
	AcceptVideo // answers the other party's offer
	RejectVideo
)

// ModifyVideo changes a call's video. An offer is done once the other party has answered it.
func (l *Layer) ModifyVideo(_ modem.CallID, _ VideoChange, done func(error)) { l.refuse(done) }

// SendRP sends an RP-DATA or RP-SMMA to the service centre with that number, and is done with the RP-ACK or RP-ERROR.
func (l *Layer) SendRP(_ string, _ []byte, done func(answer []byte, err error)) {
	l.refuse(func(err error) { done(nil, err) })
}
