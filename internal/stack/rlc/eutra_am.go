package rlc

import (
	"encoding/binary"

	"github.com/ueemu/ueemu/internal/packet"
)

// eutraAM is an acknowledged mode entity of E-UTRA (TS 36.322 5.1.3, 5.2).
//
// Its ARQ is NR's, run on data fields in place of SDUs: what NR calls a segment of an SDU is
// here a segment of a PDU. It adds concatenation, delivery in order, and its own headers.
// It does not confirm SDUs, which PDCP would need only to recover after a handover.
type eutraAM struct {
	*am
	owner Owner

	packer
	sent map[int]framing // by SN, until acknowledged

	joiner
	// received is from nextToJoin on. arriving is the SN of the PDU that ARQ is placing.
	received             packet.Ring[field]
	nextToJoin, arriving int
}

func newEUTRAAM(c Config, o Owner) *eutraAM {
	e := &eutraAM{owner: o, sent: map[int]framing{}}
	o.Upper = (*fromARQ)(e)
	e.am = newAM(c, o)
	return e
}

// fromARQ is the entity as the Upper of its ARQ.
type fromARQ eutraAM

func (e *fromARQ) Queued() (sdus, octets int) {
	sdus, octets = e.queued(e.owner.Upper)
	return sdus, octets + sdus // ARQ counts one octet of header for each, and there are about two
}

func (e *fromARQ) Next() (*packet.Buffer, int64) { return nil, 0 } // Pull gives ARQ each field itself
func (e *fromARQ) Delivered(sn int64)            { delete(e.sent, int(sn)) }
func (e *fromARQ) Receive(data *packet.Buffer) {
	e.received.Reach(e.arriving - e.nextToJoin).data = data
}

func (e *eutraAM) Unacknowledged() bool { return e.sdu != nil || e.am.Unacknowledged() }

func (e *eutraAM) Reestablish() {
	e.am.Reestablish()
	e.reset()
	clear(e.sent)
	e.discard(&e.owner)
	releaseFields(&e.received)
	e.nextToJoin = 0
}

func (e *eutraAM) Pull(dst []byte) int {
	switch {
	case e.statusReady() && len(dst) >= amdHeaderSize:
		return e.putStatus(dst)
	case e.retxOctets > 0:
		return e.putRetransmission(dst)
	case e.stalled():
		return 0
	}
	data, f := e.pack(e.owner.Upper, len(dst)-amdHeaderSize)
	if data == nil {
		return 0
	}
	sn := e.txNext()
	e.sent[sn] = f
	e.tx.Push(txSDU{sdu: data, id: int64(sn)})
	e.countForPoll(data.Len())
	return e.putAMD(dst, sn, data, span{0, data.Len()})
}

func (e *eutraAM) putRetransmission(dst []byte) int {
	r := e.nextRetransmission()
	f, whole := e.sent[r.sn], span{0, e.tx.At(r.sn - e.txNextAck).sdu.Len()}
	part := f.fit(r.span, len(dst)-amdHeaderSize)
	if part != whole {
		part = f.fit(r.span, len(dst)-amdHeaderSize-soSize)
	}
	if part.end <= part.start {
		return 0
	}
	sn, data := e.takeRetransmission(part)
	return e.putAMD(dst, sn, data, part)
}

// putAMD writes an AMD PDU, or a segment of one (TS 36.322 6.2.1.4, 6.2.1.5).
func (e *eutraAM) putAMD(dst []byte, sn int, data *packet.Buffer, part span) int {
	f, n := e.sent[sn], amdHeaderSize
	binary.BigEndian.PutUint16(dst, uint16(sn&mask(amSNBits)))
	if dst[0] |= dataBit | f.bits(part)<<2; e.poll() {
		dst[0] |= eutraPollBit
	}
	if part != (span{0, data.Len()}) {
		dst[0] |= resegmentationBit
		if binary.BigEndian.PutUint16(dst[n:], uint16(part.start)); part.end == data.Len() {
			dst[n] |= lastSegmentBit
		}
		n += soSize
	}
	return n + f.put(dst[n:], data.Bytes(), part)
}

