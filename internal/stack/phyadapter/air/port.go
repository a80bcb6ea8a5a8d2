package air

import (
	"fmt"
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
)

const (
	// eventLimit is how many blocks, grants and pagings may wait for one UE.
	eventLimit = 1024
	// responseWindow is how long a preamble that nobody hears takes to fail.
	responseWindow = 20 * time.Millisecond
)

// Port is one UE's phyadapter.Adapter on a Client.
type Port struct {
	client  *Client
	name    string
	handler phyadapter.Handler
	events  *queue[event]

	// The rest belongs to the client's loop.
	place    int // 1 + its place in client.ports, or 0 while off
	id       uint32
	attached bool // the server has accepted id
	harq     harq

	levels   []level // the network's for this UE alone
	reported []level // what the handler has been told

	camped     bool
	serving    link.CellID
	paging     phyadapter.Paging
	badQuality bool // as a front-end has reported
	outOfSync  bool

	awaiting bool // a response to attempt
	attempt  uint8
}

type level struct {
	cell link.CellID
	rsrp int
}

// request goes from a UE's loop to the client's: a function, a block, or else an SR.
type request struct {
	port  *Port
	do    func()
	block *phyadapter.Block
	sr    uint8
}

func (r request) run() {
	switch p := r.port; {
	case r.do != nil:
		r.do()
	case r.block == nil:
		if p.hears(p.serving) {
			p.client.session.frame(frameSR, 5).u32(p.id).u8(r.sr)
		}
	case p.hears(r.block.Cell):
		p.harq.send(r.block)
	default:
		r.block.Release()
	}
}

// event goes the other way: a function, a block, or else a grant.
type event struct {
	do    func(phyadapter.Handler)
	block *phyadapter.Block
	grant phyadapter.Grant
}

// NewPort makes the adapter of one more UE. The network sees the name, cut to 64 octets, and
// may give the UE signal levels of its own by it.
func (c *Client) NewPort(name string) *Port {
	return &Port{client: c, name: name[:min(len(name), maxName)], paging: phyadapter.Paging{UEID: phyadapter.AnyUE}}
}

// Start implements phyadapter.Adapter.
func (p *Port) Start(l *loop.Loop, h phyadapter.Handler) {
	p.handler, p.events = h, newQueue(l, eventLimit, p.dispatch)
}

func (p *Port) dispatch(e event) {
	switch {
	case e.do != nil:
		e.do(p.handler)
	case e.block != nil:
		p.handler.Receive(e.block)
	default:
		p.handler.Grant(e.grant)
	}
}

func (p *Port) tell(f func(phyadapter.Handler)) { p.events.put(event{do: f}, 0) }

func (p *Port) offer(f func(phyadapter.Handler)) {
	if !p.events.put(event{do: f}, 1) {
		p.client.drop()
	}
}

func (p *Port) do(f func()) { p.client.requests.put(request{do: f}, 0) }

// post sends a message if the UE is known to the server.
func (p *Port) post(m writer) {
	if p.id != 0 {
		be.PutUint32(m[1:], p.id)
		p.client.session.send(m)
	}
}

func (p *Port) send(m writer) { p.do(func() { p.post(m) }) }

// SilenceHint implements phyadapter.Adapter.
func (p *Port) SilenceHint() string {
	if problem := p.client.problem.Load(); problem != nil {
		return *problem
	}
	if p.client.transport.local() {
		return fmt.Sprintf("check that the built-in network has a cell at %d dBm or more", MinRSRP)
	}
	return fmt.Sprintf("check that `ueemu net` listens on %v, that UDP gets there, and that it has a cell at %d dBm or more",
		p.client.transport, MinRSRP)
}

// Search implements phyadapter.Adapter.
func (p *Port) Search() {
	p.do(func() {
		c := p.client
		if p.place == 0 {
			c.ports = append(c.ports, p)
			if p.place = len(c.ports); c.session != nil {
				p.attach()
			}
		}
		p.reported = nil
		p.review()
	})
}

// Stop implements phyadapter.Adapter.
func (p *Port) Stop() {
	p.do(func() {
		c := p.client
		if p.place == 0 {
			return
		}
		p.post(message(msgDetach, 0))
		p.detach()
		last := c.ports[len(c.ports)-1]
		c.ports[p.place-1], last.place = last, p.place
		c.ports[len(c.ports)-1], c.ports = nil, c.ports[:len(c.ports)-1]
		p.place, p.reported, p.camped, p.outOfSync, p.paging = 0, nil, false, false, phyadapter.Paging{UEID: phyadapter.AnyUE}
	})
}

// attach introduces the UE under a number never used before, so that nothing stale can reach it.
func (p *Port) attach() {
	c := p.client
	c.lastID++
	p.id, c.byID[c.lastID] = c.lastID, p
	p.harq = harq{session: c.session, ue: p.id, deliver: p.receive}
	p.post(message(msgAttach, 0).bytes([]byte(p.name)))
	if p.camped {
		p.post(message(msgCamp, 0).cell(p.serving))
		p.post(message(msgPagingIdentity, 0).u16(p.paging.UEID).u16(p.paging.Cycle))
	}
}

