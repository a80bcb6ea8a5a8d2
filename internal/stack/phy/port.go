package phy

import (
	"fmt"
	"slices"

	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/dci"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/settings"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
	"github.com/ueemu/ueemu/trace"
)

const (
	// backlog is how many events may wait for a UE before a radio in lockstep waits for it.
	backlog    = 64
	maxNotices = 64
)

// Port is one UE's phyadapter.Adapter on a Radio.
type Port struct {
	radio   *Radio
	trace   *trace.Tracer
	loop    *loop.Loop
	handler phyadapter.Handler
	events  mailbox[event]
	// deliver and confirm are bound once, so that posting them allocates nothing.
	deliver, confirm func()
	confirmed        chan struct{}

	// The rest belongs to the radio's goroutine.
	noticed []string
	camped  bool
	serving link.CellID
	// cell and config are nil unless the serving cell is heard and its SIB1 has been read.
	cell              *cell
	config            *settings.UE
	sizes             [][]int // of the DCIs in each monitored search space
	dedicated, stored settings.Dedicated
	crnti, tcrnti     uint16

	paging      phyadapter.Paging
	pagingFirst nr.Period
	pagingCount int

	access
	receiver
	sender
	power
}

// request goes from a UE's loop to the radio: a function, a block, or else an SR.
type request struct {
	port  *Port
	do    func()
	block *phyadapter.Block
	sr    uint8
}

func (q request) run() {
	switch {
	case q.do != nil:
		q.do()
	case q.block != nil:
		q.port.takeBlock(q.block)
	default:
		q.port.requests |= 1 << q.sr
	}
}

// event goes the other way: a function, a block, or else a grant.
type event struct {
	do    func(phyadapter.Handler)
	block *phyadapter.Block
	grant phyadapter.Grant
}

// NewPort makes the adapter of one more UE, whose loops must be on the radio's clock.
func (r *Radio) NewPort(t *trace.Tracer) *Port {
	return &Port{radio: r, trace: t, confirmed: make(chan struct{}, 1), paging: phyadapter.Paging{UEID: phyadapter.AnyUE}}
}

// Start implements phyadapter.Adapter.
func (p *Port) Start(l *loop.Loop, h phyadapter.Handler) {
	p.loop, p.handler, p.confirm = l, h, func() { p.confirmed <- struct{}{} }
	if remote, is := h.(phyadapter.Remote); is {
		confirm := p.confirm
		p.confirm = func() { remote.Settle(confirm) }
	}
	p.deliver = func() {
		for _, e := range p.events.take() {
			switch {
			case e.do != nil:
				e.do(h)
			case e.block != nil:
				h.Receive(e.block)
			default:
				h.Grant(e.grant)
			}
		}
	}
}

func (p *Port) post(e event) {
	switch waiting := p.events.put(e); {
	case waiting == 1:
		p.loop.Post(p.deliver)
	case waiting >= backlog:
		p.wait()
	}
}

func (p *Port) tell(f func(phyadapter.Handler)) { p.post(event{do: f}) }

// wait lets MAC deal with all that it has been told, if the other end will wait as well.
func (p *Port) wait() {
	if p.radio.device.Lockstep() && p.loop.Offer(p.confirm) {
		<-p.confirmed
	}
}

func (p *Port) do(f func()) { p.radio.requests.put(request{do: f}) }

// notice logs a thing once.
func (p *Port) notice(text string) {
	if len(p.noticed) < maxNotices && !slices.Contains(p.noticed, text) {
		p.noticed = append(p.noticed, text)
		p.trace.Emit(trace.Notice{Text: text})
	}
}

func (p *Port) lacks(what string) {
	p.notice(fmt.Sprintf("cell %d uses what the physical layer does not support: %s", p.serving.PCI, what))
}

// SilenceHint implements phyadapter.Adapter.
func (p *Port) SilenceHint() string { return *p.radio.hint.Load() }

// Search implements phyadapter.Adapter.
func (p *Port) Search() {
	p.do(func() {
		if !slices.Contains(p.radio.ports, p) {
			p.radio.ports = append(p.radio.ports, p)
		}
		for _, c := range p.radio.cells {
			p.introduce(c)
			c.complain(c.problem)
		}
	})
	p.radio.run()
}

func (p *Port) introduce(c *cell) {
	p.measured(c)
	p.broadcast(c, link.BCCHBCH, slices.Clone(c.PDU[:]))
	if c.sib1 != nil {
		p.broadcast(c, link.BCCHDLSCH, c.sib1)
	}
}

func (p *Port) measured(c *cell) {
	rsrp := c.rsrp
	p.tell(func(h phyadapter.Handler) { h.Measured(c.id, rsrp) })
}

func (p *Port) broadcast(c *cell, channel link.Channel, pdu []byte) {
	p.tell(func(h phyadapter.Handler) { h.Broadcast(c.id, channel, pdu) })
	if p.camped && p.cell == nil && c.id == p.serving {
		p.join()
	}
}

