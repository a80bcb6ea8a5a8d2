package air

import (
	"time"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
)

// Terminal is a UE that is switched on, as the server sees it. Once it is detached, what is sent
// to it is dropped.
type Terminal struct {
	client *client
	id     uint32
	name   string
	tuner  phyadapter.Tuner
	harq   harq
}

// Name is what the UE's client calls it. It may be any octets.
func (t *Terminal) Name() string { return t.name }

// Level is the level in dBm at which the UE hears a cell.
func (t *Terminal) Level(id link.CellID) int {
	for _, l := range t.client.server.levels[t.name] {
		if l.cell == id {
			return l.rsrp
		}
	}
	for _, cell := range t.client.server.cells {
		if cell.id == id {
			return cell.rsrp
		}
	}
	return MinRSRP - 1
}

// Free is the number of downlink HARQ processes that could take a block.
func (t *Terminal) Free() int { return t.harq.free() }

// Busy reports whether any downlink block has yet to be acknowledged or given up.
func (t *Terminal) Busy() bool { return t.harq.tx.Len() > 0 }

// BlockSize is the size of block, in either direction, that suits the losses of late.
func (t *Terminal) BlockSize() int { return t.harq.blockSize() }

// Timeout is how long an answer from the UE may take before it is likely to be lost.
func (t *Terminal) Timeout() time.Duration { return t.client.timeout() }

// Send takes over a downlink block of at most MaxBlock octets.
func (t *Terminal) Send(b *phyadapter.Block) { t.harq.send(b) }

// Grant sends an uplink grant. It may get lost.
func (t *Terminal) Grant(g phyadapter.Grant) {
	t.client.session.frame(frameGrant, 4+grantSize).u32(t.id).grant(g)
}

// Respond answers a preamble.
func (t *Terminal) Respond(r phyadapter.Response) {
	t.client.send(message(msgResponse, t.id).u8(r.Attempt).u8(r.RAPID).flag(r.Dedicated).u16(uint16(r.RARNTI)).grant(r.Grant).bytes(r.PDU))
}

// Order sends a PDCCH order for random access.
func (t *Terminal) Order(id link.CellID, preamble uint8) {
	t.client.send(message(msgOrder, t.id).cell(id).u8(preamble))
}

// Sync reports a change in the radio link quality of the UE's serving cell.
func (t *Terminal) Sync(id link.CellID, inSync bool) {
	t.client.send(message(msgSync, t.id).cell(id).flag(inSync))
}

func (t *Terminal) remove() {
	s := t.client.server
	t.harq.close()
	delete(t.client.terminals, t.id)
	if s.terminals--; s.byName[t.name] == t {
		delete(s.byName, t.name)
	}
	s.handler.Detached(t)
}

func (c *client) attach(ue uint32, name []byte) bool {
	s := c.server
	if ue == 0 || c.terminals[ue] != nil || len(name) > maxName {
		return false
	}
	if s.terminals >= s.maxTerminals {
		c.send(message(msgRefused, ue))
		return false
	}
	t := &Terminal{client: c, id: ue, name: string(name)}
	t.harq = harq{
		session: c.session, ue: ue,
		deliver: func(b *phyadapter.Block) { s.handler.Receive(t, b) },
		freed:   func() { s.handler.Freed(t) },
	}
	c.terminals[ue], s.byName[t.name] = t, t
	s.terminals++
	for _, l := range s.levels[t.name] {
		c.send(levelMessage(ue, l))
	}
	c.send(message(msgAttached, ue))
	t.tuner = s.handler.Attached(t)
	return true
}

func (c *client) frame(ft frameType, ue uint32, r reader) bool {
	t := c.terminals[ue]
	switch {
	case t == nil:
		return false
	case ft != frameSR:
		return t.harq.frame(ft, r)
	}
	if id := r.u8(); !r.short {
		c.server.handler.SchedulingRequest(t, id)
	}
	return !r.short
}

func (c *client) message(mt messageType, ue uint32, r reader) bool {
	if mt == msgAttach {
		return c.attach(ue, r.rest)
	}
	t := c.terminals[ue]
	switch {
	case t == nil:
		return false
	case mt == msgDetach:
		t.remove()
	case mt == msgSkip:
		return t.harq.onSkip(r)
	case mt == msgPreamble:
		id := r.cell()
		p := phyadapter.Preamble{Attempt: r.u8(), Index: r.u8(), TargetPower: int16(r.u16()), Aligned: r.flag()}
		for len(r.rest) > 0 && len(p.Dedicated) < 64 {
			p.Dedicated = append(p.Dedicated, phyadapter.DedicatedPreamble{SSB: r.u8(), Index: r.u8()})
		}
		if r.short || p.Index > 63 {
			return false
		}
		c.server.handler.Preamble(t, id, p)
	case mt < msgCamp || mt > msgReset:
		return false
	case t.tuner != nil:
		return tune(t.tuner, mt, r)
	}
	return true
}

// tune passes a UE's setting on to a front-end's radio.
func tune(radio phyadapter.Tuner, mt messageType, r reader) bool {
	var set func()
	switch mt {
	case msgCamp:
		id := r.cell()
		set = func() { radio.Camp(id) }
	case msgRNTI:
		rnti := link.RNTI(r.u16())
		set = func() { radio.SetRNTI(rnti) }
	case msgPagingIdentity:
		paging := phyadapter.Paging{UEID: r.u16(), Cycle: r.u16()}
		set = func() { radio.SetPaging(paging) }
	case msgTimingAdvance:
		command := r.u8() & 63
		set = func() { radio.AdvanceTiming(command) }
	case msgReset:
		reset := phyadapter.Reset(r.u8())
		set = func() { radio.Reset(reset) }
	default:
		common, okCommon := decode[nrrrc.ServingCellConfigCommonSIB](r.take(int(r.u16())))
		group, okGroup := decode[nrrrc.CellGroupConfig](r.rest)
		if !okCommon || !okGroup {
			return false
		}
		set = func() { radio.Configure(phyadapter.Config{Common: common, CellGroup: group}) }
	}
	if !r.short {
		set()
	}
	return !r.short
}

func decode[T any](pdu []byte) (*T, bool) {
	if len(pdu) == 0 {
		return nil, true
	}
	v, err := uper.Containing[T](pdu).Decode()
	return v, err == nil
}
