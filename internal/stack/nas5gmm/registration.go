package nas5gmm

import (
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/rrc"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/usim"
)

// registration is the state of 5.5.1.
type registration struct {
	wantAttached  bool
	attachWaiting []func(error)
	// attached is true from REGISTRATION ACCEPT until 5GMM-DEREGISTERED.
	attached     bool
	forEmergency bool
	// updateNeeded and periodicDue ask for a mobility and a periodic update.
	updateNeeded, periodicDue bool

	// The request under way.
	request       nas.RegistrationKind
	followOn      bool
	fromIdle      bool
	ignoredReject *modem.Failure

	attempts    int
	rejectCause nas.MMCause
	lastTAI     ident.TAI // of the last cell camped on

	// What the network has said.
	area                []ident.TAI
	serviceArea         nas.ServiceAreaList
	indicators          uac.Indicators
	categories          []NetworkCategories
	fullName, shortName string
	offered             modem.NetworkServices
	emergencyNumbers    EmergencyNumbers

	t3502, t3511           *loop.Timer
	t3512, t3346           *longTimer
	t3502Value, t3512Value time.Duration
	t3346End               time.Time
	t3346Network           ident.NetworkID
}

// Attach is +CGATT. It answers once the UE is registered, or de-registered, or has failed to be.
func (m *Entity) Attach(on bool, done func(error)) {
	if err := m.unavailable(false); err != nil && on {
		done(err)
		return
	}
	m.wantAttached = on
	if !on {
		m.detach(done)
		return
	}
	if m.choice.Mode == modem.Deregistered {
		m.choice.Mode = modem.Automatic
	}
	m.attachWaiting = append(m.attachWaiting, done)
	m.resetAttempts()
}

// Activate is +CGACT=1, which attaches first if need be (TS 27.007 10.1.10).
func (m *Entity) Activate(cid modem.CID, done func(error)) {
	if err := m.unavailable(m.sm.IsEmergency(cid)); err != nil {
		done(err)
		return
	}
	// IMS follows the registration, and must not undo a detach.
	m.wantAttached = m.wantAttached || m.choice.Mode != modem.Deregistered && cid != modem.IMSContext
	m.sm.Activate(cid, done)
}

func (m *Entity) inArea() bool { return m.cell != nil && slices.Contains(m.area, m.cell.TAI()) }

// inService is 5GMM-REGISTERED.NORMAL-SERVICE, and the procedures that start from it.
func (m *Entity) inService() bool {
	return m.attached && !m.forEmergency && m.suitable() && m.inArea() && m.location.Status == usim.Updated
}

func (m *Entity) resetAttempts() {
	m.attempts = 0
	m.t3502.Stop()
	m.t3511.Stop()
}

// onNewArea gives the UE a fresh start (5.2.2.3.3, 5.2.3.2.3, 5.3.9).
func (m *Entity) onNewArea(c rrc.Cell) {
	if c.TAI() == m.lastTAI {
		return
	}
	m.lastTAI = c.TAI()
	m.resetAttempts()
	if !slices.Contains(m.withEquivalents(m.t3346Network), c.Network) && m.told.Suitable(c) {
		m.t3346.Stop()
	}
	if !m.inArea() {
		m.leaveRegistrationArea()
	}
	if m.state == registeredInitiated { // 5.5.1.2.7 h, 5.5.1.3.7 f
		m.updateNeeded = m.attached
		m.enterRestingState()
	}
}

func (m *Entity) enterRestingState() {
	if m.attached {
		m.enter(registered)
	} else {
		m.enter(deregistered)
	}
}

