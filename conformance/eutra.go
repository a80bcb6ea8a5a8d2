package conformance

// This file has E-UTRA and EPS. We do not hold TS 38.508-1 or TS 36.508, so each generic
// procedure is derived from TS 36.331, TS 24.301 and TS 24.501.

import (
	"fmt"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/lterrc"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/sim/core"
	"github.com/ueemu/ueemu/sim/enb"
	"github.com/ueemu/ueemu/stack/uac"
)

// EUTRACell is E-UTRA Cell n, in a tracking area of the given networks, or else of the home PLMN.
func EUTRACell(n uint16, tac ident.TAC, networks ...ident.NetworkID) Cell {
	const apart = 400 // from the PCIs of NR
	return Cell{Name: fmt.Sprintf("E-UTRA Cell %d", n), Cell: config.Cell{RAT: modem.EUTRA, PCI: apart + n, TAC: tac, Networks: networks}}
}

// node is the gNB or the eNB.
type node interface {
	Change(pci uint16, edit func(*config.Cell)) error
	Switch(pci uint16, on bool)
}

func (ss *simulator) nodeOf(c config.Cell) node {
	if c.RAT == modem.EUTRA {
		return ss.enb
	}
	return ss.gnb
}

func (ss *simulator) hookEUTRA(e *enb.ENB) {
	ss.enb = e
	e.Script.ConnectionRequest = func(pci uint16, req *lterrc.RRCConnectionRequestR8IEs) enb.Admission {
		a := ss.admit(pci, &message{body: req, detail: req.EstablishmentCause.String()})
		return enb.Admission{Ignore: a.Ignore, Reject: a.Reject, Wait: a.Wait}
	}
	e.Script.Uplink = func(m *lterrc.ULDCCHMessageTypeC1) bool {
		return ss.offer(&message{body: alternative(m), uplink: true})
	}
	e.Script.Downlink = func(m *lterrc.DLDCCHMessageTypeC1) { ss.offer(&message{body: alternative(m)}) }
	ss.core.Script.DownlinkEPS = func(_ *core.UE, body nas.EPSMessage) { ss.offer(&message{body: body}) }
	ss.core.Script.UplinkEPS = func(u *core.UE, body nas.EPSMessage) bool {
		ss.ue = u
		m := &message{body: body, uplink: true}
		switch body.(type) {
		case *nas.AttachRequest, *nas.TAURequest, *core.EPSServiceRequest, *nas.DetachRequestUEOriginating,
			*nas.PDNConnectivityRequest, *nas.PDNDisconnectRequest, *nas.EMMStatus, *nas.ESMStatus:
			m.starts = true
		}
		return ss.offer(m)
	}
}

// ConnectionRequest is RRCConnectionRequest with a cause.
func ConnectionRequest(cause uac.Cause) Pattern {
	return Uplink(causeIs("establishmentCause", cause, func(m *lterrc.RRCConnectionRequestR8IEs) string { return m.EstablishmentCause.String() })...)
}

// RedirectToEPS checks that the SS releases the UE from a cell of NR to E-UTRA.
func (s *Step) RedirectToEPS(from Cell) *Step {
	redirects := Holds("redirectedCarrierInfo eutra", func(m *nrrrc.RRCRelease) bool {
		to := m.CriticalExtensions.RRCRelease.RedirectedCarrierInfo
		return to != nil && to.EUTRA != nil
	})
	return s.Expect(from, pattern("RRCRelease", false, nil, []Check[*nrrrc.RRCRelease]{redirects}))
}

// given is the last identity and bearers that the SS has given the UE in each system.
type given struct {
	guti    ident.GUTI
	epsGUTI ident.EPSGUTI
	bearers nas.EBISet
}

func (t *T) given() (g given) {
	for _, m := range t.messages {
		switch m := m.body.(type) {
		case *nas.RegistrationAccept:
			g.guti = *m.GUTI
		case *nas.TAUAccept:
			g.epsGUTI = m.GUTI.GUTI
		case *nas.AttachAccept:
			g.epsGUTI = m.GUTI.GUTI
		case *nas.PDUSessionEstablishmentAccept:
			for _, b := range m.MappedEPSBearerContexts {
				g.bearers = g.bearers.With(b.EBI)
			}
		}
	}
	return g
}

