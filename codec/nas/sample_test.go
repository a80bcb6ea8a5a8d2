package nas

import (
	"encoding/hex"
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/ueemu/ueemu/codec/ident"
)

var (
	home    = ident.MustPLMN("001-01")
	visited = ident.MustPLMN("310-410")
	guti    = ident.GUTI{PLMN: home, AMFRegion: 202, AMFSet: 1001, AMFPointer: 37, TMSI: 0xc0000123}

	equateAddrs = cmpopts.EquateComparable(netip.Addr{})
)

func tai(p ident.PLMN, tac ident.TAC) ident.TAI { return ident.TAI{PLMN: p, TAC: tac} }
func ip(s string) netip.Addr                    { return netip.MustParseAddr(s) }

func unhex(s string) Octets {
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

func mustEncode(t testing.TB, m Message) []byte {
	t.Helper()
	pdu, err := Encode(m)
	if err != nil {
		t.Fatal(err)
	}
	return pdu
}

func mustDecode[M Message](t testing.TB, pdu string) M {
	t.Helper()
	m, err := Decode(unhex(pdu))
	if err != nil {
		t.Fatal(err)
	}
	return m.(M)
}

func same[T any](t testing.TB, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, equateAddrs); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

var sampleNSSAI = NSSAI{
	{SNSSAI: ident.SNSSAI{SST: 1}},
	{SNSSAI: ident.NewSNSSAI(2, 66051)},
	{SNSSAI: ident.SNSSAI{SST: 3}, Mapped: ident.SNSSAI{SST: 13}, HasMapped: true},
	{SNSSAI: ident.NewSNSSAI(4, 44), Mapped: ident.SNSSAI{SST: 14}, HasMapped: true},
	{SNSSAI: ident.SNSSAI{SST: 5}, Mapped: ident.NewSNSSAI(15, 55), HasMapped: true},
}

var sampleRules = QoSRules{
	{
		ID: 1, Operation: RuleCreate, Default: true, Precedence: new(uint8(255)), QFI: new(QFI(9)),
		Filters: []PacketFilter{{ID: 1, Direction: FilterBidirectional, MatchAll: true}},
	},
	{ID: 2, Operation: RuleAddFilters, Precedence: new(uint8(10)), QFI: new(QFI(5)), Filters: []PacketFilter{
		{
			ID: 2, Direction: FilterUplink, Protocol: new(uint8(17)),
			Remote:     MatchPrefix(netip.MustParsePrefix("192.0.2.0/24")),
			Local:      &AddressMatch{ip("10.45.0.2"), ip("255.0.255.255")},
			LocalPorts: &PortRange{5060, 5060}, RemotePorts: &PortRange{1000, 2000},
			SPI: new(uint32(0x1234)), TrafficClass: &TrafficClass{0xb8, 0xfc},
		},
		{
			ID: 3, Direction: FilterDownlink, FlowLabel: new(uint32(0xabcde)),
			Remote:     MatchPrefix(netip.MustParsePrefix("2001:db8::/33")),
			Local:      MatchPrefix(netip.MustParsePrefix("2001:db8::1/128")),
			LocalPorts: &PortRange{3000, 4000}, RemotePorts: &PortRange{53, 53},
		},
	}},
	{ID: 3, Operation: RuleReplaceFilters, Precedence: new(uint8(11)), QFI: new(QFI(6)), Filters: []PacketFilter{{
		ID: 4, Direction: FilterUplink,
		DestinationMAC: &MACRange{[6]byte{2, 5: 1}, [6]byte{2, 5: 1}}, SourceMAC: &MACRange{[6]byte{2, 5: 2}, [6]byte{2, 5: 2}},
		CTagVID: new(uint16(100)), STagVID: new(uint16(200)),
		CTagPriority: new(uint8(5<<1 | 1)), STagPriority: new(uint8(3 << 1)), Ethertype: new(uint16(0x88f7)),
	}}},
	{ID: 4, Operation: RuleDeleteFilters, Precedence: new(uint8(12)), QFI: new(QFI(7)), Filters: []PacketFilter{{ID: 5}, {ID: 6}}},
	{ID: 5, Operation: RuleModifyWithoutFilters, Precedence: new(uint8(13)), QFI: new(QFI(8))},
	{ID: 6, Operation: RuleDelete},
}

// samples has a value for each type of IE.
var samples = []any{
	true, uint8(7), HalfOctet(1), ident.PSI(5), ident.DNN("ims.example"), guti, guti.STMSI(), visited,
	ident.IMEISV("4370816125816151"), tai(visited, 70000), NID(0x1_0123456789),
	MobileIdentity{Type: IdentitySUCI, SUCI: SUCI{PLMN: home, RoutingIndicator: "123", Output: unhex("21436587f9")}},
	NgKSI{Value: 3, Mapped: true}, IdentityIMEISV, AccessNon3GPP, MMCongestion, SMMissingOrUnknownDNN,
	RegistrationType{MobilityRegistration, true},
	RegistrationResult{Access: AccessBoth, SMSAllowed: true, EmergencyRegistered: true},
	DeregistrationType{Access: Access3GPP, SwitchOff: true},
	ServiceHighPriority, ControlPlaneEmergency, PayloadN1SM, RequestInitialEmergency, DataCentric, DRXParameters(3),
	UpdateType{SMSRequested: true, PreferredCIoT5GS: 2, PreferredCIoTEPS: 1}, UEStatus{N1Registered: true},
	MICOIndication{StrictlyPeriodic: true}, ConfigurationUpdateIndication{RegistrationRequested: true},
	PriorityIndicator{MPSI: true}, NetworkSlicingIndication{SubscriptionChanged: true}, NSSAIModeC,
	MMCapability{S1Mode: true, LPP: true, NSSAA: true, CAG: true, Length: 3},
	SMCapability{ReflectiveQoS: true, ATSSS: 2, Length: 1},
	NetworkFeatureSupport{IMSVoPS: true, EMC: EmergencyInNR, EMF: EmergencyInEUTRA, MPSI: true, MCSI: true, ATSSS: true, Length: 3},
	NewUESecurityCapability(Algorithms(0, 2), Algorithms(1, 3)).WithEPS(Algorithms(1), Algorithms(2)),
	SecurityAlgorithms{Ciphering: 1, Integrity: 2}, IMEISVRequest(true), AdditionalSecurityInformation{RINMR: true},
	PSIs(1, 7, 8, 15), ReactivationErrors{{5, MMInsufficientUserPlaneResources}, {6, MMLADNNotAvailable}},
	PLMNList{home, visited},
	TAIList{
		{TACsOfOnePLMN, []ident.TAI{tai(home, 1), tai(home, 9)}},
		{ConsecutiveTACs, []ident.TAI{tai(home, 20), tai(home, 21), tai(home, 22)}},
		{TAIsOfManyPLMNs, []ident.TAI{tai(home, 30), tai(visited, 31)}},
	},
	ServiceAreaList{
		{NotAllowed: true, Type: TACsOfOnePLMN, TAIs: []ident.TAI{tai(home, 40), tai(home, 49)}},
		{NotAllowed: true, Type: ConsecutiveTACs, TAIs: []ident.TAI{tai(home, 50), tai(home, 51)}},
	},
	sampleNSSAI[1], sampleNSSAI, RejectedNSSAI{{sampleNSSAI[0], SliceNotInRegistrationArea}, {sampleNSSAI[1], SliceAuthenticationFailed}},
	ExtendedRejectedNSSAI{
		{Rejected: []RejectedSNSSAI{{sampleNSSAI[0], SliceNotInPLMN}}},
		{BackoffTimer: new(NewGPRSTimer3(time.Hour)), Rejected: []RejectedSNSSAI{{sampleNSSAI[4], SliceMaxUEsReached}}},
	},
	NewGPRSTimer(12 * time.Minute), NewGPRSTimer3(3 * time.Hour),
	EmergencyNumberList{{"110", EmergencyPolice}, {"1199", EmergencyAmbulance | EmergencyFireBrigade}},
	ExtendedEmergencyNumberList{OnlyThisPLMN: true, Numbers: []ExtendedEmergencyNumber{{"115", "police.municipal"}, {"18", "fire"}}},
	AccessCategoryDefinitions{
		{Precedence: 4, Category: 33, Standardized: new(uint8(7)), DNNs: []ident.DNN{"iot"}, SNSSAIs: sampleNSSAI[:2]},
		{Precedence: 5, Category: 63, Apps: []OSAppID{{[16]byte{15: 1}, Octets("app")}}},
	},
	NetworkName{Text: "Lab {€} né"}, NewTimeZone(-210 * time.Minute), DaylightSavingTime(1),
	NewTimeZoneAndTime(time.Date(2031, 12, 25, 19, 19, 58, 0, time.FixedZone("", 20700))),
	SessionIPv4v6, SSCMode2, AllowedSSCMode{SSC1: true, SSC3: true}, MaxPacketFilters(1024),
	ReattemptIndicator{NotInEquivalentPLMN: true}, CongestionReattemptIndicator{AllPLMNs: true},
	IntegrityMaxDataRate{Uplink: IntegrityFullRate, Downlink: Integrity64kbps},
	PDUAddress{Type: SessionIPv4v6, IPv4: ip("10.45.0.2"), InterfaceID: [8]byte{7: 9}, SMFLinkLocal: ip("fe80::1")},
	SessionAMBR{Downlink: NewBitRate(1e9), Uplink: NewBitRate(50e6)},
	sampleRules, EBISet(0x0060), NewUENetworkCapability(Algorithms(0, 2), Algorithms(1, 2), true),
	MappedEPSBearers{{EBI: 5, Operation: MappedBearerCreate, QoS: &EPSQoS{QCI: 9}, TFT: &sampleTFT}},
	QoSFlowDescriptions{
		{
			QFI: 5, Operation: FlowCreate, FiveQI: new(uint8(1)), AveragingWindow: new(uint16(2000)), EPSBearerID: new(uint8(6)),
			GFBRUplink: &BitRate{1, 41}, GFBRDownlink: &BitRate{2, 42}, MFBRUplink: &BitRate{6, 43}, MFBRDownlink: &BitRate{7, 44},
		},
		{QFI: 6, Operation: FlowModify, ReplaceAll: true, FiveQI: new(uint8(9))},
		{QFI: 7, Operation: FlowDelete},
	},
}

// samplesByName has values for the IEs that need other than the sample of their type.
// Octet strings that are not here are zeros of the shortest length.
var samplesByName = map[string]any{
	"ShortName":                    NetworkName{Text: "実験", UCS2: true, AddCountryInitials: true},
	"NonIMEISVPEI":                 MobileIdentity{Type: IdentityIMEI, IMEI: "356938035643809"},
	"SuggestedInterfaceIdentifier": PDUAddress{Type: SessionIPv6, InterfaceID: [8]byte{7: 3}},
	"EAPMessage":                   unhex("03010004"),
	"PayloadContainer":             unhex("2e0501d6 24"),
	"NASMessageContainer":          unhex("7e0064 6f"),
	"EPSNASMessageContainer":       unhex("0760 6f"),
	"SORTransparentContainer":      unhex("01 000102030405060708090a0b0c0d0e0f"),
	"CIoTSmallDataContainer":       unhex("05 01020304050607"), // tshark 4.0 fails on fewer octets
	"SupportedCodecs":              unhex("04 02 6004"),
	"LADNIndication":               unhex("04 036c616e"),
	"LADNInformation":              unhex("04 036c616e 07 00 00f110 000001"),
	"RequestedMappedNSSAI":         unhex("01 01"),
	"CAGInformationList":           unhex("08 00f110 00 00000001"),
	"CipheringKeyData":             unhex("0001 000102030405060708090a0b0c0d0e0f 01 00 01 80 01 80 1321529151 003c 07 00 00f110 000001"),
}

func samplePCO(d direction) ExtendedPCO {
	if d == uplink {
		return RequestPCO(PCOAddressViaNAS, PCODNSIPv4, PCODNSIPv6, PCOPCSCFIPv4, PCOPCSCFIPv6, PCOIPv4LinkMTU, PCOIMCNSignallingFlag)
	}
	return ExtendedPCO{
		DNSContainer(ip("192.0.2.53")), DNSContainer(ip("2001:db8::53")),
		PCSCFContainer(ip("192.0.2.5")), PCSCFContainer(ip("2001:db8::5")), MTUContainer(1400),
	}
}

// filled returns a message with every IE of its table present.
func filled(t *table) Message {
	m := t.new()
	if sm, ok := m.(SMMessage); ok {
		*sm.Header() = SMHeader{PSI: 5, PTI: 77}
	}
	for _, r := range append(t.mandatory[:len(t.mandatory):len(t.mandatory)], t.optional...) {
		field := reflect.ValueOf(m).Elem().Field(r.field)
		if field.Kind() == reflect.Pointer {
			field.Set(reflect.New(field.Type().Elem()))
			field = field.Elem()
		}
		sample := samplesByName[r.name]
		for _, s := range append([]any{make(Octets, r.min), samplePCO(t.direction)}, samples...) {
			if sample == nil && reflect.TypeOf(s) == field.Type() {
				sample = s
			}
		}
		field.Set(reflect.ValueOf(sample))
	}
	return m
}

func allFilled() (list []Message) {
	for _, t := range tables {
		if t != nil {
			list = append(list, filled(t))
		}
	}
	return list
}
