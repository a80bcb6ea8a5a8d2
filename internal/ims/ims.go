// Package ims is a UE's IMS client: registration, calls, emergency calls, eCall and SMS over IP.
// It runs on one loop and does no I/O. Clause numbers are those of TS 24.229.
package ims

import (
	"reflect"
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/ims/media"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
)

// stopTime bounds Stop.
const stopTime = 4 * time.Second

// Config is what a Layer is made from. Its callbacks run on the layer's loop, and may be nil.
type Config struct {
	Settings config.IMS
	IMEI     ident.IMEI
	Loop     *loop.Loop
	Random   *entropy.Source
	Tracer   *trace.Tracer
	NAS      NAS

	// Audio and Video are played in each call. Nil means the built-in clip.
	Audio, Video *media.Clip
	// RecordAudio and RecordVideo, if set, take what one call at a time receives. The caller
	// closes them, after the loop.
	RecordAudio, RecordVideo *media.Recorder

	// Status is told of each change, before the done that the change explains.
	Status func(modem.IMSStatus)
	// CallEnded is told of the end of each call that Status has shown, after the status without it.
	CallEnded func(modem.CallEnd)
	// MSDUpdated is told when the PSAP has asked for a new MSD and has taken it.
	MSDUpdated func()
	// ReceiveRP takes an RP-DATA from the network. answer takes the RP-ACK or RP-ERROR, from any goroutine.
	ReceiveRP func(rp []byte, answer func(rp []byte))
}

// Layer is the IMS client. Its methods may be called from any goroutine and do not block. Each
// done is called once, on the layer's loop, with nil or a *modem.Failure, and may itself be nil.
type Layer struct {
	config    Config
	status    modem.Status
	published modem.IMSStatus

	normal, emergency *access
	// calls are by rising ID. ending holds those whose last transaction is still under way.
	calls, ending []*call
	transfers     []*transfer

	stopped, closed bool
	stopping        *stopping
}

// stopping is a Stop under way.
type stopping struct {
	waiters  []func()
	deadline *loop.Timer
	// deregistering is true once the calls have ended.
	deregistering bool
}

// New makes a layer that is started: it registers once Update shows normal service.
func New(c Config) *Layer {
	l := &Layer{config: c}
	l.normal, l.emergency = newAccess(l, false), newAccess(l, true)
	return l
}

func (l *Layer) post(f func())              { l.config.Loop.Post(f) }
func (l *Layer) after(f func()) *loop.Timer { return l.config.Loop.NewTimer(f) }

// do runs a request on the loop, with a done that is not nil.
func (l *Layer) do(done func(error), f func(done func(error))) {
	if done == nil {
		done = func(error) {}
	}
	l.post(func() { f(done) })
}

// Update takes NAS's status.
func (l *Layer) Update(s modem.Status) {
	l.post(func() {
		regained := s.Registration.Registered() && !l.status.Registration.Registered()
		l.status = s
		l.normal.follow()
		l.emergency.follow()
		if regained {
			// What failed for want of service need not wait.
			l.normal.retry.serviceRegained()
			if r := l.normal.registration; r != nil {
				r.retry.serviceRegained()
			}
		}
		l.registerIfDue()
	})
}

// BarringAlleviated says that some access category is no longer barred, so that a barred registration is tried again.
func (l *Layer) BarringAlleviated() {
	l.post(func() {
		l.normal.retry.alleviate()
		if r := l.normal.registration; r != nil {
			r.retry.alleviate()
			if r.subscription != nil {
				r.subscription.refresh.alleviate()
			}
		}
	})
}

// Receive takes a downlink IP packet, which it copies.
func (l *Layer) Receive(cid modem.CID, packet []byte) {
	packet = slices.Clone(packet)
	queued := l.config.Loop.Offer(func() {
		for _, a := range [...]*access{l.normal, l.emergency} {
			if a.session != nil && a.cid == cid {
				a.stack.Receive(packet)
			}
		}
	})
	if !queued {
		l.config.Tracer.CountDrops(trace.DataPath, 1)
	}
}

