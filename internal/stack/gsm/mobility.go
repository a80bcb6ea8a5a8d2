package gsm

import (
	"cmp"
	"time"

	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/usim"
)

// mmState is 4.1.2.1.1. RR's state tells whether a procedure still waits for its connection.
type mmState uint8

const (
	mmIdle mmState = iota
	updating
	updateRejected
	awaitingService
	connectionActive
	detaching
	awaitingCommand
)

// mmStates has each state's name and its timer: T3210, T3240, T3230 or T3220 (table 11.1).
var mmStates = [...]struct {
	name  string
	guard time.Duration
}{
	mmIdle:           {"MM IDLE", 0},
	updating:         {"LOCATION UPDATING INITIATED", 20 * time.Second},
	updateRejected:   {"LOCATION UPDATE REJECTED", 10 * time.Second},
	awaitingService:  {"WAIT FOR OUTGOING MM CONNECTION", 15 * time.Second},
	connectionActive: {"MM CONNECTION ACTIVE", 0},
	detaching:        {"IMSI DETACH INITIATED", 5 * time.Second},
	awaitingCommand:  {"WAIT FOR NETWORK COMMAND", 10 * time.Second},
}

type mobility struct {
	mm    mmState
	guard *loop.Timer

	// card is nil unless the USIM may be used. The rest is read from it, and written through.
	card         *usim.Card
	subscription uac.Subscription
	location     usim.CircuitLocation
	key          usim.GSMKey

	// named is the network that gave the names.
	named               ident.PLMN
	fullName, shortName string
	lastFailure         *modem.Failure

	updates
	detach
}

// readCard reads afresh, as AT+CRSM may have written to the card.
func (m *Mobile) readCard() {
	if m.card, m.subscription = nil, (uac.Subscription{}); !m.orders.SIMReady {
		return
	}
	m.card = m.config.USIM
	m.subscription, m.location = uac.SubscriptionOf(m.card), m.card.CircuitLocation()
	if key, kept := m.card.GSMKey(); kept {
		m.key = key
	}
}

func (m *Mobile) store() {
	if m.card != nil {
		m.card.SetCircuitLocation(m.location)
		m.card.SetGSMKey(m.key)
	}
}

// forget deletes the TMSI, the LAI and the key.
func (m *Mobile) forget(status usim.CircuitStatus) {
	m.location.TMSI, m.location.LAI.LAC, m.location.Status = ident.NoTMSI, ident.DeletedLAC, status
	m.key = usim.GSMKey{CKSN: uint8(gsml3.NoKey)}
	m.store()
}

func (m *Mobile) enterMM(s mmState) {
	if s != m.mm {
		m.config.Trace.Emit(trace.StateChanged{Layer: trace.CircuitMM, From: mmStates[m.mm].name, To: mmStates[s].name})
		m.mm = s
	}
	m.guard.Stop()
	if d := mmStates[s].guard; d > 0 && m.rr >= dedicated {
		m.guard.Start(d)
	}
}

func (m *Mobile) guardExpired() {
	f := failure(modem.Timeout, "the network did not answer")
	switch m.mm {
	case awaitingService: // 4.5.1.2 b
		m.serviceFailed(f)
	case updating:
		m.release(f)
	default:
		m.release(failure(modem.Timeout, "the network did not release the channel"))
	}
}

func (m *Mobile) onConnected() { m.enterMM(m.mm) }

func (m *Mobile) onReleased(why *modem.Failure) {
	before := m.mm
	m.enterMM(mmIdle)
	m.t3214.Stop()
	m.authentication = authentication{t3214: m.t3214}
	if before == updating {
		m.updateFailed(why)
	}
	if m.call != nil && m.call.requested {
		m.dropCall(why)
	}
}

// updatedHere reports whether the network knows that the mobile is in this location area.
func (m *Mobile) updatedHere() bool {
	return m.suitable(m.cell) && m.location.Status == usim.CircuitUpdated && m.location.LAI == m.lai
}

