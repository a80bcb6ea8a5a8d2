package ue_test

import (
	"testing"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/modem"
)

func onlyEUTRA(c *config.Config) { c.Network.Cells = []config.Cell{{RAT: modem.EUTRA}} }

func TestAttachAndPingInEUTRA(t *testing.T) {
	r := attached(t, onlyEUTRA)
	expect(t, "the technology", r.ue.Status().RAT, modem.EUTRA)
	r.expectPing()
	r.idle()
	r.expectPing()
}
