package mac

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/ueemu/ueemu/internal/stack/link"
)

// E-UTRA's MAC PDU has all its subheaders first, and its own LCIDs (TS 36.321 6.1.2, 6.2.1).
// Outside this file a control element goes by the LCID that it has in NR.
const (
	eutraMoreBit  = 0x20 // E
	eutraLongBit  = 0x80 // F: the length has 15 bits
	eutraHugeBit  = 0x40 // F2: it has 16
	eutraLCIDMask = 0x1f
	eutraPadding  = 0x1f

	// MaxEUTRALCID is the highest logical channel of E-UTRA.
	MaxEUTRALCID LCID = 10

	longestEUTRAShort, longestEUTRASDU = 127, 1<<15 - 1
)

// The elements that NR has no LCID for. The BSRs have levels of their own.
const (
	eutraTruncatedBSR LCID = 64 + iota
	eutraShortBSR
	eutraLongBSR
	ignoredElement
)

type eutraElement struct {
	id   LCID
	size int
}

// The control elements by their codes: tables 6.2.1-1 and 6.2.1-2, as far as one cell needs them.
var (
	eutraDownlink = [...]eutraElement{
		0x1a: {ignoredElement, 0}, 0x1b: {ignoredElement, 1}, 0x1e: {ignoredElement, 0}, // DRX and activation
		0x1c: {ContentionResolution, ContentionIDSize}, 0x1d: {TimingAdvance, 1}, eutraPadding: {Padding, 0},
	}
	eutraUplink = [...]eutraElement{
		0x1a: {SingleEntryPHR, 1}, 0x1b: {CRNTI, 2},
		0x1c: {eutraTruncatedBSR, 1}, 0x1d: {eutraShortBSR, 1}, 0x1e: {eutraLongBSR, 3}, eutraPadding: {Padding, 0},
	}
)

func eutraElements(uplink bool) []eutraElement {
	if uplink {
		return eutraUplink[:]
	}
	return eutraDownlink[:]
}

// ParseIn is Parse for the PDU of a cell of either technology.
func ParseIn(cell link.CellID, into []SubPDU, pdu []byte, uplink bool) ([]SubPDU, error) {
	if cell.RAT != link.EUTRA {
		return Parse(into, pdu, uplink)
	}
	body := pdu
	for more := true; more; {
		var err error
		if _, _, more, body, err = eutraSubheader(body, uplink); err != nil {
			return into, err
		}
	}
	for more := true; more; {
		var id LCID
		var size int
		if id, size, more, pdu, _ = eutraSubheader(pdu, uplink); size == variable {
			size = len(body)
		}
		if size > len(body) || uplink && id == CCCH && size < ContentionIDSize {
			return into, ErrTruncated
		}
		if id != Padding {
			into = append(into, SubPDU{id, body[:size]})
		}
		body = body[size:]
	}
	return into, nil
}

// eutraSubheader gives a variable size for the last SDU, which takes what is left.
func eutraSubheader(b []byte, uplink bool) (id LCID, size int, more bool, rest []byte, err error) {
	if len(b) == 0 {
		return 0, 0, false, nil, ErrTruncated
	}
	id, more = LCID(b[0]&eutraLCIDMask), b[0]&eutraMoreBit != 0
	switch element := eutraElements(uplink)[id]; {
	case element.id != 0:
		return element.id, element.size, more, b[1:], nil
	case id > MaxEUTRALCID:
		return 0, 0, false, nil, ErrReserved
	case !more:
		return id, variable, false, b[1:], nil
	case len(b) < 3: // another subheader follows the length
		return 0, 0, false, nil, ErrTruncated
	case b[0]&eutraHugeBit != 0:
		return id, int(binary.BigEndian.Uint16(b[1:])), true, b[3:], nil
	case b[1]&eutraLongBit != 0:
		return id, int(binary.BigEndian.Uint16(b[1:])) & longestEUTRASDU, true, b[3:], nil
	}
	return id, int(b[1]), true, b[2:], nil
}

// eutraBuilder makes a PDU. The SDUs are pulled to the start of dst, and moved once the header is known.
type eutraBuilder struct {
	dst    []byte
	uplink bool
	// header has a length for each SDU, and last is where the last subheader starts.
	header []byte
	last   int
	sdus   int // octets
	// reserved is the room that is kept for control elements and their subheaders.
	reserved int
}

func (b *eutraBuilder) room() int { return len(b.dst) - len(b.header) - b.sdus - b.reserved }

// reserve keeps room for a control element, if it is wanted and fits.
func (b *eutraBuilder) reserve(wanted bool, size int) bool {
	if wanted = wanted && 1+size <= b.room(); wanted {
		b.reserved += 1 + size
	}
	return wanted
}