// offersIMS reports whether the network has IMS voice, or the config knows better.
func (l *Layer) offersIMS() bool {
	return l.status.Services.VoiceOverIMS || len(l.config.Settings.PCSCFs) > 0
}

// registerIfDue takes the next step towards a normal registration, if nothing stands in its way (U.3.1.2).
func (l *Layer) registerIfDue() {
	if l.stopped || l.config.Settings.Disabled || !l.status.Registration.Registered() || !l.offersIMS() {
		return
	}
	switch a, r := l.normal, l.normal.registration; {
	case !a.asked && !a.retry.waiting():
		a.open(nil)
	case r != nil && !r.registered && !r.rejected && !r.retry.waiting():
		r.start(r.wantedExpires())
	}
}

func (l *Layer) snapshot() (s modem.IMSStatus) {
	if r := l.normal.registration; r != nil && r.registered {
		settings := l.config.Settings
		s = modem.IMSStatus{Registered: true, Voice: true, Video: !settings.NoVideo, SMS: !settings.NoSMS, Identities: r.identities}
	}
	for _, c := range l.calls {
		if c.shown {
			s.Calls = append(s.Calls, c.view())
		}
	}
	return s
}

// publish reports the status, if it has changed.
func (l *Layer) publish() {
	s, before := l.snapshot(), l.published
	if reflect.DeepEqual(s, before) {
		return
	}
	l.published = s
	for _, c := range s.Calls {
		if !slices.Contains(before.Calls, c) {
			l.config.Tracer.Emit(callChanged(c))
		}
	}
	if l.config.Status != nil {
		l.config.Status(s)
	}
}

// abandon ends the calls and messages that depend on a registration, without waiting for the network.
func (l *Layer) abandon(r *registration, reason string) {
	err := failure(modem.NoService, "%s", reason)
	for _, c := range slices.Concat(l.calls, l.ending) {
		if c.registration == r {
			c.hangUp(modem.NoCarrier, err)
			c.finish()
		}
	}
	if !r.access.emergency {
		for _, t := range slices.Clone(l.transfers) {
			l.endTransfer(t, nil, err)
		}
	}
}

func (l *Layer) hasCallOn(r *registration) bool {
	return slices.ContainsFunc(l.calls, func(c *call) bool { return c.registration == r })
}

// Stop ends all calls, deregisters and closes the sessions, within four seconds.
func (l *Layer) Stop(done func()) {
	l.post(func() {
		if l.stopped = true; l.stopping == nil {
			l.stopping = &stopping{deadline: l.config.Loop.After(stopTime, l.finishStop)}
		}
		if done != nil {
			l.stopping.waiters = append(l.stopping.waiters, done)
		}
		l.hangUpAll()
		l.continueStop()
	})
}

// continueStop deregisters once the calls have ended (5.1.1.6.1).
func (l *Layer) continueStop() {
	s := l.stopping
	if s == nil || s.deregistering || len(l.calls)+len(l.ending) > 0 {
		return
	}
	s.deregistering = true
	r := l.normal.registration
	if r == nil {
		l.finishStop()
		return
	}
	r.deregister(func(error) {
		l.post(func() {
			if l.stopping == s {
				l.finishStop()
			}
		})
	})
}

func (l *Layer) finishStop() {
	s := l.stopping
	l.stopping = nil
	l.normal.close("IMS has stopped")
	l.emergency.close("IMS has stopped")
	if s != nil {
		s.deadline.Stop()
		for _, done := range s.waiters {
			done()
		}
	}
}

// Start undoes Stop, and cuts short one that is under way.
func (l *Layer) Start() {
	l.post(func() {
		if l.stopping != nil {
			l.finishStop()
		}
		l.stopped = l.closed
		l.registerIfDue()
	})
}

// Close drops everything at once, sends nothing, and frees the IP stacks. Call it before closing the loop.
func (l *Layer) Close() {
	l.post(func() {
		l.stopped, l.closed = true, true
		l.finishStop()
		l.hangUpAll()
	})
}
