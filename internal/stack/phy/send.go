package phy

import (
	"fmt"

	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/mac"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/dci"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/ldpc"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/uplink"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
	"github.com/ueemu/ueemu/trace"
)

const (
	// msg3Process is kept apart from process 0, which may be in use for the C-RNTI.
	msg3Process = processes
	// horizon is more slots than any DCI looks ahead.
	horizon = 40
	// The range of the timing advance, in κ: from a cyclic prefix late to half a millisecond early.
	leastAdvance, maxAdvance = -144, uplink.KappaRate / 2000
)

// sender is a UE's uplink.
type sender struct {
	// advance is N_TA in κ.
	advance int
	plans   [horizon]plan
	uplinks [processes + 1]uplinkProcess
	// requests has a bit for each scheduling request that waits for its occasion.
	requests uint8
	sequence uplink.Scrambling
}

// plan is what has been asked for in one slot.
type plan struct {
	slot int
	acks acks
	// soundings has a bit for each SRS resource that was triggered.
	soundings uint64

	granted bool
	grant   dci.Grant
	rnti    uint16
}

// uplinkProcess is a HARQ process (TS 38.321 5.4.2).
type uplinkProcess struct {
	used, ndi bool
	format    ldpc.Format
	// block is nil until MAC has answered the grant for slot.
	block *phyadapter.Block
	slot  phyadapter.Slot
}

func (h *uplinkProcess) empty() {
	if h.block != nil {
		h.block.Release()
	}
	*h = uplinkProcess{}
}

// setAdvance lets N_TA go a little below zero, as srsRAN's gNB asks of a UE that is next to it.
func (p *Port) setAdvance(kappas int) { p.advance = min(max(kappas, leastAdvance), maxAdvance) }

// inTime reports whether something can be sent so many slots after the one that asks for it.
func (p *Port) inTime(delay int) bool {
	least := p.cell.lead() + 1
	if delay < least {
		p.notice(fmt.Sprintf("the gNB asks for the uplink sooner than this radio can send it; raise its least k1 and k2 to %d", least))
	}
	return delay >= least
}

func (p *Port) uplinkStart(slot int) int64 {
	return p.cell.slotStart(slot) - int64(p.cell.Kappas(p.config.Uplink.Advance+p.advance))
}

func (p *Port) plan(slot int) *plan {
	if p.plans[slot%horizon].slot != slot {
		p.plans[slot%horizon] = plan{slot: slot}
	}
	return &p.plans[slot%horizon]
}

func (p *Port) trigger(request, slot int) {
	for i, s := range p.config.Soundings {
		if request != 0 && s.Trigger == request {
			p.plan(slot + s.Delay).soundings |= 1 << i
		}
	}
}

func (p *Port) takeGrant(g *dci.Grant, rnti uint16, slot int) {
	temporary := rnti == p.tcrnti
	if temporary {
		g.Process = msg3Process
	}
	h := &p.uplinks[g.Process]
	fresh := !temporary && (!h.used || h.ndi != g.NDI || h.block == nil || g.Bits != 0 && g.Bits != 8*h.format.Octets)
	if !p.inTime(g.Time.Delay) || fresh && g.Bits == 0 || !fresh && !h.used {
		p.trace.CountDrops(trace.Radio, 1)
		return
	}
	p.adjustShared(g.TPC)
	p.trigger(g.Sounding, slot)
	if grant := p.schedule(g, rnti, slot, fresh); fresh || temporary {
		p.post(event{grant: grant})
	}
}

// schedule plans a PUSCH, and returns the grant as MAC sees it.
func (p *Port) schedule(g *dci.Grant, rnti uint16, slot int, fresh bool) phyadapter.Grant {
	plan, h := p.plan(slot+g.Time.Delay), &p.uplinks[g.Process]
	plan.granted, plan.grant, plan.rnti = true, *g, rnti
	if fresh {
		h.empty()
		*h = uplinkProcess{used: true, ndi: g.NDI, format: ldpc.NewFormat(g.Bits, g.MCS.Rate, g.Limit), slot: p.cell.moment(plan.slot)}
	}
	most := p.config.Uplink.MaxPower
	return phyadapter.Grant{
		Cell: p.cell.id, RNTI: link.RNTI(rnti), Slot: p.cell.moment(plan.slot), Size: h.format.Octets, Retransmission: !fresh,
		Headroom: int8(max(-32, min(float64(most)-p.sharedLevel(g), 38))), PCMax: int8(most), PathLoss: uint8(max(0, min(p.pathLoss(), 255))),
	}
}

// takeBlock is MAC's answer to a grant. It holds a buffer status report, if there was need of one.
func (p *Port) takeBlock(b *phyadapter.Block) {
	for i := range p.uplinks {
		if h := &p.uplinks[i]; h.used && h.block == nil && h.slot == b.Slot && len(b.Data) <= h.format.Octets {
			h.block, p.requests = b, 0
			return
		}
	}
	b.Release()
	p.trace.CountDrops(trace.Radio, 1)
}

// send adds all that a UE sends in a slot to the radio's uplink.
func (p *Port) send(slot int) {
	c := p.cell
	if c == nil {
		return
	}
	plan := p.plan(slot)
	if plan.granted && p.uplinks[plan.grant.Process].block == nil || plan.acks.temporary && p.tcrnti != 0 {
		// MAC has yet to fill the grant, or to say who has won the contention.
		p.wait()
		if p.radio.serve(); p.cell != c {
			return
		}
	}
	if p.preamble != nil && p.closes == 0 {
		p.sendPreamble(slot)
	}
	if p.crnti == 0 && p.tcrnti == 0 {
		return
	}

	var room [3]uplink.PUCCH
	controls, busy := p.controls(room[:0], plan), nr.SymbolSet(0)
	if plan.granted {
		busy = plan.grant.Time.Symbols()
		p.sendShared(plan)
	}
	for i := range controls {
		if control := &controls[i]; p.aim(slot) {
			p.radio.transmitter.PUCCH(c.modulator, control, p.controlPower(control))
			busy |= control.SymbolSet()
		}
	}
	for i := range p.config.Soundings {
		s := &p.config.Soundings[i]
		if (s.Due(slot) || plan.soundings>>i&1 != 0) && s.Symbols&(busy|p.config.Barred(slot)) == 0 && p.aim(slot) {
			p.radio.transmitter.SRS(c.modulator, &s.SRS, p.soundingPower(s))
		}
	}
}

// aim has the modulator add to this UE's slot, and reports false if it is too late for that.
func (p *Port) aim(slot int) bool {
	room := p.radio.room(p.uplinkStart(slot), p.cell.Slot())
	p.cell.modulator.Load(slot%p.cell.Mu.SlotsPerFrame(), room)
	return room != nil
}

// padding fills a grant that MAC has left unused.
var padding = []byte{byte(mac.Padding)}

func (p *Port) sendShared(plan *plan) {
	g, h, data := &plan.grant, &p.uplinks[plan.grant.Process], padding
	if h.block != nil {
		data = h.block.Data
	}
	if h.used && p.aim(plan.slot) {
		p.radio.transmitter.PUSCH(p.cell.modulator, &g.PUSCH, &h.format, data, &p.sequence, p.digital(p.sharedLevel(g)))
	}
}
