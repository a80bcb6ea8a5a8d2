package gsml3

import (
	"time"

	"github.com/ueemu/ueemu/codec/ident"
)

// FrequencyList is a cell channel or neighbour cell description (10.5.2.1b, 10.5.2.22), undecoded.
type FrequencyList [16]byte

// MaxPrimaryARFCN is the last carrier of P-GSM 900, and of the format "bit map 0".
const MaxPrimaryARFCN = 124

// BitMap0 lists carriers from 1 to MaxPrimaryARFCN, and leaves out any others.
func BitMap0(carriers ...uint16) (l FrequencyList) {
	for _, n := range carriers {
		if n >= 1 && n <= MaxPrimaryARFCN {
			l[15-(n-1)/8] |= 1 << ((n - 1) % 8)
		}
	}
	return l
}

// Classes is a set of access classes, with class n at bit n.
type Classes uint16

// EmergencyClass is the bit with which a cell keeps emergency calls to the classes 11 to 15.
const EmergencyClass Classes = 1 << 10

// RACHControl is the RACH control parameters (10.5.2.29).
type RACHControl struct {
	MaxRetrans, TxInteger         uint8 // as coded
	CellBarred, NoReestablishment bool
	Barred                        Classes
}

func (r *RACHControl) code(c *coder) {
	bits(c, &r.MaxRetrans, 2)
	bits(c, &r.TxInteger, 4)
	c.flag(&r.CellBarred)
	c.flag(&r.NoReestablishment)
	bits(c, &r.Barred, 16)
}

// ControlChannel is the control channel description (10.5.2.11).
type ControlChannel struct {
	// Release99 says that the MSC is of release 99 or later, and Attach that mobiles attach and detach.
	Release99, Attach bool
	GrantBlocks       uint8
	Configuration     uint8 // CCCH-CONF
	PagingMultiframes uint8 // two less than their number
	T3212             uint8 // in Decihours; zero turns periodic updating off
}

const (
	// Combined is the CCCH-CONF of one CCCH that shares its timeslot with SDCCHs.
	Combined = 1
	// Decihour is the unit of the broadcast T3212.
	Decihour = 6 * time.Minute
)

func (d *ControlChannel) code(c *coder) {
	c.flag(&d.Release99)
	c.flag(&d.Attach)
	bits(c, &d.GrantBlocks, 3)
	bits(c, &d.Configuration, 3)
	c.fixed(0, 5)
	bits(c, &d.PagingMultiframes, 3)
	bits(c, &d.T3212, 8)
}

// CellOptions is the cell options (10.5.2.3).
type CellOptions struct {
	DTX uint8
	// RadioLinkTimeout is n for 4(n+1) SACCH blocks.
	RadioLinkTimeout uint8
}

func (o *CellOptions) code(c *coder) {
	c.fixed(0, 2)
	bits(c, &o.DTX, 2)
	bits(c, &o.RadioLinkTimeout, 4)
}

// CellSelection is the cell selection parameters (10.5.2.4).
type CellSelection struct {
	Hysteresis uint8 // in steps of 2 dB
	MaxPower   uint8
	// NewCauses is NECI.
	NewCauses bool
	MinLevel  uint8 // in dB above -110 dBm
}

func (s *CellSelection) code(c *coder) {
	bits(c, &s.Hysteresis, 3)
	bits(c, &s.MaxPower, 5)
	c.fixed(0, 1)
	c.flag(&s.NewCauses)
	bits(c, &s.MinLevel, 6)
}

// Reselection is the selection parameters in the rest octets of types 3 and 4.
type Reselection struct {
	// Qualify is CELL_BAR_QUALIFY.
	Qualify bool
	// Offset is in steps of 2 dB. It is taken off where PenaltyTime is 31, and added otherwise.
	Offset, TemporaryOffset, PenaltyTime uint8
}

func (r *Reselection) code(c *coder) {
	c.flag(&r.Qualify)
	bits(c, &r.Offset, 6)
	bits(c, &r.TemporaryOffset, 3)
	bits(c, &r.PenaltyTime, 5)
}

// Position says where on the BCCH a type of system information is sent.
type Position struct{ Extended bool }

func (p *Position) code(c *coder) { c.flag(&p.Extended) }

// GPRSIndicator says that a cell has GPRS, and so sends type 13.
type GPRSIndicator struct {
	Colour uint8
	SI13   Position
}

func (g *GPRSIndicator) code(c *coder) {
	bits(c, &g.Colour, 3)
	g.SI13.code(c)
}

// SystemInformation1 is 9.1.31.
type SystemInformation1 struct {
	Carriers FrequencyList
	RACH     RACHControl
	Band1900 bool
}

func (m *SystemInformation1) code(c *coder) {
	c.octets(m.Carriers[:])
	m.RACH.code(c)
	c.restOctets()
	c.skip(c.high, 5) // the position of the NCH
	c.high(&m.Band1900)
}

// SystemInformation2 is 9.1.32.
type SystemInformation2 struct {
	Neighbours   FrequencyList
	NCCPermitted uint8
	RACH         RACHControl
}

func (m *SystemInformation2) code(c *coder) {
	c.octets(m.Neighbours[:])
	bits(c, &m.NCCPermitted, 8)
	m.RACH.code(c)
}

// SystemInformation3 is 9.1.35, with the rest octets of 10.5.2.34.
type SystemInformation3 struct {
	Cell      uint16
	LAI       ident.LAI
	Control   ControlChannel
	Options   CellOptions
	Selection CellSelection
	RACH      RACHControl

	Reselection            *Reselection
	SI2ter, EarlyClassmark bool
	GPRS                   *GPRSIndicator
	SI2quater, SI21        *Position
}

