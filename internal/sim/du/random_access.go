package du

import (
	"bytes"
	"slices"
	"time"

	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/mac"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
	"github.com/ueemu/ueemu/trace"
)

const (
	responseWindow = 10 * time.Millisecond
	fullBackoff    = 160 * time.Millisecond
	// msg3Size has room for a 64-bit CCCH message and a short BSR.
	msg3Size = 11
	// msg3Wait is how long a temporary C-RNTI is kept.
	msg3Wait = 2 * time.Second
	// raRNTI is that of the first occasion in a frame (TS 38.321 5.1.3).
	raRNTI = 1
)

func (r *radio) forgetAccess() {
	if r.tcrnti != 0 {
		delete(r.cell.rntis, r.tcrnti)
		r.timer.Stop()
	}
	r.cell, r.tcrnti = nil, 0
}

// onPreamble gives each UE a response of its own, so preambles never collide.
func (d *DU) onPreamble(r *radio, id link.CellID, p phyadapter.Preamble) {
	r.forgetAccess()
	response := phyadapter.Response{Attempt: p.Attempt, RAPID: p.Index, RARNTI: raRNTI}
	cell := d.Cell(id)
	var pdu mac.RARPDU
	var rnti link.RNTI
	switch ue := r.ue; {
	case cell == nil:
	case ue != nil && ue.handover.awaits(cell) && ue.handover.preamble != 0 &&
		slices.ContainsFunc(p.Dedicated, func(d phyadapter.DedicatedPreamble) bool { return d.Index == ue.handover.preamble }):
		response.RAPID, response.Dedicated = ue.handover.preamble, true
		ue.arrive()
		rnti = ue.rnti
	default:
		if cell.access.Spend(d.Loop.Now(), cell.config.AccessRate) {
			rnti = cell.allocate(nil)
		}
		if pdu.Backoff = cell.config.Backoff; rnti == 0 {
			pdu.Backoff = max(pdu.Backoff, fullBackoff)
			break
		}
		r.cell, r.tcrnti = cell, rnti
		d.awaitMsg3(r)
	}
	if rnti == 0 {
		response.PDU = pdu.AppendIn(id, nil)
		d.Loop.After(responseWindow, func() { r.terminal.Respond(response) })
		return
	}
	pdu.Responses = []mac.RAR{{RAPID: response.RAPID, TCRNTI: rnti}}
	response.PDU, response.Grant = pdu.AppendIn(id, nil), d.grant(r, cell, rnti, msg3Size)
	r.terminal.Respond(response)
}

func (d *DU) awaitMsg3(r *radio) {
	if r.timer == nil {
		r.timer = d.Loop.NewTimer(r.forgetAccess)
	}
	r.timer.Start(msg3Wait)
}

// onMsg3 returns the UE that a Msg3 with a C-RNTI is from. For one with a CCCH message it makes
// a new UE, and returns nil.
func (d *DU) onMsg3(r *radio) *UE {
	cell, tcrnti := r.cell, r.tcrnti
	r.forgetAccess()
	for _, s := range d.parsed {
		switch ue := r.ue; {
		case cell.removed:
		case s.LCID == mac.CCCH || s.LCID == mac.CCCH48:
			d.connect(r, cell, tcrnti, bytes.Clone(s.Body))
			return nil
		case s.LCID == mac.CRNTI && ue != nil:
			switch rnti := link.RNTI(s.Body[0])<<8 | link.RNTI(s.Body[1]); {
			case ue.handover.awaits(cell) && rnti == ue.handover.rnti:
				ue.arrive()
			case cell == ue.cell && rnti == ue.rnti:
				ue.notify(ue.upper().Accessed)
			default:
				continue
			}
			ue.wantGrant() // which resolves the contention
			return ue
		}
	}
	d.Trace.CountDrops(trace.MAC, 1)
	return nil
}

func (d *DU) connect(r *radio, cell *Cell, rnti link.RNTI, pdu []byte) {
	if r.ue != nil {
		r.ue.lose(Superseded)
	}
	ue := d.newUE()
	ue.bind(r, cell, rnti)
	ue.elements = append([]byte{byte(mac.ContentionResolution)}, pdu[:mac.ContentionIDSize]...)
	channel := link.ULCCCH
	if len(pdu) > mac.ContentionIDSize {
		channel = link.ULCCCH1
	}
	// RRC's answer is to share a block with the contention resolution.
	d.Loop.Post(func() {
		if ue.announced = true; ue.upper().Connected != nil {
			ue.upper().Connected(ue, channel, pdu)
		}
		ue.wake()
	})
}
