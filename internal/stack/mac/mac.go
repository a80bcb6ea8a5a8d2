// Package mac is NR medium access control (TS 38.321): the PDU formats and logical channel
// prioritisation for either end, and the UE's MAC entity for one serving cell. In an E-UTRA cell
// it has that technology's formats.
//
// HARQ is below phyadapter's interface. Timers whose expiry matters only at the next grant are
// kept as deadlines, so that a quiet UE runs none but a finite timeAlignmentTimer.
package mac

import (
	"bytes"
	"time"

	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
	"github.com/ueemu/ueemu/internal/stack/rlc"
	"github.com/ueemu/ueemu/trace"
)

// Owner is the surroundings of a UE's MAC. Its functions must not call back into the entity.
type Owner struct {
	Loop    *loop.Loop
	Random  *entropy.Source
	Trace   *trace.Tracer
	Adapter phyadapter.Adapter
	// UE is the UE's number in a capture.
	UE uint16
	// Deliver passes an SDU up. It is valid during the call only.
	Deliver func(id LCID, sdu []byte)
	// Accessed and Problem report on random access.
	Accessed, Problem func()
}

// Entity is a UE's MAC. It belongs to its loop.
type Entity struct {
	Owner
	config   Config
	cell     link.CellID
	crnti    link.RNTI
	channels []*Channel
	ccch     rlc.TM
	parsed   []SubPDU // scratch

	aligned bool
	// uplinkReleased is true from the loss of PUCCH until RRC configures it again.
	uplinkReleased bool

	access
	reports
	tAccess, tAlignment, tRetxBSR, tSR *loop.Timer
}

// New makes an entity with the default configuration.
func New(o Owner) *Entity {
	m := &Entity{Owner: o, config: DefaultConfig()}
	m.tAccess = o.Loop.NewTimer(m.onAccessTimer)
	m.tAlignment = o.Loop.NewTimer(m.onAlignmentExpiry)
	m.tRetxBSR = o.Loop.NewTimer(m.onRetxBSR)
	m.tSR = o.Loop.NewTimer(m.signalSR)
	return m
}

// Config is the configuration in use.
func (m *Entity) Config() Config { return m.config }

// Configure changes the configuration.
func (m *Entity) Configure(c Config) {
	if c.PHR != m.config.PHR {
		m.phrDue = true
	}
	if c.pucchSerial != m.config.pucchSerial {
		m.uplinkReleased = false
	}
	m.config = c
}

// SetChannels sets the logical channels that may send, in order of priority.
func (m *Entity) SetChannels(channels []*Channel) { m.channels = channels }

// Cell is the serving cell.
func (m *Entity) Cell() link.CellID { return m.cell }

// Camp sets the serving cell.
func (m *Entity) Camp(cell link.CellID) {
	m.cell = cell
	m.Adapter.Camp(cell)
}

// RNTI is the C-RNTI, or zero.
func (m *Entity) RNTI() link.RNTI { return m.crnti }

// Reset is TS 38.321 5.12. It also sets the C-RNTI, which may be none.
func (m *Entity) Reset(crnti link.RNTI) {
	for _, t := range []*loop.Timer{m.tAccess, m.tAlignment, m.tRetxBSR, m.tSR} {
		t.Stop()
	}
	for _, c := range m.channels {
		c.Reset(m.Loop.Now())
	}
	m.ccch.Reestablish()
	m.access, m.reports = access{attempt: m.attempt + 1}, reports{phrDue: true}
	m.aligned, m.uplinkReleased, m.crnti, m.parsed = false, false, crnti, nil
	m.Adapter.Reset(phyadapter.FlushHARQ)
	m.Adapter.SetRNTI(crnti)
}

// SendCCCH starts random access to send an RRC message of 48 or 64 bits, and reports false for
// any other. It ends what MAC was doing.
func (m *Entity) SendCCCH(sdu []byte) bool {
	if len(sdu) != uplinkSize(CCCH48) && len(sdu) != uplinkSize(CCCH) {
		return false
	}
	m.Reset(0)
	m.ccch.Send(sdu)
	m.contentionID = sdu[:ContentionIDSize]
	m.StartAccess(nil)
	return true
}

func (m *Entity) capture(b *phyadapter.Block, uplink bool) {
	m.Trace.CaptureMAC(trace.MACFrame{
		EUTRA: m.cell.RAT == link.EUTRA, Uplink: uplink, RNTI: uint16(b.RNTI), UE: m.UE, SFN: b.Slot.SFN, Slot: uint16(b.Slot.Number), PDU: b.Data,
	})
}

