// Package nas5gmm is the UE's 5GS mobility management (TS 24.501 clause 5), with the network
// selection of TS 23.122. Clause numbers are those of TS 24.501 unless a spec is named. In S1
// mode it is the EMM of TS 24.301.
//
// Handlers record what has happened and what is wanted. After each one, step looks at the
// state and starts whichever procedure is due, so no path can forget to retry.
package nas5gmm

import (
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/nas5gsm"
	"github.com/ueemu/ueemu/internal/stack/rrc"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/usim"
)

// The timers of table 10.2.1.
const (
	defaultT3502 = 12 * time.Minute
	t3510        = 15 * time.Second
	t3511        = 10 * time.Second
	defaultT3512 = 54 * time.Minute
	t3516        = 30 * time.Second
	t3517        = 15 * time.Second
	t3519        = 60 * time.Second
	t3520        = 15 * time.Second
	t3521        = 15 * time.Second
	t3525        = 60 * time.Second
	t3540        = 10 * time.Second

	// maxAttempts is the limit of each attempt counter.
	maxAttempts = 5
)

// state is a main state of 5.1.3.2.1. The substates follow from the cell and the timers.
type state uint8

const (
	null state = iota
	deregistered
	registeredInitiated
	registered
	serviceRequestInitiated
	deregisteredInitiated
)

func (s state) String() string {
	return "5GMM-" + [...]string{
		"NULL", "DEREGISTERED", "REGISTERED-INITIATED", "REGISTERED", "SERVICE-REQUEST-INITIATED", "DEREGISTERED-INITIATED",
	}[s]
}

// Indication is a primitive to the UE around NAS.
type Indication interface{ indication() }

// StatusInd is a new snapshot. It precedes the answers to the requests that led to it.
type StatusInd struct{ Status modem.Status }

// UserPlaneInd says which sessions can send.
type UserPlaneInd struct {
	Connected bool
	// Up and Down are the sessions that have gained and lost their user plane.
	Up, Down nas.PSISet
	// Refused is the sessions whose waiting packets will get none.
	Refused nas.PSISet
}

func (StatusInd) indication()    {}
func (UserPlaneInd) indication() {}

// SNPN is an entry of the "list of subscriber data" (TS 23.122 4.9.3.0). Its card holds the
// credentials, and the GUTI and security context for that network.
type SNPN struct {
	ID   ident.NetworkID
	Card *usim.Card
}

// Config is what 5GMM needs from the UE around it.
type Config struct {
	Loop   *loop.Loop
	Random *entropy.Source
	Trace  *trace.Tracer
	RRC    func(rrc.Request)
	SM     *nas5gsm.Entity
	Up     func(Indication)

	USIM *usim.Card // nil if there is none
	// SNPNs puts the UE in SNPN access mode, unless it is empty.
	SNPNs      []SNPN
	IMEI       ident.IMEI
	IMEISV     ident.IMEISV
	Capability nas.UESecurityCapability
	// ConfiguredNSSAI is for the home network, and DefaultNSSAI for any network that has given none.
	ConfiguredNSSAI, DefaultNSSAI []ident.SNSSAI

	// FollowOn keeps the connection of an initial registration, for the IMS registration that follows.
	FollowOn bool
	// SMS asks for SMS over NAS.
	SMS bool
	// EUTRA says that the radio has E-UTRA. SetRATs decides whether it is used.
	EUTRA bool
	// DisasterRoaming lets the UE use a forbidden network that offers it (TS 23.122 3.10).
	DisasterRoaming bool

	// Memory is what the ME remembered at its last switch-off.
	Memory Memory
	// Save, if set, stores the memory and the cards. No message that depends on them is sent
	// until it has succeeded.
	Save func(Memory) error
}

// Entity is one UE's 5GMM. Its methods run on the NAS loop.
type Entity struct {
	config Config
	sm     *nas5gsm.Entity
	state  state
	// guard is T3510, T3517 or T3521, whichever the state calls for.
	guard *loop.Timer
	// status is what was last published.
	status modem.Status

	power
	subscriber
	selection
	forbidden
	connection
	suspension
	protection
	authentication
	registration
	slicing
	service
	deregistration
	services
	eCallOnly

	// s1 is true in S1 mode: since the UE last camped on an E-UTRA cell while it was idle.
	s1  bool
	eps epsState
}