func (m *SystemInformation3) code(c *coder) {
	bits(c, &m.Cell, 16)
	c.lai(&m.LAI)
	m.Control.code(c)
	m.Options.code(c)
	m.Selection.code(c)
	m.RACH.code(c)
	c.restOctets()
	when(c, c.high, &m.Reselection)
	c.skip(c.high, 2) // the power offset
	c.high(&m.SI2ter)
	c.high(&m.EarlyClassmark)
	c.skip(c.high, 3) // where type 9 is
	when(c, c.high, &m.GPRS)
	c.skip(c.high, 0) // the restriction on early 3G classmarks
	when(c, c.high, &m.SI2quater)
	if m.GPRS == nil {
		c.skip(c.high, 0) // the Iu indicator
	}
	when(c, c.high, &m.SI21)
}

// SystemInformation4 is 9.1.36, with the rest octets of 10.5.2.35 up to those of SoLSA.
type SystemInformation4 struct {
	LAI         ident.LAI
	Selection   CellSelection
	RACH        RACHControl
	Reselection *Reselection
	GPRS        *GPRSIndicator
}

func (m *SystemInformation4) code(c *coder) {
	c.lai(&m.LAI)
	m.Selection.code(c)
	m.RACH.code(c)
	c.options(unused(0x64, 3)) // the CBCH
	c.restOctets()
	when(c, c.high, &m.Reselection)
	c.skip(c.high, 2) // the power offset
	when(c, c.high, &m.GPRS)
}

// SystemInformation5 is 9.1.37.
type SystemInformation5 struct{ Neighbours FrequencyList }

func (m *SystemInformation5) code(c *coder) { c.octets(m.Neighbours[:]) }

// SystemInformation6 is 9.1.40.
type SystemInformation6 struct {
	Cell         uint16
	LAI          ident.LAI
	Options      CellOptions
	NCCPermitted uint8
}

func (m *SystemInformation6) code(c *coder) {
	bits(c, &m.Cell, 16)
	c.lai(&m.LAI)
	m.Options.code(c)
	bits(c, &m.NCCPermitted, 8)
}

// SystemInformation13 is 9.1.43a.
type SystemInformation13 struct{ GPRS *GPRSCell }

func (m *SystemInformation13) code(c *coder) {
	c.restOctets()
	when(c, c.high, &m.GPRS)
}

// GPRSCell is the rest octets of type 13 (10.5.2.37b), up to the additions of release 99.
type GPRSCell struct {
	ChangeMark, ChangeField uint8
	// Access is nil for a cell that hops or has a PBCCH, whose descriptions are not read.
	Access *GPRSAccess
}

func (g *GPRSCell) code(c *coder) {
	bits(c, &g.ChangeMark, 3)
	bits(c, &g.ChangeField, 4)
	var hops bool
	if c.flag(&hops); hops {
		return
	}
	if !c.reading && g.Access == nil {
		c.fail("a GPRS cell needs its access parameters")
	}
	when(c, c.not, &g.Access)
}

// GPRSAccess is the routing area, the main GPRS cell options, and the power control parameters.
type GPRSAccess struct {
	RAC                                            uint8
	SplitPaging                                    bool
	PriorityThreshold, ControlOrder, OperationMode uint8
	T3168, T3192, DRXTimer, MaxCountdown           uint8
	Alpha, AverageIdle, AverageTransfer            uint8
}

func (a *GPRSAccess) code(c *coder) {
	bits(c, &a.RAC, 8)
	c.flag(&a.SplitPaging)
	bits(c, &a.PriorityThreshold, 3)
	bits(c, &a.ControlOrder, 2)
	bits(c, &a.OperationMode, 2)
	bits(c, &a.T3168, 3)
	bits(c, &a.T3192, 3)
	bits(c, &a.DRXTimer, 3)
	c.fixed(0, 2) // the types of access burst and control acknowledgement
	bits(c, &a.MaxCountdown, 4)
	c.skip(c.flag, 9) // the PAN counters
	var extended bool
	if c.flag(&extended); extended {
		var length uint8
		bits(c, &length, 6)
		c.pos += int(length) + 1
	}
	bits(c, &a.Alpha, 4)
	bits(c, &a.AverageIdle, 5)
	bits(c, &a.AverageTransfer, 5)
	c.fixed(0, 5) // what is measured, and the filter of interference
}

// EABSubcategory says which of the mobiles that are configured for extended access barring it applies to.
type EABSubcategory uint8

// The subcategories.
const (
	EABAll EABSubcategory = iota
	// EABRoaming leaves out those in their home network or one equivalent to it.
	EABRoaming
	// EABNotPreferred also leaves out those in the network that their operator prefers in the country.
	EABNotPreferred
)

// EAB is the parameters of extended access barring.
type EAB struct {
	// Barred is the authorization mask, of the classes 0 to 9.
	Barred      Classes
	Subcategory EABSubcategory
}

func (e *EAB) code(c *coder) {
	bits(c, &e.Barred, 10)
	bits(c, &e.Subcategory, 2)
}

// SystemInformation21 has the rest octets of 10.5.2.37m, without those of shared networks.
type SystemInformation21 struct {
	// Index counts this instance from zero, and Count is the index of the last.
	ChangeMark, Index, Count uint8
	EAB                      *EAB
}

func (m *SystemInformation21) code(c *coder) {
	c.restOctets()
	bits(c, &m.ChangeMark, 2)
	bits(c, &m.Index, 3)
	bits(c, &m.Count, 3)
	when(c, c.flag, &m.EAB)
}
