package mac

import (
	"encoding/binary"
	"time"

	"github.com/ueemu/ueemu/internal/stack/link"
)

const (
	rarExtensionBit = 0x80
	rarTypeBit      = 0x40
	rarSize         = 7
)

// backoffs is TS 38.321 table 7.2-1, in milliseconds.
var backoffs = [...]int{5, 10, 20, 30, 40, 60, 80, 120, 160, 240, 320, 480, 960, 1920}

// RAR is one random access response (TS 38.321 6.2.3).
type RAR struct {
	RAPID         uint8
	TimingAdvance uint16 // 12 bits
	Grant         uint32 // the 27 bits of TS 38.213 8.2
	TCRNTI        link.RNTI
}

// RARPDU is the MAC PDU that carries random access responses (TS 38.321 6.1.5).
type RARPDU struct {
	// Backoff is zero without an indicator. It is sent rounded up to a value of table 7.2-1.
	Backoff   time.Duration
	Responses []RAR
}

// Append appends the PDU to b.
func (p RARPDU) Append(b []byte) []byte {
	more := func(left int) byte { return byte(min(left, 1)) * rarExtensionBit }
	if p.Backoff > 0 {
		index := 0
		for index < len(backoffs)-1 && time.Duration(backoffs[index])*time.Millisecond < p.Backoff {
			index++
		}
		b = append(b, more(len(p.Responses))|byte(index))
	}
	for i, r := range p.Responses {
		head := more(len(p.Responses)-1-i) | rarTypeBit | r.RAPID&lcidMask
		b = binary.BigEndian.AppendUint64(b,
			uint64(head)<<56|uint64(r.TimingAdvance&0xfff)<<43|uint64(r.Grant&(1<<27-1))<<16|uint64(r.TCRNTI))
	}
	return b
}

// ParseRAR reads a PDU. On an error it returns what came before the fault. It cannot read past
// the acknowledgement of a request for system information, which only RRC's configuration marks.
func ParseRAR(pdu []byte) (p RARPDU, err error) {
	for more := true; more; {
		if len(pdu) == 0 || pdu[0]&rarTypeBit != 0 && len(pdu) <= rarSize {
			return p, ErrTruncated
		}
		more = pdu[0]&rarExtensionBit != 0
		if pdu[0]&rarTypeBit == 0 {
			p.Backoff = time.Duration(backoffs[min(int(pdu[0]&0xf), len(backoffs)-1)]) * time.Millisecond
			pdu = pdu[1:]
			continue
		}
		v := binary.BigEndian.Uint64(pdu)
		p.Responses = append(p.Responses, RAR{pdu[0] & lcidMask, uint16(v >> 43 & 0xfff), uint32(v >> 16 & (1<<27 - 1)), link.RNTI(v)})
		pdu = pdu[1+rarSize:]
	}
	return p, nil
}