// New makes an entity that is switched off.
func New(c Config) *Entity {
	m := &Entity{config: c, sm: c.SM}
	timer, idle := c.Loop.NewTimer, func() {}
	m.guard, m.switchOffLimit = timer(m.onGuardExpiry), timer(m.powerDown)
	m.t3502, m.t3511 = timer(m.onT3502), timer(idle)
	m.t3346, m.t3512 = m.newLongTimer("T3346", idle), m.newLongTimer("T3512", m.onT3512)
	m.t3516, m.t3519 = timer(m.forgetChallenge), timer(idle)
	m.t3520 = timer(m.networkFailedAuthentication)
	m.t3525, m.t3540 = timer(idle), timer(func() { m.releaseLocally(false) })
	m.t3247, m.eraseAreas = timer(m.onT3247), timer(m.onEraseAreas)
	m.patience, m.higherPriority = timer(idle), timer(func() { m.searchDue = true })
	m.bearerWait = timer(func() { m.promised = 0 })
	m.t3444, m.t3445 = m.newLongTimer("T3444", idle), m.newLongTimer("T3445", idle)
	m.noCard, _ = usim.New(usim.Profile{}) // the default profile is valid
	m.card = m.noCard
	m.recall(c.Memory)
	c.Loop.AfterEach(m.step)
	return m
}

// FromRRC handles an indication.
func (m *Entity) FromRRC(ind rrc.Indication) {
	switch ind := ind.(type) {
	case rrc.CellsInd:
		m.cells = ind.Cells
	case rrc.CampInd:
		m.onCamp(ind.Cell)
	case rrc.AlleviationInd:
		m.barred &^= 1 << ind.Category
		m.waitingOutT302 &^= 1 << ind.Category
		m.config.Up(AlleviationInd{ind.Category})
	case rrc.PowerOffCnf:
		m.stopping = false
	case rrc.ReleaseCnf:
		m.releasing--
	case rrc.PendingDataInd:
		m.DataPending(ind.PSI)
	default:
		// What comes before a release or a power-off is confirmed is about a connection that is gone.
		if m.releasing == 0 && m.state != null {
			m.onConnectionEvent(ind)
		}
	}
}

func (m *Entity) step() {
	m.stepPower()
	if m.state != null {
		m.stepCard()
		m.stepSystem()
		m.stepSelection()
		m.stepECall()
		m.stepProcedures()
		m.stepResume()
		m.stepPeriodicUpdate()
		m.tellIdentity()
	}
	m.save()
	m.publish()
}

func (m *Entity) enter(s state) {
	if s != m.state {
		m.config.Trace.Emit(trace.StateChanged{Layer: m.layer(), From: m.named(m.state.String()), To: m.named(s.String())})
		m.state = s
	}
	m.guard.Stop()
	if d := m.guardTime(); d > 0 {
		m.guard.Start(d)
	}
}

// guardTime is zero unless a procedure is under way.
func (m *Entity) guardTime() time.Duration {
	switch m.state {
	case registeredInitiated:
		return t3510
	case serviceRequestInitiated:
		if m.s1 {
			return t3417
		}
		return t3517
	case deregisteredInitiated:
		return t3521
	default:
		return 0
	}
}

func (m *Entity) onGuardExpiry() {
	switch m.state {
	case registeredInitiated:
		m.registrationFailed(&modem.Failure{Kind: modem.Timeout, Text: m.named("the network did not answer (T3510); " + m.silenceAdvice())})
		m.releaseLocally(false)
	case serviceRequestInitiated:
		m.onT3517()
	default:
		m.onT3521()
	}
}

// answer completes waiting requests, after the status that this handler leads to has been published.
func (m *Entity) answer(waiting *[]func(error), f *modem.Failure) {
	var err error
	if f != nil {
		err = f
	}
	for _, done := range *waiting {
		m.config.Loop.Post(func() { done(err) })
	}
	*waiting = nil
}

func (m *Entity) notice(text string) { m.config.Trace.Emit(trace.Notice{Text: text}) }

// between draws a duration uniformly from a range.
func (m *Entity) between(low, high time.Duration) time.Duration {
	return low + time.Duration(m.config.Random.Int64N(int64(high-low)+1))
}
