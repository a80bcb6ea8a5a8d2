package nas

import (
	"math"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
)

func TestEncodeNamesTheBadIE(t *testing.T) {
	type command = ConfigurationUpdateCommand
	for want, m := range map[string]Message{
		"no NAS message":                (*command)(nil),
		"ABBA: 0 octets":                &AuthenticationRequest{},
		"RAND: 17 octets, want at most": &AuthenticationRequest{ABBA: Octets{0, 0}, RAND: make(Octets, 17)},
		"NgKSI: Value 8":                &AuthenticationRequest{NgKSI: NgKSI{Value: 8}},
		"half an octet":                 &ULNASTransport{PayloadContainerType: 16},
		"DNN: \"a..b\"":                 &ULNASTransport{PayloadContainer: Octets{1}, DNN: new(ident.DNN("a..b"))},
		"9 S-NSSAIs, at most 8":         &command{AllowedNSSAI: make(NSSAI, 9)},
		"more than 16 TAIs":             &command{TAIList: NewTAIList(make([]ident.TAI, 17)...)},
		"does not belong":               &command{TAIList: TAIList{{ConsecutiveTACs, []ident.TAI{tai(home, 1), tai(home, 3)}}}},
		"TAC 16777216":                  &command{TAIList: NewTAIList(tai(home, 1<<24))},
		"FullName: 264 octets":          &command{FullName: &NetworkName{Text: strings.Repeat("x", 300)}},
		"the year 1 ":                   &command{UniversalTime: &TimeZoneAndTime{}},
		"access category 7":             &command{AccessCategoryDefinitions: AccessCategoryDefinitions{{Category: 7}}},
		"is not 16 digits":              &SecurityModeComplete{IMEISV: new(ident.IMEISV("123"))},
		"QoSRules: 0 octets":            &PDUSessionEstablishmentAccept{},
		"not the mask of an IPv6 prefix": &PDUSessionModificationCommand{QoSRules: QoSRules{
			{Filters: []PacketFilter{{Remote: &AddressMatch{ip("::1"), ip("ff00::1")}}}},
		}},
		"needs a precedence": &PDUSessionModificationCommand{QoSRules: QoSRules{{QFI: new(QFI(1))}}},
		"IE 4b: length 256":  &command{Extras: Extras{Unknown: []UnknownIE{{0x4b, make(Octets, 256)}}}},
	} {
		if _, err := Encode(m); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q in it", err, want)
		}
	}
	same(t, Octets(mustEncode(t, &command{AllowedNSSAI: NSSAI{}})), unhex("7e0054"))
}

func TestTimers(t *testing.T) {
	for octet, want := range map[uint8][2]string{
		0x00: {"0s", "0s"}, 0x05: {"10s", "50m0s"}, 0x25: {"5m0s", "5h0m0s"}, 0x45: {"30m0s", "50h0m0s"}, 0x65: {"5m0s", "10s"},
		0x85: {"5m0s", "2m30s"}, 0xa5: {"5m0s", "5m0s"}, 0xc5: {"5m0s", "1600h0m0s"}, 0xe5: {"deactivated", "deactivated"},
	} {
		same(t, [2]string{GPRSTimer(octet).String(), GPRSTimer3(octet).String()}, want)
	}
	for octet := range uint8(0xe0) {
		d, _ := GPRSTimer(octet).Duration()
		same(t, NewGPRSTimer(d).String(), d.String())
		d, _ = GPRSTimer3(octet).Duration()
		same(t, NewGPRSTimer3(d).String(), d.String())
	}
	same(t, NewGPRSTimer(63*time.Second).String(), "2m0s")
	same(t, NewGPRSTimer3(54*time.Minute).String(), "1h0m0s")
	same(t, NewGPRSTimer(math.MaxInt64).String(), "3h6m0s")
	same(t, NewGPRSTimer3(-time.Hour).String(), "0s")
}

func TestBitRate(t *testing.T) {
	for rate, want := range map[uint64]BitRate{
		0: {1, 0}, 1: {1, 1}, 64_000: {4, 1}, 65_537_000: {2, 16385}, 100e6: {7, 25}, 1e9: {11, 1}, 3e12: {16, 3},
	} {
		same(t, NewBitRate(rate), want)
	}
	same(t, BitRate{0, 5}.BitsPerSecond(), 5000)
	same(t, BitRate{200, 2}.BitsPerSecond(), 512e15)
	same(t, NewBitRate(math.MaxUint64).BitsPerSecond(), math.MaxUint64)
}

func TestAreas(t *testing.T) {
	in, out := tai(home, 1), tai(home, 2)
	list := NewTAIList(in, tai(home, 5), tai(visited, 2))
	same(t, []bool{len(list) == 2, list.Contains(in), list.Contains(out)}, []bool{true, true, false})
	for i, c := range []struct {
		list    ServiceAreaList
		in, out bool
	}{
		{nil, true, true},
		{ServiceAreaList{{TAIs: []ident.TAI{in}}}, true, false},
		{ServiceAreaList{{NotAllowed: true, TAIs: []ident.TAI{in}}}, false, true},
		{ServiceAreaList{{Type: AllTAIs}}, true, true},
	} {
		if c.list.Allows(in) != c.in || c.list.Allows(out) != c.out {
			t.Errorf("service area list %d", i)
		}
	}
}