// Stop implements phyadapter.Adapter.
func (p *Port) Stop() {
	p.do(func() {
		p.leave()
		p.radio.ports = slices.DeleteFunc(p.radio.ports, func(other *Port) bool { return other == p })
		p.camped, p.crnti, p.dedicated, p.stored = false, 0, settings.Dedicated{}, settings.Dedicated{}
		p.paging = phyadapter.Paging{UEID: phyadapter.AnyUE}
	})
}

func (r *Radio) cell(id link.CellID) *cell {
	if i := slices.IndexFunc(r.cells, func(c *cell) bool { return c.id == id && !c.lost }); i >= 0 {
		return r.cells[i]
	}
	return nil
}

// ReadSI implements phyadapter.Adapter.
func (p *Port) ReadSI(id link.CellID) {
	p.do(func() {
		if c := p.radio.cell(id); c != nil {
			p.introduce(c)
			for _, pdu := range c.si {
				p.broadcast(c, link.BCCHDLSCH, pdu)
			}
			c.readAgain()
		}
	})
}

// Camp implements phyadapter.Tuner.
func (p *Port) Camp(id link.CellID) {
	p.do(func() {
		p.leave()
		p.camped, p.serving = true, id
		p.join()
	})
}

func (p *Port) join() {
	if c := p.radio.cell(p.serving); c != nil && c.sib1 != nil {
		p.cell, c.ports, p.advance = c, append(c.ports, p), 0
		p.resolve()
	}
}

func (p *Port) leave() {
	if p.preamble != nil {
		p.fail()
	}
	p.flush()
	if c := p.cell; c != nil {
		// The old list may be in the middle of being gone through.
		c.ports = slices.DeleteFunc(slices.Clone(c.ports), func(other *Port) bool { return other == p })
	}
	p.cell, p.config, p.tcrnti = nil, nil, 0
}

// resolve follows any change of configuration.
func (p *Port) resolve() {
	if p.cell == nil {
		return
	}
	p.config, p.sizes = p.dedicated.In(p.cell.config), nil
	for i := range p.config.Monitored {
		p.sizes = append(p.sizes, dci.Sizes(p.config, &p.config.Monitored[i]))
	}
	for _, what := range slices.Concat(p.config.Unsupported, p.config.Lacking) {
		p.lacks(what)
	}
	p.pagingFirst, p.pagingCount = p.config.PagingSlots(int(p.paging.UEID%1024), int(p.paging.Cycle))
}

func (p *Port) paged(slot int) bool {
	if p.paging.UEID == phyadapter.AnyUE {
		return true
	}
	return p.pagingCount > 0 && (slot+p.pagingFirst.Slots-p.pagingFirst.Offset)%p.pagingFirst.Slots < p.pagingCount
}

// Configure implements phyadapter.Tuner. The common configuration is that of the SIB1 which the
// radio has read itself.
func (p *Port) Configure(c phyadapter.Config) {
	if c.CellGroup != nil {
		p.do(func() {
			p.dedicated.Apply(c.CellGroup)
			p.resolve()
		})
	}
}

// SetRNTI implements phyadapter.Tuner.
func (p *Port) SetRNTI(crnti link.RNTI) {
	p.do(func() {
		if p.tcrnti != 0 && uint16(crnti) != p.tcrnti {
			p.forgetTemporary()
		}
		p.crnti, p.tcrnti = uint16(crnti), 0
	})
}

// SetPaging implements phyadapter.Tuner.
func (p *Port) SetPaging(paging phyadapter.Paging) {
	p.do(func() {
		p.paging = paging
		p.resolve()
	})
}

// AdvanceTiming implements phyadapter.Tuner.
func (p *Port) AdvanceTiming(command uint8) {
	p.do(func() {
		if p.cell != nil {
			p.setAdvance(p.advance + (int(command)-31)*16>>p.cell.Mu)
		}
	})
}

// Reset implements phyadapter.Tuner.
func (p *Port) Reset(r phyadapter.Reset) {
	p.do(func() {
		if r&phyadapter.FlushHARQ != 0 {
			p.flush()
		}
		if r&phyadapter.ReleaseUplink != 0 {
			p.dedicated.ReleaseUplink()
		}
		if r&phyadapter.StoreDedicated != 0 {
			p.stored = p.dedicated
		}
		if r&phyadapter.ReleaseDedicated != 0 {
			p.dedicated = settings.Dedicated{}
		}
		if r&phyadapter.RestoreDedicated != 0 {
			p.dedicated = p.stored
		}
		p.resolve()
	})
}

// flush forgets all that is under way.
func (p *Port) flush() {
	p.access, p.requests = access{}, 0
	clear(p.plans[:])
	for i := range p.downlinks {
		p.downlinks[i].used = false
	}
	for i := range p.uplinks {
		p.uplinks[i].empty()
	}
}

// RequestGrant implements phyadapter.Adapter.
func (p *Port) RequestGrant(id uint8) { p.radio.requests.put(request{port: p, sr: id}) }

// Transmit implements phyadapter.Adapter.
func (p *Port) Transmit(b *phyadapter.Block) { p.radio.requests.put(request{port: p, block: b}) }
