package frontend

import (
	"time"

	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
	"github.com/ueemu/ueemu/internal/stack/phyadapter/air"
)

// patience is how long a simulated radio waits for a stack. One that has once let it pass is not
// waited for until it answers again.
const patience = 50 * time.Millisecond

// relay joins one remote UE to its port on the radio.
type relay struct {
	phyadapter.Adapter
	frontend *Frontend
	terminal *air.Terminal
	serving  link.CellID
	ueID     uint16

	// owed is the slot of the last grant, while it has no answer.
	owed   *phyadapter.Slot
	last   phyadapter.Slot
	absent bool
	// settled is what the radio waits on, if it does.
	settled func()
	timer   *loop.Timer
}

func newRelay(f *Frontend, t *air.Terminal) *relay {
	r := &relay{Adapter: f.newPort(), frontend: f, terminal: t, ueID: phyadapter.AnyUE}
	r.timer = f.loop.NewTimer(r.giveUp)
	r.Start(f.loop, reports{r})
	r.Search()
	return r
}

func (r *relay) stop() {
	r.Stop()
	r.giveUp()
}

func (r *relay) Camp(cell link.CellID) {
	r.serving = cell
	r.Adapter.Camp(cell)
}

func (r *relay) SetPaging(p phyadapter.Paging) {
	r.ueID = p.UEID
	r.Adapter.SetPaging(p)
}

func (r *relay) expect(g phyadapter.Grant) {
	if g.Size > 0 && !g.Retransmission {
		r.last, r.owed = g.Slot, &r.last
	}
}

func (r *relay) answer(b *phyadapter.Block) {
	if r.absent = false; r.owed != nil && *r.owed == b.Slot {
		r.owed = nil
	}
	r.Transmit(b)
	r.review()
}

func (r *relay) giveUp() {
	r.absent = true
	r.review()
}

func (r *relay) review() {
	if done := r.settled; done != nil && (r.absent || r.owed == nil && r.terminal.Free() > 0) {
		r.settled = nil
		r.timer.Stop()
		done()
	}
}

// reports is the phyadapter.Remote of a relay's port. What is the same for all UEs comes by way of cells.
type reports struct{ *relay }

func (r reports) Settle(done func()) {
	r.settled = done
	r.timer.Start(patience)
	r.review()
}

func (reports) Measured(link.CellID, int) {}
func (reports) Lost(link.CellID)          {}

func (r reports) Broadcast(cell link.CellID, c link.Channel, pdu []byte) {
	if c == link.PCCH {
		r.frontend.page(cell, r.ueID, pdu)
	}
}

func (r reports) ShortMessage(cell link.CellID, m link.ShortMessage) {
	r.frontend.cells.ShortMessage(cell, m)
}
func (r reports) Sync(inSync bool)            { r.terminal.Sync(r.serving, inSync) }
func (r reports) Order(preamble uint8)        { r.terminal.Order(r.serving, preamble) }
func (r reports) Receive(b *phyadapter.Block) { r.terminal.Send(b) }

func (r reports) Response(response phyadapter.Response) {
	r.expect(response.Grant)
	r.terminal.Respond(response)
}

func (r reports) Grant(g phyadapter.Grant) {
	r.expect(g)
	r.terminal.Grant(g)
}