// pull is PutSDU.
func (b *eutraBuilder) pull(id LCID, from Source) int {
	room := b.room() - 2
	if room > longestEUTRAShort {
		room = min(room-1, longestEUTRASDU)
	}
	if room <= 0 {
		return 0
	}
	n := from.Pull(b.dst[b.sdus : b.sdus+room])
	if n == 0 {
		return 0
	}
	b.last, b.sdus = len(b.header), b.sdus+n
	if b.header = append(b.header, eutraMoreBit|byte(id)); n > longestEUTRAShort {
		b.header = append(b.header, eutraLongBit|byte(n>>8))
	}
	b.header = append(b.header, byte(n))
	return n + len(b.header) - b.last
}

func (b *eutraBuilder) multiplex(channels []*Channel, now time.Time) {
	prioritise(channels, now, func(c *Channel) int { return b.pull(c.LCID, c.Source) })
}

// finish puts the header and the control elements before the SDUs, and returns the PDU's length.
// With padded, the PDU accounts for all of dst, though the padding at its end is left off.
func (b *eutraBuilder) finish(elements []SubPDU, padded bool) int {
	var header, bodies []byte
	for _, e := range elements {
		code := slices.IndexFunc(eutraElements(b.uplink), func(known eutraElement) bool { return known.id == e.LCID })
		header, bodies = append(header, eutraMoreBit|byte(code)), append(bodies, e.Body...)
	}
	last := len(header) - 1
	if b.sdus > 0 {
		last = len(header) + b.last
	}
	header = append(header, b.header...)
	// The last subheader has no length. One or two octets of padding go first, and more go last.
	switch spare := len(b.dst) - (last + 1) - len(bodies) - b.sdus; {
	case padded && (spare > 2 || last < 0):
		header = append(header, eutraPadding)
	case last < 0:
		return 0
	default:
		header = header[:last+1]
		if header[last] &^= eutraMoreBit; padded {
			header = append(slices.Repeat([]byte{eutraMoreBit | eutraPadding}, spare), header...)
		}
	}
	n := len(header) + len(bodies)
	copy(b.dst[n:], b.dst[:b.sdus])
	copy(b.dst[copy(b.dst, header):], bodies)
	return n + b.sdus
}

// AssembleEUTRA fills dst with an eNB's PDU, and returns its length, or 0 if there is nothing to
// send. dst must have room for the control elements.
func AssembleEUTRA(dst []byte, elements []SubPDU, ccch Source, channels []*Channel, now time.Time) int {
	b := eutraBuilder{dst: dst}
	for _, e := range elements {
		b.reserve(true, len(e.Body))
	}
	b.pull(CCCH, ccch)
	b.multiplex(channels, now)
	return b.finish(elements, false)
}

const (
	eutraRARSize = 6
	// eutraBackoffs is how many of NR's backoff values E-UTRA has too. Its first is zero (table 7.2-1).
	eutraBackoffs = 13
)

// AppendIn is Append for a cell of either technology. In E-UTRA the timing advance has 11 bits and
// the grant 20 (TS 36.321 6.1.5, 6.2.3).
func (p RARPDU) AppendIn(cell link.CellID, b []byte) []byte {
	if cell.RAT != link.EUTRA {
		return p.Append(b)
	}
	if p.Backoff > 0 {
		index, _ := slices.BinarySearch(backoffs[:eutraBackoffs-1], int(p.Backoff.Milliseconds()))
		b = append(b, byte(min(len(p.Responses), 1))*rarExtensionBit|byte(max(index, 1)))
	}
	for i, r := range p.Responses {
		b = append(b, byte(min(len(p.Responses)-1-i, 1))*rarExtensionBit|rarTypeBit|r.RAPID&lcidMask)
	}
	for _, r := range p.Responses {
		b = binary.BigEndian.AppendUint32(b, uint32(r.TimingAdvance&0x7ff)<<20|r.Grant&(1<<20-1))
		b = binary.BigEndian.AppendUint16(b, uint16(r.TCRNTI))
	}
	return b
}

// parseRARIn is ParseRAR for a cell of either technology.
func parseRARIn(cell link.CellID, pdu []byte) (p RARPDU, err error) {
	if cell.RAT != link.EUTRA {
		return ParseRAR(pdu)
	}
	last := slices.IndexFunc(pdu, func(head byte) bool { return head&rarExtensionBit == 0 })
	if last < 0 {
		return p, ErrTruncated
	}
	body := pdu[last+1:]
	for _, head := range pdu[:last+1] {
		switch index := min(int(head&0xf), eutraBackoffs-1); {
		case head&rarTypeBit == 0:
			p.Backoff = time.Duration(min(index, 1)*backoffs[index]) * time.Millisecond
		case len(body) < eutraRARSize:
			return p, ErrTruncated
		default:
			v := binary.BigEndian.Uint32(body)
			p.Responses = append(p.Responses, RAR{head & lcidMask, uint16(v >> 20 & 0x7ff), v & (1<<20 - 1), link.RNTI(binary.BigEndian.Uint16(body[4:]))})
			body = body[eutraRARSize:]
		}
	}
	return p, nil
}
