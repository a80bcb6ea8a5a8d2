package config

import (
	"errors"
	"slices"
	"testing"

	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/usim"
)

func TestFlagsWinOverTheFile(t *testing.T) {
	original := parse(t, "usim: {mnc: 010, opc: "+testK+"}\nsessions: [a, b]")
	c, want := original, original
	must(0, c.Apply(Overrides{
		Radio: new("rls://192.0.2.1"), IMSI: new("001020000000007"), K: new("0x" + testK), OP: new(testOP), DNN: new("c"), TUN: new("off"), UAC: new("off"),
	}))
	want.UE.Radio, want.UE.TUN, want.UE.SkipBarring, want.UE.Sessions = "rls://192.0.2.1", "", true, slices.Clone(want.UE.Sessions)
	want.UE.Sessions[0].DNN = "c"
	want.UE.USIM = usim.Profile{IMSI: "001020000000007", MNCDigits: 3, K: security.MustSecret(testK), OP: security.MustSecret(testOP)}
	same(t, "config", c, want)
	same(t, "the original's DNN", original.UE.Sessions[0].DNN, "a")

	must(0, c.Apply(Overrides{IMSI: new("999700000000001"), OPc: new(testOP)}))
	same(t, "another country", c.UE.USIM, usim.Profile{IMSI: "999700000000001", K: security.MustSecret(testK), OPc: security.MustSecret(testOP)})

	c = parse(t, "sessions: []")
	must(0, c.Apply(Overrides{DNN: new("a")}))
	same(t, "added session", c.UE.Sessions, []Session{{Context: modem.Context{CID: 1, DNN: "a", Auto: true}}})
}

func TestFlagErrors(t *testing.T) {
	for want, o := range map[string]Overrides{
		"--opc has 30 hex digits, want 32":                                                       {OPc: new(testOP[2:])},
		"--k has 0 hex digits, want 32":                                                          {K: new("")},
		"--op is given with --opc: keep the one that the core has":                               {OP: new(testOP), OPc: new(testOP)},
		"--imsi has 2 digits, want 6 to 15":                                                      {IMSI: new("12"), DNN: new("a")},
		"--imsi is refused because an MNC of 3 digits leaves the IMSI no MSIN":                   {IMSI: new("310260")},
		"--radio is not a radio: use sim, or a URL such as rls://127.0.0.1":                      {Radio: new("127.0.0.1")},
		"--dnn is empty: give a value, or leave it out":                                          {DNN: new("")},
		"--uac is not on or off (or true, false, yes, no)":                                       {UAC: new("maybe")},
		"--tun is not a device name: use letters, digits, dots, hyphens and underscores, or off": {TUN: new("ue%d")},
	} {
		c := Default()
		wantError(t, c.Apply(o), want)
		same(t, "config after an error", c, Default())
	}
}

func TestLaterErrorsNameTheLineOrFlag(t *testing.T) {
	f, cause := must(ParseFile("ue.yaml", []byte("\nradio: x://y\nat: z"))), errors.New("it is unknown")
	wantError(t, f.ErrorAt("radio", cause), "ue.yaml:2: radio cannot be used: it is unknown")
	must(0, f.Apply(Overrides{Radio: new("z://y")}))
	wantError(t, f.ErrorAt("radio", cause), "--radio cannot be used: it is unknown")
	wantError(t, f.ErrorAt("at", cause), "ue.yaml:3: at cannot be used: it is unknown")
	same(t, "unwrapped", errors.Is(f.ErrorAt("at", cause), cause), true)
}
