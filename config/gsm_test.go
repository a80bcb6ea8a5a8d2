package config

import (
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/security/a5"
	"github.com/ueemu/ueemu/stack/uac"
)

func TestGSMKeys(t *testing.T) {
	c := must(Parse("ue.yaml", []byte(`
network:
  gsm:
    ciphering: [A5/1]
    authentication: gsm
    t3212: 12m
    cells:
      - {arfcn: 5, plmn: 001-02, lac: 7, ci: 9, level: -90 dBm, barred: true, barred_classes: [0, 10], eab_classes: [9], eab_category: c}
      - {}
`)))
	want := GSM{Ciphering: []a5.Algorithm{a5.A51}, Triplets: true, T3212: 12 * time.Minute, Cells: []GSMCell{
		{ARFCN: 5, PLMN: ident.MustPLMN("001-02"), LAC: 7, CI: 9, Level: -90, Barred: true, BarredClasses: 0x401, EABClasses: 0x200, EABAudience: uac.AudienceC},
		{ARFCN: 22, PLMN: ident.MustPLMN("001-01"), LAC: 1, CI: 2, Level: -70, EABAudience: uac.AudienceA},
	}}
	if diff := cmp.Diff(want, c.Network.For(c.UE).GSM); diff != "" {
		t.Error(diff)
	}
	for file, cells := range map[string]int{"rats: [gsm]": 1, "rats: [nr, gsm]": 0} {
		if c := must(Parse("ue.yaml", []byte(file))); len(c.Network.For(c.UE).GSM.Cells) != cells {
			t.Errorf("%s does not give %d GSM cells", file, cells)
		}
	}
	for file, want := range map[string]string{
		"{t3212: 5m}":                    "network.gsm.t3212 must be a multiple of 6m",
		"{cells: [{}, {arfcn: 20}]}":     "network.gsm.cells[1].arfcn is that of an earlier cell",
		"{cells: [{eab_classes: [10]}]}": "0 to 9",
		"{ciphering: [a5/2]}":            "a5/3",
	} {
		if _, err := Parse("ue.yaml", []byte("network: {gsm: "+file+"}")); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %s", file, err, want)
		}
	}
}