func (e *eutraAM) Receive(pdu []byte) {
	switch {
	case len(pdu) < amdHeaderSize:
		e.drop()
	case pdu[0]&dataBit == 0:
		if !e.takeStatus(pdu) {
			e.drop()
		}
	case !e.receiveAMD(pdu):
		if e.drop(); pdu[0]&eutraPollBit != 0 {
			e.triggerStatus()
		}
	}
}

func (e *eutraAM) receiveAMD(pdu []byte) bool {
	h, rest := header{sn: int(binary.BigEndian.Uint16(pdu))}, pdu[amdHeaderSize:]
	if pdu[0]&resegmentationBit != 0 {
		if len(rest) < soSize {
			return false
		}
		h.more, h.so, rest = rest[0]&lastSegmentBit == 0, int(binary.BigEndian.Uint16(rest))&maxSO, rest[soSize:]
	}
	f, data, ok := parseFraming(pdu[0]>>2, rest, h.so)
	ahead := (h.sn - e.rx.base) & mask(amSNBits)
	if e.arriving = e.rx.base + ahead; !ok || ahead >= 1<<(amSNBits-1) || !e.placeAMD(e.arriving, h, data, pdu[0]&eutraPollBit != 0) {
		return false
	}
	e.received.Reach(e.arriving-e.nextToJoin).merge(f, h.so)
	for ; e.nextToJoin < e.rx.base; e.nextToJoin++ {
		e.take(e.received.Pop(), &e.owner)
	}
	return true
}

// The sizes in a STATUS PDU (TS 36.322 6.2.1.6).
const (
	statusHeadBits = 4 + amSNBits + 1
	nackBits       = amSNBits + 2
)

// putStatus reports as much as fits, and acknowledges nothing past that (TS 36.322 5.2.3).
func (e *eutraAM) putStatus(dst []byte) int {
	_, ackSN := e.missing(maxSDU)
	var nacks []nack
	room := 8*len(dst) - statusHeadBits
list:
	for _, run := range e.nacks {
		for sn := run.sn; sn < run.sn+run.count; sn++ {
			if room -= nackBits; run.hasSO() {
				room -= 2 * soBits
			}
			if room < 0 {
				for ackSN = sn; len(nacks) > 0 && nacks[len(nacks)-1].sn == sn; {
					nacks = nacks[:len(nacks)-1]
				}
				break list
			}
			nacks = append(nacks, nack{sn, 1, run.soStart, run.soEnd})
		}
	}
	w := bitWriter{dst: dst}
	w.put(ackSN&mask(amSNBits), 4+amSNBits)
	w.flag(len(nacks) > 0)
	for i, k := range nacks {
		w.put(k.sn, amSNBits)
		w.flag(i < len(nacks)-1)
		if w.flag(k.hasSO()); k.hasSO() {
			w.put(k.soStart, soBits)
			w.put(min(k.soEnd, maxSO), soBits)
		}
	}
	e.statusSent()
	return w.size()
}

func (e *eutraAM) takeStatus(pdu []byte) bool {
	r := bitReader{src: pdu}
	control, ackSN := r.get(4), r.get(amSNBits)
	e.nacks = e.nacks[:0]
	for more := r.get(1) != 0; more; {
		k := nack{sn: r.get(amSNBits), count: 1, soEnd: toEnd}
		if more = r.get(1) != 0; r.get(1) != 0 {
			k.soStart, k.soEnd = r.get(soBits), r.get(soBits)
		}
		if k.soStart > k.soEnd {
			return false
		}
		e.nacks = append(e.nacks, k)
	}
	return control == 0 && !r.overrun() && e.applyStatus(ackSN, e.nacks)
}
