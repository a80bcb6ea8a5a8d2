// Package gsm is a GSM mobile for speech calls: radio resource management (TS 44.018), and mobility
// management and call control (TS 24.008), whose clause numbers these are unless RR is meant.
//
// The three sublayers share one loop, which must be the one that owns the USIM. Handlers record what
// has happened, and step then picks the cell, starts what is due and publishes the status.
package gsm

import (
	"fmt"
	"reflect"
	"time"

	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/gsm/um"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/usim"
)

// Config is what a Mobile is made from. Its callbacks run on the loop.
type Config struct {
	Loop   *loop.Loop
	Random *entropy.Source
	Trace  *trace.Tracer
	Radio  um.Radio
	// SilenceHint says what to check when no cell is heard.
	SilenceHint string

	USIM   *usim.Card // nil if there is none
	IMEI   ident.IMEI
	IMEISV ident.IMEISV
	// SkipBarring has the mobile ignore access classes and EAB.
	SkipBarring bool

	// Clip is played in each call, and Record takes what is heard. Both are AMR frames as a file holds them.
	Clip   [][]byte
	Record func(frame []byte)

	// Status is told of each change, before the done that the change explains.
	Status func(Status)
	// CallEnded is told of the end of each call that Status has shown, after the status without it.
	CallEnded func(modem.CallEnd)
}

// Orders is what the rest of the UE wants of the mobile.
type Orders struct {
	// Listen switches the receiver on. Serve has the mobile camp and register too; when that is
	// taken back, it first finishes what it is doing.
	Listen, Serve bool
	// SIMReady says that the USIM may be used.
	SIMReady  bool
	Selection modem.Selection
}

// Status is a snapshot of a mobile. The zero value is one that does not serve.
type Status struct {
	Serving      bool
	Registration modem.Registration
	// Cell has the location area as its TAI, the cell identity as its NCI, and the level as its RSRP.
	Cell                *modem.Cell
	Connected           bool
	RejectCause         uint8
	FullName, ShortName string
	LastFailure         *modem.Failure
	Call                *modem.Call
}

// Mobile is one mobile station. Its methods may be called from any goroutine and do not block. Each
// done is called once, on the loop, with nil or a *modem.Failure.
type Mobile struct {
	config Config
	orders Orders
	// serving follows Orders.Serve, once the mobile is idle.
	serving bool

	cells
	connection
	access
	mobility
	authentication
	calls

	published Status
	// answers are called once the status has been published.
	answers []func()
}

// classmark is that of a handset: power class 1 at 1800 and 1900 MHz, and 4 below.
func (m *Mobile) classmark() gsml3.Classmark {
	const firstHigh, lastHigh, class4 = 512, 885, 3
	c := gsml3.Classmark{A51: true, A53: true}
	if m.cell.arfcn < firstHigh || m.cell.arfcn > lastHigh {
		c.Power = class4
	}
	return c
}

// New makes a mobile that is switched off.
func New(c Config) *Mobile {
	m := &Mobile{config: c}
	m.location.TMSI, m.key.CKSN = ident.NoTMSI, uint8(gsml3.NoKey)
	m.scan, m.silence = m.timer(func() {}), m.timer(m.reportSilence)
	m.burst, m.t3122, m.t3110 = m.timer(m.sendBurst), m.timer(m.barringChanged), m.timer(func() { m.leaveChannel(errReleased) })
	m.guard, m.t3211, m.t3212 = m.timer(m.guardExpired), m.timer(func() {}), m.timer(m.periodicExpired)
	m.t3246, m.t3247, m.detachLimit = m.timer(func() {}), m.timer(m.forgetRejections), m.timer(m.detachExpired)
	m.patience, m.t3214 = m.timer(func() {}), m.timer(m.distrustCell)
	return m
}

func (m *Mobile) post(f func()) { m.config.Loop.Post(func() { f(); m.step() }) }

func (m *Mobile) timer(f func()) *loop.Timer { return m.config.Loop.NewTimer(func() { f(); m.step() }) }