// proved checks that the request just expected was protected with a context that the SS has.
func (s *Step) proved() *Step {
	if !s.context().Secure() {
		s.Fail("a request that passes the integrity check", "a request that fails the integrity check")
	}
	return s
}

// ChangeToS1 follows the first RRCConnectionSetupComplete of a UE that registered in 5GS and still
// has all its sessions: it updates its tracking area (TS 24.301 5.5.3.2.2), and the SS accepts.
func (s *Step) ChangeToS1(c Cell, checks ...Check[*nas.TAURequest]) *Step {
	g := s.t.given()
	return s.Expect(c, Uplink(append([]Check[*nas.TAURequest]{
		Holds("the type TA updating", func(m *nas.TAURequest) bool { return m.EPSUpdateType.Kind == nas.TAUpdating }),
		Field("old GUTI", g.guti.InEPS(), func(m *nas.TAURequest) ident.EPSGUTI { return m.OldGUTI.GUTI }),
		Holds("a mapped key set", func(m *nas.TAURequest) bool { return m.KSI.Mapped }),
		Holds("old GUTI type native", func(m *nas.TAURequest) bool { return is(m.OldGUTIType, nas.GUTIType{}) }),
		Holds("UE status 5GMM-REGISTERED", func(m *nas.TAURequest) bool { return is(m.UEStatus, nas.UEStatus{N1Registered: true}) }),
		Holds("N1 mode supported", func(m *nas.TAURequest) bool { return m.UENetworkCapability.N1Mode() }),
		Holds("radio capability update needed", func(m *nas.TAURequest) bool { return is(m.RadioCapabilityUpdate, true) }),
		Holds("the bearer of each session", func(m *nas.TAURequest) bool { return is(m.BearerStatus, g.bearers) }),
	}, checks...)...)).proved().Expect(c, Downlink[*nas.TAUAccept]()).Expect(c, Uplink[*nas.TAUComplete]())
}

// ChangeToN1 follows the first RRCSetupComplete of a UE that is back from EPS with all its
// sessions: it updates its registration (TS 24.501 5.5.1.3.2), and the SS accepts as amended.
func (s *Step) ChangeToN1(c Cell, amend ...func(*nas.RegistrationAccept)) *Step {
	g, sessions := s.t.given(), s.t.Sessions()
	return s.Expect(c, RegistrationRequest(nas.MobilityRegistration,
		Field("5G-GUTI", g.epsGUTI.In5GS(), func(m *nas.RegistrationRequest) ident.GUTI { return m.MobileIdentity.GUTI }),
		Holds("the native 5G-GUTI as additional", func(m *nas.RegistrationRequest) bool { return is(m.AdditionalGUTI, g.guti) }),
		Holds("UE status EMM-REGISTERED", func(m *nas.RegistrationRequest) bool { return is(m.UEStatus, nas.UEStatus{S1Registered: true}) }),
		Holds("each session active", func(m *nas.RegistrationRequest) bool { return is(m.PDUSessionStatus, sessions) }),
		Holds("a TRACKING AREA UPDATE REQUEST inside", func(m *nas.RegistrationRequest) bool { return len(m.EPSNASMessageContainer) > 0 }),
	)).proved().AcceptRegistration(c, amend...)
}

func is[V comparable](optional *V, want V) bool { return optional != nil && *optional == want }

// EmergencyPDNRequest is the PDN CONNECTIVITY REQUEST for emergency bearer services (TS 24.301 6.5.1.2).
func EmergencyPDNRequest() Pattern {
	return Uplink(
		Holds("the request type emergency", func(m *nas.PDNConnectivityRequest) bool { return m.RequestType == nas.PDNEmergency }),
		Holds("no APN", func(m *nas.PDNConnectivityRequest) bool { return m.APN == nil }),
	)
}

// mediaChanged is the UE's answer when the QoS flow or the bearer of a call comes or goes.
func mediaChanged(c Cell, comes bool) Pattern {
	switch {
	case c.RAT != modem.EUTRA:
		return Uplink[*nas.PDUSessionModificationComplete]()
	case comes:
		return Uplink[*nas.ActivateDedicatedBearerAccept]()
	}
	return Uplink[*nas.DeactivateBearerAccept]()
}