// inService is the service state NORMAL SERVICE, once any IMSI attach has been tried.
func (m *Mobile) inService() bool {
	return m.wantsRegistration() && m.updatedHere() && (!m.attachDue || !m.cell.si.Control.Attach || m.attempts > 0 || m.updateBarred != nil)
}

// wantsRegistration is false of an eCall-only USIM too, which must stay off the network.
func (m *Mobile) wantsRegistration() bool {
	return m.serving && m.card != nil && !m.detached && m.orders.Selection.Mode != modem.Deregistered && m.card.ECall().Mode != usim.ECallOnly
}

func (m *Mobile) registration() modem.Registration {
	switch {
	case !m.wantsRegistration():
		return modem.NotSearching
	case m.inService() && m.subscription.AtHome(m.lai.PLMN):
		return modem.Home
	case m.inService():
		return modem.Roaming
	case m.invalid || m.rejectCause != 0 && (!m.suitable(m.cell) || m.attempts >= maxAttempts):
		return modem.Denied
	case m.cell == nil && !m.attachDue && m.location.Status == usim.CircuitUpdated:
		return modem.NoCoverage
	}
	return modem.Searching
}

func (m *Mobile) cksn() gsml3.CKSN {
	if m.card == nil {
		return gsml3.NoKey
	}
	return gsml3.CKSN(m.key.CKSN)
}

func (m *Mobile) identityOf(t gsml3.IdentityType) gsml3.Identity {
	switch {
	case t == gsml3.IMEI: // a spare zero takes the place of the check digit (TS 23.003 6.2.1)
		return gsml3.Identity{Type: t, Digits: string(m.config.IMEI[:len(m.config.IMEI)-1]) + "0"}
	case t == gsml3.IMEISV:
		return gsml3.Identity{Type: t, Digits: string(m.config.IMEISV)}
	case t == gsml3.IMSI && m.card != nil:
		return gsml3.ByIMSI(m.card.IMSI())
	case t == gsml3.TMSI && m.card != nil && m.location.TMSI != ident.NoTMSI:
		return gsml3.ByTMSI(m.location.TMSI)
	}
	return gsml3.Identity{}
}

// identity is what the mobile goes by (10.5.1.4). A TMSI is of use only where it comes with its location area, or is in it.
func (m *Mobile) identity(withLAI bool) gsml3.Identity {
	switch {
	case m.card == nil || m.invalid:
		return m.identityOf(gsml3.IMEI)
	case withLAI || m.updatedHere():
		return cmp.Or(m.identityOf(gsml3.TMSI), m.identityOf(gsml3.IMSI))
	}
	return m.identityOf(gsml3.IMSI)
}

// answersTo is 4.2.2.1 and 4.2.2.2.
func (m *Mobile) answersTo(id gsml3.Identity) bool {
	return m.wantsRegistration() && m.suitable(m.cell) && id.Type != gsml3.NoIdentity &&
		(id == m.identityOf(gsml3.IMSI) || id == m.identityOf(gsml3.TMSI) && m.location.LAI == m.lai)
}

func (m *Mobile) answerPaging(page gsml3.Page) {
	if permit, f := m.check(forPaging); f == nil {
		m.connect(permit, page.Needed, &gsml3.PagingResponse{CKSN: m.cksn(), Classmark: m.classmark(), Identity: m.identity(false)})
		m.enterMM(awaitingCommand)
	}
}

