package nas5gmm

// In single-registration mode (4.8.2) the UE has one state for 5GMM and EMM, and EMM's timers and
// counters are 5GMM's under other names. So this entity is EMM too. In S1 mode it decides as in N1
// mode, and the files emm_*.go send and take the messages of EPS.

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/internal/stack/rrc"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/trace"
)

// epsState is what the UE has in EPS.
type epsState struct {
	// capable is true while the UE may use E-UTRA, and n1Capable while it may use NR.
	capable, n1Capable bool
	// last is true if the UE last registered in EPS, whose GUTI is then the one to go by.
	last bool
	guti ident.EPSGUTI
	tai  ident.TAI // the last visited registered one

	context *security.NASContext
	ksi     nas.NgKSI
	// algorithms is what the AMF has chosen for a context that is mapped to EPS (TS 33.501 6.7.2).
	algorithms *nas.SecurityAlgorithms

	t3412 time.Duration
	drbs  nas.EBISet
	told  rrc.EPSBearersReq
	// offersFallback is true if the network serves emergencies by fallback only, and fallingBack
	// from the request for that until the emergency ends.
	offersFallback, fallingBack bool
	stored                      EPSMemory
}

// EPSMemory is what the ME keeps of EPS through a switch-off (TS 24.301 annex C).
type EPSMemory struct {
	Last bool          `json:"last,omitempty"`
	GUTI ident.EPSGUTI `json:"guti,omitzero"`
	TAI  ident.TAI     `json:"tai,omitzero"`
	// The rest is the native security context, if KASME is set.
	KASME      []byte                 `json:"kasme,omitempty"`
	KSI        uint8                  `json:"ksi,omitempty"`
	Algorithms nas.SecurityAlgorithms `json:"algorithms,omitzero"`
	UL         security.NASCount      `json:"ul,omitempty"`
	DL         security.NASCount      `json:"dl,omitempty"`
}

// loadEPS runs when a card is taken into use. What is stored belongs to the USIM.
func (m *Entity) loadEPS() {
	var mem EPSMemory
	if m.card == m.config.USIM {
		mem = m.eps.stored
	}
	m.eps.last, m.eps.guti, m.eps.tai, m.eps.context = mem.Last, mem.GUTI, mem.TAI, nil
	if len(mem.KASME) != len(security.Key{}) || mem.KSI >= nas.NoKey {
		return
	}
	eea, eia := security.NEA(mem.Algorithms.Ciphering), security.NIA(mem.Algorithms.Integrity)
	if c, err := security.NewEPSContext(security.UE, security.Key(mem.KASME), eea, eia); err == nil {
		c.UL, c.DL = mem.UL, mem.DL
		m.eps.context, m.eps.ksi = c, nas.NgKSI{Value: mem.KSI}
	}
}

func (m *Entity) storeEPS() EPSMemory {
	if m.card != m.config.USIM {
		return m.eps.stored
	}
	mem := EPSMemory{Last: m.eps.last, GUTI: m.eps.guti, TAI: m.eps.tai}
	if c := m.eps.context; c != nil && !m.eps.ksi.Mapped && !isNull(c) {
		kasme := c.KAMF()
		mem.KASME, mem.KSI, mem.Algorithms, mem.UL, mem.DL = kasme[:], m.eps.ksi.Value, algorithmsOf(c), c.UL, c.DL
	}
	m.eps.stored = mem
	return mem
}

func algorithmsOf(c *security.NASContext) nas.SecurityAlgorithms {
	ea, ia := c.Algorithms()
	return nas.SecurityAlgorithms{Ciphering: nas.Algorithm(ea), Integrity: nas.Algorithm(ia)}
}

// isNull reports whether c is an unauthenticated emergency's.
func isNull(c *security.NASContext) bool { return algorithmsOf(c).Integrity == 0 }

// SetRATs says which technologies the user allows. A registered UE tells the network if that
// changes whether it has the other mode (5.5.1.3.2 g).
func (m *Entity) SetRATs(rats modem.RATs) {
	s1, n1 := m.config.EUTRA && rats.Has(modem.EUTRA) && len(m.config.SNPNs) == 0, rats.Has(modem.NR)
	m.updateNeeded = m.updateNeeded || m.attached && (m.s1 && n1 != m.eps.n1Capable || !m.s1 && s1 != m.eps.capable)
	m.eps.capable, m.eps.n1Capable = s1, n1
	ea, ia := m.config.Capability.EA(), m.config.Capability.IA()
	if m.config.Capability = nas.NewUESecurityCapability(ea, ia); s1 {
		m.config.Capability = m.config.Capability.WithEPS(ea, ia)
	}
}

func (m *Entity) networkCapability() nas.UENetworkCapability {
	return nas.NewUENetworkCapability(m.config.Capability.EA(), m.config.Capability.IA(), m.eps.n1Capable)
}

func (m *Entity) rat() modem.RAT {
	if m.s1 {
		return modem.EUTRA
	}
	return modem.NR
}

// inOtherSystem reports whether RRC has moved to a cell of the system that the UE is not in.
func (m *Entity) inOtherSystem() bool { return m.cell != nil && m.cell.RAT != m.rat() }

// stepSystem is the inter-system change in idle mode (4.8.2.2). The update that it calls for
// follows from there being no registration area.
func (m *Entity) stepSystem() {
	if m.inOtherSystem() && m.mode == idleMode {
		m.s1, m.area, m.serviceArea, m.partial, m.paged = !m.s1, nil, nil, nil, false
		m.resetAttempts()
		m.t3525.Stop()
		m.sm.SetMode(m.s1)
	}
	if m.s1 && m.eps.last && m.state == registered && m.sm.Established() == 0 {
		m.becomeDeregistered("its last PDN connection has gone")
	}
	m.eps.fallingBack = m.eps.fallingBack && m.sm.Emergency() != 0
	m.tellBearers()
}

