// Package gnb is the built-in network's gNB: its cells, and the network's side of RRC (TS 38.331).
//
// Everything here runs on the network's loop.
package gnb

import (
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/sim/core"
	"github.com/ueemu/ueemu/stack/link"
)

// Script lets a test or a study depart from what the gNB would do.
type Script struct {
	// SetupRequest sees each RRCSetupRequest, and says how to answer.
	SetupRequest func(pci uint16, req *nrrrc.RRCSetupRequestIEs) Admission
	// ReleaseWait is the waitTime of each RRCRelease, or zero for none.
	ReleaseWait time.Duration
}

// Admission is an answer to RRCSetupRequest. The zero value sets the connection up.
type Admission struct {
	Ignore, Reject bool
	Wait           time.Duration // with Reject: 1 to 16 s, or zero for none
}

// GNB is the gNB.
type GNB struct {
	Script Script

	loop       *loop.Loop
	core       *core.Core
	inactivity time.Duration
	cells      []*cell
	radios     []*radio
}

// New switches the cells on.
func New(c config.Network, l *loop.Loop, network *core.Core) (*GNB, error) {
	g := &GNB{loop: l, core: network, inactivity: c.Inactivity}
	network.Page = g.page
	for _, settings := range c.Cells {
		cell := &cell{gnb: g, start: l.Now(), on: true}
		cell.schedule = l.NewTimer(func() { _ = cell.broadcast() }) // it worked for every moment when it was set
		if err := cell.set(settings); err != nil {
			return nil, err
		}
		g.cells = append(g.cells, cell)
	}
	return g, nil
}

func (g *GNB) cell(pci uint16) *cell {
	return g.cells[slices.IndexFunc(g.cells, func(c *cell) bool { return c.PCI == pci })]
}

// Change edits the settings of the cell with a PCI that the network has, and tells the UEs.
func (g *GNB) Change(pci uint16, edit func(*config.Cell)) error {
	c := g.cell(pci)
	settings := c.Cell
	edit(&settings)
	return c.set(settings)
}

// Switch switches a cell on or off. Off ends its connections without a word.
func (g *GNB) Switch(pci uint16, on bool) {
	c := g.cell(pci)
	c.on = on
	for _, r := range g.radios {
		r.hear(c)
	}
}

func (g *GNB) page(id ident.STMSI, area []ident.TAI) {
	paging := &nrrrc.Paging{PagingRecordList: nrrrc.PagingRecordList{{
		UEIdentity: nrrrc.PagingUEIdentity{NG5GSTMSI: new(uper.Bits(uint64(id), 48))},
	}}}
	pdu := encode(&nrrrc.PCCHMessage{Message: nrrrc.PCCHMessageType{C1: &nrrrc.PCCHMessageTypeC1{Paging: paging}}})
	for _, r := range g.radios {
		if c := r.serving; c != nil && slices.ContainsFunc(area, c.serves) {
			r.send(c, link.PCCH, pdu)
		}
	}
}

// encode is for messages of the gNB's own making, which always encode.
func encode(msg any) []byte {
	pdu, err := uper.Marshal(msg)
	if err != nil {
		panic(err)
	}
	return pdu
}
