package nas

import (
	"errors"
	"strings"
	"testing"

	"github.com/ueemu/ueemu/codec/ident"
)

func TestDecodeErrors(t *testing.T) {
	mm := func(kind error, typ MessageType) DecodeError {
		return DecodeError{Kind: kind, Protocol: ProtocolMM, Type: typ}
	}
	sm := func(kind error, typ MessageType) DecodeError {
		return DecodeError{Kind: kind, Protocol: ProtocolSM, Type: typ, PSI: 5, PTI: 9}
	}
	for _, c := range []struct {
		name, pdu string
		want      DecodeError
		cause     MMCause
	}{
		{"empty", "", DecodeError{Kind: ErrTooShort}, 0},
		{"no 5GMM type", "7e00", mm(ErrTooShort, 0), 0},
		{"no 5GSM type", "2e0509", sm(ErrTooShort, 0), 0},
		{"too long", "7e0043" + strings.Repeat("80", MaxSize), mm(ErrTooLong, 0), 0},
		{"EPS", "074100", DecodeError{Kind: ErrUnknownProtocol, Protocol: 7}, 0},
		{"protected", "7e01 00000000 00 7e0043", mm(ErrSecurityHeader, 0), 0},
		{"unknown 5GMM type", "7e007f", mm(ErrUnknownMessageType, 0x7f), 97},
		{"unknown 5GSM type", "2e0509ff", sm(ErrUnknownMessageType, 0xff), 97},
		{"5GSM type in 5GMM", "7e00d624", mm(ErrUnknownMessageType, TypeSMStatus), 97},
		{"missing cause", "7e0044", mm(ErrMandatoryIE, TypeRegistrationReject), 96},
		{"missing half octet", "7e005b", mm(ErrMandatoryIE, TypeIdentityRequest), 96},
		{"short ABBA", "7e0056 00 0100", mm(ErrMandatoryIE, TypeAuthenticationRequest), 96},
		{"container past the end", "7e0068 01 0009 2e", mm(ErrMandatoryIE, TypeDLNASTransport), 96},
		{"wrong identity", "7e004c 00 0007 f6020000000001", mm(ErrMandatoryIE, TypeServiceRequest), 96},
		{"padded lack of identity", "7e0041 71 0004 00000000", mm(ErrMandatoryIE, TypeRegistrationRequest), 96},
		{"no session AMBR", "2e0509c2 11 0009 01000631310101ff01", sm(ErrMandatoryIE, TypePDUSessionEstablishmentAccept), 96},
		{"comprehension required, TLV", "2e0509d3 24 0f0100", sm(ErrMandatoryIE, TypePDUSessionReleaseCommand), 96},
		{"comprehension required, TLV-E", "7e0043 7e000100", mm(ErrMandatoryIE, TypeRegistrationComplete), 96},
	} {
		t.Run(c.name, func(t *testing.T) {
			m, err := Decode(unhex(c.pdu))
			got, ok := errors.AsType[*DecodeError](err)
			if m != nil || !ok || !errors.Is(err, c.want.Kind) {
				t.Fatalf("got %v, %v", m, err)
			}
			if c.want.Detail = got.Detail; *got != c.want || got.MMCause() != c.cause || got.SMCause() != SMCause(c.cause) {
				t.Errorf("got %#v with cause %d", *got, got.MMCause())
			}
		})
	}
}

func TestIEsOfALaterRelease(t *testing.T) {
	// Release 18's RAN timing synchronization and type 6 IE container, and an unassigned type 1 IE.
	// Their values look like known IEs, which shows if one is skipped by the wrong rule.
	const t3512, t3502, tlv, tlve, half = "5e0106", "16012c", "4b015e", "7d00035e01e0", "f5"
	m := mustDecode[*RegistrationAccept](t, "7e0042 0101"+tlv+half+t3512+tlve+t3502)
	same(t, m, &RegistrationAccept{
		RegistrationResult: RegistrationResult{Access: Access3GPP},
		T3512:              new(GPRSTimer3(6)), T3502: new(GPRSTimer2(0x2c)),
		Extras: Extras{Unknown: []UnknownIE{{0x4b, unhex("5e")}, {0xf5, nil}, {0x7d, unhex("5e01e0")}}},
	})
	same(t, Octets(mustEncode(t, m)), unhex("7e0042 0101"+t3512+t3502+tlv+half+tlve))
}

