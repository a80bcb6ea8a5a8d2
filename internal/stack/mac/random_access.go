package mac

import (
	"bytes"
	"slices"
	"time"

	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
	"github.com/ueemu/ueemu/trace"
)

type accessStep uint8

const (
	noAccess accessStep = iota
	awaitingResponse
	resolving // ra-ContentionResolutionTimer runs
	backingOff
)

// access is the state of 4-step random access (TS 38.321 5.1).
type access struct {
	step      accessStep
	attempt   uint8
	ordered   bool // by PDCCH
	dedicated []phyadapter.DedicatedPreamble

	// preambleTransmissionCounter serves as PREAMBLE_POWER_RAMPING_COUNTER too, which differs
	// only when the beam changes.
	preambleTransmissionCounter int
	preambleBackoff             time.Duration

	tcrnti       link.RNTI
	msg3         []byte
	contentionID []byte // nil unless Msg3 carries a CCCH SDU
	newlyAligned bool   // by a response that contention may yet show to be another UE's
}

// Accessing reports whether random access is under way.
func (m *Entity) Accessing() bool { return m.step != noAccess }

// StartAccess starts random access, with contention unless one of dedicated can be used.
func (m *Entity) StartAccess(dedicated []phyadapter.DedicatedPreamble) {
	m.cancelSR()
	m.dedicated, m.preambleTransmissionCounter, m.preambleBackoff, m.msg3 = dedicated, 1, 0, nil
	m.sendPreamble()
}

// Order takes a PDCCH order, unless random access is under way.
func (m *Entity) Order(preamble uint8) {
	if m.crnti == 0 || m.Accessing() {
		return
	}
	if m.ordered = true; preamble == 0 {
		m.StartAccess(nil)
	} else {
		m.StartAccess([]phyadapter.DedicatedPreamble{{SSB: phyadapter.AnySSB, Index: preamble}})
	}
}

// sendPreamble is TS 38.321 5.1.2 and 5.1.3. Group B is used only for a CCCH SDU that needs it.
func (m *Entity) sendPreamble() {
	c := &m.config.RACH
	first, count := 0, c.Preambles
	if c.GroupA > 0 && c.GroupA < count {
		count = c.GroupA
		if size := max(m.ccch.Pending()+1, len(m.msg3)); m.contentionID != nil && 8*size > c.Msg3BitsGroupA {
			first, count = c.GroupA, c.Preambles-c.GroupA
		}
	}
	m.step = awaitingResponse
	m.attempt++
	m.Adapter.SendPreamble(phyadapter.Preamble{
		Attempt: m.attempt, Index: uint8(first + m.Random.IntN(count)), Dedicated: m.dedicated, Aligned: m.aligned,
		TargetPower: int16(c.TargetPower + min(m.preambleTransmissionCounter-1, c.TransMax)*c.RampingStep),
	})
}

// Response is TS 38.321 5.1.4.
func (m *Entity) Response(r phyadapter.Response) {
	if m.step != awaitingResponse || r.Attempt != m.attempt {
		return
	}
	var pdu RARPDU
	if len(r.PDU) > 0 {
		m.Trace.CaptureMAC(trace.MACFrame{EUTRA: m.cell.RAT == link.EUTRA, RAR: true, RNTI: uint16(r.RARNTI), UE: m.UE, SFN: r.Grant.Slot.SFN, PDU: r.PDU})
		var err error
		if pdu, err = parseRARIn(m.cell, r.PDU); err != nil {
			m.Trace.CountDrops(trace.MAC, 1)
		}
		m.preambleBackoff = pdu.Backoff
	}
	i := slices.IndexFunc(pdu.Responses, func(rar RAR) bool { return rar.RAPID == r.RAPID })
	g := r.Grant
	switch {
	case i < 0 || g.Size <= m.ccch.Pending() || g.Size < len(m.msg3):
		m.retryAccess()
	case r.Dedicated && m.dedicated != nil:
		m.align()
		m.completeAccess()
		g.RNTI = m.crnti
		m.transmit(g, m.assemble(g, false))
	default:
		if m.newlyAligned = !m.aligned; m.newlyAligned {
			m.align()
		}
		m.step, m.tcrnti = resolving, pdu.Responses[i].TCRNTI
		g.RNTI = m.tcrnti
		m.transmit(g, m.msg3For(g))
		m.tAccess.Start(m.config.ContentionResolution)
	}
}

// msg3For builds Msg3 for the first response, and repeats it for the later ones.
func (m *Entity) msg3For(g phyadapter.Grant) *phyadapter.Block {
	if m.msg3 == nil {
		b := m.assemble(g, true)
		m.msg3 = bytes.Clone(b.Data)
		return b
	}
	b := phyadapter.NewBlock(min(len(m.msg3)+1, g.Size))
	b.Data[len(b.Data)-1] = byte(Padding) // stays only if the grant has grown
	copy(b.Data, m.msg3)
	return b
}

func (m *Entity) onAccessTimer() {
	if m.step == backingOff {
		m.sendPreamble()
	} else {
		m.retryAccess()
	}
}

// retryAccess follows a failed response window or contention resolution. After a problem it
// still goes on, until RRC resets MAC.
func (m *Entity) retryAccess() {
	if m.step == resolving {
		if m.newlyAligned {
			m.aligned = false
			m.tAlignment.Stop()
		}
		m.Adapter.SetRNTI(m.crnti)
	}
	if m.preambleTransmissionCounter++; m.preambleTransmissionCounter == m.config.TransMax+1 {
		m.Problem()
	}
	var wait time.Duration
	if m.dedicated == nil {
		wait = time.Duration(m.Random.Int64N(int64(m.preambleBackoff) + 1))
	}
	m.step, m.tcrnti = backingOff, 0
	m.tAccess.Start(wait)
}

// completeAccess is TS 38.321 5.1.6.
func (m *Entity) completeAccess() {
	m.tAccess.Stop()
	m.access = access{attempt: m.attempt}
	m.Adapter.SetRNTI(m.crnti)
	m.Accessed()
}
