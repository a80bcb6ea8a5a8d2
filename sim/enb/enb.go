// Package enb is the built-in network's eNB: its cells, and the network's side of LTE RRC (TS 36.331).
// It shares its lower layers, package du, with the gNB.
//
// Everything here runs on the network's loop.
package enb

import (
	"errors"
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/lterrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/sim/du"
	"github.com/ueemu/ueemu/internal/stack/eps/ltemsg"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/sim/core"
)

// Script lets a test or a study depart from what the eNB would do.
type Script struct {
	// ConnectionRequest sees each RRCConnectionRequest, and says how to answer.
	ConnectionRequest func(pci uint16, req *lterrc.RRCConnectionRequestR8IEs) Admission
	// Downlink may change each DCCH message before it is sent. The eNB's own layers do not follow.
	Downlink func(m *lterrc.DLDCCHMessageTypeC1)
	// Uplink sees each DCCH message, and returns true if the eNB is to ignore it.
	Uplink func(m *lterrc.ULDCCHMessageTypeC1) bool
	// SystemInformation may change what a cell broadcasts, from the next Change on.
	SystemInformation func(pci uint16, sib1 *lterrc.SystemInformationBlockType1, others *lterrc.SystemInformationR8IEs)
}

// Admission is an answer to a request for a connection. The zero value grants it.
type Admission struct {
	Ignore, Reject bool
	Wait           time.Duration // with Reject: 1 to 16 s
}

// ENB is the eNB.
type ENB struct {
	Script Script

	config      config.Network
	loop        *loop.Loop
	core        *core.Core
	du          *du.DU
	cells       []*cell
	connections map[*du.UE]*connection
}

// New switches on the E-UTRA cells among those of c, in a DU that has none yet.
func New(c config.Network, l *loop.Loop, d *du.DU, network *core.Core) (*ENB, error) {
	e := &ENB{config: c, loop: l, core: network, du: d, connections: map[*du.UE]*connection{}}
	d.EUTRA = du.Upper{
		Connected: e.onCCCH,
		Message:   func(u *du.UE, _ link.SRB, pdu []byte, s *link.Seal) { e.connections[u].onDCCH(pdu, s) },
		Packets:   func(u *du.UE, batch []*packet.Buffer) { e.connections[u].receivePackets(batch) },
		Delivered: func(u *du.UE) { e.connections[u].onDelivered() },
		Failed:    func(u *du.UE, _ du.Failure) { e.connections[u].end() },
		Inactive:  func(u *du.UE) { e.connections[u].queueRelease(nil) },
	}
	for _, settings := range c.Cells {
		if settings.RAT == link.EUTRA {
			cell := &cell{Cell: settings, enb: e, start: l.Now()}
			cell.schedule = l.NewTimer(func() { _ = cell.broadcast() }) // the config has been checked
			e.cells, network.PageEPS = append(e.cells, cell), e.page
		}
	}
	for _, cell := range e.cells {
		if err := errors.Join(cell.broadcast(), cell.switchTo(true)); err != nil {
			return nil, err
		}
	}
	return e, nil
}

// cell returns nil for a PCI that the eNB does not have.
func (e *ENB) cell(pci uint16) *cell {
	if i := slices.IndexFunc(e.cells, func(c *cell) bool { return c.PCI == pci }); i >= 0 {
		return e.cells[i]
	}
	return nil
}

// Change edits the settings of the cell with a PCI that the eNB has, but for its PCI and ARFCN, and tells the UEs.
func (e *ENB) Change(pci uint16, edit func(*config.Cell)) error {
	c := e.cell(pci)
	edit(&c.Cell)
	return c.broadcast()
}

// Switch switches a cell on or off.
func (e *ENB) Switch(pci uint16, on bool) {
	_ = e.cell(pci).switchTo(on) // it has been on the air before
}

// Send sends a UE a message of the caller's making on SRB1. The eNB's own layers do not follow it.
func (e *ENB) Send(u *core.UE, m lterrc.DLDCCHMessageTypeC1) error {
	c, connected := u.Connection().(*connection)
	if !connected {
		return errors.New("the UE is not connected in E-UTRA")
	}
	c.queue(func() { c.send(1, m) })
	_, err := uper.Marshal(&m)
	return err
}

func (e *ENB) page(id ident.EPSGUTI, area []ident.TAI) {
	for _, c := range e.cells {
		if slices.ContainsFunc(area, c.Serves) {
			c.page(&lterrc.Paging{PagingRecordList: lterrc.PagingRecordList{{UEIdentity: lterrc.PagingUEIdentity{STMSI: ltemsg.STMSI(id)}}}})
		}
	}
}

// encode is for messages of the eNB's own making, which always encode.
func encode(msg any) []byte {
	pdu, err := uper.Marshal(msg)
	if err != nil {
		panic(err)
	}
	return pdu
}
