package phy

import (
	"cmp"
	"errors"
	"slices"

	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/dci"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/downlink"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/ldpc"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/settings"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
	"github.com/ueemu/ueemu/trace"
)

const processes = 16

// receiver is a UE's downlink.
type receiver struct {
	downlinks  [processes]downlinkProcess
	assignment dci.Assignment
	scrambling downlink.Scrambling
	// found is the slot's DCIs so far, of which no two share a CCE.
	found []place
}

type place struct {
	coreset int
	downlink.Candidate
}

// downlinkProcess is a HARQ process (TS 38.321 5.3.2).
type downlinkProcess struct {
	used, ndi, decoded bool
	rnti               uint16
	soft               ldpc.Soft
	// config is the one under which the block was decoded, once it is.
	config *settings.UE
	// telling is true if the next retransmission will show whether the guess that soft was made with is right.
	telling, unlimited bool
}

// bufferGuess is whether a gNB limits its circular buffers as TS 38.212 5.4.2.1 says. srsRAN's
// never does. That shows only in some retransmissions, so the guess changes until one of them decodes.
type bufferGuess struct{ unlimited, sure bool }

// receive does a UE's part of a slot.
func (p *Port) receive(slot int) {
	if p.preamble != nil && p.closes > 0 && slot >= p.opens {
		p.receiveResponse(slot)
	}
	p.found = p.found[:0]
	if p.tcrnti != 0 {
		p.monitor(p.config.Access, []int{dci.CommonSize(p.config.Cell)}, p.tcrnti, slot)
	}
	for i := 0; p.crnti != 0 && i < len(p.config.Monitored); i++ {
		p.monitor(&p.config.Monitored[i], p.sizes[i], p.crnti, slot)
	}
}

func (p *Port) monitor(s *downlink.SearchSpace, sizes []int, rnti uint16, slot int) {
	if !s.Due(slot) {
		return
	}
	c, r := p.cell, p.radio
	_, up := p.config.Directions(slot)
	r.candidates = s.Candidates(r.candidates[:0], c.grid.Slot, rnti, up)
	for _, k := range r.candidates {
		if slices.ContainsFunc(p.found, func(f place) bool {
			return f.coreset == s.Coreset.ID && f.Symbol == k.Symbol && f.CCE < k.CCE+k.Size && k.CCE < f.CCE+f.Size
		}) {
			continue
		}
		for _, size := range sizes {
			if payload, found := c.control.Decode(s, k, size, rnti); found {
				p.found = append(p.found, place{s.Coreset.ID, k})
				p.refuse(p.obey(dci.Message{Payload: payload, Size: size, RNTI: rnti, Space: s}, k, slot))
				break
			}
		}
	}
}

// refuse deals with a DCI that cannot be obeyed. One that is not valid may be a CRC's false alarm.
func (p *Port) refuse(err error) {
	if err == nil {
		return
	}
	if p.trace.CountDrops(trace.Radio, 1); !errors.Is(err, dci.ErrInvalid) {
		p.lacks(err.Error())
	}
}

func (p *Port) obey(m dci.Message, k downlink.Candidate, slot int) error {
	temporary := m.RNTI == p.tcrnti
	if !m.IsDownlink() {
		g, err := dci.ReadGrant(p.config, m, temporary)
		if err == nil {
			p.takeGrant(&g, m.RNTI, slot)
		}
		return err
	}
	if preamble, is := m.Order(p.config); is && !temporary {
		p.tell(func(h phyadapter.Handler) { h.Order(uint8(preamble)) })
		return nil
	}
	a := &p.assignment
	if err := a.Read(p.config, m, temporary); err != nil {
		return err
	}
	p.adjustControl(a.TPC)
	p.trigger(a.Sounding, slot)
	if ack := p.decode(a, m.RNTI, slot); p.inTime(a.Delay) {
		p.plan(slot+a.Delay).acks.add(ack, cmp.Or(p.downlinks[a.Process].config, p.config), a, k.CCE, m.Space.Coreset.CCEs(), temporary)
	}
	return nil
}

// decode receives a PDSCH, and reports whether to acknowledge it.
func (p *Port) decode(a *dci.Assignment, rnti uint16, slot int) bool {
	c, r, h := p.cell, p.radio, &p.downlinks[a.Process]
	if !h.used || h.ndi != a.NDI || h.rnti != rnti || a.Bits != 0 && a.Bits != 8*h.soft.Octets {
		if h.used, h.config = a.Bits != 0, nil; !h.used {
			return false // the first transmission, which had the size, was missed
		}
		format, whole := ldpc.NewFormat(a.Bits, a.MCS.Rate, a.Limit), ldpc.NewFormat(a.Bits, a.MCS.Rate, 0)
		if h.telling, h.unlimited = format != whole && a.RV == 0, c.unlimited; c.unlimited {
			format = whole
		}
		h.soft.Reset(format)
		h.ndi, h.decoded, h.rnti = a.NDI, false, rnti
	}
	if h.decoded {
		return true
	}

	r.holes = append(append(r.holes[:0], p.config.SSBs(slot)), a.Holes...)
	for _, hole := range p.config.PDSCH.Periodic {
		if hole.Due(slot) {
			r.holes = append(r.holes, hole.Hole)
		}
	}
	data := r.data.Decode(c.grid, &a.Shared, r.holes, &p.scrambling, &h.soft)
	if h.telling && a.RV != 0 && !c.sure {
		c.unlimited, c.sure, h.telling = h.unlimited == (data != nil), data != nil, false
	}
	if h.decoded = data != nil; h.decoded && len(data) <= phyadapter.MaxBlock {
		h.config = p.config
		b := phyadapter.NewBlock(len(data))
		b.Cell, b.RNTI, b.Slot = c.id, link.RNTI(rnti), c.moment(slot)
		copy(b.Data, data)
		p.post(event{block: b})
	}
	return h.decoded
}
