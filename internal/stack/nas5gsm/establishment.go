package nas5gsm

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
)

const (
	// defaultMTU is what TS 23.501 annex J advises where the network gives none: the most
	// that crosses a 1500-octet backbone unfragmented.
	defaultMTU = 1358
	minMTU     = 576
)

var sessionTypes = [...]nas.PDUSessionType{modem.IPv4: nas.SessionIPv4, modem.IPv6: nas.SessionIPv6, modem.IPv4v6: nas.SessionIPv4v6}

// establish is 6.4.1.2.
func (e *Entity) establish(c *pdpContext) {
	if f := e.obstacle(c); f != nil {
		// A session that is only kept waits in silence, and Step comes back to it.
		if len(c.activating) > 0 {
			e.report(c, f, 0)
		}
		return
	}
	s := &session{context: c, psi: ident.PSI(slices.Index(e.sessions[1:], nil) + 1)}
	s.guard = e.config.Loop.NewTimer(func() { e.onGuardExpiry(s) })
	e.sessions[s.psi], c.session = s, s

	kind := e.allowedType(c)
	options := []nas.PCOID{nas.PCOAddressViaNAS}
	if kind.HasIPv4() {
		options = append(options, nas.PCODNSIPv4, nas.PCOPCSCFIPv4, nas.PCOIPv4LinkMTU)
	}
	if kind.HasIPv6() {
		options = append(options, nas.PCODNSIPv6, nas.PCOPCSCFIPv6)
	}
	if c.Emergency || c.forIMS() {
		options = append(options, nas.PCOIMCNSignallingFlag)
	}
	u := &Uplink{Establishment: true, Message: &nas.PDUSessionEstablishmentRequest{
		IntegrityMaxDataRate: e.config.IntegrityRate,
		PDUSessionType:       &kind,
		SSCMode:              new(nas.SSCMode1),
		SMCapability:         &nas.SMCapability{},
		ExtendedPCO:          nas.RequestPCO(options...),
	}}
	if !c.Emergency { // the AMF chooses both for an emergency session
		u.DNN, u.Slice = optionalDNN(c.DNN), c.Slice
	}
	e.begin(s, u)
}

func optionalDNN(dnn ident.DNN) *ident.DNN {
	if dnn == "" {
		return nil
	}
	return &dnn
}

// onEstablishmentAccept is 6.4.1.3.
func (e *Entity) onEstablishmentAccept(s *session, m *nas.PDUSessionEstablishmentAccept) {
	if !slices.Contains(sessionTypes[:], m.PDUSessionType) || m.PDUAddress == nil || m.PDUAddress.Type != m.PDUSessionType {
		e.refuseAccept(s, nas.SMInvalidMandatoryInformation, "it has no IP address of the session's type")
		return
	}
	granted, fault := qos{}.apply(m.QoSRules, m.QoSFlowDescriptions)
	if fault != nil {
		e.refuseAccept(s, fault.cause, fault.reason)
		return
	}
	s.qos = granted
	e.takeMapped(s, m.QoSFlowDescriptions, m.MappedEPSBearerContexts)
	e.grant(s, m)
}

// grant makes a session active, with an accept whose type and address have been checked.
func (e *Entity) grant(s *session, m *nas.PDUSessionEstablishmentAccept) {
	c, kind := s.context, slices.Index(sessionTypes[:], m.PDUSessionType)
	e.finish(s)
	s.state = active
	s.granted = modem.Session{
		CID: c.CID, PSI: s.psi, Type: modem.IPType(kind), DNN: c.DNN,
		IPv4: m.PDUAddress.IPv4, IPv6: m.PDUAddress.LinkLocal(), MTU: defaultMTU,
	}
	if m.DNN != nil {
		s.granted.DNN = *m.DNN
	}
	if m.SNSSAI != nil {
		s.granted.Slice = &m.SNSSAI.SNSSAI
	}
	s.takeOptions(m.ExtendedPCO)
	if m.Cause != nil {
		e.limitType(c, *m.Cause)
	}
	e.announce(s)

	c.failures = 0
	c.keep = c.keep || len(c.activating) > 0 && !c.Emergency
	e.answer(&c.activating, nil)
	if len(c.deactivating) > 0 {
		e.requestRelease(s, nas.SMRegularDeactivation)
	}
}

