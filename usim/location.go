package usim

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/ueemu/ueemu/codec/ident"
)

// UpdateStatus is the 5GS update status (TS 24.501 5.1.3.2.2).
type UpdateStatus uint8

// The update statuses. A new card's is the zero value.
const (
	NotUpdated        UpdateStatus = iota // 5U2
	Updated                               // 5U1
	RoamingNotAllowed                     // 5U3
)

// statusByCode is the order of the statuses in the file.
var statusByCode = []UpdateStatus{Updated, NotUpdated, RoamingNotAllowed}

func (s UpdateStatus) String() string {
	if s > RoamingNotAllowed {
		return fmt.Sprintf("update status %d", uint8(s))
	}
	return [...]string{"5U2 NOT UPDATED", "5U1 UPDATED", "5U3 ROAMING NOT ALLOWED"}[s]
}

// Location is EF_5GS3GPPLOCI (TS 31.102 4.4.11.2). A zero GUTI or TAI is none.
type Location struct {
	GUTI   ident.GUTI
	TAI    ident.TAI // the last visited registered one
	Status UpdateStatus
}

const (
	lociLen    = 20
	taiOffset  = 13
	deletedTAC = 0xfffffe // TS 23.003 19.4.2.3 reserves this and zero for no TAI
)

// gutiHeader is the length and type of a 5GS mobile identity that holds a 5G-GUTI.
var gutiHeader = []byte{0x00, 0x0b, 0xf2}

// Location reads EF_5GS3GPPLOCI.
func (c *Card) Location() (l Location) {
	b := c.read(efLOCI)
	if len(b) < lociLen {
		return l
	}
	if p := ident.PLMN(b[3:]); bytes.Equal(b[:2], gutiHeader[:2]) && b[2]&7 == gutiHeader[2]&7 && validPLMN(p) {
		amf := binary.BigEndian.Uint16(b[7:])
		l.GUTI = ident.GUTI{PLMN: p, AMFRegion: b[6], AMFSet: amf >> 6, AMFPointer: uint8(amf & 0x3f), TMSI: binary.BigEndian.Uint32(b[9:])}
	}
	tac := ident.TAC(binary.BigEndian.Uint32(b[taiOffset+plmnLen:]) >> 8)
	if p := ident.PLMN(b[taiOffset:]); validPLMN(p) && tac != 0 && tac != deletedTAC {
		l.TAI = ident.TAI{PLMN: p, TAC: tac}
	}
	if code := int(b[lociLen-1] & 7); code < len(statusByCode) {
		l.Status = statusByCode[code]
	}
	return l
}

// SetLocation writes EF_5GS3GPPLOCI, if the card has it. A part that cannot be coded, such
// as a GUTI whose PLMN is not digits, is stored as none.
func (c *Card) SetLocation(l Location) {
	b, _ := l.encode()
	c.write(efLOCI, b)
}

// encode leaves out a part that is invalid, and says so.
func (l Location) encode() (b []byte, err error) {
	if g := l.GUTI; validPLMN(g.PLMN) && g.AMFSet < 1<<10 && g.AMFPointer < 1<<6 {
		b = slices.Concat(gutiHeader, g.PLMN[:], []byte{g.AMFRegion})
		b = binary.BigEndian.AppendUint16(b, g.AMFSet<<6|uint16(g.AMFPointer))
		b = binary.BigEndian.AppendUint32(b, g.TMSI)
	} else if !g.IsZero() {
		err = errors.New("the GUTI needs a PLMN, an AMF set below 1024 and an AMF pointer below 64")
	}
	b = padded(b, taiOffset)
	if t := l.TAI; validPLMN(t.PLMN) && t.TAC < 1<<24 {
		b = append(append(b, t.PLMN[:]...), byte(t.TAC>>16), byte(t.TAC>>8), byte(t.TAC))
	} else if b = append(b, 0xff, 0xff, 0xff, 0, 0, 0); t != (ident.TAI{}) {
		err = errors.New("the TAI needs a PLMN and a TAC of at most 24 bits")
	}
	if l.Status > RoamingNotAllowed {
		l.Status, err = NotUpdated, fmt.Errorf("%v is unknown", l.Status)
	}
	return append(b, byte(slices.Index(statusByCode, l.Status))), err
}
