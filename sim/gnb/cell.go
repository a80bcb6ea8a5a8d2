package gnb

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/sim/du"
	"github.com/ueemu/ueemu/internal/stack/link"
)

// cell is one cell and what it broadcasts.
type cell struct {
	config.Cell
	gnb        *GNB
	air        *du.Cell // nil while it is switched off
	broadcasts du.CellConfig
	setups     du.Budget
	// schedule runs until the barring next changes, counted from start.
	start    time.Time
	schedule *loop.Timer
}

func (c *cell) id() link.CellID { return link.CellID{ARFCN: c.ARFCN, PCI: c.PCI} }

// set takes new settings, if SIB1 can carry them at every moment of their schedule.
func (c *cell) set(settings config.Cell) error {
	// SIB1 lists the PLMNs first, and the indexes in RRC follow its order.
	settings.Networks = slices.Concat(
		slices.DeleteFunc(slices.Clone(settings.Networks), func(n ident.NetworkID) bool { return n.SNPN }),
		slices.DeleteFunc(slices.Clone(settings.Networks), func(n ident.NetworkID) bool { return !n.SNPN }))
	for _, moment := range append(settings.BarringChanges(), 0) {
		if _, _, err := c.gnb.systemInformation(settings, moment); err != nil {
			return fmt.Errorf("cell %d: %w", settings.PCI, err)
		}
	}
	c.Cell = settings
	return nil
}

// switchTo puts the cell on the air, or takes it off.
func (c *cell) switchTo(on bool) (err error) {
	switch {
	case on && c.air == nil:
		c.air, err = c.gnb.du.AddCell(c.broadcasts)
	case !on && c.air != nil:
		c.air.Remove()
		c.air = nil
	}
	return err
}

// broadcast brings the system information up to date.
func (c *cell) broadcast() error {
	now := c.gnb.loop.Now().Sub(c.start)
	sib1, si, err := c.gnb.systemInformation(c.Cell, now)
	if err != nil {
		return err
	}
	mib := &nrrrc.MIB{SystemFrameNumber: uper.Bits(0, 6), Spare: uper.Bits(0, 1), CellBarred: nrrrc.MIBCellBarredNotBarred}
	if c.Barred {
		mib.CellBarred = nrrrc.MIBCellBarredBarred
	}
	old := c.broadcasts
	c.broadcasts = du.CellConfig{ID: c.id(), RSRP: c.RSRP, MIB: encode(&nrrrc.BCCHBCHMessage{Message: nrrrc.BCCHBCHMessageType{MIB: mib}}), SIB1: sib1, SI: [][]byte{si}}
	c.broadcasts.Capacity, c.broadcasts.AccessRate = c.Capacity.Connections, c.Capacity.RandomAccess
	switch {
	case c.air == nil:
	case old.ID != c.id():
		err = errors.Join(c.switchTo(false), c.switchTo(true))
	default:
		err = c.air.Update(c.broadcasts)
		if !bytes.Equal(old.MIB, c.broadcasts.MIB) || !bytes.Equal(old.SIB1, sib1) || !bytes.Equal(old.SI[0], si) {
			c.air.ShortMessage(link.SystemInfoModification)
		}
	}
	c.schedule.Stop()
	moments := c.BarringChanges()
	if i := slices.IndexFunc(moments, func(m time.Duration) bool { return m > now }); i >= 0 {
		c.schedule.Start(moments[i] - now)
	}
	return err
}