// Receive takes over a downlink block (TS 38.321 5.3.3).
func (m *Entity) Receive(b *phyadapter.Block) {
	defer b.Release()
	temporary := m.step == resolving && m.contentionID != nil && b.RNTI == m.tcrnti
	if b.Cell != m.cell || b.RNTI == 0 || b.RNTI != m.crnti && !temporary {
		m.Trace.CountDrops(trace.MAC, 1)
		return
	}
	m.capture(b, false)
	// TS 38.321 5.13 discards a faulty subPDU and all after it, but not those before.
	var err error
	if m.parsed, err = ParseIn(m.cell, m.parsed[:0], b.Data, false); err != nil {
		m.Trace.CountDrops(trace.MAC, 1)
	}
	defer clear(m.parsed)
	switch {
	case temporary && !m.namesUs():
		m.retryAccess()
		return
	case temporary:
		m.crnti = m.tcrnti
		m.completeAccess()
	case m.step == resolving && m.ordered:
		m.completeAccess()
	}
	for _, s := range m.parsed {
		switch {
		case s.LCID <= MaxLCID:
			m.Deliver(s.LCID, s.Body)
		case s.LCID == TimingAdvance && s.Body[0]>>6 == 0: // the primary timing advance group
			m.Adapter.AdvanceTiming(s.Body[0])
			m.align()
		}
	}
}

func (m *Entity) namesUs() bool {
	for _, s := range m.parsed {
		if s.LCID == ContentionResolution {
			return bytes.Equal(s.Body, m.contentionID)
		}
	}
	return false
}

// align starts or restarts timeAlignmentTimer (TS 38.321 5.2).
func (m *Entity) align() {
	m.aligned = true
	m.tAlignment.Stop()
	if m.config.TimeAlignment > 0 {
		m.tAlignment.Start(m.config.TimeAlignment)
	}
}

func (m *Entity) onAlignmentExpiry() {
	m.aligned, m.uplinkReleased = false, true
	if m.step == noAccess {
		m.Adapter.Reset(phyadapter.FlushHARQ | phyadapter.ReleaseUplink)
	} else {
		m.Adapter.Reset(phyadapter.ReleaseUplink) // the preamble is to go ahead
	}
}

// Grant answers an uplink grant (TS 38.321 5.4.1).
func (m *Entity) Grant(g phyadapter.Grant) {
	switch {
	case g.Cell != m.cell || g.RNTI == 0:
	case g.Retransmission:
		if m.step == resolving && g.RNTI == m.tcrnti {
			m.tAccess.Start(m.config.ContentionResolution)
		}
	case g.RNTI == m.crnti && m.aligned && g.Size > 0:
		if m.step == resolving {
			m.completeAccess()
		}
		m.transmit(g, m.assemble(g, false))
	}
}

func (m *Entity) transmit(g phyadapter.Grant, b *phyadapter.Block) {
	if b != nil {
		b.Cell, b.RNTI, b.Slot = g.Cell, g.RNTI, g.Slot
		m.capture(b, true)
		m.Adapter.Transmit(b)
	}
}

// assemble builds a PDU: SDUs, then control elements, then padding (TS 38.321 5.4.3, 6.1.2).
// It returns nil where skipUplinkTxDynamic leaves the grant unused.
func (m *Entity) assemble(g phyadapter.Grant, msg3 bool) *phyadapter.Block {
	if m.cell.RAT == link.EUTRA {
		return m.assembleEUTRA(g, msg3)
	}
	const crntiSize = 3
	now := m.Loop.Now()
	m.noteNewData(now)
	b := phyadapter.NewBlock(min(g.Size, phyadapter.MaxBlock))
	dst, n, room := b.Data, 0, len(b.Data)
	reserve := func(wanted bool, size int) bool {
		if wanted = wanted && size <= room-n; wanted {
			room -= size
		}
		return wanted
	}

	if size := m.ccch.Pull(dst[1:]); size > 0 {
		if dst[0], n = byte(CCCH), 1+size; size == uplinkSize(CCCH48) {
			dst[0] = byte(CCCH48)
		}
	}
	connected := m.crnti != 0
	crnti := reserve(msg3 && connected, crntiSize)
	periodic := !m.periodicBSR.IsZero() && !now.Before(m.periodicBSR)
	bsr := reserve(m.regularBSR || periodic, m.volumes().reportSize())
	phr := reserve(connected && m.headroomDue(g, now), phrSize)
	if connected {
		n += Multiplex(dst[n:room], m.channels, now)
	}
	left := m.volumes()
	if m.config.SkipUplink && !msg3 && n == 0 && !phr && !m.regularBSR && left.groups() == 0 {
		b.Release()
		return nil
	}

	if crnti {
		n += copy(dst[n:], []byte{byte(CRNTI), byte(m.crnti >> 8), byte(m.crnti)})
	}
	if phr {
		n += m.putPHR(dst[n:], g, now)
	}
	var size int
	whole := true
	if bsr {
		size = left.put(dst[n:])
	} else {
		size, whole = m.putPaddingBSR(dst[n:], left)
	}
	if n += size; n < len(dst) {
		dst[n] = byte(Padding)
		n++
	}
	m.afterAssembly(left, size > 0 && whole, now)
	return b.Shrink(n)
}

func after(now time.Time, d time.Duration) time.Time {
	if d <= 0 {
		return time.Time{}
	}
	return now.Add(d)
}
