package phy

import (
	"bytes"
	"errors"
	"slices"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/dci"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/downlink"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/ldpc"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/settings"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
)

// The RNTIs that all UEs share (TS 38.321 7.1).
const pagingRNTI, systemRNTI = 0xfffe, 0xffff

const (
	// sib1Frames is SIB1's period.
	sib1Frames = 16
	maxSI      = 32
)

var errNoSIB1 = errors.New("its MIB is heard, but no SIB1 decodes; check that arfcn is exactly the gNB's dl_arfcn")

// broadcast is what a cell says to all UEs.
type broadcast struct {
	// sib1 is the one in use, and lastSIB1 the last that was read, of use or not.
	sib1, lastSIB1 []byte
	si             [][]byte
	// readUntil is the slot up to which system information is read again.
	readUntil int

	assignment dci.Assignment
	soft       ldpc.Soft
	scrambling downlink.Scrambling
}

// findShared looks in a common search space for the one DCI that an RNTI may have in a slot.
func (c *cell) findShared(s *downlink.SearchSpace, rnti uint16) (m dci.Message, found bool) {
	if s == nil || !s.Due(c.slot) {
		return m, false
	}
	_, up := c.config.Directions(c.slot)
	r, size := c.radio, dci.CommonSize(c.config)
	r.candidates = s.Candidates(r.candidates[:0], c.grid.Slot, 0, up)
	for _, k := range r.candidates {
		if payload, found := c.control.Decode(s, k, size, rnti); found {
			return dci.Message{Payload: payload, Size: size, RNTI: rnti, Space: s}, true
		}
	}
	return m, false
}

// decodeShared is the transport block that such a DCI schedules, valid until the next.
func (c *cell) decodeShared(m dci.Message, purpose dci.Purpose) []byte {
	a, r := &c.assignment, c.radio
	if a.ReadBroadcast(c.config, m, purpose) != nil {
		return nil
	}
	if r.holes = r.holes[:0]; c.sib1 != nil && (purpose != dci.SystemInformation || m.Space.ID != 0) {
		r.holes = append(r.holes, c.config.SSBs(c.slot))
	}
	c.soft.Reset(ldpc.NewFormat(a.Bits, a.MCS.Rate, 0))
	return r.data.Decode(c.grid, &a.Shared, r.holes, &c.scrambling, &c.soft)
}

func (c *cell) tellAll(channel link.Channel, pdu []byte) {
	for _, p := range c.radio.ports {
		p.broadcast(c, channel, pdu)
	}
}

// readAgain has system information read through the next modification period (TS 38.331 5.2.2.2.2).
func (c *cell) readAgain() {
	if c.sib1 != nil {
		c.readUntil = c.slot + (c.config.Modification+max(sib1Frames, c.config.LongestSI)+sib1Frames)*c.Mu.SlotsPerFrame()
	}
}

func (c *cell) receiveSI() {
	if c.sib1 == nil && c.problem == nil && c.heard > 4*sib1Frames {
		c.complain(errNoSIB1)
	}
	if c.sib1 != nil && c.slot >= c.readUntil {
		return
	}
	m, found := c.findShared(c.config.SIB1, systemRNTI)
	if !found && c.config.LongestSI > 0 {
		m, found = c.findShared(c.config.OtherSI, systemRNTI)
	}
	if !found {
		return
	}
	pdu := c.decodeShared(m, dci.SystemInformation)
	if pdu == nil || bytes.Equal(pdu, c.lastSIB1) || slices.ContainsFunc(c.si, func(old []byte) bool { return bytes.Equal(old, pdu) }) {
		return
	}
	var message nrrrc.BCCHDLSCHMessage
	if pdu = bytes.Clone(pdu); uper.Unmarshal(pdu, &message) != nil || message.Message.C1 == nil {
		return
	}
	if sib1 := message.Message.C1.SystemInformationBlockType1; sib1 != nil {
		c.takeSIB1(sib1, pdu)
	} else {
		c.si = append(c.si[max(0, len(c.si)+1-maxSI):], pdu)
		c.tellAll(link.BCCHDLSCH, pdu)
	}
}

// takeSIB1 passes SIB1 up only if the cell can be used, so that RRC never camps on one that cannot.
func (c *cell) takeSIB1(sib1 *nrrrc.SIB1, pdu []byte) {
	c.lastSIB1 = pdu
	if err := c.radio.guard(sib1); err != nil {
		if c.complain(err); c.sib1 != nil {
			c.lose()
		}
		return
	}
	config, err := settings.FromMIB(&c.Cell)
	if err == nil {
		config, err = config.WithSIB1(sib1, int(c.lastSSB/int64(c.Rate/200)))
	}
	if err == nil {
		err = c.configure(config)
	}
	if c.complain(err); err != nil {
		return
	}
	c.sib1, c.si = pdu, nil
	for _, p := range c.ports {
		p.resolve()
	}
	c.tellAll(link.BCCHDLSCH, pdu)
}

func (c *cell) receivePaging() {
	if !slices.ContainsFunc(c.ports, func(p *Port) bool { return p.paged(c.slot) }) {
		return
	}
	m, found := c.findShared(c.config.Paging, pagingRNTI)
	if !found {
		return
	}
	var pdu []byte
	short, paging := m.ShortMessage()
	if paging {
		pdu = bytes.Clone(c.decodeShared(m, dci.Paging))
	}
	for _, p := range c.ports {
		if p.paged(c.slot) && short != 0 {
			p.tell(func(h phyadapter.Handler) { h.ShortMessage(c.id, link.ShortMessage(short)) })
		}
		if p.paged(c.slot) && pdu != nil {
			p.broadcast(c, link.PCCH, pdu)
		}
	}
}
