package gsm

import (
	"bytes"
	"cmp"
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/gsm/um"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/usim"
)

const (
	// scanTime is a little more than a cycle of the BCCH.
	scanTime = 2500 * time.Millisecond
	// si21Time is the four cycles in which an announced type 21 must come.
	si21Time     = 8 * time.Second
	firstSilence = 5 * time.Second
	maxCells     = 64
)

// cell is what the mobile has heard on one BCCH.
type cell struct {
	arfcn   uint16
	level   int
	ciphers bool
	timing  um.Timing
	// blocks is the latest of each type of system information, by its message type.
	blocks map[byte][]byte
	si     *gsml3.SystemInformation3 // with what the other types have said since
	// eab is by SI21_INDEX. si21Due runs while type 21 is announced and has not come.
	eab     map[uint8]*gsml3.EAB
	si21Due *loop.Timer
	// distrusted is until when the cell counts as barred, having failed authentication.
	distrusted *loop.Timer
}

type cells struct {
	heard []*cell
	// cell is the serving cell, and lai its location area when that was last looked at.
	cell          *cell
	lai           ident.LAI
	scan, silence *loop.Timer
	reported      trace.GSMCellSelected
}

func (m *Mobile) receive(f um.Frame) {
	if !m.orders.Listen || f.Uplink {
		return
	}
	i := slices.IndexFunc(m.heard, func(c *cell) bool { return c.arfcn == f.ARFCN })
	if i < 0 && f.Kind == um.BCCH && len(m.heard) < maxCells {
		i = len(m.heard)
		m.heard = append(m.heard, &cell{arfcn: f.ARFCN, blocks: map[byte][]byte{}, si21Due: m.timer(func() {}), distrusted: m.timer(func() {})})
	}
	common := f.Kind == um.BCCH || f.Kind == um.CCCH || f.Kind == um.AGCH || f.Kind == um.PCH
	switch {
	case f.Kind == um.NoCarrier && i >= 0:
		m.heard = slices.Delete(m.heard, i, i+1)
	case common && i >= 0:
		c := m.heard[i]
		c.level, c.ciphers, c.timing = int(f.Level), f.Ciphers, um.Timing{Number: f.Number, At: m.config.Loop.Now()}
		if f.Kind == um.BCCH {
			m.onBroadcast(c, f)
		} else if c == m.cell && m.rr <= requesting {
			m.onCommonControl(f)
		}
	case m.channel != nil:
		// The data link's callbacks do the step.
		m.channel.Receive(f)
		return
	default:
		return
	}
	m.step()
}

func (m *Mobile) onBroadcast(c *cell, f um.Frame) {
	const typeOctet = 2
	if len(f.Data) <= typeOctet || bytes.Equal(c.blocks[f.Data[typeOctet]], f.Data) {
		return
	}
	c.blocks[f.Data[typeOctet]] = f.Data
	um.Capture(m.config.Trace, f)
	msg, err := gsml3.DecodeBlock(f.Data)
	if err != nil {
		m.config.Trace.Drop(trace.RR, err.Error())
		return
	}
	m.config.Trace.Emit(trace.Message{Layer: trace.RR, Message: gsml3.Name(msg)})
	if c.take(msg); c == m.cell {
		m.barringChanged()
	}
}

func (c *cell) take(msg gsml3.Message) {
	switch msg := msg.(type) {
	case *gsml3.SystemInformation3:
		if msg.SI21 != nil && c.eab == nil && !c.si21Due.Running() {
			c.si21Due.Start(si21Time)
		}
		c.si = msg
	case *gsml3.SystemInformation21:
		if c.eab == nil {
			c.eab = map[uint8]*gsml3.EAB{}
		}
		c.eab[msg.Index] = msg.EAB
		for index := msg.Count + 1; index < 8; index++ {
			delete(c.eab, index)
		}
		c.si21Due.Stop()
	}
	if c.si == nil {
		return
	}
	// Each of types 1 to 4 has the RACH control parameters, and the latest counts.
	switch msg := msg.(type) {
	case *gsml3.SystemInformation1:
		c.si.RACH = msg.RACH
	case *gsml3.SystemInformation2:
		c.si.RACH = msg.RACH
	case *gsml3.SystemInformation4:
		c.si.RACH, c.si.Selection, c.si.Reselection = msg.RACH, msg.Selection, msg.Reselection
	}
}

// c1 is the path loss criterion of TS 45.008 6.4, for a mobile with all the power that the cell allows.
func (c *cell) c1() int { return c.level - um.MinLevel - int(c.si.Selection.MinLevel) }

// c2 is the reselection criterion, once the penalty time has passed.
func (c *cell) c2() int {
	const negative = 31
	switch r := c.si.Reselection; {
	case r == nil:
		return c.c1()
	case r.PenaltyTime == negative:
		return c.c1() - 2*int(r.Offset)
	default:
		return c.c1() + 2*int(r.Offset)
	}
}

// qualified is CELL_BAR_QUALIFY, which makes a cell one of low priority, and lifts its bar (TS 45.008 table 1a).
func (c *cell) qualified() bool { return c.si.Reselection != nil && c.si.Reselection.Qualify }

