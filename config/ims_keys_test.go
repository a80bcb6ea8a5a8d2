package config

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/msd"
	"github.com/ueemu/ueemu/modem"
)

func TestIMSKeys(t *testing.T) {
	c := parse(t, `
ims:
  dnn: voice
  type: ipv4v6
  domain: lab.example
  private_id: alice@lab.example
  public_id: sip:+4930123@lab.example;user=phone
  password: 'p"ss: word'
  pcscf: [10.45.0.1, "[2001:db8::1]:5070"]
  transport: TCP
  ipsec: off
  expires: 10m
  preconditions: off
  video: off
  sms: off
  emergency_numbers: [000, 110]
  location: {latitude: -33.9, longitude: 151.2, radius: 5}
  vehicle: {msd_version: 2, vin: wm9vdsvdsya123456, class: l3e, propulsion: [diesel, electric], occupants: 2, heading: 0}
media: {play_audio: a.AMR, play_video: a.h264, record_audio: b.wav, record_video: off}
sms: {centre: +49 171-076, over_nas: off}
network:
  cells: [{ecall: off}]
  emergency_numbers: [115, {number: 110, categories: [police, ambulance]}, {number: 119, sub_services: gas}]
`)
	want := Default().UE
	want.IMSDNN, want.IMSType = "voice", modem.IPv4v6
	want.IMS = IMS{
		Domain: "lab.example", PrivateID: "alice@lab.example", PublicID: "sip:+4930123@lab.example;user=phone", Password: `p"ss: word`,
		PCSCFs: []netip.AddrPort{netip.MustParseAddrPort("10.45.0.1:0"), netip.MustParseAddrPort("[2001:db8::1]:5070")},
		TCP:    true, IPsec: IPsecOff, Expires: 10 * time.Minute, NoPreconditions: true, NoVideo: true, NoSMS: true,
		EmergencyNumbers: []string{"000", "110"}, Location: &Location{-33.9, 151.2, 5},
		Vehicle: Vehicle{MSDVersion: 2, VIN: "WM9VDSVDSYA123456", Class: msd.L3e, Propulsion: msd.Diesel | msd.Electric, Occupants: 2, Heading: new(0)},
	}
	want.Media = Media{PlayAudio: "a.AMR", PlayVideo: "a.h264", RecordAudio: "b.wav"}
	want.SMS = SMS{Centre: "+49171076", NoNAS: true}
	same(t, "UE", c.UE, want)
	same(t, "cells", c.Network.Cells, []Cell{{NoECall: true}})
	same(t, "numbers", c.Network.EmergencyNumbers, []modem.EmergencyNumber{{Number: "115"}, {Number: "110", Category: 3}, {Number: "119", SubServices: "gas"}})
	if shown := fmt.Sprintf("%v %+v %#v", c, c, c); strings.Contains(shown, "ss: word") {
		t.Error("the password is printed")
	}
}

func TestIMSAndTheUSIMCanBeLeftOut(t *testing.T) {
	same(t, "usim: none", parse(t, "usim: none").UE.NoUSIM, true)
	same(t, "UERANSIM's IMS", parse(t, ueransimBase).UE.IMS.Disabled, true)
	c := parse(t, "ims: off")
	same(t, "ims: off", c.UE.IMS.Disabled, true)
	same(t, "--ims on", c.Apply(Overrides{IMS: new("on")}), nil)
	same(t, "after --ims on", c, Default())
	wantError(t, c.Apply(Overrides{IMS: new("maybe")}), "--ims is not on or off (or true, false, yes, no)")
}

func TestIMSErrors(t *testing.T) {
	for source, want := range map[string]string{
		`ims: {domain: "a\r\nVia: x"}`:                                              "ims.domain has a control character",
		`ims: {domain: 'a"b'}`:                                                      "ims.domain is not a domain name",
		`ims: {private_id: 'a",realm="b'}`:                                          "ims.private_id is not a private identity",
		`ims: {public_id: 'sip:a@b>;tag=1'}`:                                        "ims.public_id is not a SIP URI",
		`ims: {public_id: alice}`:                                                   "ims.public_id is not a SIP URI",
		`ims: {pcscf: pcscf.example}`:                                               "ims.pcscf is not an IP address",
		`ims: {pcscf: ["2001:db8::1"]}`:                                             "ims.pcscf[0] cannot be reached",
		`ims: {expires: 0s}`:                                                        "ims.expires is out of range",
		`ims: {password: [hunter2]}`:                                                "ims.password is a list",
		`ims: {location: {latitude: nan, longitude: 0}}`:                            "ims.location.latitude is out of range",
		`ims: {location: {latitude: 1}}`:                                            "ims.location needs the key longitude",
		`ims: {vehicle: {vin: OOOOOOOOOOOOOOOOO}}`:                                  "ims.vehicle.vin is not a VIN",
		`ims: {vehicle: {msd_version: 2, class: SA}}`:                               "ims.vehicle.class is not in version 2",
		`media: {play_audio: a.mp3}`:                                                "media.play_audio does not end in one of .amr, .awb, .wav",
		`media: {record_video: a.wav}`:                                              "media.record_video does not end in one of .h264",
		`media: {play_audio: a.wav, record_audio: ./a.wav}`:                         "media.record_audio is the file that is played",
		`sms: {centre: smsc}`:                                                       "sms.centre is not a telephone number",
		`{usim: none, state: here}`:                                                 "state is given with usim: none",
		`{usim: none, snpns: [{id: "999-99:000007ed9d5", usim: {}}]}`:               "snpns is given with usim: none",
		`network: {emergency_numbers: [{number: 1, sub_services: a>}]}`:             "network.emergency_numbers[0].sub_services is not what follows",
		`network: {emergency_numbers: [1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17]}`: "network.emergency_numbers[16] does not fit",
	} {
		_, err := Parse("ue.yaml", []byte(source))
		if err == nil || !strings.HasPrefix(err.Error(), "ue.yaml:1: "+want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v, want %s", source, err, want)
		}
	}
	u := Default().UE
	u.IMS.PublicID = "sip:a@b\n"
	wantError(t, u.Validate(), "ims.public_id is not a SIP URI, such as sip:alice@ims.example.org")
}
