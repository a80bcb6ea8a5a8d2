package phy

import (
	"bytes"
	"slices"
	"time"

	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/mac"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/dci"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/dsp"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/settings"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/uplink"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
)

// unheard is how long a preamble takes to fail when there is no cell to send it to.
const unheard = 20 * time.Millisecond

// access is one attempt at random access (TS 38.213 8.1 to 8.3).
type access struct {
	preamble *phyadapter.Preamble
	response phyadapter.Response
	// The response window is from the slot opens to the one before closes. It is empty until the preamble is sent.
	opens, closes int
}

// SendPreamble implements phyadapter.Adapter.
func (p *Port) SendPreamble(preamble phyadapter.Preamble) {
	p.do(func() {
		if p.access = (access{preamble: &preamble, response: phyadapter.Response{Attempt: preamble.Attempt}}); p.cell == nil {
			p.access = access{}
			p.tell(func(h phyadapter.Handler) {
				p.loop.After(unheard, func() { h.Response(phyadapter.Response{Attempt: preamble.Attempt}) })
			})
		}
	})
}

func (p *Port) fail() {
	p.response.Grant = phyadapter.Grant{}
	p.respond()
}

func (p *Port) respond() {
	response := p.response
	p.access = access{}
	p.tell(func(h phyadapter.Handler) { h.Response(response) })
}

// sendPreamble sends it if an occasion starts in the slot.
func (p *Port) sendPreamble(slot int) {
	c, u := p.cell, p.config.Uplink
	frame, perSlot := slot/c.Mu.SlotsPerFrame(), uplink.KappaRate/1000>>c.Mu
	here := func(o settings.Occasion) bool {
		return o.Frame == frame%settings.PatternFrames && o.Start/perSlot == slot%c.Mu.SlotsPerFrame()
	}
	first := slices.IndexFunc(u.Occasions, here)
	if first < 0 {
		return
	}
	count := 1
	for first+count < len(u.Occasions) && here(u.Occasions[first+count]) {
		count++
	}
	// MAC has drawn the index, which may as well pick among the slot's occasions.
	o := u.Occasions[first+int(p.preamble.Index)%count]
	index := o.FirstPreamble + int(p.preamble.Index)
	for _, d := range p.preamble.Dedicated {
		if d.SSB == phyadapter.AnySSB || int(d.SSB) == c.Index {
			index, p.response.Dedicated = int(d.Index), true
		}
	}

	tuning := c.uplinkTuning()
	p.radio.device.TuneUplink(tuning.Centre)
	hz, _ := c.span(u.PointA, nr.Span{Start: o.Block})
	burst := p.radio.transmitter.Preamble(u.PRACH, o.Occasion, index, c.Rate, hz-tuning.Centre+tuning.Error, p.preamblePower(o.Delta))
	frameStart := frame * c.Mu.SlotsPerFrame()
	at := c.slotStart(frameStart) + int64(c.Kappas(o.Start)-c.Kappas(u.Advance))
	if at < p.radio.sent {
		return // too late for this occasion
	}
	if room := p.radio.room(at, len(burst)); room != nil {
		dsp.Add(room, burst)
	}
	p.response.RAPID, p.response.RARNTI = uint8(index), link.RNTI(1+o.Symbol+nr.Symbols*(o.Slot+80*o.Place))
	p.opens = frameStart + o.End/perSlot
	p.closes = p.opens + u.Window + 1
}

// receiveResponse looks for the answer to a preamble.
func (p *Port) receiveResponse(slot int) {
	c := p.cell
	if m, found := c.findShared(p.config.Access, uint16(p.response.RARNTI)); found {
		if pdu := c.decodeShared(m, dci.Response); pdu != nil {
			p.response.PDU = bytes.Clone(pdu)
			parsed, _ := mac.ParseRAR(pdu) // MAC counts the fault
			if i := slices.IndexFunc(parsed.Responses, func(r mac.RAR) bool { return r.RAPID == p.response.RAPID }); i >= 0 {
				p.takeResponse(parsed.Responses[i], slot)
				return
			}
		}
	}
	if slot+1 >= p.closes {
		p.fail()
	}
}

func (p *Port) takeResponse(r mac.RAR, slot int) {
	rnti := uint16(r.TCRNTI)
	if p.response.Dedicated && p.crnti != 0 {
		rnti = p.crnti
	}
	g, err := dci.ReadResponse(p.config, r.Grant, rnti)
	if err == nil && !p.inTime(g.Time.Delay) {
		err = dci.ErrInvalid
	}
	if err != nil {
		p.refuse(err)
		p.fail()
		return
	}
	if p.response.Dedicated || !p.preamble.Aligned {
		p.setAdvance(int(r.TimingAdvance) * 16 >> p.cell.Mu)
	}
	if !p.response.Dedicated {
		p.tcrnti, g.Process = rnti, msg3Process
	}
	p.startClosedLoops(int(p.preamble.TargetPower), g.TPC)
	p.response.Grant = p.schedule(&g, rnti, slot, true)
	p.respond()
}

// forgetTemporary follows contention that was lost, or settled with the C-RNTI. What came for
// the temporary one is not to be acknowledged.
func (p *Port) forgetTemporary() {
	for i := range p.plans {
		plan := &p.plans[i]
		if plan.acks.temporary {
			plan.acks = acks{}
		}
		plan.granted = plan.granted && plan.rnti != p.tcrnti
	}
	for i := range p.downlinks {
		p.downlinks[i].used = p.downlinks[i].used && p.downlinks[i].rnti != p.tcrnti
	}
}
