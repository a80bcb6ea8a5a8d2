package conformance

import (
	"fmt"
	"strings"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/stack/uac"
)

// Cell is a cell of the SS. Its PCI, which must be set, tells it from the others of a case.
type Cell struct {
	Name string
	config.Cell
	// GSM is set for a GSM cell, of whose other settings only the PCI counts.
	GSM *config.GSMCell
}

// NRCell is NR Cell n, in a tracking area of the given networks, or else of the home PLMN.
func NRCell(n uint16, tac ident.TAC, networks ...ident.NetworkID) Cell {
	return Cell{Name: fmt.Sprintf("NR Cell %d", n), Cell: config.Cell{PCI: n, TAC: tac, Networks: networks}}
}

// Level is a cell's power at the UE, in dBm.
type Level int

// The levels that TS 38.508-1 table 6.2.2.1-3 names.
const (
	Serving Level = -88
	Off     Level = -145
)

// Power sets a cell's level.
func (s *Step) Power(c Cell, l Level) *Step {
	if c.GSM != nil {
		return s.powerGSM(c, l)
	}
	if l == Off {
		s.act("%s goes off", c.Name)
		s.change(c, func(*config.Cell) {})
	} else {
		s.act("%s is at %d dBm", c.Name, l)
		s.change(c, func(cell *config.Cell) { cell.RSRP = int(l) })
	}
	s.t.ss.nodeOf(c.Cell).Switch(c.PCI, l != Off)
	return s
}

// modificationPeriod is that of TS 38.508-1's default SIB1: four paging cycles of 128 frames.
const modificationPeriod = 5120 * time.Millisecond

// SIChange is how long the test cases allow for new system information to take effect.
const SIChange = 21 * modificationPeriod / 10

// Broadcast puts barring rules in a cell's SIB1, in place of those that it had. With none, SIB1
// has no uac-BarringInfo. A cell that is on announces the change with a Short Message.
func (s *Step) Broadcast(c Cell, rules ...config.Barring) *Step {
	words := []string{"no barring"}
	for i, r := range rules {
		list := ""
		if !r.PLMN.IsZero() {
			list = " in " + r.PLMN.String()
		}
		words = append(words[:i], fmt.Sprintf("categories %d%s at %d %% for %v, with identity bits '%07b'", r.Categories, list, r.Factor, r.Time, r.Bits()))
	}
	s.act("SIB1 of %s has %s", c.Name, strings.Join(words, " and "))
	s.change(c, func(cell *config.Cell) { cell.Barring = rules })
	return s
}

// Change edits any of a cell's settings. what says how, for the report.
func (s *Step) Change(c Cell, what string, edit func(*config.Cell)) *Step {
	s.act("%s: %s", c.Name, what)
	s.change(c, edit)
	return s
}

func (s *Step) change(c Cell, edit func(*config.Cell)) {
	if _, known := s.t.ss.cells[c.PCI]; !known {
		s.Fail("a cell of the case", c.Name+", which is not in its Cells")
	}
	s.must(s.t.ss.nodeOf(c.Cell).Change(c.PCI, edit))
}

// Bar is a rule with uac-BarringFactor p00. bits is uac-BarringForAccessIdentity as the tables
// print it: a zero exempts, and the leftmost of the seven is identity 1.
func Bar(barringTime time.Duration, bits uint8, categories ...uac.Category) config.Barring {
	return config.Barring{Categories: categories, BarringSet: uac.BarringSet{Time: barringTime, Exempt: uac.ExemptFromBits(bits)}}
}
