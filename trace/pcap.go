package trace

import (
	"encoding/binary"
	"io"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

// Wireshark's "exported PDU" link type names each packet's dissector, so a file opens with
// no preferences set.
const (
	linkTypeExportedPDU layers.LinkType = 252

	tagEnd           = 0
	tagDissectorName = 12
	tagTableName     = 14
	tagTableValue    = 32
	tagSource        = 20
	tagDestination   = 21
)

// Documentation addresses stand for the two ends, so that Wireshark's columns show direction.
var ueAddress, networkAddress = []byte{192, 0, 2, 2}, []byte{192, 0, 2, 1}

// Pcap writes PDUs as a pcapng file. The file is whole after each PDU.
type Pcap struct {
	output
	w       *pcapgo.NgWriter
	scratch []byte
}

// NewPcap writes the file's header to w.
func NewPcap(w io.Writer) (*Pcap, error) {
	ng, err := pcapgo.NewNgWriterInterface(w,
		pcapgo.NgInterface{Name: "ueemu", LinkType: linkTypeExportedPDU, TimestampResolution: 9},
		pcapgo.NgWriterOptions{SectionInfo: pcapgo.NgSectionInfo{Application: "ueemu"}})
	if err != nil {
		return nil, err
	}
	return &Pcap{w: ng}, ng.Flush()
}

// Record writes one PDU.
func (p *Pcap) Record(pdu PDU) {
	p.do(func() error {
		from, to := networkAddress, ueAddress
		if pdu.Uplink {
			from, to = to, from
		}
		b := appendDissector(p.scratch[:0], pdu.Protocol)
		b = appendTag(appendTag(b, tagSource, from), tagDestination, to)
		p.scratch = append(appendTag(b, tagEnd, nil), pdu.Data...)
		info := gopacket.CaptureInfo{Timestamp: pdu.Time, CaptureLength: len(p.scratch), Length: len(p.scratch)}
		if err := p.w.WritePacket(info, p.scratch); err != nil {
			return err
		}
		return p.w.Flush()
	})
}

// appendDissector gives GSMTAP by its UDP port, as its dissector has no name in Wireshark 4.0.
func appendDissector(b []byte, p Protocol) []byte {
	if p != GSMTAP {
		return appendTag(b, tagDissectorName, []byte(p))
	}
	const port = 4729
	return appendTag(appendTag(b, tagTableName, []byte("udp.port")), tagTableValue, binary.BigEndian.AppendUint32(nil, port))
}

func appendTag(b []byte, tag uint16, value []byte) []byte {
	padding := -len(value) & 3
	b = binary.BigEndian.AppendUint16(b, tag)
	b = binary.BigEndian.AppendUint16(b, uint16(len(value)+padding))
	return append(append(b, value...), make([]byte, padding)...)
}