// registrationKind is the registration that the UE lacks, or zero.
func (m *Entity) registrationKind() nas.RegistrationKind {
	switch emergency := m.sm.Emergency() != 0; {
	case m.cell == nil || m.dormant && !emergency:
	case !m.attached && m.wantAttached && m.suitable():
		return nas.InitialRegistration
	case emergency && (!m.attached || !m.suitable() && !m.forEmergency) && m.cell.IMSEmergency && !slices.ContainsFunc(m.cells, m.suitsAttaching):
		return nas.EmergencyRegistration
	case !m.attached || !m.suitable() && !m.forEmergency:
	case m.updateNeeded || !m.inArea() || m.location.Status != usim.Updated:
		return nas.MobilityRegistration
	case m.periodicDue:
		return nas.PeriodicRegistration
	}
	return 0
}

func (m *Entity) suitsAttaching(c rrc.Cell) bool { return m.wantAttached && m.told.Suitable(c) }

func (m *Entity) registrationNeed() (need, bool) {
	kind, emergency := m.registrationKind(), m.sm.Emergency() != 0
	n := need{start: func() { m.register(kind) }, purposes: uac.ForSignalling, awaited: m.usersWaiting()}
	if m.paged {
		n.purposes |= uac.ForPaging
	}
	if emergency {
		n.purposes |= uac.ForEmergency
	}
	waiting := m.t3502.Running() || m.t3511.Running() || m.t3346.Running() && m.mode != connectedMode && !m.highPriority()
	urgent := m.paged || emergency && n.awaited
	return m.forRecovery(n), kind != 0 && (!waiting || urgent)
}

// register is 5.5.1.2.2 and 5.5.1.3.2.
func (m *Entity) register(kind nas.RegistrationKind) {
	if kind == nas.EmergencyRegistration {
		m.becomeDeregistered("the UE is in limited service, and needs an emergency session")
	}
	kind = m.transferSessions(kind)
	m.sm.Step(m.selected)
	if !m.s1 && m.mappedKSI && m.eps.last { // 4.4.2.1 i
		m.loadContext()
	}
	if !m.s1 && m.context != nil && !m.ciphering() && !m.registeredOrEquivalent(m.serving()) {
		m.deleteContext() // 4.4.6: it would show the whole request to another network
	}
	m.t3502.Stop()
	m.t3511.Stop()
	m.request, m.fromIdle, m.ignoredReject = kind, m.mode != connectedMode, nil
	m.followOn = m.paged || len(m.sm.Outbox())+len(m.admissions)+len(m.smsOutbox) > 0 || m.config.FollowOn && !m.attached || m.wantedUserPlane() != 0
	switch m.paged = false; {
	case m.s1 && m.attached:
		m.updateTrackingArea()
	case m.s1:
		m.attach()
	default:
		m.sendRegistrationRequest(kind)
	}
}

func (m *Entity) sendRegistrationRequest(kind nas.RegistrationKind) {
	cleartext := nas.RegistrationRequest{
		RegistrationType: nas.RegistrationType{Kind: kind, FollowOn: m.followOn},
		NgKSI:            m.ngKSI(),
		MobileIdentity:   m.ownIdentity(),
	}
	if kind != nas.PeriodicRegistration {
		cleartext.UESecurityCapability = m.config.Capability
	}
	m.markDisasterRoaming(&cleartext)
	m.markFromEPS(&cleartext)
	if m.plainStart() {
		m.makePlain(&cleartext)
	}
	whole := cleartext
	whole.RequestedNSSAI = nil
	if m.location.TAI != (ident.TAI{}) {
		whole.LastVisitedRegisteredTAI = new(m.location.TAI)
	}
	if kind != nas.PeriodicRegistration {
		whole.MMCapability = &nas.MMCapability{ERNSSAI: true, MINT: m.config.DisasterRoaming, S1Mode: m.eps.capable}
		if m.eps.capable {
			whole.S1UENetworkCapability = m.networkCapability()
		}
	}
	if kind == nas.InitialRegistration || kind == nas.MobilityRegistration {
		m.requestSlices(&whole)
		if m.config.SMS {
			whole.UpdateType = &nas.UpdateType{SMSRequested: true}
		}
	}
	if m.attached {
		whole.PDUSessionStatus = new(m.sm.Status())
		whole.UplinkDataStatus = m.askForUserPlane()
		if bearers, _ := m.sm.EPSBearers(); m.eps.last {
			whole.EPSBearerContextStatus = &bearers
		}
	}
	m.enter(registeredInitiated)
	m.sendInitial(&whole, func(container []byte) nas.Message {
		msg := cleartext
		msg.NASMessageContainer = container
		return &msg
	})
}