func TestOptionalIEErrors(t *testing.T) {
	type command = ConfigurationUpdateCommand
	slice1 := NewNSSAI(ident.SNSSAI{SST: 1})
	for _, c := range []struct {
		name, ies string
		want      command
		ignored   string
	}{
		{"repeated", "15020101 15020102", command{AllowedNSSAI: slice1}, "AllowedNSSAI"},
		{"repeated type 1", "f1 f0", command{SMSAvailable: new(true)}, "SMSAvailable"},
		{"out of order", "f1 15020101", command{AllowedNSSAI: slice1, SMSAvailable: new(true)}, ""},
		{"too short", "1500 f1", command{SMSAvailable: new(true)}, "AllowedNSSAI"},
		{"bad S-NSSAI length", "1506 0101 03010203 f1", command{SMSAvailable: new(true)}, "AllowedNSSAI"},
		{"past the end", "f1 15090101", command{SMSAvailable: new(true)}, "AllowedNSSAI"},
		{"no length", "f1 77", command{SMSAvailable: new(true)}, "GUTI"},
		{"unknown and past the end", "f1 4b0500", command{SMSAvailable: new(true)}, " "},
		{"not a GUTI", "77000b 0100f11000000000214365", command{}, "GUTI"},
		{"reserved TAI list type", "5407 6000f110000001", command{}, "TAIList"},
		{"30 February", "47 13200300000000", command{}, "UniversalTime"},
		{"longer than known", "6c03 21ffff f1", command{T3447: new(GPRSTimer3(0x21)), SMSAvailable: new(true)}, ""},
		{"empty definitions", "760000", command{AccessCategoryDefinitions: AccessCategoryDefinitions{}}, ""},
		{"reserved criteria type", "760006 05 01 00 02 09ff", command{AccessCategoryDefinitions: AccessCategoryDefinitions{
			{Precedence: 1, Category: 32, UnknownCriteria: unhex("09ff")},
		}}, ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			m := mustDecode[*command](t, "7e0054"+c.ies)
			if c.ignored != "" {
				if len(m.Ignored) != 1 || m.Ignored[0].Name != strings.TrimSpace(c.ignored) || m.Ignored[0].Reason == "" {
					t.Errorf("ignored %+v", m.Ignored)
				}
				m.Ignored = nil
			}
			same(t, *m, c.want)
		})
	}
}

func TestListsStopAtTheirLimit(t *testing.T) {
	m := mustDecode[*RegistrationAccept](t, "7e0042 0101"+
		"540e 2900f110000001 3f00f110000100"+ // 10 and 32 consecutive TACs
		"1514"+strings.Repeat("0101", 10)+"3114"+strings.Repeat("0101", 10)+
		"3437"+strings.Repeat("0401214365", 11)+ // the limit of 48 octets falls within the tenth number
		"4a33"+strings.Repeat("00f110", 17))
	same(t, m.Ignored, nil)
	same(t, []int{len(m.TAIList.TAIs()), len(m.AllowedNSSAI), len(m.ConfiguredNSSAI), len(m.EmergencyNumberList), len(m.EquivalentPLMNs)},
		[]int{16, 8, 10, 9, 15})
	same(t, len(mustDecode[Message](t, "7e0054"+strings.Repeat("f1", 1000)).Extra().Ignored), maxIgnored)
}

func TestUnusedValuesAreInterpreted(t *testing.T) {
	same(t, mustDecode[*IdentityRequest](t, "7e005b 00").IdentityType, IdentitySUCI)
	same(t, mustDecode[*ServiceRequest](t, "7e004c a0 0007 f4000000000001").ServiceType, ServiceData)
	same(t, mustDecode[*RegistrationAccept](t, "7e0042 0105").RegistrationResult.Access, Access3GPP)
	m := mustDecode[*PDUSessionEstablishmentRequest](t, "2e0101c1 ffff 96 a5")
	same(t, *m.PDUSessionType, SessionIPv4v6)
	same(t, *m.SSCMode, SSCMode2)
	same(t, mustDecode[*RegistrationReject](t, "7e0044 f0").Cause.Effective(), MMProtocolError)
	same(t, SMCause(1).Effective(), SMRequestRejected)
}