// acceptable reports whether the mobile may camp on a cell, if only for emergency calls.
func (m *Mobile) acceptable(c *cell) bool {
	return c.si != nil && c.c1() > 0 && (!c.si.RACH.CellBarred || c.qualified()) && !c.distrusted.Running() &&
		(c == m.cell || !m.subscription.EAB || !c.si21Due.Running())
}

// suitable reports whether the mobile may register in a cell (TS 23.122 3.1).
func (m *Mobile) suitable(c *cell) bool {
	if c == nil || m.card == nil || m.invalid || slices.Contains(m.forbiddenAreas, c.si.LAI) {
		return false
	}
	plmn := c.si.LAI.PLMN
	if m.chosen(plmn) {
		return m.manualTry || !m.forbidden(plmn)
	}
	return !m.forbidden(plmn) && (m.orders.Selection.Mode != modem.Manual || m.chosen(m.location.LAI.PLMN) && slices.Contains(m.equivalent, plmn))
}

func (m *Mobile) chosen(p ident.PLMN) bool {
	s := m.orders.Selection
	return (s.Mode == modem.Manual || s.Mode == modem.ManualAutomatic) && s.PLMN == p
}

func (m *Mobile) forbidden(p ident.PLMN) bool {
	return m.card != nil && !m.subscription.AtHome(p) && slices.Contains(m.card.ForbiddenPLMNs(), p)
}

// rank is a network's place in the order of TS 23.122 4.4.3.1, lowest first.
func (m *Mobile) rank(c *cell) int {
	const registered, home, listed, unlisted, limited = 1, 2, 3, 1000, 1001
	switch p := c.si.LAI.PLMN; {
	case !m.suitable(c):
		return limited
	case m.chosen(p):
		return 0
	case m.location.Status == usim.CircuitUpdated && !m.searchAfresh && (p == m.location.LAI.PLMN || slices.Contains(m.equivalent, p)):
		return registered
	case m.subscription.AtHome(p):
		return home
	default:
		preferred := slices.Concat(m.card.UserPLMNs(), m.card.OperatorPLMNs())
		if i := slices.IndexFunc(preferred, func(s usim.Selector) bool { return s.PLMN == p && s.Tech&usim.GSM != 0 }); i >= 0 {
			return listed + i
		}
		return unlisted
	}
}

// merit orders the cells of one rank. The serving cell keeps a tie, and its location area has the hysteresis.
func (m *Mobile) merit(c *cell) int {
	const lowPriority = 1000
	switch {
	case m.cell == nil && c.qualified():
		return c.c1() - lowPriority
	case m.cell == nil:
		return c.c1()
	case c == m.cell:
		return 2*c.c2() + 1
	case c.si.LAI != m.cell.si.LAI:
		return 2 * (c.c2() - 2*int(m.cell.si.Selection.Hysteresis))
	}
	return 2 * c.c2()
}

// candidates lists the acceptable cells, best first.
func (m *Mobile) candidates() []*cell {
	list := slices.DeleteFunc(slices.Clone(m.heard), func(c *cell) bool { return !m.acceptable(c) })
	slices.SortStableFunc(list, func(a, b *cell) int { return cmp.Or(m.rank(a)-m.rank(b), m.merit(b)-m.merit(a)) })
	return list
}

func (m *Mobile) selectCell() {
	if !m.serving || m.rr != idle || m.scan.Running() {
		return
	}
	list := m.candidates()
	if len(list) == 0 {
		if m.cell != nil {
			m.silence.Start(firstSilence)
		}
		m.cell, m.reported = nil, trace.GSMCellSelected{}
		return
	}
	c := list[0]
	if c != m.cell || c.si.LAI != m.lai {
		m.silence.Stop()
		m.t3122.Stop()
		m.barringChanged()
		if c.si.LAI != m.lai {
			m.attempts = 0
			m.t3211.Stop()
		}
		m.cell, m.lai = c, c.si.LAI
	}
	e := trace.GSMCellSelected{PLMN: m.lai.PLMN, LAC: m.lai.LAC, CI: c.si.Cell, ARFCN: c.arfcn, Level: m.reported.Level, Suitable: m.suitable(c)}
	if e != m.reported {
		e.Level = c.level
		m.reported = e
		m.config.Trace.Emit(e)
	}
}

func (m *Mobile) noCell() string {
	if len(m.heard) > 0 {
		return "each GSM cell that is heard is barred, too weak, or without its system information"
	}
	if m.config.SilenceHint != "" {
		return "no GSM cell is heard; " + m.config.SilenceHint
	}
	return "no GSM cell is heard"
}

func (m *Mobile) reportSilence() {
	m.config.Trace.Emit(trace.NoCell{Reason: m.noCell()})
	m.silence.Start(time.Minute)
}

// Search lists the networks that are heard, best first.
func (m *Mobile) Search(done func([]modem.Network)) {
	m.post(func() {
		m.config.Loop.After(m.scan.Remaining(), func() {
			m.readCard()
			var list []modem.Network
			for _, c := range m.candidates() {
				n := modem.Network{PLMN: c.si.LAI.PLMN, Availability: modem.Available, RAT: modem.GSM}
				if m.inService() && n.PLMN == m.lai.PLMN {
					n.Availability = modem.Current
				} else if m.forbidden(n.PLMN) {
					n.Availability = modem.Forbidden
				}
				if !slices.Contains(list, n) {
					list = append(list, n)
				}
			}
			done(list)
		})
	})
}