var kindNames = [...]string{
	nas.InitialRegistration: "initial", nas.MobilityRegistration: "mobility",
	nas.PeriodicRegistration: "periodic", nas.EmergencyRegistration: "emergency",
}

// beRegistered is what follows any accept, in 5GS and in EPS. It returns the network.
func (m *Entity) beRegistered(emergency bool, area nas.TAIList, equivalents nas.PLMNList) ident.NetworkID {
	network := m.serving()
	if !m.attached || !m.registeredOrEquivalent(network) {
		m.fullName, m.shortName = "", ""
	}
	m.noteSystem(m.attached)
	m.attached, m.updateNeeded, m.periodicDue, m.manualTry, m.forEmergency = true, false, false, false, emergency
	m.attempts, m.serviceAttempts, m.rejectCause, m.failedNetworks = 0, 0, 0, nil
	m.enter(registered)
	m.t3519.Stop()
	m.t3525.Stop()
	m.forgetChallenge()
	m.setUpdateStatus(usim.Updated)
	m.takeArea(area)
	if !slices.Contains(m.area, m.lastTAI) {
		m.area = append(m.area, m.lastTAI) // or the UE would register here without end
	}
	if !emergency {
		if !m.disasterRoaming(network) { // TS 23.122 3.1
			m.permit(network, m.area)
		}
		m.takeEquivalents(network, equivalents)
	}
	return network
}

// onRegistrationAccept is 5.5.1.2.4 and 5.5.1.3.4.
func (m *Entity) onRegistrationAccept(msg *nas.RegistrationAccept) {
	if msg.RegistrationResult.NotDisasterRoaming && m.disasterRoaming(m.serving()) {
		m.permit(m.serving(), nil)
	}
	if msg.EPSBearerContextStatus != nil && m.eps.last {
		m.sm.RetainBearers(*msg.EPSBearerContextStatus)
	}
	location := usim.Location{GUTI: m.guti(), TAI: m.lastTAI, Status: usim.Updated}
	network, tai := m.beRegistered(m.request == nas.EmergencyRegistration || msg.RegistrationResult.EmergencyRegistered, msg.TAIList, msg.EquivalentPLMNs), m.lastTAI
	if msg.GUTI != nil {
		location.GUTI = *msg.GUTI
	}
	m.setLocation(location)
	m.serviceArea, m.eps.offersFallback = msg.ServiceAreaList, false
	m.takeForbiddenTAIs(msg.ForbiddenTAIsForRoaming, msg.ForbiddenTAIsForRegionalService)
	m.takeEmergencyNumbers(tai.PLMN, msg)
	m.takeAccessCategories(msg.AccessCategoryDefinitions)
	m.offered = modem.NetworkServices{SMSOverNAS: m.config.SMS && msg.RegistrationResult.SMSAllowed}
	if f := msg.NetworkFeatureSupport; f != nil {
		m.indicators = uac.Indicators{MPS: f.MPSI, MCS: f.MCSI}
		m.offered.VoiceOverIMS, m.offered.Emergency = f.IMSVoPS, f.EMC.InNR()
		if !f.EMC.InNR() && f.EMF.InNR() && m.eps.capable {
			m.offered.Emergency, m.eps.offersFallback = true, true
		}
	}
	if msg.T3512 != nil {
		m.t3512Value, _ = msg.T3512.Duration()
	}
	m.takeT3502(msg.T3502)
	changed := m.takeSlices(sliceUpdate{
		msg.AllowedNSSAI, msg.ConfiguredNSSAI, msg.RejectedNSSAI, msg.ExtendedRejectedNSSAI, msg.NetworkSlicingIndication, msg.NSSAIInclusionMode,
	})
	m.onUserPlaneResult(msg.PDUSessionStatus, msg.ReactivationResult)

	if msg.GUTI != nil || changed || msg.AccessCategoryDefinitions != nil {
		m.send(&nas.RegistrationComplete{})
	}
	if !m.followOn && m.fromIdle && m.userPlane == 0 {
		m.awaitRelease()
	}
	m.config.Trace.Emit(trace.Registered{
		Type: kindNames[m.request], PLMN: tai.PLMN, TAC: tai.TAC, GUTI: location.GUTI.String(), Roaming: !m.atHome(network),
	})
	m.answer(&m.attachWaiting, nil)
}