func TestQoSFaultsReachTheStateMachine(t *testing.T) {
	const goodRule, goodFlow = "070001 40", "074000"
	for _, c := range []struct {
		name, rule, flow string
		cause            SMCause
	}{
		{name: "reserved operation", rule: "020001 e0", cause: 84},
		{name: "no operation", rule: "020000", cause: 84},
		{name: "delete with filters", rule: "020004 41 310101", cause: 84},
		{name: "count too high", rule: "020006 22 310101 0a05", cause: 84},
		{name: "count too low", rule: "020009 21 310101 320101 0a05", cause: 84},
		{name: "no precedence", rule: "020004 21 310101", cause: 84},
		{name: "no rule identifier", rule: "000006 21 310101 0a05", cause: 84},
		{name: "no QFI", rule: "020006 21 310101 0a00", cause: 84},
		{name: "reserved component", rule: "020006 21 310199 0a05", cause: 45},
		{name: "reserved direction", rule: "020006 21 010101 0a05", cause: 45},
		{name: "short component", rule: "020007 21 31024000 0a05", cause: 45},
		{name: "empty filter", rule: "020005 21 3100 0a05", cause: 45},
		{name: "repeated component", rule: "020009 21 3104 30063011 0a05", cause: 45},
		{name: "match-all and more", rule: "020008 21 3103 013006 0a05", cause: 45},
		{name: "same filter identifier", rule: "020009 22 310101 310101 0a05", cause: 45},
		{name: "empty port range", rule: "02000a 21 3105 4100020001 0a05", cause: 44},
		{name: "reserved flow operation", flow: "05e000", cause: 84},
		{name: "create with no parameter", flow: "052040", cause: 84},
		{name: "delete with a parameter", flow: "054001 010109", cause: 84},
		{name: "short bit rate", flow: "052041 020106", cause: 84},
	} {
		t.Run(c.name, func(t *testing.T) {
			rules, flows := unhex(c.rule+goodRule), unhex(c.flow+goodFlow)
			pdu := "2e0100cb 7a00" + Octets{byte(len(rules))}.String() + rules.String() + "7900" + Octets{byte(len(flows))}.String() + flows.String()
			m := mustDecode[*PDUSessionModificationCommand](t, pdu)
			fault := m.QoSRules.Fault()
			if c.flow != "" {
				fault = m.QoSFlowDescriptions.Fault()
			}
			if fault == nil || fault.Cause != c.cause {
				t.Fatalf("fault %v, want cause %d", fault, c.cause)
			}
			same(t, m.QoSRules[len(m.QoSRules)-1], QoSRule{ID: 7, Operation: RuleDelete})
			same(t, m.QoSFlowDescriptions[len(m.QoSFlowDescriptions)-1], QoSFlowDescription{QFI: 7, Operation: FlowDelete})
			same(t, Octets(mustEncode(t, m)), unhex(pdu))
		})
	}
	for _, ie := range []string{"7a0000", "7a000102", "7a0004 02000940", "7a0009 02", "7a", "790000", "790004 05204101", "7900"} {
		m := mustDecode[*PDUSessionModificationCommand](t, "2e0100cb"+ie)
		if m.QoSRules.Fault() == nil && m.QoSFlowDescriptions.Fault() == nil {
			t.Errorf("%s has no fault", ie)
		}
	}
	accept := mustDecode[*PDUSessionEstablishmentAccept](t, "2e0101c2 11 0000 06060001060001")
	same(t, accept.QoSRules.Fault().Cause, SMSyntacticalErrorInQoSOperation)

	// A UE leaves the identifiers of new rules, filters and flows to the network.
	request := mustDecode[*PDUSessionModificationRequest](t, "2e0101c9 7a000e 00000b 22 30023006 30023011 0a40")
	same(t, request.QoSRules.Fault(), nil)
	same(t, request.QoSRules[0].Segregation, true)
}

func TestProtected(t *testing.T) {
	pdu := unhex("7e04 0a0b0c0d 07 7e005e")
	p, err := DecodeProtected(pdu)
	if err != nil {
		t.Fatal(err)
	}
	same(t, p, Protected{IntegrityProtectedCipheredNewContext, [4]byte{10, 11, 12, 13}, 7, unhex("7e005e")})
	same(t, Octets(p.Encode()), pdu)
	for pdu, want := range map[string]error{
		"7e0043": ErrSecurityHeader, "2e0101d624": ErrSecurityHeader, "7e05 00000000 00 7e005e": ErrSecurityHeader,
		"7e02 00000000 00 7e00": ErrTooShort, "": ErrTooShort,
	} {
		if _, err := DecodeProtected(unhex(pdu)); !errors.Is(err, want) {
			t.Errorf("%s: %v, want %v", pdu, err, want)
		}
	}
}
