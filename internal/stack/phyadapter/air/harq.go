package air

import (
	"math/bits"
	"time"

	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
)

const (
	processes        = 16
	maxTransmissions = 32
	lastPartBit      = 0x80
	// maxStored bounds the octets that an endpoint holds in blocks it cannot deliver yet.
	maxStored = 256 << 20
)

// harq carries one UE's blocks in both directions. A retransmission has only the parts that are
// missing. Blocks are delivered in order, as a block that others had overtaken by half of RLC's
// 12-bit SN space would be taken for new data, and at this speed that is a few milliseconds.
type harq struct {
	session *session
	ue      uint32
	deliver func(*phyadapter.Block)
	// freed, if not nil, says that a process has become free.
	freed func()

	tx       packet.Ring[outgoing] // from number txBase on
	txBase   uint32
	launched int // how many of them have a process
	timer    *loop.Timer

	rx     packet.Ring[incoming] // from number rxNext on
	rxNext uint32

	// shrunk is how many parts short of the largest a block should be, going by recent losses.
	shrunk int
	closed bool
}

type outgoing struct {
	block   *phyadapter.Block // nil once acknowledged or given up
	missing uint32
	count   uint8 // transmissions so far
	gaveUp  bool
	sent    time.Time
	first   time.Time
}

type incoming struct {
	block   *phyadapter.Block
	missing uint32
	lossy   bool
}

func allParts(size int) uint32 { return uint32(1<<((size+partSize-1)/partSize) - uint64(1)) }

func (h *harq) blockSize() int { return (maxParts - h.shrunk) * partSize }

// adapt halves the size of blocks after a loss, and lets it grow again by a part at a time.
func (h *harq) adapt(lossy bool) {
	if lossy {
		h.shrunk = (h.shrunk + maxParts) / 2
	} else {
		h.shrunk = max(0, h.shrunk-1)
	}
}

func (h *harq) free() int { return max(0, processes-h.tx.Len()) }

// send takes over a block. As many again as there are processes may wait for one.
func (h *harq) send(b *phyadapter.Block) {
	if h.closed || h.tx.Len() >= 2*processes || len(b.Data) == 0 || len(b.Data) > MaxBlock {
		b.Release()
		h.session.drop()
		return
	}
	h.tx.Push(outgoing{block: b, missing: allParts(len(b.Data))})
	h.launch()
}

func (h *harq) launch() {
	for ; h.launched < min(h.tx.Len(), processes); h.launched++ {
		h.transmit(h.launched, h.tx.At(h.launched).missing)
	}
	if h.timer == nil {
		h.timer = h.session.loop.NewTimer(h.onTimeout)
	}
	if h.launched == 0 {
		h.timer.Stop()
	} else if !h.timer.Running() {
		h.timer.Start(h.session.timeout())
	}
}

// transmit sends some parts of the block at place i, or gives it up.
func (h *harq) transmit(i int, parts uint32) {
	o := h.tx.At(i)
	b := o.block
	if int(o.count) == h.session.transmissions {
		b.Release()
		o.block, o.gaveUp = nil, true
		h.session.drop()
		return
	}
	if o.sent = h.session.loop.Now(); o.count == 0 {
		o.first = o.sent
	}
	for parts != 0 {
		part, flags := bits.TrailingZeros32(parts), o.count
		if parts &= parts - 1; parts == 0 {
			flags |= lastPartBit
		}
		data := b.Data[part*partSize : min(len(b.Data), (part+1)*partSize)]
		h.session.frame(frameBlock, blockHeaderSize+len(data)).u32(h.ue).u32(h.txBase + uint32(i)).u8(flags).u8(uint8(part)).
			u16(uint16(len(b.Data))).cell(b.Cell).u16(uint16(b.RNTI)).slot(b.Slot).bytes(data)
	}
	o.count++
}

// onTimeout repeats just the last missing part, whose feedback will show what else is.
func (h *harq) onTimeout() {
	now, timeout := h.session.loop.Now(), h.session.timeout()
	next := timeout
	for i := range h.launched {
		o := h.tx.At(i)
		if o.block == nil {
			continue
		}
		if wait := o.sent.Add(timeout << min((o.count-1)/2, 3)).Sub(now); wait > 0 {
			next = min(next, wait)
		} else {
			h.transmit(i, 1<<(bits.Len32(o.missing)-1))
		}
	}
	h.timer.Start(next)
	h.slide()
}

