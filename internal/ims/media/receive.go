package media

import (
	"bytes"
	"slices"
	"time"

	"github.com/pion/rtp"

	"github.com/ueemu/ueemu/internal/loop"
)

const (
	// A missing packet is awaited for reorderTime, or until reorderDepth later ones have come.
	reorderTime  = 100 * time.Millisecond
	reorderDepth = 64
	// maxPacket is the largest RTP or RTCP packet taken.
	maxPacket = 9000
	// A step in sequence numbers past these is a restart of the source (RFC 3550 A.1).
	maxDropout  = 3000
	maxMisorder = 100
)

// receiver is the receiving half of a stream.
type receiver struct {
	source source
	// A packet of a new source or sequence is believed when the next one follows it.
	candidate *arrival

	next    int64     // the extended sequence number to be played
	waiting []arrival // sorted
	wait    *loop.Timer

	lastKey   keyReceiver
	timeline  timeline
	assembler nalAssembler
	sawSPS    bool
	sawIDR    bool
	echoing   bool
	frameBuf  []byte
}

type arrival struct {
	index   int64 // the extended sequence number
	ssrc    uint32
	stamp   uint32
	marker  bool
	format  format
	payload []byte
	at      time.Time
}

// source is the state of RFC 3550 A.1, A.3 and A.8.
type source struct {
	known          bool
	ssrc           uint32
	first, highest int64
	received       int64
	lostBefore     uint64 // by earlier sources

	expectedPrior, receivedPrior int64

	timed   bool
	transit uint32
	jitter  uint32 // times 16
}

func (s *source) expected() int64 {
	if !s.known {
		return 0
	}
	return s.highest - s.first + 1
}

func (s *source) lost() int64 { return s.expected() - s.received }

// restart forgets the source, whose time stamps and sequence numbers will not carry on.
func (r *receiver) restart() {
	r.source = source{lostBefore: r.source.lostBefore + uint64(max(r.source.lost(), 0))}
	r.candidate, r.lastKey, r.assembler = nil, keyReceiver{}, nalAssembler{}
	r.timeline.locked, r.sawSPS, r.sawIDR, r.echoing = false, false, false, false
}

func (st *stream) receiveRTP(packet []byte) {
	var p rtp.Packet
	if len(packet) > maxPacket || p.Unmarshal(packet) != nil || p.Version != 2 {
		st.stats.Discarded++
		return
	}
	a := arrival{
		index: int64(p.SequenceNumber), ssrc: p.SSRC, stamp: p.Timestamp, marker: p.Marker,
		payload: p.Payload, at: st.session.loop.Now(),
	}
	src := &st.source
	step := int64(int16(p.SequenceNumber - uint16(src.highest)))
	inSequence := src.known && p.SSRC == src.ssrc && step < maxDropout && step > -maxMisorder
	// A packet of another type, such as comfort noise, has its place in the sequence and is no loss.
	if i := slices.IndexFunc(st.receive, func(f format) bool { return f.payloadType == p.PayloadType }); i >= 0 {
		a.format = st.receive[i]
	} else if !inSequence {
		st.stats.Discarded++
		return
	}
	switch c := st.candidate; {
	case inSequence:
		a.index = src.highest + step
	case !src.known:
		st.follow(a)
	case c != nil && c.ssrc == a.ssrc && uint16(c.index)+1 == p.SequenceNumber:
		st.stats.Discarded-- // the candidate is used after all
		st.flush()
		st.restart()
		st.follow(*c)
		st.admit(*c)
		a.index = c.index + 1
	default:
		st.stats.Discarded++
		held := a
		held.payload = bytes.Clone(a.payload)
		st.candidate = &held
		return
	}
	st.candidate = nil
	st.admit(a)
}

// follow makes a the first packet of the source.
func (st *stream) follow(a arrival) {
	src := &st.source
	src.known, src.ssrc, src.first, src.highest, st.next = true, a.ssrc, a.index, a.index, a.index
}

// admit counts a packet, and plays it in its turn.
func (st *stream) admit(a arrival) {
	src := &st.source
	src.highest = max(src.highest, a.index)
	if a.index >= src.first {
		src.received++
	}
	st.stats.PacketsReceived++
	st.stats.OctetsReceived += uint64(len(a.payload))
	if a.format.codec != telephoneEvent { // whose time stamp stands still
		transit := uint32(st.ticks(a.at.Sub(st.epoch))) - a.stamp
		if d := int64(int32(transit - src.transit)); src.timed {
			src.jitter += uint32(min(max(d, -d), 1<<27)) - (src.jitter+8)>>4
		}
		src.timed, src.transit = true, transit
	}

	at, repeated := slices.BinarySearchFunc(st.waiting, a.index, func(w arrival, index int64) int { return int(w.index - index) })
	switch {
	case a.index < st.next || repeated:
		st.stats.Discarded++
		return
	case a.index == st.next:
		st.play(a)
	default:
		a.payload = bytes.Clone(a.payload)
		st.waiting = slices.Insert(st.waiting, at, a)
	}
	st.release(a.at.Add(-reorderTime))
}

