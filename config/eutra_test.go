package config

import (
	"strings"
	"testing"

	"github.com/ueemu/ueemu/modem"
)

func TestTheDefaultCellIsOneThatTheUECanUse(t *testing.T) {
	for file, want := range map[string]modem.RAT{"": modem.NR, "rats: [eutra, nr]": modem.NR, "rats: [eutra]": modem.EUTRA} {
		c := must(Parse("ue.yaml", []byte(file)))
		if got := c.Network.For(c.UE).Cells[0].RAT; got != want {
			t.Errorf("%q gives a cell of %v, want %v", file, got, want)
		}
	}
}

func TestWhatAnEUTRACellCannotDoIsRefusedByName(t *testing.T) {
	for file, want := range map[string]string{
		"{cells: [{rat: umts}]}":                                                              "eutra",
		"{cells: [{rat: eutra, pci: 504}]}":                                                   "network.cells[0].pci",
		"{cells: [{rat: eutra, arfcn: 632628}]}":                                              "network.cells[0].arfcn",
		"{cells: [{rat: eutra, tac: 70000}]}":                                                 "network.cells[0].tac",
		"{cells: [{rat: eutra, barring: [{categories: [sms], factor: 0, time: 4s}]}]}":        "E-UTRA cannot bar",
		"{cells: [{rat: eutra, barring: [{categories: [emergency], factor: 50, time: 4s}]}]}": "every emergency call or none",
		"{fallback: {voice: on}}":                                                             "add a cell with rat: eutra",
	} {
		if _, err := Parse("ue.yaml", []byte("network: "+file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %s", file, err, want)
		}
	}
}
