package dci

import (
	"github.com/ueemu/ueemu/internal/stack/phy/internal/dsp"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/settings"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/uplink"
)

// NoTotal is a Grant's Total if its DCI has no such field.
const NoTotal = -1

// Grant is a PUSCH to send, Time.Delay slots on.
type Grant struct {
	uplink.PUSCH
	Transport
	// Total is the DAI: one less than the number of HARQ-ACK bits, modulo 4.
	Total         int
	TPC, Sounding int
}

// ReadResponse is the grant of a random access response (TS 38.213 8.2, 8.3).
func ReadResponse(u *settings.UE, bits uint32, rnti uint16) (g Grant, err error) {
	m := Message{Payload: uint64(bits), Size: 27, RNTI: rnti}
	hopping, frequency, time := m.flag(true), m.take(14)&(1<<runBits(u.Uplink.Part.Count)-1), m.take(4)
	if hopping {
		return g, ErrHopping
	}
	if err := g.setFallback(u, rnti, frequency, u.Uplink.Times, time); err != nil {
		return g, err
	}
	g.Time.Delay += 2 + int(u.Mu) // Δ of TS 38.214 table 6.1.2.1.1-5
	g.MCS, g.TPC = g.table(nr.QAM64).Lookup(m.take(4)), m.take(3)
	g.size(&g.Shared, 0, 0)
	return g, nil
}

func (g *Grant) table(t nr.MCSTable) nr.MCSTable {
	if g.Precoded && t != nr.QAM256 {
		return nr.PrecodedQAM64
	}
	return t
}

func (g *Grant) setFallback(u *settings.UE, rnti uint16, frequency int, times []nr.TimeAllocation, time int) (err error) {
	if g.Time, err = pickTime(times, time); err != nil {
		return err
	}
	g.Scrambling, g.Precoded, g.Offsets, g.Total = uint32(rnti)<<15+uint32(u.PCI), u.Uplink.Precoded, u.PUSCH.Offsets[0], NoTotal
	g.Pilots = nr.Pilots{Symbols: g.Time.PilotSymbols(u.TypeA, 2, true), Groups: 2, ID: u.PCI}
	if g.Time.Count <= 2 && !g.Precoded {
		g.Pilots.Groups = 1
	}
	return g.setRun(frequency, u.Uplink.Part)
}

func (g *Grant) setRun(indicator int, part nr.Span) error {
	run, valid := nr.SplitIndicator(indicator, part.Count)
	if !valid || g.Precoded && !dsp.CanFFT(run.Count*nr.Subcarriers) {
		return ErrInvalid
	}
	g.Blocks = nr.Span{Start: part.Start + run.Start, Count: run.Count}.List()
	return checked(&g.Shared)
}

func (g *Grant) setPilotID(p *settings.Pilots) {
	if g.Pilots.ID = p.IDs[g.Pilots.SCID]; g.Precoded {
		g.Pilots.ID = p.PrecodedID
	}
}

// ReadGrant reads format 0_0 or 0_1, for a C-RNTI or a temporary one.
func ReadGrant(u *settings.UE, m Message, temporary bool) (g Grant, err error) {
	if !m.Space.Fallback {
		return read01(u, m)
	}
	p, room := &u.PUSCH, m.Size-fixed00
	times, table := p.Times, nr.QAM64
	if temporary || m.Space.Common && m.Space.Coreset.ID == 0 {
		times = u.Uplink.Times
	}
	if !m.Space.Common && p.Table == nr.QAM64LowSE {
		table = p.Table
	}
	m.take(1)
	if err := g.setFallback(u, m.RNTI, m.take(min(room, runBits(u.Uplink.Part.Count))), times, m.take(4)); err != nil {
		return g, err
	}
	if m.flag(true) {
		return g, ErrHopping
	}
	g.MCS, g.NDI, g.RV, g.Process, g.TPC = g.table(table).Lookup(m.take(5)), m.flag(true), m.take(2), m.take(4), m.take(2)
	if temporary {
		return g, nil // Msg3 keeps the size of its first grant
	}
	if g.setPilotID(&p.Pilots[mapping(g.Time)]); !m.Space.Common {
		g.Scrambling = uint32(m.RNTI)<<15 + uint32(p.DataID)
	}
	g.Limit = p.Limit
	g.size(&g.Shared, p.Overhead, 0)
	return g, nil
}

func size01(u *settings.UE) int {
	p := &u.PUSCH
	const fixed = 1 + 8 + 4 + 2 + 2 + 2 + 2 + 1
	return fixed + frequencyBits(&p.Shared, u.Uplink.Part) + nr.CeilLog2(len(p.Times)) + p.HoppingBits + p.ResourceBits +
		count(!p.Precoded, 2) + p.RequestBits + nr.CeilLog2(len(p.Offsets))
}

func read01(u *settings.UE, m Message) (g Grant, err error) {
	p, part := &u.PUSCH, u.Uplink.Part
	g.Scrambling, g.Precoded, g.Limit = uint32(m.RNTI)<<15+uint32(p.DataID), p.Precoded, p.Limit
	m.take(1)
	both := p.Bitmap && p.Run
	if !m.flag(both) && p.Bitmap {
		return g, ErrScattered
	}
	frequency := m.take(frequencyBits(&p.Shared, part)-count(both, 1)) & (1<<runBits(part.Count) - 1)
	if g.Time, err = pickTime(p.Times, m.take(nr.CeilLog2(len(p.Times)))); err != nil {
		return g, err
	}
	if m.take(p.HoppingBits) == 1 {
		return g, ErrHopping
	}
	g.MCS, g.NDI, g.RV, g.Process, g.Total, g.TPC = g.table(p.Table).Lookup(m.take(5)), m.flag(true), m.take(2), m.take(4), m.take(2), m.take(2)
	m.take(p.ResourceBits)
	switch ports := m.take(2 + count(!p.Precoded, 1)); { // tables 7.3.1.1.2-6 and 7.3.1.1.2-8
	case p.Precoded:
		g.Pilots = nr.Pilots{Groups: 2, Port: ports}
	case ports < 2:
		g.Pilots = nr.Pilots{Groups: 1, Port: ports}
	case ports < 6:
		g.Pilots = nr.Pilots{Groups: 2, Port: ports - 2}
	default:
		return g, ErrInvalid
	}
	g.Sounding = m.take(2)
	report := m.take(p.RequestBits)
	g.Offsets, g.Pilots.SCID = p.Offsets[m.take(nr.CeilLog2(len(p.Offsets)))], m.take(count(!p.Precoded, 1))
	if !m.flag(true) || report != 0 {
		return g, ErrReport
	}
	pilots := &p.Pilots[mapping(g.Time)]
	g.setPilotID(pilots)
	g.Pilots.Symbols = g.Time.PilotSymbols(u.TypeA, pilots.Additional, true)
	err = g.setRun(frequency, part)
	g.size(&g.Shared, p.Overhead, 0)
	return g, err
}
