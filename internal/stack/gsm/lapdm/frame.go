package lapdm

import (
	"bytes"
	"errors"
	"slices"
)

// BlockSize is the length of a frame on the SDCCH and the FACCH.
const BlockSize = 23

// n201 is the most information in one frame.
const n201 = BlockSize - 3

// The control fields, without their sequence numbers and their P/F bit.
const (
	information = 0x00
	rr          = 0x01
	rnr         = 0x05
	rej         = 0x09
	sabm        = 0x2f
	dm          = 0x0f
	ui          = 0x03
	disc        = 0x43
	ua          = 0x63

	pollBit = 0x10
	fill    = 0x2b
)

// frame is a frame of format A or B.
type frame struct {
	kind, sapi, ns, nr uint8
	command            bool
	// poll is P in a command and F in a response.
	poll, more bool
	data       []byte
}

func bit(b bool) byte {
	if b {
		return 1
	}
	return 0
}

// encode sets C/R, which is one in the network's commands and in the mobile's responses.
func (f frame) encode(network bool) []byte {
	header := []byte{f.sapi<<2 | bit(f.command == network)<<1 | 1, f.kind | f.nr<<5 | bit(f.poll)*pollBit | f.ns<<1, byte(len(f.data))<<2 | bit(f.more)<<1 | 1}
	return slices.Concat(header, f.data, bytes.Repeat([]byte{fill}, n201-len(f.data)))
}

// parse refuses the frames that TS 44.006 annex G has a receiver discard.
func parse(b []byte, fromNetwork bool) (f frame, err error) {
	if len(b) != BlockSize {
		return f, errors.New("a frame is not the size of a block")
	}
	address, control, length := b[0], b[1], int(b[2]>>2)
	if address&0x61 != 1 || b[2]&1 == 0 || length > n201 {
		return f, errors.New("a frame has a bad address or length")
	}
	f = frame{sapi: address >> 2 & 7, command: address&2 != 0 == fromNetwork, poll: control&pollBit != 0, more: b[2]&2 != 0, data: b[3 : 3+length]}
	switch {
	case control&1 == 0:
		f.kind, f.ns, f.nr = information, control>>1&7, control>>5
	case control&3 == 1:
		f.kind, f.nr = control&0xf, control>>5
	default:
		f.kind = control &^ pollBit
	}
	var valid bool
	switch f.kind {
	case information:
		valid = f.command && length > 0 && (!f.more || length == n201)
	case rr, rnr, rej:
		valid = length == 0 && !f.more
	case sabm, ui:
		valid = f.command && !f.more
	case ua:
		valid = !f.command && !f.more
	case disc, dm:
		valid = f.command == (f.kind == disc) && length == 0 && !f.more
	}
	if !valid {
		return f, errors.New("a frame's type is unknown, or does not fit its other fields")
	}
	return f, nil
}

// IsFill reports whether a block is an empty UI frame, which a channel sends for want of any other.
func IsFill(b []byte) bool { return len(b) == BlockSize && b[1] == ui && b[2] == 1 }

// Information returns the part of a message that an I frame or a SABM carries, and whether more follows.
func Information(block []byte, fromNetwork bool) (part []byte, more bool) {
	if f, err := parse(block, fromNetwork); err == nil && (f.kind == information || f.kind == sabm) {
		return f.data, f.more
	}
	return nil, false
}
