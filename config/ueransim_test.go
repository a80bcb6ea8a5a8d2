package config

import (
	"encoding/hex"
	"errors"
	"io/fs"
	"strings"
	"testing"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/usim"
)

const ueransimBase = `supi: 'imsi-999700000000001'
mcc: '999'
mnc: '70'
key: '` + testK + `'
op: '` + testOP + `'
opType: 'OP'
gnbSearchList: [192.0.2.1, '2001:db8::1', gnb.example.org]
`

const ueransimRest = `amf: '8000'
tunNetmask: '255.255.255.0'
useNamespace: true
nsNamePrefix: lab
tunName: lab
protectionScheme: 1
homeNetworkPublicKeyId: 010
homeNetworkPublicKey: '` + publicA + `'
routingIndicator: 012
imei: '490154203237510'
imeiSv: '1111111111111111'
uacAic: {mps: false, mcs: true}
uacAcc: {normalClass: 4, class11: false, class12: true, class13: false, class14: false, class15: true}
sessions:
  - {type: IPv4v6, apn: internet, slice: {sst: 0x01, sd: 10}}
  - {type: IPv6, apn: , slice: }
configured-nssai: [{sst: 1, sd: '010203'}, {sst: 1, sd: 0x010203}, {sst: 2, sd: 0xffffff}, {sst: 2}]
default-nssai: [{sst: 1, sd: 1}]
integrity: {IA1: false, IA2: true, IA3: true}
ciphering: {EA1: true, EA2: false, EA3: false}
integrityMaxRate: {uplink: 64kbps, downlink: full}
`

func TestUERANSIMFile(t *testing.T) {
	f := must(ParseFile("ue.yaml", []byte(ueransimBase+ueransimRest)))
	same(t, "config", f.Config, Config{UE: UE{
		Radio: "rls://192.0.2.1,[2001:db8::1],gnb.example.org", TUN: "lab0",
		IMS: IMS{Disabled: true}, RATs: modem.AllRATs, IMSDNN: "ims", SMS: Default().UE.SMS,
		IMEI: "490154203237510", IMEISV: "1111111111111111", // the check digit is wrong
		USIM: usim.Profile{
			IMSI: "999700000000001", MNCDigits: 2, K: security.MustSecret(testK), OP: security.MustSecret(testOP),
			SUCIKeys:         []security.HomeNetworkKey{{Scheme: security.ProfileA, ID: 10, Public: must(hex.DecodeString(publicA))}},
			RoutingIndicator: "012", MCS: true, AccessClasses: []int{4, 12, 15},
		},
		Sessions: []Session{
			{Context: modem.Context{CID: 1, Type: modem.IPv4v6, DNN: "internet", Slice: new(ident.NewSNSSAI(1, 10)), Auto: true}},
			{Context: modem.Context{CID: 2, Type: modem.IPv6, Auto: true}},
		},
		Slices:        []ident.SNSSAI{ident.NewSNSSAI(1, 10203), ident.NewSNSSAI(1, 0x010203), {SST: 2}},
		DefaultSlices: []ident.SNSSAI{ident.NewSNSSAI(1, 1)},
		Ciphering:     []security.NEA{security.NEA0, security.NEA1}, Integrity: []security.NIA{security.NIA2, security.NIA3},
		IntegrityRate: nas.IntegrityMaxDataRate{Uplink: nas.Integrity64kbps, Downlink: nas.IntegrityFullRate},
	}})
	same(t, "warnings", f.Warnings, []string{
		"ue.yaml:9: tunNetmask is ignored: traffic takes the device when bound to it, or by the routes of a ueemu file",
		"ue.yaml:10: useNamespace is ignored: the device is made in the namespace that ueemu runs in",
		"ue.yaml:24: configured-nssai[0].sd is read as decimal, as UERANSIM reads it, which makes it 0x0027db: write 0x010203 if it is hex",
	})
	wantError(t, f.ErrorAt("radio", errors.New("no such host")), "ue.yaml:7: gnbSearchList cannot be used: no such host")
}

func TestUERANSIMDefaults(t *testing.T) {
	source := strings.Replace(ueransimBase, "'OP'", "'OPC'", 1) + "nsNamePrefix: caf\xe9\nuseNamespace: false\nprotectionScheme: 0\nhomeNetworkPublicKey: " + publicA
	f := must(ParseFile("ue.yaml", []byte(source)))
	same(t, "USIM", f.UE.USIM, usim.Profile{
		IMSI: "999700000000001", MNCDigits: 2, K: security.MustSecret(testK), OPc: security.MustSecret(testOP), RoutingIndicator: "0000",
	})
	same(t, "sessions", f.UE.Sessions, nil)
	same(t, "warnings", f.Warnings, nil)
}

func TestUERANSIMErrors(t *testing.T) {
	for _, c := range []struct{ old, replacement, want string }{
		{"mnc: '70'", "mnc: '070'", "3: mnc is 070, but the IMSI has 70 or 700 after its MCC: correct one of them"},
		{"mcc: '999'", "mcc: '001'", "2: mcc is 001, but the IMSI starts with 999: correct one of them"},
		{testK, testK[2:], "4: key has 30 hex digits, want 32"},
		{"opType: 'OP'\n", "", "1: the file needs the key opType"},
		{"imeiSv", "imeiSV", "18: imeiSV is not a known key: did you mean imeiSv?"},
		{"IPv6,", "Ethernet,", "23: sessions[1].type is not one of ipv4, ipv6, ipv4v6"},
		{"192.0.2.1,", "'a/b',", "7: gnbSearchList[0] is not an IP address or a host name"},
		{"protectionScheme: 1", "protectionScheme: 2", "15: homeNetworkPublicKey is refused because the profile B public key has 64 hex digits, want 66 or 130"},
		{"IA2: true, IA3: true", "IA2: false, IA3: false", "26: integrity offers no algorithm: give at least one"},
		{"amf: '8000'", "pcap: x", "8: pcap is a key of ueemu's in a UERANSIM file: use a flag for it, or rewrite the file with the keys in docs/config.md"},
		{"amf: '8000'", "ngapIp: 192.0.2.1", "8: ngapIp makes this a UERANSIM gNB file: give the UE's file, which has supi and gnbSearchList"},
	} {
		_, err := Parse("ue.yaml", []byte(strings.Replace(ueransimBase+ueransimRest, c.old, c.replacement, 1)))
		wantError(t, err, "ue.yaml:"+c.want)
	}
}

func TestTheLabsUERANSIMFile(t *testing.T) {
	c, err := Load("../../shared/lab/conf/ueransim-ue.yaml")
	if errors.Is(err, fs.ErrNotExist) {
		t.Skip("the lab's files are not in ../shared")
	} else if err != nil {
		t.Fatal(err)
	}
	same(t, "radio", c.UE.Radio, "rls://192.0.2.1")
	same(t, "USIM", c.UE.USIM, usim.Profile{
		IMSI: usim.DefaultIMSI, MNCDigits: 2, K: security.MustSecret(usim.DefaultK), OPc: security.MustSecret(usim.DefaultOPc),
		RoutingIndicator: "0000", AccessClasses: []int{0},
	})
}