func (h *harq) onFeedback(r reader) bool {
	i, transmission, missing := r.u32()-h.txBase, r.u8(), r.u32()
	if r.short || i >= uint32(h.launched) || h.tx.At(int(i)).block == nil {
		return !r.short
	}
	o := h.tx.At(int(i))
	if transmission == 0 {
		h.session.sample(h.session.heard.Sub(o.first))
	}
	switch o.missing &= missing; {
	case o.missing == 0:
		o.block.Release()
		o.block = nil
		h.adapt(false)
	case transmission == o.count-1:
		h.adapt(true)
		h.transmit(int(i), o.missing)
	}
	h.slide()
	return true
}

func (h *harq) slide() {
	before, skip := h.txBase, false
	for h.launched > 0 && h.tx.At(0).block == nil {
		skip = h.tx.Pop().gaveUp || skip
		h.txBase++
		h.launched--
	}
	if skip {
		h.session.send(message(msgSkip, h.ue).u32(h.txBase))
	}
	if h.launch(); h.txBase != before && h.freed != nil {
		h.freed()
	}
}

func (h *harq) onPart(r reader) bool {
	number, flags, part, size := r.u32(), r.u8(), int(r.u8()), int(r.u16())
	cell, rnti, slot := r.cell(), link.RNTI(r.u16()), r.slot()
	if r.short || size > MaxBlock || part*partSize >= size || len(r.rest) != min(partSize, size-part*partSize) {
		return false
	}
	// The sender has given up what lies a whole window behind.
	if h.skipTo(number - (processes - 1)); h.closed {
		return true
	}
	var missing uint32
	answer := flags&lastPartBit != 0
	if i := int32(number - h.rxNext); i >= 0 {
		in := h.rx.Reach(int(i))
		if in.block == nil {
			if h.session.stored > maxStored && (i > 0 || size > partSize) {
				return false
			}
			*in = incoming{block: phyadapter.NewBlock(size), missing: allParts(size)}
			in.block.Cell, in.block.RNTI, in.block.Slot = cell, rnti, slot
			h.session.stored += cap(in.block.Data)
		}
		if len(in.block.Data) != size {
			return false
		}
		if in.missing>>part&1 != 0 {
			copy(in.block.Data[part*partSize:], r.rest)
			in.missing &^= 1 << part
			answer = answer || in.missing == 0
		}
		if missing = in.missing; answer && !in.lossy {
			in.lossy = missing != 0
			h.adapt(in.lossy)
		}
		h.skipTo(h.rxNext)
	}
	if answer {
		h.session.frame(frameFeedback, 13).u32(h.ue).u32(number).u8(flags &^ lastPartBit).u32(missing)
	}
	return true
}

// skipTo stops waiting for the blocks before number, and delivers those that then are in order.
func (h *harq) skipTo(number uint32) {
	for h.rx.Len() > 0 && !h.closed {
		in := *h.rx.At(0)
		complete := in.block != nil && in.missing == 0
		if !complete && int32(number-h.rxNext) <= 0 {
			return
		}
		h.rx.Pop()
		if h.rxNext++; in.block != nil {
			h.session.stored -= cap(in.block.Data)
		}
		if complete {
			h.deliver(in.block)
		} else if in.block != nil {
			in.block.Release()
		}
	}
	if int32(number-h.rxNext) > 0 {
		h.rxNext = number
	}
}

// frame handles the frames that are HARQ's.
func (h *harq) frame(t frameType, r reader) bool {
	return t == frameBlock && h.onPart(r) || t == frameFeedback && h.onFeedback(r)
}

func (h *harq) onSkip(r reader) bool {
	if number := r.u32(); !r.short {
		h.skipTo(number)
	}
	return !r.short
}

func (h *harq) close() {
	h.closed, h.launched = true, 0
	if h.timer != nil {
		h.timer.Stop()
	}
	for h.tx.Len() > 0 {
		if b := h.tx.Pop().block; b != nil {
			b.Release()
		}
	}
	for h.rx.Len() > 0 {
		if b := h.rx.Pop().block; b != nil {
			h.session.stored -= cap(b.Data)
			b.Release()
		}
	}
}