func (m *Mobile) answer(done func(error), f *modem.Failure) {
	var err error
	if f != nil {
		err = f
	}
	m.answers = append(m.answers, func() { done(err) })
}

func failure(kind modem.FailureKind, format string, args ...any) *modem.Failure {
	return &modem.Failure{Kind: kind, Text: fmt.Sprintf(format, args...)}
}

// between draws a time.
func (m *Mobile) between(least, most time.Duration) time.Duration {
	return least + time.Duration(m.config.Random.Int64N(int64(most-least)))
}

// Obey takes new orders.
func (m *Mobile) Obey(o Orders) {
	m.post(func() {
		old := m.orders
		m.orders = o
		if o.Selection != old.Selection {
			m.selectionChanged(old.Selection)
		}
		if o.SIMReady && !old.SIMReady {
			m.attachDue = true
		} else if old.SIMReady && !o.SIMReady && m.purpose != forEmergency {
			m.release(failure(modem.NotAllowed, "the USIM has been locked"))
		}
		switch {
		case o.Listen && !old.Listen:
			m.scan.Start(scanTime)
			m.config.Radio.Listen(func(f um.Frame) {
				if !m.config.Loop.Offer(func() { m.receive(f) }) {
					m.config.Trace.CountDrops(trace.Radio, 1)
				}
			})
		case !o.Listen && old.Listen:
			m.config.Radio.Listen(nil)
			m.powerDown()
		}
	})
}

// powerDown forgets all that is kept in volatile memory.
func (m *Mobile) powerDown() {
	off := failure(modem.NotAllowed, "GSM is switched off")
	m.dropCalls(off)
	m.leaveChannel(off)
	m.stopServing()
	m.forgetRejections()
	m.scan.Stop()
	m.t3122.Stop()
	m.t3247.Stop()
	m.heard, m.rejectCause, m.lastFailure = nil, 0, nil
}

func (m *Mobile) stopServing() {
	for _, t := range []*loop.Timer{m.silence, m.t3211, m.t3212} {
		t.Stop()
	}
	m.serving, m.cell, m.reported, m.attempts, m.detached = false, nil, trace.GSMCellSelected{}, 0, false
}

func (m *Mobile) step() {
	if m.serving || m.orders.Serve {
		m.readCard()
	}
	if m.rr == idle {
		switch wanted := m.orders.Listen && (m.orders.Serve || m.call != nil || m.next != nil); {
		case wanted && !m.serving:
			m.serving, m.attachDue = true, true
			m.silence.Start(firstSilence)
		case !wanted && m.serving && len(m.detaching) == 0:
			m.stopServing()
		}
		m.selectCell()
		m.stepDetach()
		m.stepCall()
		m.stepUpdate()
	}
	m.stepWaiting()
	m.publish()
	answers := m.answers
	m.answers = nil
	for _, f := range answers {
		f()
	}
}

func (m *Mobile) publish() {
	var s Status
	if m.serving {
		s = Status{
			Serving: true, Registration: m.registration(), Connected: m.rr >= dedicated,
			RejectCause: uint8(m.rejectCause), LastFailure: m.lastFailure, Call: m.call.view(),
		}
		if c := m.cell; c != nil {
			s.Cell = &modem.Cell{TAI: ident.TAI{PLMN: c.si.LAI.PLMN, TAC: ident.TAC(c.si.LAI.LAC)}, NCI: ident.NCI(c.si.Cell), RSRP: c.level}
			if c.si.LAI.PLMN == m.named {
				s.FullName, s.ShortName = m.fullName, m.shortName
			}
		}
	}
	if reflect.DeepEqual(s, m.published) {
		return
	}
	if c := s.Call; c != nil && !reflect.DeepEqual(c, m.published.Call) {
		state := map[modem.CallState]string{modem.Active: "active", modem.Dialling: "dialling", modem.Alerting: "alerting", modem.Incoming: "incoming"}
		m.config.Trace.Emit(trace.CallChanged{Call: uint8(c.ID), State: state[c.State], Peer: c.Number, Emergency: c.Emergency})
	}
	m.published = s
	m.config.Status(s)
}
