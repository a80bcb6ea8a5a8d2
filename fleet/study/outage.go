package study

import (
	"errors"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/sim/du"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phyadapter/air"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/sim"
	"github.com/ueemu/ueemu/sim/core"
	"github.com/ueemu/ueemu/sim/gnb"
)

// otherArea takes a TAC far from any that a config is likely to have.
const otherArea ident.TAC = 0x400000

// blackout is an outage of one network.
type blackout struct {
	config.Outage
	network *sim.Network
	cells   []config.Cell
	roster  *config.Roster
}

// play takes the network through the outage. runUntil lets time pass up to a moment.
func (b blackout) play(runUntil func(time.Duration)) (err error) {
	var late []string // the UEs that do not hear the cells until their turn
	for i := 0; i < b.roster.Count && b.Spread > 0; i++ {
		late = append(late, string(b.roster.UE(i).USIM.IMSI))
	}
	runUntil(b.From)
	b.eachCell(func(g *gnb.GNB, cell config.Cell) {
		for _, name := range late {
			onAir(g, cell).SetUELevel(name, air.MinRSRP-1)
		}
		g.Switch(cell.PCI, false)
	})
	b.network.Do(func(c *core.Core, _ *gnb.GNB) { c.Restart() })

	runUntil(b.Until)
	b.eachCell(func(g *gnb.GNB, cell config.Cell) {
		if b.NewArea {
			err = errors.Join(err, g.Change(cell.PCI, func(c *config.Cell) { c.TAC ^= otherArea }))
		}
		g.Switch(cell.PCI, true)
	})
	for i, name := range late {
		runUntil(b.Until + b.Spread/time.Duration(len(late))*time.Duration(i))
		b.eachCell(func(g *gnb.GNB, cell config.Cell) { onAir(g, cell).ClearUELevel(name) })
	}
	return err
}

func (b blackout) eachCell(f func(*gnb.GNB, config.Cell)) {
	b.network.Do(func(_ *core.Core, g *gnb.GNB) {
		for _, cell := range b.cells {
			if cell.RAT == modem.NR {
				f(g, cell)
			}
		}
	})
}

func onAir(g *gnb.GNB, c config.Cell) *du.Cell {
	return g.DU().Cell(link.CellID{ARFCN: c.ARFCN, PCI: c.PCI})
}