func (m *Mobile) onMM(msg gsml3.Message, valid bool) {
	if _, status := msg.(*gsml3.MMStatus); status {
		return
	}
	if !valid {
		m.send(&gsml3.MMStatus{Cause: gsml3.MMInvalidMandatory})
		return
	}
	expected := true
	switch msg := msg.(type) {
	case *gsml3.AuthenticationRequest:
		if expected = m.card != nil; expected {
			m.onChallenge(msg)
		}
	case *gsml3.AuthenticationReject:
		m.onAuthenticationReject()
	case *gsml3.IdentityRequest:
		m.send(&gsml3.IdentityResponse{Identity: m.identityOf(msg.Type)})
	case *gsml3.TMSIReallocationCommand:
		if expected = m.card != nil; expected {
			m.reallocate(msg.LAI, msg.Identity)
			m.send(&gsml3.TMSIReallocationComplete{})
		}
	case *gsml3.MMInformation:
		m.onInformation(msg)
	case *gsml3.LocationUpdatingAccept:
		if expected = m.mm == updating; expected {
			m.onUpdateAccept(msg)
		}
	case *gsml3.LocationUpdatingReject:
		if expected = m.mm == updating; expected {
			m.onUpdateReject(msg)
		}
	case *gsml3.CMServiceAccept:
		expected = m.mm == awaitingService
		m.onServiceAccepted()
	case *gsml3.CMServiceReject:
		if expected = m.mm == awaitingService; expected {
			m.onServiceReject(msg)
		}
	case *gsml3.Abort: // 4.3.5.2
		if expected = m.mm == awaitingService || m.mm == connectionActive; expected {
			m.onServiceReject(&gsml3.CMServiceReject{Cause: msg.Cause})
		}
	default:
		m.send(&gsml3.MMStatus{Cause: gsml3.MMUnknownType})
	}
	if !expected {
		m.send(&gsml3.MMStatus{Cause: gsml3.MMWrongState})
	} else if m.mm == awaitingCommand { // 11.2: a common procedure restarts T3240
		m.enterMM(m.mm)
	}
}

// reallocate is 4.3.1.2.
func (m *Mobile) reallocate(lai ident.LAI, id gsml3.Identity) {
	m.location.LAI = lai
	switch id.Type {
	case gsml3.TMSI:
		m.location.TMSI = id.TMSI
	case gsml3.IMSI:
		m.location.TMSI = ident.NoTMSI
	}
	m.store()
}

func (m *Mobile) onInformation(msg *gsml3.MMInformation) {
	if m.named != m.lai.PLMN {
		m.named, m.fullName, m.shortName = m.lai.PLMN, "", ""
	}
	if msg.FullName != nil {
		m.fullName = string(*msg.FullName)
	}
	if msg.ShortName != nil {
		m.shortName = string(*msg.ShortName)
	}
}

// requestService is 4.5.1.1 and 4.5.1.5.
func (m *Mobile) requestService(emergency bool) *modem.Failure {
	p, service := forCall, gsml3.OriginatingCall
	if emergency {
		p, service = forEmergency, gsml3.EmergencyCall
	}
	permit, f := m.check(p)
	if f == nil {
		m.connect(permit, 0, &gsml3.CMServiceRequest{CKSN: m.cksn(), Service: service, Classmark: m.classmark(), Identity: m.identity(false), Properties: m.properties()})
		m.enterMM(awaitingService)
	}
	return f
}

func (m *Mobile) onServiceAccepted() {
	if m.inService() && m.mm != updating && !m.periodicDue {
		m.restartPeriodic()
	}
	if m.mm == awaitingService {
		m.enterMM(connectionActive)
		m.sendSetup()
	}
}

func (m *Mobile) onServiceReject(r *gsml3.CMServiceReject) {
	switch r.Cause {
	case gsml3.IMSIUnknownInVLR:
		m.forget(usim.CircuitNotUpdated)
	case gsml3.IllegalME:
		m.invalidate()
	case gsml3.Congestion:
		m.backOff(r.T3246)
	}
	m.serviceFailed(&modem.Failure{Kind: modem.MMReject, Cause: uint8(r.Cause), Text: "the network refused the service with MM cause " + r.Cause.String()})
}

func (m *Mobile) serviceFailed(f *modem.Failure) {
	e := trace.ServiceFailed{Cause: f.Cause, Reason: f.Text}
	m.config.Trace.Emit(e)
	m.enterMM(awaitingCommand)
	m.dropCall(f)
}

// abortService is 4.5.1.7. Before the request has gone, the mobile just stops asking for a channel.
func (m *Mobile) abortService() {
	if m.rr == requesting {
		m.leaveChannel(failure(modem.NotAllowed, "the call was given up"))
		return
	}
	m.send(&gsml3.CMServiceAbort{})
	m.enterMM(awaitingCommand)
}
