package usim

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/security"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func unhex(s string) []byte { return must(hex.DecodeString(strings.ReplaceAll(s, " ", ""))) }

func ff(n int) string { return strings.Repeat("ff", n) }

func same[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func plmns(list ...string) (out []ident.PLMN) {
	for _, s := range list {
		out = append(out, ident.MustPLMN(s))
	}
	return out
}

const publicA = "5a8d38864820197c3394b92613b20b91633cbd897119273bf8e4a6f4eec0a650" // TS 33.501 C.4.3

var (
	home     = ident.MustPLMN("262-01")
	location = Location{ident.GUTI{PLMN: home, AMFRegion: 0xca, AMFSet: 0x3f8, AMFPointer: 1, TMSI: 0xc0000123}, ident.TAI{PLMN: home, TAC: 0x010203}, Updated}
	context  = SecurityContext{3, security.Key(bytes.Repeat([]byte{0x5a}, 32)), 0x0102, 6, security.NEA1, security.NIA2, 0x21}
)

func fullProfile() Profile {
	return Profile{
		IMSI: "262011106487504", ICCID: "8988211000000430010", SPN: "GSM-R CH",
		SUCIKeys:         []security.HomeNetworkKey{{Scheme: security.ProfileA, ID: 27, Public: unhex(publicA)}, {}},
		RoutingIndicator: "678", AccessClasses: []int{0, 1, 3, 5, 15}, MPS: true, MCS: true,
		EHPLMNs: plmns("228-06", "334-020"), ForbiddenPLMNs: plmns("246-81"), SearchPeriod: 12 * time.Minute,
		UserPLMNs: []Selector{{home, EUTRAN}, {home, UTRAN}}, OperatorPLMNs: []Selector{{home, NGRAN | GSM}},
		NASConfig:      NASConfig{LowPriority: true, ExtendedAccessBarring: true, SMRetryWait: 20 * time.Minute},
		Location:       location,
		EmergencyCodes: []EmergencyCode{{"911", "", Police}, {"913", "", Ambulance}},
		FixedNumbers:   []Number{{"+491721217212", "Kundenbetreuung"}, {"6082658001", "B HA 1 Sic"}},
		ServiceNumbers: []Number{{"*100#", "Сеть"}},
		FixedURIs:      []URI{{"sip:a@b", "@_é"}},
		ServiceURIs:    []URI{{"tel:+1", ""}},
	}
}

func TestEncodings(t *testing.T) {
	c := must(New(fullProfile()))
	c.SetSecurityContext(context)
	for id, want := range map[FileID]string{
		// These values are from pySim's tests.
		0x2fe2: "988812010000400310f0",
		0x6f07: "082926101160845740",
		0x6fad: "00000002",
		0x6f78: "802b",
		0x6f46: "00 47534d2d52204348" + ff(8),
		0x6fd9: "22f860 330420",
		0x6f60: "62f2104000 62f2108000" + strings.Repeat("ffffff0000", 6),
		0x6fb7: "19f1ff01 19f3ff02",
		0x6f3b: "4b756e64656e626574726575756e67 0791947112122721" + ff(6) + "42204841203120536963" + ff(5) + "06810628560810" + ff(7),
		0x4f06: "03000000",
		// These are worked from TS 31.102.
		0x6f38: "0a 00 0c 04 20 02 00 00 40 00 00 80 04 00 00 2a",
		0x6f56: "00",
		0x6f31: "02",
		0x6f61: "62f2100880" + strings.Repeat("ffffff0000", 7),
		0x6f7b: "42f618" + ff(9),
		0x6f49: "80 0421 0435 0442 044c  04 81 1a00fb" + ff(9),
		0x6fed: "8007 7369703a614062 001105",
		0x6fef: "8006 74656c3a2b31",
		0x6fe8: "800101 840101 8a0114",
		0x4f01: "000bf2 62f210 ca fe01 c0000123  62f210 010203  00",
		0x4f03: "a037 800103 8120" + strings.Repeat("5a", 32) + "820400000102 830400000005 840112 850121",
		0x4f07: "a004 0101 0000 a125 80011b 8120" + publicA,
		0x4f0a: "76f8 0000",
	} {
		f, ok := fileByID(id)
		if got := c.read(f); !ok || !bytes.Equal(got, unhex(want)) {
			t.Errorf("file %04X is %x, want %s", id, got, want)
		}
	}
}

// readAll puts what the typed readers find into a profile.
func readAll(c *Card) Profile {
	p := Profile{
		IMSI: c.IMSI(), ICCID: c.ICCID(), SPN: c.SPN(), SUCIKeys: c.SUCIKeys(), RoutingIndicator: c.RoutingIndicator(),
		MPS: c.MPS(), MCS: c.MCS(), EHPLMNs: c.EHPLMNs(), ForbiddenPLMNs: c.ForbiddenPLMNs(), SearchPeriod: c.SearchPeriod(),
		UserPLMNs: c.UserPLMNs(), OperatorPLMNs: c.OperatorPLMNs(), NASConfig: c.NASConfig(), Location: c.Location(),
		EmergencyCodes: c.EmergencyCodes(), FixedDialling: c.FixedDialling(), FixedNumbers: c.FixedNumbers(),
		ServiceNumbers: c.ServiceNumbers(), FixedURIs: c.FixedURIs(), ServiceURIs: c.ServiceURIs(), ECall: c.ECall(),
	}
	for class := range 16 {
		if c.AccessClasses().Has(class) {
			p.AccessClasses = append(p.AccessClasses, class)
		}
	}
	return p
}

func TestReaders(t *testing.T) {
	p := fullProfile()
	same(t, "full card", readAll(must(New(p))), p)
	same(t, "default card", readAll(must(New(Profile{}))), Profile{
		IMSI: DefaultIMSI, ICCID: "8900010100000000017", RoutingIndicator: "0", AccessClasses: []int{1}, SearchPeriod: time.Hour,
	})
	same(t, "check digit", withLuhn("7992739871"), "79927398713")

	p.WithoutServices = []Service{2, 4, 19, 20, 42, 71, 96, 122, 124, 126}
	c := must(New(p))
	c.SetLocation(Location{Status: RoamingNotAllowed})
	same(t, "card without services", readAll(c), Profile{
		IMSI: p.IMSI, ICCID: p.ICCID, RoutingIndicator: "0", AccessClasses: p.AccessClasses, SearchPeriod: p.SearchPeriod,
		ForbiddenPLMNs: p.ForbiddenPLMNs, EmergencyCodes: p.EmergencyCodes,
	})
	same(t, "Changed", c.Changed(), false)

	c = must(New(Profile{Services: []Service{200}, SearchPeriod: NoSearch}))
	same(t, "services", []bool{c.Has(0), c.Has(199), c.Has(200), c.Has(255)}, []bool{false, false, true, false})
	same(t, "search period", c.SearchPeriod(), NoSearch)
}

func TestHomePLMN(t *testing.T) {
	for want, p := range map[string]Profile{
		"001-01 0000000001": {},
		"001-010 000000001": {MNCDigits: 3},
		"310-410 123456789": {IMSI: "310410123456789"},
		"208-93 000000003":  {IMSI: "20893000000003"},
	} {
		c := must(New(p))
		same(t, "IMSI", fmt.Sprint(c.HomePLMN(), " ", c.MSIN()), want)
	}
	same(t, "even IMSI", encodeIMSI("20893000000003"), unhex("08 21803900000000f3"))
}

// The UCS2 strings are the examples of TS 102 221 Annex A.
func TestAlphaCodings(t *testing.T) {
	same(t, "alphabet", len(defaultAlphabet), 128)
	same(t, "81", decodeAlpha(unhex("8105135395a6ffff")), "S\u0995\u09a6\u09ff\u09ff")
	same(t, "82", decodeAlpha(unhex("820505302d82d32d31")), "-\u0532\u0583-1")
}

func TestSUCI(t *testing.T) {
	p := Profile{IMSI: "234150999999999", RoutingIndicator: "678"}
	same(t, "TS 23.003 28.7.3", must(must(New(p)).SUCI(nil)).NAI(), "type0.rid678.schid0.userid0999999999@5gc.mnc015.mcc234.3gppnetwork.org")

	p = Profile{IMSI: "274012001002086", MNCDigits: 3, SUCIKeys: fullProfile().SUCIKeys}
	ephemeral := bytes.NewReader(unhex("c80949f13ebe61af4ebdbd293ea4f942696b9e815d7e8f0096bbf6ed7de62256"))
	same(t, "TS 33.501 C.4.3", must(must(New(p)).SUCI(ephemeral)).NAI(), "type0.rid0.schid1.hnkey27"+
		".ecckeyB2E92F836055A255837DEBF850B528997CE0201CB82ADFE4BE1F587D07D8457D.cipCB02352410.macCDDD9E730EF3FA87@5gc.mnc012.mcc274.3gppnetwork.org")

	// Enough keys to need each form of BER length.
	for n := range 9 {
		key := must(security.NewHomeNetworkKey(security.ProfileB, uint8(n), security.NewSecret(bytes.Repeat([]byte{byte(n + 1)}, 32))))
		p.SUCIKeys = append(p.SUCIKeys, key)
		same(t, "keys", must(New(p)).SUCIKeys(), p.SUCIKeys)
	}
}

func TestECall(t *testing.T) {
	for _, mode := range []ECallMode{ECallOnly, ECallAndNormal} {
		for _, e := range []ECall{{mode, "123", "+456", "", ""}, {mode, "", "", "sip:t@x", "sip:r@x"}, {mode, "1", "2", "tel:1", "tel:2"}} {
			c := must(New(Profile{ECall: e, ServiceNumbers: []Number{{Number: "999"}}}))
			same(t, "eCall", c.ECall(), e)
			same(t, "FDN, 89, 112", []bool{c.FixedDialling(), c.Has(89), c.Has(112)}, []bool{mode == ECallOnly, e.TestNumber != "", e.TestURI != ""})
		}
	}
}

func TestForbiddenList(t *testing.T) {
	c := must(New(Profile{}))
	for _, p := range plmns("001-02", "001-03", "001-02", "001-04", "001-05", "001-006") {
		c.Forbid(p)
	}
	same(t, "full list", c.ForbiddenPLMNs(), plmns("001-03", "001-04", "001-05", "001-006"))
	c.Unforbid(ident.MustPLMN("001-04"))
	c.Access(Command{Instruction: UpdateBinary, File: 0x6f7b, P3: 3, Data: unused(3)})
	same(t, "list with a hole", c.ForbiddenPLMNs(), plmns("001-05", "001-006"))
}

func TestLocationAndContext(t *testing.T) {
	c := must(New(Profile{}))
	same(t, "Annex E", c.read(efLOCI), unhex(ff(16)+"000000 01"))
	for _, l := range []Location{location, {Status: RoamingNotAllowed}, {TAI: location.TAI}} {
		c.SetLocation(l)
		same(t, "location", c.Location(), l)
	}
	c.SetSecurityContext(context)
	got, _ := c.SecurityContext()
	same(t, "context", got, context)
	for _, s := range []SecurityContext{{NgKSI: 7}, {UL: 1 << 24}, {Integrity: 5}} {
		c.SetSecurityContext(s)
		if _, ok := c.SecurityContext(); ok {
			t.Errorf("%+v reads as valid", s)
		}
	}
}

func TestProfileErrors(t *testing.T) {
	key, short := security.MustSecret(DefaultK), security.MustSecret(DefaultK[2:])
	for want, p := range map[string]Profile{
		"IMSI: has 16 digits":                   {IMSI: "0010100000000001"},
		"IMSI: has a character":                 {IMSI: "imsi-00101"},
		"MNCDigits: is 4":                       {MNCDigits: 4},
		"MNCDigits: an MNC of 3":                {IMSI: "001010", MNCDigits: 3},
		"ICCID: has 2 digits":                   {ICCID: "89"},
		"SPN: the name":                         {SPN: strings.Repeat("я", 8)},
		"K: has 30 hex digits, want 32":         {K: short},
		"OPc: has 30 hex digits, want 32":       {OPc: short},
		"OP: has 32 hex digits, want 64":        {Algorithm: TUAK, OP: key},
		"OP: is given with OPc":                 {OP: key, OPc: key},
		"OPc: is missing":                       {Algorithm: TUAK},
		"TUAK: 5G carries":                      {Algorithm: TUAK, OP: top, TUAK: security.TUAKParams{MACBits: 128}},
		"XORBits: RES has 7":                    {Algorithm: XOR, XORBits: 7},
		"Algorithm: ":                           {Algorithm: 9},
		"SQN: ":                                 {SQN: 1 << 48},
		"PIN: has 3 digits":                     {PIN: PIN{Code: "123"}},
		"PIN2: the PUK has 4":                   {PIN2: PIN{Code: "1234", PUK: "1234"}},
		"SUCIKeys: entry 2: ":                   {SUCIKeys: []security.HomeNetworkKey{{}, {Scheme: security.ProfileB}}},
		"RoutingIndicator: has 5":               {RoutingIndicator: "12345"},
		"AccessClasses: has class 10":           {AccessClasses: []int{10}},
		"EHPLMNs: entry 1":                      {EHPLMNs: []ident.PLMN{{}}},
		"UserPLMNs: has 255 entries":            {UserPLMNs: make([]Selector, 255)},
		"SearchPeriod: is 7m":                   {SearchPeriod: 7 * time.Minute},
		"NASConfig: has a time of 1s":           {NASConfig: NASConfig{SMRetryWait: time.Second}},
		"Location: the GUTI":                    {Location: Location{GUTI: ident.GUTI{TMSI: 1}}},
		"EmergencyCodes: entry 1: the number":   {EmergencyCodes: []EmergencyCode{{Number: "1234567"}}},
		`FixedNumbers: entry 1: the number "1x`: {FixedNumbers: []Number{{Number: "1x2"}}},
		"ServiceURIs: entry 1: the URI needs":   {ServiceURIs: []URI{{URI: "sip:a\r\nVia: b"}}},
		"Services: entry 1":                     {Services: []Service{0}},
		"ECall: needs a mode":                   {ECall: ECall{TestNumber: "1"}},
		"ECall: needs a test (entry 1)":         {ECall: ECall{Mode: ECallOnly, TestNumber: "1"}},
		"ECall: fixed dialling":                 {ECall: ECall{ECallAndNormal, "1", "2", "", ""}, FixedDialling: true},
	} {
		_, err := New(p)
		if _, typed := errors.AsType[*ProfileError](err); !typed || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzReaders(f *testing.F) {
	p := fullProfile()
	p.Services = []Service{ServiceECall, ServiceECallOverIMS}
	full := must(New(p))
	full.SetSecurityContext(context)
	for ef := range fileCount {
		f.Add(uint8(ef), full.recordLen[ef], full.read(ef))
	}
	f.Fuzz(func(t *testing.T, index, recordLen uint8, content []byte) {
		c, ef := *full, file(index)%fileCount
		c.provisioned[ef], c.recordLen[ef], c.updated = content, max(recordLen, 1), nil
		got := readAll(&c)
		c.SecurityContext()
		if suci, err := c.SUCI(rand.NewChaCha8([32]byte{})); err == nil {
			suci.NAI()
		}
		if _, err := got.Location.encode(); err != nil {
			t.Errorf("read an invalid location: %v", err)
		}
		for _, n := range append(got.FixedNumbers, got.ServiceNumbers...) {
			if _, err := encodeNumbers([]Number{{Number: n.Number}}); err != nil {
				t.Errorf("read an invalid number: %v", err)
			}
		}
	})
}

// BenchmarkCard reports the heap that a registered card keeps.
func BenchmarkCard(b *testing.B) {
	heap := func() float64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return float64(m.HeapAlloc)
	}
	before := heap()
	var cards []*Card
	for b.Loop() {
		c := must(New(Profile{}))
		c.SetLocation(location)
		c.SetSecurityContext(context)
		cards = append(cards, c)
	}
	b.ReportMetric((heap()-before)/float64(len(cards)), "B/card")
	runtime.KeepAlive(cards)
}
