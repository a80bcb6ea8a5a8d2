package config

import (
	"encoding/hex"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/usim"
)

const fullUSIM = `
usim:
  imsi: 001010123456789
  mcc: 001
  mnc: 010
  iccid: 8900 1010 1234 5678 901
  spn: Lab
  k: ` + testK + `
  op: ` + testOP + `
  sqn: 64
  sqn_delta: 0x100
  pin: {code: 0012, puk: 00000001, enabled: off}
  pin2: 0800
  suci: [{scheme: profile_a, key_id: 27, public_key: ` + publicA + `}, null]
  routing_indicator: 0012
  access_classes: [3, 11, 15]
  mps: yes
  mcs: no
  ehplmns: [001-010, 001-02]
  user_plmns: [{plmn: 002-01, access: [NR, e-utran]}]
  operator_plmns: [003-01, {plmn: 003-02, access: [gsm, utran]}]
  forbidden_plmns: [004-01]
  search_period: 12m
  nas_config: {extended_access_barring: on, sm_retry_wait: 5m, minimum_periodic_search: 2h}
  location:
    status: updated
    guti: {plmn: 001-01, amf_region: 2, amf_set: 1, amf_pointer: 3, tmsi: 0xc0000001}
    tai: {plmn: 001-02, tac: 7}
  security_context: {ngksi: 2, kamf: ` + privateA + `, ciphering: nea1, integrity: nia2, uplink_count: 5, downlink_count: 9, eps_algorithms: 0x12}
  emergency_numbers: [000, {number: 110, name: Police, categories: [police, ambulance]}]
  fixed_dialling: on
  fixed_numbers: [{number: +1 (555) 010-0000, name: Desk}]
  fixed_uris: [{uri: "sip:desk@example.org", name: Desk}]
  service_numbers: [0800]
  service_uris: ["tel:+15550101"]
  add_services: [33]
  remove_services: [19]
`

func card(t *testing.T, source string) *usim.Card {
	t.Helper()
	return must(usim.New(parse(t, source).UE.USIM))
}

func TestEveryKeyReachesItsFile(t *testing.T) {
	c := card(t, fullUSIM)
	for id, want := range map[usim.FileID]string{ // coded as in TS 31.102
		0x6f07: "080910101032547698", // EF_IMSI
		0x6fad: "00000003",           // EF_AD
		0x6f56: "01",                 // EF_EST
		0x6f78: "8808",               // EF_ACC
		0x4f06: "01000000",           // EF_UAC_AIC
		0x4f0a: "00210000",           // EF_Routing_Indicator
	} {
		same(t, "file", hex.EncodeToString(c.Access(usim.Command{Instruction: usim.ReadBinary, File: id}).Data), want)
	}
	same(t, "ICCID", c.ICCID(), "8900101012345678901")
	same(t, "SPN", card(t, "usim: {spn: Büro}").SPN(), "Büro")
	same(t, "UST", []bool{c.Has(33), c.Has(usim.ServiceSPN)}, []bool{true, false})
	same(t, "SQN", c.SQN(), 64)
	same(t, "PINs", []bool{c.PINStatus(usim.PIN1).Enabled, c.PINStatus(usim.PIN2).Enabled}, []bool{false, true})
	same(t, "PIN codes", []error{c.EnablePIN(usim.PIN1, "0012", false), c.VerifyPIN(usim.PIN2, "0800"), c.UnblockPIN(usim.PIN1, "00000001", "1111")}, make([]error, 3))
	same(t, "SUCI_Calc_Info", c.SUCIKeys(), []security.HomeNetworkKey{{Scheme: security.ProfileA, ID: 27, Public: must(hex.DecodeString(publicA))}, {}})
	same(t, "EHPLMN", c.EHPLMNs(), []ident.PLMN{plmn("001-010"), plmn("001-02")})
	same(t, "PLMNwAcT", c.UserPLMNs(), []usim.Selector{{PLMN: plmn("002-01"), Tech: usim.NGRAN | usim.EUTRAN}})
	same(t, "OPLMNwAcT", c.OperatorPLMNs(), []usim.Selector{
		{PLMN: plmn("003-01"), Tech: usim.NGRAN | usim.EUTRAN | usim.UTRAN | usim.GSM}, {PLMN: plmn("003-02"), Tech: usim.UTRAN | usim.GSM},
	})
	same(t, "FPLMN", c.ForbiddenPLMNs(), []ident.PLMN{plmn("004-01")})
	same(t, "HPPLMN", c.SearchPeriod(), 12*time.Minute)
	same(t, "HPPLMN", card(t, "usim: {search_period: Never}").SearchPeriod(), usim.NoSearch)
	same(t, "NASCONFIG", c.NASConfig(), usim.NASConfig{ExtendedAccessBarring: true, SMRetryWait: 5 * time.Minute, MinimumPeriodicSearch: 2 * time.Hour})
	same(t, "5GS3GPPLOCI", c.Location(), usim.Location{
		GUTI: ident.GUTI{PLMN: plmn("001-01"), AMFRegion: 2, AMFSet: 1, AMFPointer: 3, TMSI: 0xc0000001},
		TAI:  ident.TAI{PLMN: plmn("001-02"), TAC: 7}, Status: usim.Updated,
	})
	context, _ := c.SecurityContext()
	same(t, "5GS3GPPNSC", context, usim.SecurityContext{
		NgKSI: 2, KAMF: security.Key(must(hex.DecodeString(privateA))), UL: 5, DL: 9, Ciphering: security.NEA1, Integrity: security.NIA2, EPSAlgorithms: 0x12,
	})
	same(t, "ECC", c.EmergencyCodes(), []usim.EmergencyCode{{Number: "000"}, {Number: "110", Name: "Police", Category: usim.Police | usim.Ambulance}})
	same(t, "FDN", c.FixedNumbers(), []usim.Number{{Number: "+15550100000", Name: "Desk"}})
	same(t, "FDNURI", c.FixedURIs(), []usim.URI{{URI: "sip:desk@example.org", Name: "Desk"}})
	same(t, "SDN", c.ServiceNumbers(), []usim.Number{{Number: "0800"}})
	same(t, "SDNURI", c.ServiceURIs(), []usim.URI{{URI: "tel:+15550101"}})
	same(t, "eCall", card(t, ecallUSIM).ECall(), usim.ECall{Mode: usim.ECallOnly, TestNumber: "1", ReconfigurationNumber: "2", TestURI: "tel:3", ReconfigurationURI: "tel:4"})
}

