package rlc

import (
	"encoding/binary"

	"github.com/ueemu/ueemu/internal/packet"
)

const (
	// maxSDU is the largest PDCP PDU, with an SDAP header on top of the largest packet.
	maxSDU = packet.MaxSize + 8

	dataBit = 0x80 // D/C
	pollBit = 0x40
	soSize  = 2
	// toEnd as SOend means the last octet of the SDU (TS 38.322 6.2.3.15).
	toEnd        = 0xffff
	maxNACKRange = 255
	ackSize      = 3
)

// header is that of a UMD or AMD PDU (TS 38.322 6.2.2.3, 6.2.2.4).
type header struct {
	poll bool
	more bool // the data stops short of the SDU's end
	sn   int
	so   int
}

// si is the segmentation info. Its high bit also says that an SO follows.
func (h header) si() (si byte) {
	if h.more {
		si = 1
	}
	if h.so > 0 {
		si |= 2
	}
	return si
}

// snSize is the length of a header up to the end of its SN.
func snSize(bits uint8) int { return int(bits) / 6 }

func headerSize(bits uint8, so int) int {
	if so > 0 {
		return snSize(bits) + soSize
	}
	return snSize(bits)
}

func mask(bits uint8) int { return 1<<bits - 1 }

// put writes the header with the given bits ahead of the SN, and returns its length.
func (h header) put(dst []byte, bits uint8, flags byte) int {
	n, sn := snSize(bits), h.sn&mask(bits)
	for i := n - 1; i >= 0; i, sn = i-1, sn>>8 {
		dst[i] = byte(sn)
	}
	dst[0] |= flags
	if h.so > 0 {
		binary.BigEndian.PutUint16(dst[n:], uint16(h.so))
	}
	return headerSize(bits, h.so)
}

func (h header) putAMD(dst []byte, bits uint8) int {
	flags := dataBit | h.si()<<4
	if h.poll {
		flags |= pollBit
	}
	return h.put(dst, bits, flags)
}

// parseHeader reads the SN and SO of a PDU whose SI is si, and returns its data.
func parseHeader(pdu []byte, bits uint8, si byte) (h header, data []byte, ok bool) {
	n := snSize(bits)
	size := headerSize(bits, int(si&2))
	if len(pdu) <= size {
		return h, nil, false
	}
	for _, b := range pdu[:n] {
		h.sn = h.sn<<8 | int(b)
	}
	h.sn &= mask(bits)
	h.more = si&1 != 0
	if size > n {
		if h.so = int(binary.BigEndian.Uint16(pdu[n:])); h.so == 0 {
			return h, nil, false
		}
	}
	return h, pdu[size:], h.so+len(pdu)-size <= maxSDU
}

// nack reports count SDUs from sn as missing, from octet soStart of the first to octet soEnd
// of the last (TS 38.322 6.2.2.5).
type nack struct{ sn, count, soStart, soEnd int }

func (k nack) hasSO() bool { return k.soStart != 0 || k.soEnd != toEnd }

func (k nack) size(bits uint8) int {
	n := snSize(bits)
	if k.hasSO() {
		n += 2 * soSize
	}
	if k.count > 1 {
		n++
	}
	return n
}

// nackShift is how many bits follow NACK_SN in its last octet: E1, E2, E3 and reserved ones.
func nackShift(bits uint8) int { return 8*snSize(bits) - int(bits) }

// put writes the NACK with E1 set to more.
func (k nack) put(dst []byte, bits uint8, more bool) {
	n, shift := snSize(bits), nackShift(bits)
	v := k.sn & mask(bits) << shift
	if more {
		v |= 1 << (shift - 1)
	}
	if k.hasSO() {
		v |= 1 << (shift - 2)
		binary.BigEndian.PutUint32(dst[n:], uint32(k.soStart)<<16|uint32(k.soEnd))
	}
	if k.count > 1 {
		v |= 1 << (shift - 3)
		dst[k.size(bits)-1] = byte(k.count)
	}
	for i := n - 1; i >= 0; i, v = i-1, v>>8 {
		dst[i] = byte(v)
	}
}

func putACK(dst []byte, bits uint8, sn int, more bool) {
	v := sn & mask(bits) << (20 - bits)
	if more {
		v |= 1 << (19 - bits)
	}
	dst[0], dst[1], dst[2] = byte(v>>16), byte(v>>8), byte(v)
}

// parseStatus reads a STATUS PDU, and appends its NACKs to nacks.
func parseStatus(pdu []byte, bits uint8, nacks []nack) (ackSN int, _ []nack, ok bool) {
	if len(pdu) < ackSize || pdu[0]>>4 != 0 {
		return 0, nacks, false
	}
	v := int(pdu[0])<<16 | int(pdu[1])<<8 | int(pdu[2])
	ackSN, pdu = v>>(20-bits), pdu[ackSize:]
	n, shift := snSize(bits), nackShift(bits)
	for more := v>>(19-bits)&1 != 0; more; {
		if len(pdu) < n {
			return 0, nacks, false
		}
		v = 0
		for _, b := range pdu[:n] {
			v = v<<8 | int(b)
		}
		k := nack{sn: v >> shift, count: 1, soEnd: toEnd}
		e2, e3 := v>>(shift-2)&1, v>>(shift-3)&1
		if pdu = pdu[n:]; len(pdu) < e2*2*soSize+e3 {
			return 0, nacks, false
		}
		if e2 != 0 {
			k.soStart, k.soEnd = int(binary.BigEndian.Uint16(pdu)), int(binary.BigEndian.Uint16(pdu[soSize:]))
			pdu = pdu[2*soSize:]
		}
		if e3 != 0 {
			k.count, pdu = int(pdu[0]), pdu[1:]
		}
		if k.count == 0 || k.count == 1 && k.soStart > k.soEnd {
			return 0, nacks, false
		}
		nacks, more = append(nacks, k), v>>(shift-1)&1 != 0
	}
	return ackSN, nacks, true
}