func (p *Port) detach() {
	if p.id != 0 {
		delete(p.client.byID, p.id)
		p.harq.close()
	}
	p.id, p.attached, p.levels, p.badQuality = 0, false, nil, false
	p.respond(phyadapter.Response{Attempt: p.attempt})
}

// ReadSI implements phyadapter.Adapter.
func (p *Port) ReadSI(id link.CellID) {
	p.do(func() {
		if p.reportedAt(id) >= 0 {
			p.deliverSI(p.client.find(id), 0, maxSI)
		}
	})
}

// Camp implements phyadapter.Tuner.
func (p *Port) Camp(id link.CellID) {
	p.do(func() {
		p.camped, p.serving, p.badQuality, p.outOfSync = true, id, false, false
		p.post(message(msgCamp, 0).cell(id))
		p.reviewSync()
	})
}

// Configure implements phyadapter.Tuner.
func (p *Port) Configure(c phyadapter.Config) {
	var common, group []byte
	var err error
	if c.Common != nil {
		common, err = uper.Marshal(c.Common)
	}
	if c.CellGroup != nil && err == nil {
		group, err = uper.Marshal(c.CellGroup)
	}
	if err != nil {
		p.client.drop()
		return
	}
	p.send(message(msgConfigure, 0).u16(uint16(len(common))).bytes(common).bytes(group))
}

// SetRNTI implements phyadapter.Tuner.
func (p *Port) SetRNTI(crnti link.RNTI) { p.send(message(msgRNTI, 0).u16(uint16(crnti))) }

// SetPaging implements phyadapter.Tuner.
func (p *Port) SetPaging(paging phyadapter.Paging) {
	p.do(func() {
		p.paging = paging
		p.post(message(msgPagingIdentity, 0).u16(paging.UEID).u16(paging.Cycle))
	})
}

// AdvanceTiming implements phyadapter.Tuner.
func (p *Port) AdvanceTiming(command uint8) { p.send(message(msgTimingAdvance, 0).u8(command)) }

// Reset implements phyadapter.Tuner. Blocks on their way still go, and are dropped at the far
// end for their RNTI.
func (p *Port) Reset(r phyadapter.Reset) { p.send(message(msgReset, 0).u8(uint8(r))) }

// SendPreamble implements phyadapter.Adapter.
func (p *Port) SendPreamble(preamble phyadapter.Preamble) {
	p.do(func() {
		if p.awaiting, p.attempt = true, preamble.Attempt; !p.hears(p.serving) {
			p.client.loop.After(responseWindow, func() { p.respond(phyadapter.Response{Attempt: preamble.Attempt}) })
			return
		}
		m := message(msgPreamble, 0).cell(p.serving).u8(preamble.Attempt).u8(preamble.Index).
			u16(uint16(preamble.TargetPower)).flag(preamble.Aligned)
		for _, d := range preamble.Dedicated {
			m = m.u8(d.SSB).u8(d.Index)
		}
		p.post(m)
	})
}

func (p *Port) respond(r phyadapter.Response) {
	if p.awaiting && r.Attempt == p.attempt {
		p.awaiting = false
		p.tell(func(h phyadapter.Handler) { h.Response(r) })
	}
}

// RequestGrant implements phyadapter.Adapter.
func (p *Port) RequestGrant(id uint8) { p.client.requests.put(request{port: p, sr: id}, 0) }

// Transmit implements phyadapter.Adapter.
func (p *Port) Transmit(b *phyadapter.Block) {
	if !p.client.requests.put(request{port: p, block: b}, cap(b.Data)) {
		b.Release()
		p.client.drop()
	}
}

func (p *Port) receive(b *phyadapter.Block) {
	if !p.hears(b.Cell) || !p.events.put(event{block: b}, 1) {
		b.Release()
		p.client.drop()
	}
}

func (p *Port) message(t messageType, r reader) bool {
	switch t {
	case msgSkip:
		return p.harq.onSkip(r)
	case msgAttached:
		p.attached = true
		p.review()
	case msgRefused:
		p.client.problem.Store(new(fmt.Sprintf("%v has as many UEs as it takes: run fewer", p.client.transport)))
	case msgLevel:
		l := level{r.cell(), int(int16(r.u16()))}
		if r.short {
			return false
		}
		p.levels = slices.DeleteFunc(p.levels, func(old level) bool { return old.cell == l.cell })
		if l.rsrp != noLevel && len(p.levels) < maxCells {
			p.levels = append(p.levels, l)
		}
		p.reviewCell(l.cell)
	case msgResponse:
		response := phyadapter.Response{Attempt: r.u8(), RAPID: r.u8(), Dedicated: r.flag(), RARNTI: link.RNTI(r.u16()), Grant: r.grant()}
		if response.PDU = r.rest; !r.short {
			p.respond(response)
		}
	case msgOrder:
		if id, preamble := r.cell(), r.u8(); !r.short && p.hears(id) {
			p.offer(func(h phyadapter.Handler) { h.Order(preamble) })
		}
	case msgSync:
		if id, inSync := r.cell(), r.flag(); !r.short && id == p.serving {
			p.badQuality = !inSync
			p.reviewSync()
		}
	default:
		return false
	}
	return !r.short
}

// HasEUTRA implements phyadapter.WithEUTRA, as the framing carries any cell's blocks.
func (p *Port) HasEUTRA() {}
