// Package uicctest is a card for tests: a usim.Card behind the APDUs of TS 102 221, under T=0.
package uicctest

import (
	"bytes"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"io"
	"slices"

	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/usim"
)

const efDIR usim.FileID = 0x2f00

var (
	aid       = []byte{0xa0, 0, 0, 0, 0x87, 0x10, 0x02, 0xff, 0xff, 0xff, 0xff, 0x89}
	isim      = []byte{0xa0, 0, 0, 0, 0x87, 0x10, 0x04, 0xff, 0xff, 0xff, 0xff, 0x89}
	directory = [][]byte{lv(0x61, lv(0x4f, isim)), lv(0x61, lv(0x4f, aid))}
	// atr offers T=0 alone.
	atr = []byte{0x3b, 0x00}
)

// Card is a usim.Reader with the card in it.
type Card struct {
	*usim.Card
	path    []byte // of the current directory
	file    usim.FileID
	started bool
	pending []byte
}

func lv(tag byte, value []byte) []byte { return append([]byte{tag}, withLength(value)...) }
func withLength(value []byte) []byte   { return append([]byte{byte(len(value))}, value...) }
func status(sw uint16) []byte          { return binary.BigEndian.AppendUint16(nil, sw) }

// later keeps a response for GET RESPONSE.
func (c *Card) later(data ...[]byte) []byte {
	c.pending = slices.Concat(data...)
	return []byte{0x61, byte(len(c.pending))}
}

// Transmit answers a command.
func (c *Card) Transmit(apdu []byte) ([]byte, error) {
	ins, p1, p2, p3 := usim.Instruction(apdu[1]), apdu[2], apdu[3], apdu[4]
	data := apdu[5:min(len(apdu), 5+int(p3))]
	switch {
	case ins == usim.GetResponse:
		return append(c.pending, 0x90, 0), nil
	case ins == 0xa4:
		return c.choose(p1, data), nil
	case ins == usim.ReadRecord && c.file == efDIR:
		return append(slices.Clone(directory[p1-1]), 0x90, 0), nil
	case ins == usim.ReadBinary, ins == usim.ReadRecord:
		r := c.Access(usim.Command{Instruction: ins, File: c.file, P1: p1, P2: p2, P3: p3})
		return append(slices.Clone(r.Data), r.SW1, r.SW2), nil
	case ins == 0x20 && p2 == 1:
		return c.verify(data), nil
	case ins == 0x2c && p2 == 1 && p3 == 0:
		return []byte{0x63, 0xc0 | byte(c.PINStatus(usim.PIN1).PUKTries)}, nil
	case !bytes.HasPrefix(c.path, []byte{0x7f, 0xff}):
		return status(0x6985), nil
	case ins == 0x88:
		return c.authenticate(p2, data), nil
	case ins == 0x78 && apdu[0] == 0x80:
		return c.identity(p3)
	}
	return status(0x6d00), nil
}

func (c *Card) choose(by byte, name []byte) []byte {
	id := usim.FileID(binary.BigEndian.Uint16(name))
	if by == 4 && bytes.Equal(name, aid) {
		id, c.started = usim.ADFUSIM, true
	}
	path := c.path
	switch {
	case id == efDIR && len(path) == 2 && path[0] == 0x3f:
		c.file = id
		return c.later(lv(0x62, lv(0x82, []byte{0x42, 0x21, 0, byte(len(directory[0])), byte(len(directory))})))
	case id == usim.ADFUSIM && !c.started:
		return status(0x6a82)
	case id == usim.MF, id == usim.ADFUSIM:
		path = status(uint16(id))
	case id == usim.DF5GS, id == usim.DFGSMAccess:
		path = slices.Concat(path, name)
	}
	r := c.Access(usim.Command{Instruction: usim.GetResponse, File: id, Path: path})
	if r.SW1 != 0x90 {
		return []byte{r.SW1, r.SW2}
	}
	c.path, c.file = path, id
	return c.later(r.Data)
}

func (c *Card) verify(code []byte) []byte {
	if digits, _, _ := bytes.Cut(code, []byte{0xff}); len(code) > 0 && c.VerifyPIN(usim.PIN1, string(digits)) == nil {
		return status(0x9000)
	}
	return []byte{0x63, 0xc0 | byte(c.PINStatus(usim.PIN1).PINTries)}
}

func (c *Card) authenticate(context byte, challenge []byte) []byte {
	if context == 0x80 {
		sres, kc, _ := c.AuthenticateGSM(security.RAND(challenge[1:]))
		return c.later(withLength(sres[:]), withLength(kc[:]))
	}
	r, err := c.Authenticate(security.RAND(challenge[1:]), security.AUTN(challenge[18:]))
	if stale, ok := errors.AsType[*security.SynchFailureError](err); ok {
		return c.later(lv(0xdc, stale.AUTS[:]))
	} else if err != nil {
		return status(0x9862)
	}
	return c.later(lv(0xdb, r.RES), withLength(r.CK.Reveal()), withLength(r.IK.Reveal()))
}

// identity answers with the routing indicator 17, which is in none of the card's files.
func (c *Card) identity(length byte) ([]byte, error) {
	s, err := c.SUCI(rand.Reader)
	b := lv(0xa1, slices.Concat([]byte{1}, s.Home[:], []byte{0x71, 0xff, byte(s.Scheme), s.KeyID}, s.Output))
	if int(length) != len(b) {
		return []byte{0x6c, byte(len(b))}, err
	}
	return append(b, 0x90, 0), err
}

// Serve is the card in vsmartcard's virtual reader, until that hangs up.
func (c *Card) Serve(vpcd io.ReadWriter) error {
	const getATR = 4
	for {
		var length uint16
		if err := binary.Read(vpcd, binary.BigEndian, &length); err != nil {
			return err
		}
		request := make([]byte, length)
		_, err := io.ReadFull(vpcd, request)
		response := atr
		if err == nil && length > 1 {
			response, err = c.Transmit(request)
		} else if err == nil && request[0] != getATR { // power on, power off or reset
			c.Reset()
			c.started = false
			continue
		}
		if err == nil {
			_, err = vpcd.Write(append(status(uint16(len(response))), response...))
		}
		if err != nil {
			return err
		}
	}
}
