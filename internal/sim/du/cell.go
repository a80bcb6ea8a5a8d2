package du

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
)

// The C-RNTIs (TS 38.321 table 7.1-1), less those that could be RA-RNTIs.
const (
	firstRNTI link.RNTI = 0x4601
	lastRNTI  link.RNTI = 0xffef
)

// CellConfig is a cell's place and what it broadcasts.
type CellConfig struct {
	ID link.CellID
	// RSRP is the level at which UEs hear the cell, in dBm. Below air.MinRSRP they do not.
	RSRP int
	// MIB, SIB1 and SI are encoded BCCH messages. SIB1 should carry ServingCellConfigCommon.
	MIB, SIB1 []byte
	SI        [][]byte

	// Capacity is how many C-RNTIs the cell gives out at once. Zero means all 47,599, and a
	// negative number none. Further preambles get only a backoff indicator.
	Capacity int
	// AccessRate is how many preambles it answers each second, with the same for the rest. Zero means all.
	AccessRate int
	// Backoff, if not zero, is sent in every response. A full cell sends 160 ms at least.
	Backoff time.Duration
}

// Cell is a cell on the air.
type Cell struct {
	du      *DU
	config  CellConfig
	removed bool

	// rntis is those given out. A temporary one has no UE.
	rntis     map[link.RNTI]*UE
	lastRNTI  link.RNTI
	access    Budget
	preambles uint64 // a bit for each dedicated one in use
}

// AddCell puts a cell on the air.
func (d *DU) AddCell(c CellConfig) (*Cell, error) {
	if d.Cell(c.ID) != nil {
		return nil, fmt.Errorf("there is a cell with PCI %d on ARFCN %d already: change one of the two", c.ID.PCI, c.ID.ARFCN)
	}
	cell := &Cell{du: d, config: c, rntis: map[link.RNTI]*UE{}, lastRNTI: lastRNTI}
	if err := cell.Update(c); err != nil {
		return nil, err
	}
	d.cells = append(d.cells, cell)
	return cell, nil
}

// Cell finds a cell, or returns nil.
func (d *DU) Cell(id link.CellID) *Cell {
	for _, c := range d.cells {
		if c.config.ID == id {
			return c
		}
	}
	return nil
}

// ID is the cell's identity.
func (c *Cell) ID() link.CellID { return c.config.ID }

// Config is the cell's configuration, to change and pass to Update.
func (c *Cell) Config() CellConfig { return c.config }

// Update changes all but the cell's identity. The UEs that it serves read new system information
// only after a ShortMessage.
func (c *Cell) Update(config CellConfig) error {
	if c.removed || config.ID != c.config.ID {
		return fmt.Errorf("the cell with PCI %d was removed, or would change its identity: add a new one", c.config.ID.PCI)
	}
	if err := c.du.server.SetCell(config.ID, config.RSRP, append([][]byte{config.MIB, config.SIB1}, config.SI...)); err != nil {
		return err
	}
	c.config = config
	return nil
}

// SetLevel changes the cell's level, in dBm, for the UEs that have none of their own.
func (c *Cell) SetLevel(rsrp int) {
	config := c.config
	config.RSRP = rsrp
	_ = c.Update(config) // fails only for a cell that is off the air
}

// SetUELevel sets the cell's level for the UE of that name alone, switched on or not.
func (c *Cell) SetUELevel(name string, rsrp int) { c.du.server.SetLevel(name, c.ID(), rsrp) }

// ClearUELevel undoes SetUELevel.
func (c *Cell) ClearUELevel(name string) { c.du.server.ClearLevel(name, c.ID()) }

// Remove takes the cell off the air.
func (c *Cell) Remove() {
	if c.removed {
		return
	}
	c.removed = true
	c.du.cells = slices.DeleteFunc(c.du.cells, func(other *Cell) bool { return other == c })
	c.du.server.RemoveCell(c.ID())
	for _, rnti := range slices.Sorted(maps.Keys(c.rntis)) {
		if ue := c.rntis[rnti]; ue != nil && ue.cell == c {
			ue.lose(CellRemoved)
		}
	}
}

// Page sends a PCCH message in the paging occasion of a 5G-S-TMSI, which RAN paging uses too.
func (c *Cell) Page(stmsi ident.STMSI, pdu []byte) { c.du.server.Page(c.ID(), uint16(stmsi%1024), pdu) }

// PageAll sends a PCCH message in every paging occasion.
func (c *Cell) PageAll(pdu []byte) { c.du.server.Page(c.ID(), phyadapter.AnyUE, pdu) }

// ShortMessage sends a short message to every UE that the cell serves.
func (c *Cell) ShortMessage(m link.ShortMessage) { c.du.server.ShortMessage(c.ID(), m) }

// allocate gives out RNTIs in turn, so that a stale block finds its own unused. It returns 0
// if the cell is full.
func (c *Cell) allocate(ue *UE) link.RNTI {
	if n := len(c.rntis); c.removed || n > int(lastRNTI-firstRNTI) || c.config.Capacity != 0 && n >= c.config.Capacity {
		return 0
	}
	for {
		if c.lastRNTI++; c.lastRNTI > lastRNTI {
			c.lastRNTI = firstRNTI
		}
		if _, used := c.rntis[c.lastRNTI]; !used {
			c.rntis[c.lastRNTI] = ue
			return c.lastRNTI
		}
	}
}