// takeOptions keeps what the options leave out, as a modification sends only changes.
func (s *session) takeOptions(pco nas.ExtendedPCO) {
	if dns := pco.DNS(); len(dns) > 0 {
		s.granted.DNS = dns
	}
	if pcscf := pco.PCSCF(); len(pcscf) > 0 {
		s.granted.PCSCF = pcscf
	}
	if mtu, ok := pco.IPv4LinkMTU(); ok && mtu >= minMTU {
		s.granted.MTU = min(int(mtu), packet.MaxSize)
	}
}

// refuseAccept gives back a session that was granted in a form that cannot be used (6.4.1.3, 7.5.3).
func (e *Entity) refuseAccept(s *session, cause nas.SMCause, why string) {
	e.requestRelease(s, cause)
	e.retryLater(s.context, &modem.Failure{Kind: modem.SMReject, Cause: uint8(cause), Text: "the network's accept is unusable: " + why})
}

// onEstablishmentReject is 6.4.1.4.
func (e *Entity) onEstablishmentReject(s *session, m *nas.PDUSessionEstablishmentReject) {
	c, advice := s.context, ""
	e.backOffAfter(m.Cause.Effective(), c, m.BackoffTimer)
	switch m.Cause {
	case nas.SMMissingOrUnknownDNN, nas.SMMissingOrUnknownDNNInSlice, nas.SMRequestedServiceOptionNotSubscribed,
		nas.SMServiceOptionNotSupported, nas.SMUserAuthenticationOrAuthorizationFailed:
		advice = checkSubscription(c)
	case nas.SMUnknownPDUSessionType, nas.SMIPv4OnlyAllowed, nas.SMIPv6OnlyAllowed, nas.SMIPv4v6OnlyAllowed:
		advice = fmt.Sprintf("; check sessions[].type, which is %v, against the subscription", c.Type)
	}
	asked := e.allowedType(c)
	e.limitType(c, m.Cause)
	e.failed(s, e.rejection(m.Cause, advice))
	if e.allowedType(c) != asked {
		c.retry.Stop() // the network has named a type that will work
	}
}

func checkSubscription(c *pdpContext) string {
	if c.CID == modem.IMSContext {
		return fmt.Sprintf("; check that the subscriber has %s (ims.dnn), or run with --ims off", c.DNN)
	}
	slice := "the default slice"
	if c.Slice != nil {
		slice = c.Slice.String()
	}
	return fmt.Sprintf("; check that the subscriber has %s in %s (--dnn, or sessions[].dnn and sessions[].slice)",
		cmp.Or(string(c.DNN), "a default DNN"), slice)
}

// failed ends an establishment that did not succeed.
func (e *Entity) failed(s *session, f *modem.Failure) {
	e.remove(s, "")
	e.retryLater(s.context, f)
}

func (e *Entity) retryLater(c *pdpContext, f *modem.Failure) {
	var retry trace.Seconds
	if c.keep {
		retry = trace.InSeconds(c.startRetry())
		if b := e.blockedBy(c); b != nil {
			retry = max(retry, trace.InSeconds(b.timer.Remaining()))
			if b.forever {
				retry = 0
			}
		}
	}
	e.report(c, f, retry)
}

func (e *Entity) report(c *pdpContext, f *modem.Failure, retry trace.Seconds) {
	e.LastFailure = f
	e.config.Trace.Emit(trace.SessionFailed{CID: uint8(c.CID), DNN: c.DNN, Cause: f.Cause, Reason: f.Text, Retry: retry})
	e.answer(&c.activating, f)
}