func TestPSISet(t *testing.T) {
	s := PSIs(0, 1, 9, 15, 16, 200).Without(9)
	same(t, s.List(), []ident.PSI{1, 15})
	same(t, []bool{s.Has(0), s.Has(1), s.Has(9)}, []bool{false, true, false})
}

func TestNullSUCI(t *testing.T) {
	s, err := NullSUCI(visited, "0", "123456789")
	if err != nil {
		t.Fatal(err)
	}
	pdu := mustEncode(t, &IdentityResponse{MobileIdentity: MobileIdentity{Type: IdentitySUCI, SUCI: s}})
	same(t, Octets(pdu), unhex("7e005c 000d 01 130014 f0ff 00 00 21436587f9"))
	imsi, _ := s.IMSI()
	same(t, imsi, "310410123456789")
	s.Scheme = SchemeProfileA
	if _, ok := s.IMSI(); ok {
		t.Error("a concealed SUCI gave an IMSI")
	}
}

func TestPCO(t *testing.T) {
	// Container 0023 has a length of two octets from the network, and of one from the UE.
	p := mustDecode[*PDUSessionModificationCommand](t,
		"2e0100cb 7b001d 80 00230001aa 000d0408080808 000d0108 000c04c0000201 0010020578").ExtendedPCO
	same(t, p.DNS(), []netip.Addr{ip("8.8.8.8")})
	same(t, p.PCSCF(), []netip.Addr{ip("192.0.2.1")})
	mtu, _ := p.IPv4LinkMTU()
	same(t, mtu, 1400)
	p = mustDecode[*PDUSessionModificationRequest](t, "2e0101c9 7b0007 80 002300 000200").ExtendedPCO
	same(t, p, RequestPCO(0x23, PCOIMCNSignallingFlag))
	same(t, []bool{p.Has(PCOIMCNSignallingFlag), p.Has(PCODNSIPv4)}, []bool{true, false})
}

func TestAddressMatch(t *testing.T) {
	v4, v6 := MatchPrefix(netip.MustParsePrefix("10.0.0.0/9")), MatchPrefix(netip.MustParsePrefix("::/0"))
	same(t, []bool{v4.Contains(ip("10.127.0.1")), v4.Contains(ip("10.128.0.1")), v6.Contains(ip("2001:db8::1")), v6.Contains(ip("10.0.0.1"))},
		[]bool{true, false, true, false})
}

func TestTimeZoneSign(t *testing.T) {
	// TS 23.040 9.2.3.11: the tens are in the low half, whose top bit is the sign.
	m := mustDecode[*ConfigurationUpdateCommand](t, "7e0054 4649 47 13215231438532")
	same(t, m.LocalTimeZone.Offset(), -210*time.Minute)
	same(t, m.UniversalTime.Local().Format(time.RFC3339), "2031-12-25T19:19:58+05:45")
}

func TestJSON(t *testing.T) {
	for pdu, want := range map[string]string{
		"7e0044 16 5f0121 1600 4b01aa": `{"message":"Registration reject","protocol":"5GMM","cause":{"value":22,"text":"Congestion"},` +
			`"t3346":"1m0s","unknown":[{"iei":"4b","value":"aa"}],` +
			`"ignored":[{"iei":"16","name":"T3502","reason":"0 octets, want at least 1"}]}`,
		"7e02 01020304 05 7e0068 01 0004 2e0501d4 1205": `{"message":"DL NAS transport","security":{"headerType":` +
			`"integrity protected and ciphered","mac":"01020304","sequenceNumber":5},"protocol":"5GMM",` +
			`"payloadContainerType":"N1 SM information",` +
			`"payloadContainer":{"message":"PDU session release complete","protocol":"5GSM","psi":5,"pti":1},"psi":5}`,
		"7e02 01020304 05 99aabb": `{"message":"Security protected 5GS NAS message","security":{"headerType":` +
			`"integrity protected and ciphered","mac":"01020304","sequenceNumber":5},"payload":"99aabb"}`,
		"7e0068 02 0003 7e0043": `{"message":"DL NAS transport","protocol":"5GMM","payloadContainerType":"SMS","payloadContainer":"7e0043"}`,
		"7e0054 4305 90 0022000a f0": `{"message":"Configuration update command","protocol":"5GMM",` +
			`"fullName":{"text":"\"\n","ucs2":true},"smsAvailable":false}`,
	} {
		got, err := JSON(unhex(pdu))
		if err != nil {
			t.Fatal(err)
		}
		same(t, string(got), want)
	}

	pdu := mustEncode(t, &RegistrationComplete{})
	for range 100 {
		pdu = mustEncode(t, &SecurityModeComplete{NASMessageContainer: pdu})
	}
	line, _ := JSON(pdu)
	same(t, strings.Count(string(line), `"message"`), 1+maxNesting)
}
