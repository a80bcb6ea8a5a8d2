// Package gnb is the built-in network's gNB: its cells, and the network's side of RRC (TS 38.331).
// Package du is its lower layers.
//
// Everything here runs on the network's loop.
package gnb

import (
	"errors"
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/sim/du"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/sim/core"
	"github.com/ueemu/ueemu/trace"
)

// Script lets a test or a study depart from what the gNB would do.
type Script struct {
	// SetupRequest sees each RRCSetupRequest, and says how to answer. The next two do so for
	// the requests to resume and to re-establish.
	SetupRequest           func(pci uint16, req *nrrrc.RRCSetupRequestIEs) Admission
	ResumeRequest          func(pci uint16, cause nrrrc.ResumeCause) Admission
	ReestablishmentRequest func(pci uint16, req *nrrrc.RRCReestablishmentRequestIEs) Admission
	// ReleaseWait is the waitTime of each RRCRelease, or zero for none.
	ReleaseWait time.Duration
	// Downlink may change each DCCH message before it is sent. The gNB's own layers do not follow.
	Downlink func(m *nrrrc.DLDCCHMessageTypeC1)
	// Uplink sees each DCCH message, and returns true if the gNB is to ignore it.
	Uplink func(m *nrrrc.ULDCCHMessageTypeC1) bool
	// SystemInformation may change what a cell broadcasts, from the next Change on.
	SystemInformation func(pci uint16, sib1 *nrrrc.SIB1, others *nrrrc.SystemInformationIEs)
}

// Admission is an answer to a request for a connection. The zero value grants it.
type Admission struct {
	Ignore, Reject bool
	Wait           time.Duration // with Reject: 1 to 16 s, or zero for none
	// Fallback answers with RRCSetup, as if the UE's context were gone.
	Fallback bool
}

// GNB is the gNB.
type GNB struct {
	Script Script

	config config.Network
	loop   *loop.Loop
	random *entropy.Source
	core   *core.Core
	du     *du.DU
	cells  []*cell

	connections map[*du.UE]*connection
	// bySource finds a context to re-establish, and byIRNTI one to resume, by its short I-RNTI.
	bySource map[source]*connection
	byIRNTI  map[uint32]*connection
}

// New switches the cells on. t counts what is dropped.
func New(c config.Network, l *loop.Loop, random *entropy.Source, t *trace.Tracer, network *core.Core) (*GNB, error) {
	g := &GNB{
		config: c, loop: l, random: random, core: network,
		connections: map[*du.UE]*connection{}, bySource: map[source]*connection{}, byIRNTI: map[uint32]*connection{},
	}
	network.Page = g.page
	// The DU calls back only for a UE that has not been released, and each of those has a connection.
	g.du = du.New(du.Config{Loop: l, Random: random.Fork(), Trace: t, Inactivity: max(c.Inactivity, 0), Upper: du.Upper{
		Connected: g.onCCCH,
		Message:   func(u *du.UE, srb link.SRB, pdu []byte, s *link.Seal) { g.connections[u].onDCCH(srb, pdu, s) },
		Packets:   func(u *du.UE, batch []*packet.Buffer) { g.connections[u].receivePackets(batch) },
		Accessed:  func(u *du.UE) { g.connections[u].onAccessed() },
		Delivered: func(u *du.UE) { g.connections[u].onDelivered() },
		Failed:    func(u *du.UE, cause du.Failure) { g.connections[u].onFailure(cause) },
		Inactive:  func(u *du.UE) { g.connections[u].onQuiet() },
		Pending:   func(u *du.UE, _ ident.PSI) { g.connections[u].startPaging() },
	}})
	for _, settings := range c.Cells {
		if settings.RAT != link.NR {
			continue
		}
		cell := &cell{gnb: g, start: l.Now()}
		cell.schedule = l.NewTimer(func() { _ = cell.broadcast() }) // it worked for every moment when it was set
		if err := cell.set(settings); err != nil {
			return nil, err
		}
		g.cells = append(g.cells, cell)
	}
	for _, cell := range g.cells {
		if err := errors.Join(cell.broadcast(), cell.switchTo(true)); err != nil {
			return nil, err
		}
	}
	return g, nil
}