const (
	ecallUSIM = "usim: {mcs: on, ecall: {mode: ecall_only, test_number: 1, reconfiguration_number: 2, test_uri: tel:3, reconfiguration_uri: tel:4}}"
	xorUSIM   = "usim: {algorithm: xor, xor_res_bits: 64}"
	tuakUSIM  = "usim: {k: " + privateA + ", opc: " + publicA + ", algorithm: TUAK, tuak: {mac_bits: 64, res_bits: 32, ck_bits: 256, ik_bits: 128, iterations: 2}}"
)

func TestAlgorithmKeys(t *testing.T) {
	same(t, "XOR", parse(t, xorUSIM).UE.USIM, usim.Profile{Algorithm: usim.XOR, XORBits: 64})
	same(t, "TUAK", parse(t, tuakUSIM).UE.USIM, usim.Profile{
		Algorithm: usim.TUAK, K: security.MustSecret(privateA), OPc: security.MustSecret(publicA),
		TUAK: security.TUAKParams{MACBits: 64, RESBits: 32, CKBits: 256, IKBits: 128, Iterations: 2},
	})
}

func TestEveryProfileFieldHasAKey(t *testing.T) {
	set := map[string]bool{}
	for _, source := range []string{fullUSIM, ecallUSIM, xorUSIM, tuakUSIM} {
		for f, v := range reflect.ValueOf(parse(t, source).UE.USIM).Fields() {
			set[f.Name] = set[f.Name] || !v.IsZero()
		}
	}
	for name, ok := range set {
		if !ok {
			t.Errorf("no key sets Profile.%s", name)
		}
	}
	for name, key := range profileKeys {
		if _, ok := findField(usimKeys(new(usim.Profile)).fields, key); !ok || !set[name] {
			t.Errorf("profileKeys maps %s to %s, and one of them does not exist", name, key)
		}
	}
}

func TestEachNASConfigKeySetsTheFieldOfItsName(t *testing.T) {
	keys := nasConfigKeys(new(usim.NASConfig)).fields
	same(t, "keys", len(keys), reflect.TypeFor[usim.NASConfig]().NumField())
	for _, key := range keys {
		value := "on"
		if key.name == "sm_retry_wait" || key.name == "minimum_periodic_search" {
			value = "1m"
		}
		for f, v := range reflect.ValueOf(card(t, "usim: {nas_config: {"+key.name+": "+value+"}}").NASConfig()).Fields() {
			same(t, key.name+" sets "+f.Name, !v.IsZero(), strings.EqualFold(f.Name, folded(key.name)))
		}
	}
}