func (m *Entity) takeArea(list nas.TAIList) {
	if list != nil {
		m.area = list.TAIs()
	}
}

// takeEquivalents replaces the list. An accept without one deletes it.
func (m *Entity) takeEquivalents(network ident.NetworkID, list nas.PLMNList) {
	m.equivalent = []ident.NetworkID{network}
	for _, plmn := range list {
		if n := (ident.NetworkID{PLMN: plmn}); !network.SNPN && !m.networkForbidden(n) && !slices.Contains(m.equivalent, n) {
			m.equivalent = append(m.equivalent, n)
		}
	}
	if !slices.Contains(m.equivalent, m.selected) {
		m.selected = network
	}
}

func (m *Entity) takeT3502(value *nas.GPRSTimer2) {
	m.t3502Value = defaultT3502
	if value != nil {
		if d, active := value.Duration(); active {
			m.t3502Value = d
		}
	}
}

// registrationFailed is cases c, d and e of 5.5.1.2.7 and 5.5.1.3.7.
func (m *Entity) registrationFailed(f *modem.Failure) {
	if m.ignoredReject != nil {
		f, m.ignoredReject = m.ignoredReject, nil
	}
	m.enterRestingState()
	m.paged, m.askedUserPlane = false, 0
	m.attempts = min(m.attempts+1, maxAttempts)
	if m.attached && (!m.inArea() || m.attempts == maxAttempts) {
		m.setUpdateStatus(usim.NotUpdated)
	}
	if m.attempts < maxAttempts {
		m.t3511.Start(t3511)
	} else {
		if !m.attached {
			m.forgetIdentity(usim.NotUpdated)
		}
		m.giveUpOnNetwork()
	}
	m.reportRegistrationFailure(f)
}

// giveUpOnNetwork starts T3502, during which any other network is preferred.
func (m *Entity) giveUpOnNetwork() {
	m.equivalent = nil
	m.failedNetworks = append(m.failedNetworks, m.serving())
	m.t3502.Start(m.t3502Value)
}

func (m *Entity) reportRegistrationFailure(f *modem.Failure) {
	retry := max(m.t3511.Remaining(), m.t3502.Remaining(), m.t3346.Remaining())
	m.config.Trace.Emit(trace.RegistrationFailed{Cause: f.Cause, Reason: f.Text, Retry: trace.InSeconds(retry)})
	m.sm.LastFailure = f
	m.refuseWaiting(f)
}

func (m *Entity) onT3502() { m.attempts, m.failedNetworks = 0, nil }

// stepPeriodicUpdate has T3512 run in idle mode only (5.3.7).
func (m *Entity) stepPeriodicUpdate() {
	if !m.attached || m.mode != idleMode {
		m.t3512.Stop()
	} else if !m.t3512.Running() && !m.periodicDue && m.periodicTime() > 0 {
		if m.t3512.name = "T3512"; m.eps.last {
			m.t3512.name = "T3412"
		}
		m.t3512.Start(m.periodicTime())
	}
}

func (m *Entity) onT3512() {
	if m.forEmergency {
		m.becomeDeregistered("T3512 ended the emergency registration")
	} else {
		m.periodicDue = true
	}
}