// DU is the gNB's lower layers.
func (g *GNB) DU() *du.DU { return g.du }

// cell returns nil for a PCI that the network does not have.
func (g *GNB) cell(pci uint16) *cell {
	if i := slices.IndexFunc(g.cells, func(c *cell) bool { return c.PCI == pci }); i >= 0 {
		return g.cells[i]
	}
	return nil
}

// Change edits the settings of the cell with a PCI that the network has, and tells the UEs.
func (g *GNB) Change(pci uint16, edit func(*config.Cell)) error {
	c := g.cell(pci)
	settings := c.Cell
	edit(&settings)
	if err := c.set(settings); err != nil {
		return err
	}
	var err error
	for _, c := range g.cells { // the others' SIB4 may change too
		err = errors.Join(err, c.broadcast())
	}
	return err
}

// Switch switches a cell on or off. Off leaves its UEs to re-establish their connections elsewhere.
func (g *GNB) Switch(pci uint16, on bool) {
	_ = g.cell(pci).switchTo(on) // it has been on the air before
}

// errNotConnected is the answer to an order for a UE without an RRC connection.
var errNotConnected = errors.New("the UE is not in RRC_CONNECTED")

// order has a procedure run once those before it have ended.
func (g *GNB) order(u *core.UE, needsBearers bool, procedure func(*connection)) error {
	var c *connection
	if u != nil {
		c, _ = u.Connection().(*connection)
	}
	switch {
	case c == nil || c.state != open:
		return errNotConnected
	case needsBearers && len(c.drbs) == 0:
		return errors.New("the UE has no data radio bearer")
	}
	c.queue(func() { procedure(c) })
	return nil
}

// Handover hands a UE over to the cell with a PCI, which may be its own.
func (g *GNB) Handover(u *core.UE, pci uint16) error {
	target := g.cell(pci)
	if target == nil || target.air == nil {
		return errors.New("no cell with that PCI is on the air")
	}
	return g.order(u, true, func(c *connection) { c.handOver(target) })
}

// Suspend sends a UE to RRC_INACTIVE.
func (g *GNB) Suspend(u *core.UE) error { return g.order(u, true, (*connection).suspend) }

// Redirect releases a UE to a carrier, which then has the highest priority for five minutes.
func (g *GNB) Redirect(u *core.UE, arfcn uint32) error {
	if arfcn > maxARFCN {
		return errors.New("the ARFCN is out of range")
	}
	return g.order(u, false, func(c *connection) { c.release(redirection(arfcn)) })
}

// Send sends a UE a message of the caller's making on SRB1. The gNB's own layers do not follow it.
func (g *GNB) Send(u *core.UE, m nrrrc.DLDCCHMessageTypeC1) error {
	if _, err := uper.Marshal(&m); err != nil {
		return err
	}
	return g.order(u, false, func(c *connection) { c.send(1, m) })
}

func (g *GNB) page(id ident.STMSI, area []ident.TAI) {
	g.pageIn(area, id, nrrrc.PagingUEIdentity{NG5GSTMSI: new(uper.Bits(uint64(id), 48))})
}

func (g *GNB) pageIn(area []ident.TAI, occasion ident.STMSI, id nrrrc.PagingUEIdentity) {
	paging := &nrrrc.Paging{PagingRecordList: nrrrc.PagingRecordList{{UEIdentity: id}}}
	pdu := encode(&nrrrc.PCCHMessage{Message: nrrrc.PCCHMessageType{C1: &nrrrc.PCCHMessageTypeC1{Paging: paging}}})
	for _, c := range g.cells {
		if c.air != nil && slices.ContainsFunc(area, c.Serves) {
			c.air.Page(occasion, pdu)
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