func (m *Entity) tellBearers() {
	if _, bearers := m.sm.EPSBearers(); m.s1 && rrc.EPSBearersReq(bearers) != m.eps.told {
		m.eps.told = rrc.EPSBearersReq(bearers)
		m.config.RRC(m.eps.told)
	}
}

// transferSessions precedes the first registration in the other system, and returns the kind of
// registration that is then due. EPS has no update for a UE without a PDN connection.
func (m *Entity) transferSessions(kind nas.RegistrationKind) nas.RegistrationKind {
	if !m.attached || m.eps.last == m.s1 {
		return kind
	}
	if m.sm.Transfer() > 0 || !m.s1 {
		return kind
	}
	if kind = nas.InitialRegistration; m.forEmergency {
		kind = nas.EmergencyRegistration
	}
	m.becomeDeregistered("none of its sessions can move to EPS, so it attaches there")
	return kind
}

// noteSystem follows an accepted registration.
func (m *Entity) noteSystem(wasAttached bool) {
	if wasAttached && m.eps.last != m.s1 {
		m.config.Trace.Emit(trace.SystemChanged{From: modem.NR + modem.EUTRA - m.rat(), To: m.rat(), Kept: len(m.sm.Established().List())})
	}
	if m.eps.last = m.s1; m.s1 && m.mappedKSI { // 4.4.2.1 h
		m.loadContext()
	}
}

// fromEPS reports whether the UE is to name itself in 5GS by the GUTI of EPS.
func (m *Entity) fromEPS() bool { return m.eps.last && !m.eps.guti.IsZero() }

// guti is the 5G-GUTI that the UE goes by, which may be mapped (TS 23.003 2.10.2.2), or zero.
func (m *Entity) guti() ident.GUTI {
	if m.fromEPS() {
		return m.eps.guti.In5GS()
	}
	return m.location.GUTI
}

// epsGUTI is the same for EPS.
func (m *Entity) epsGUTI() ident.EPSGUTI { return m.guti().InEPS() }

// markFromEPS adds the cleartext IEs that let the AMF fetch the UE's context from the MME
// (5.5.1.2.2, 5.5.1.3.2). The MME checks the EPS message among them.
func (m *Entity) markFromEPS(req *nas.RegistrationRequest) {
	if !m.fromEPS() {
		return
	}
	req.UEStatus = &nas.UEStatus{S1Registered: m.attached}
	if !m.location.GUTI.IsZero() {
		req.AdditionalGUTI = new(m.location.GUTI)
	}
	if m.eps.context == nil {
		return
	}
	identity := nas.EPSIdentity{GUTI: m.eps.guti}
	var inner nas.EPSMessage = &nas.TAURequest{KSI: m.eps.ksi, OldGUTI: identity}
	if !m.attached {
		const dummy = 0xdc // ESM DUMMY MESSAGE
		inner = &nas.AttachRequest{
			EPSAttachType: nas.EPSAttach, KSI: m.eps.ksi, Identity: identity, UENetworkCapability: m.networkCapability(),
			ESMMessage: nas.Octets{byte(nas.ProtocolESM), 0, dummy},
		}
	}
	req.EPSNASMessageContainer, _ = m.eps.context.Protect(security.IntegrityProtected, m.encodeEPS(inner))
}

// mappedContext is the 5G context that the AMF has derived from that of EPS (TS 33.501 8.6.2), or nil.
func (m *Entity) mappedContext(ksi nas.NgKSI, nea security.NEA, nia security.NIA) (*security.NASContext, error) {
	switch c := m.eps.context; {
	case m.mappedKSI && m.context != nil && m.ksi == ksi.Value:
		return m.context.WithAlgorithms(nea, nia)
	case c != nil && m.eps.last && m.eps.ksi.Value == ksi.Value && m.state == registeredInitiated && !m.secure:
		return security.NewNASContext(security.UE, security.MappedKAMF(c.KAMF(), c.LastUL()), nea, nia)
	}
	return nil, fmt.Errorf("the UE has no key of EPS to map with eKSI %d", ksi.Value)
}

// closedRATs is the technologies that networks have refused the UE, and NR while an emergency
// that has fallen back goes on (4.9.2, 5.6.1.4.1).
func (m *Entity) closedRATs() (list []rrc.NetworkRAT) {
	for _, b := range m.closed {
		list = append(list, b.what)
	}
	if m.s1 && m.eps.fallingBack {
		list = append(list, rrc.NetworkRAT{Network: m.selected, RAT: modem.NR})
	}
	return list
}

// heardIn lists the technologies in which a network is heard.
func (m *Entity) heardIn(n ident.NetworkID) []modem.RAT {
	return slices.DeleteFunc([]modem.RAT{modem.NR, modem.EUTRA}, func(rat modem.RAT) bool {
		return !slices.ContainsFunc(m.cells, func(c rrc.Cell) bool { return c.Network == n && c.RAT == rat })
	})
}

// layer is the protocol of the mode that the UE is in.
func (m *Entity) layer() trace.Layer {
	if m.s1 {
		return trace.EMM
	}
	return trace.MM
}

var emmNames = strings.NewReplacer("5GMM", "EMM", "T3510", "T3410 or T3430", "T3517", "T3417", "T3521", "T3421", "T3502", "T3402", "T3525", "T3325", "gNB", "eNB", "AMF", "MME")

// named puts the states, timers and nodes in a text as the mode that the UE is in calls them.
func (m *Entity) named(text string) string {
	if m.s1 {
		return emmNames.Replace(text)
	}
	return text
}