// release plays the waiting packets that are next in turn, and gives up on a gap that has stood
// since before the given time.
func (st *stream) release(before time.Time) {
	for len(st.waiting) > 0 {
		a := st.waiting[0]
		if a.index != st.next && a.at.After(before) && len(st.waiting) < reorderDepth {
			st.wait.Start(a.at.Sub(before))
			return
		}
		st.waiting = slices.Delete(st.waiting, 0, 1)
		st.play(a)
	}
	st.wait.Stop()
}

func (st *stream) waited() { st.release(st.session.loop.Now().Add(-reorderTime)) }

// flush plays all that is waiting.
func (st *stream) flush() { st.release(st.session.loop.Now()) }

// play uses packets in sequence.
func (st *stream) play(a arrival) {
	lost := a.index - st.next
	st.next = a.index + 1
	var ok bool
	switch a.format.codec {
	case 0: // a type that was not agreed
	case telephoneEvent:
		ok = st.receiveKey(a.stamp, a.payload)
	case H264:
		ok = st.assembler.push(a.payload, lost > 0, st.recordNAL)
	default:
		ok = st.playAudio(a)
	}
	switch {
	case !ok:
		st.stats.Discarded++
	case st.session.cfg.Echo && st.sending():
		st.echo(a, lost)
	}
}

func (st *stream) echo(a arrival, lost int64) {
	if !st.echoing {
		st.echoing, st.echoShift = true, st.clock(a.at)-a.stamp
	}
	if st.kind == Video {
		st.seq += uint16(lost) // or the far end would join the fragments around a gap
	}
	switch {
	case a.format.same(st.send):
		st.sendRTP(st.send.payloadType, a.marker, a.stamp+st.echoShift, a.payload)
	case a.format.codec == telephoneEvent && st.events.codec != 0:
		st.sendRTP(st.events.payloadType, a.marker, a.stamp+st.echoShift, a.payload)
	}
}

// recordNAL starts the recording at an IDR picture, with the parameter sets of the SDP before it.
func (st *stream) recordNAL(nal []byte) {
	if st.recorder == nil {
		return
	}
	switch kind := nalType(nal); {
	case kind == nalSPS:
		st.sawSPS = true
	case kind == nalIDR && !st.sawIDR:
		st.sawIDR = true
		if !st.sawSPS {
			for _, set := range st.send.parameterSets {
				st.recorder.nal(set)
			}
		}
	case kind < nalIDR && !st.sawIDR:
		return
	}
	st.recorder.nal(nal)
}

func (st *stream) playAudio(a arrival) bool {
	c, data, ticks := a.format.codec, a.payload, len(a.payload)
	if c.isAMR() {
		var ok bool
		if st.frameBuf, ok = unpackAMR(st.frameBuf[:0], c, a.format.octetAligned, a.payload); !ok {
			return false
		}
		data, ticks = st.frameBuf, 0
		for rest := data; len(rest) > 0; rest = afterFrame(c, rest) {
			ticks += c.frameTicks()
		}
	}
	if st.recorder == nil {
		return true
	}
	gap, overlap := st.timeline.place(a, ticks)
	st.recorder.gap(c, gap)
	if c.isAMR() {
		for ; overlap > 0 && len(data) > 0; overlap -= c.frameTicks() {
			data = afterFrame(c, data)
		}
	} else {
		data = data[overlap:]
	}
	if len(data) > 0 {
		st.recorder.audio(c, data)
	}
	return true
}

func afterFrame(c Codec, frames []byte) []byte { return frames[1+(c.frameBits(frames[0])+7)/8:] }

// timeline keeps an audio recording in step with the time stamps.
type timeline struct {
	locked  bool
	next    uint32 // the time stamp that follows what is written
	start   time.Time
	written int64 // ticks since start
}

// place returns how many ticks are missing before a packet that lasts ticks, or how many of its
// own are already written, as with redundancy. A gap takes the recording no more than a second
// ahead of the clock, so a wild time stamp cannot fill the disk.
func (t *timeline) place(a arrival, ticks int) (gap, overlap int) {
	if t.start.IsZero() {
		t.start = a.at
	}
	rate := int64(a.format.rate)
	elapsed := a.at.Sub(t.start).Milliseconds() * rate / 1000
	step := int64(int32(a.stamp - t.next))
	switch {
	case !t.locked || step < -rate || t.written+step > elapsed+rate && step > rate:
		gap = int(max(elapsed-t.written, 0))
	case step < 0:
		if overlap = int(-step); overlap >= ticks {
			return 0, ticks
		}
	default:
		gap = int(min(step, max(elapsed+rate-t.written, 0)))
	}
	t.locked, t.next = true, a.stamp+uint32(ticks)
	t.written += int64(gap + ticks - overlap)
	return gap, overlap
}
