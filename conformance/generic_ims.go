package conformance

// This file has what the cases call from TS 38.508-1 and TS 34.229-5 for IMS. We do not hold
// those texts, so each procedure is derived from TS 24.229.

import (
	"strings"
	"time"

	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/sim/ims"
	"github.com/ueemu/ueemu/usim"
)

// talkTime is how long a call lasts before either end releases it.
const talkTime = 200 * time.Millisecond

// challenge is a registration with IMS AKA. The SS takes the second REGISTER only through the
// security associations, and with the right response.
func (s *Step) challenge(c Cell, emergency bool) *Step {
	name := map[bool]string{false: "SIP REGISTER", true: `SIP REGISTER with "sos"`}[emergency]
	register := pattern(name, true, func(m *sip.Message) bool {
		return m.Method == sip.Register && strings.Contains(m.Get("Contact"), ";sos") == emergency
	}, nil)
	return s.Expect(c, register).Expect(c, SIPAnswer(sip.Unauthorized, sip.Register)).Expect(c, register).Expect(c, SIPAnswer(sip.OK, sip.Register))
}

// RegisterIMS is the IMS registration, and the subscription to its state.
func (s *Step) RegisterIMS(c Cell) *Step {
	return s.challenge(c, false).Expect(c, SIPRequest(sip.Subscribe)).Expect(c, SIPResponse(sip.OK, sip.Notify))
}

// Leaves checks that a connected UE de-registers. It may end its IMS registration first.
func (s *Step) Leaves(c Cell, switchOff bool) *Step {
	ends := Holds("an expiry of 0", func(m *sip.Message) bool {
		return m.Get("Expires") == "0" || sip.ParamValue(m.Get("Contact"), "expires") == "0"
	})
	return s.Allow(Uplink[*nas.ServiceRequest](), SIPRequest(sip.Register, ends)).Expect(c, DeregistrationRequest(switchOff))
}

// SwitchOff switches a connected UE off.
func (s *Step) SwitchOff(c Cell) *Step { return s.AT("AT+CFUN=0").Leaves(c, true).Answers("OK") }

// AcceptCall follows the UE's INVITE until the call is up, with a QoS flow for its media.
// amend may change the 200.
func (s *Step) AcceptCall(c Cell, amend ...func(*sip.Message)) *Step {
	return s.InParallel(
		func() { s.Expect(c, SIPAnswer(sip.OK, sip.Invite, amend...)).Expect(c, SIPRequest(sip.Ack)) },
		func() { s.Expect(c, mediaChanged(c, true)) },
	)
}

// EmergencyCall follows the request for an emergency session or PDN connection: the SS accepts it, and the UE
// registers for emergency and calls a URN.
func (s *Step) EmergencyCall(c Cell, urn string, checks ...Check[*sip.Message]) *Step {
	invite := SIPRequest(sip.Invite, append([]Check[*sip.Message]{RequestURI(urn), OffersMedia("audio")}, checks...)...)
	if c.RAT == modem.EUTRA {
		s.Expect(c, Downlink[*nas.ActivateDefaultBearerRequest]()).aside(func() { s.Expect(c, Uplink[*nas.ActivateDefaultBearerAccept]()) })
	} else {
		s.AcceptSession(c)
	}
	return s.challenge(c, true).Expect(c, invite).AcceptCall(c)
}

// HangUp has the user end the call.
func (s *Step) HangUp(c Cell) *Step {
	return s.Wait(talkTime).AT("AT+CHUP").Expect(c, SIPRequest(sip.Bye)).callEnded(c, SIPAnswer(sip.OK, sip.Bye))
}

// EndCall has the SS end the call.
func (s *Step) EndCall(c Cell) *Step {
	s.Wait(talkTime).act("the SS sends BYE")
	for _, call := range s.t.ss.ims.Calls() {
		call.HangUp()
	}
	return s.callEnded(c, SIPResponse(sip.OK, sip.Bye))
}

func (s *Step) callEnded(c Cell, ok Pattern) *Step {
	return s.InParallel(func() { s.Expect(c, ok) }, func() { s.Expect(c, mediaChanged(c, false)) })
}

// CallUE has the SS call the default subscriber in idle mode, and the user answer.
func (s *Step) CallUE(c Cell) *Step {
	s.act("the SS has an INVITE for the UE, and pages it")
	if _, err := s.t.ss.ims.Dial(usim.DefaultIMSI, ims.TestNumber, false); err != nil {
		s.Fail("a UE that can be called", err.Error())
	}
	return s.Connect(c, MTAccess).AcceptService(c, nas.ServiceMobileTerminated).InParallel(
		func() {
			s.Expect(c, SIPResponse(sip.Ringing, sip.Invite)).AT("ATA").Expect(c, SIPResponse(sip.OK, sip.Invite))
		},
		func() { s.Expect(c, Uplink[*nas.PDUSessionModificationComplete]()) },
	)
}
