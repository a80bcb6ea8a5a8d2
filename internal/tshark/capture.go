package tshark

import "encoding/binary"

// Capture makes a pcap file of PDUs for the dissector of that name.
func Capture(dissector string, pdus ...[]byte) []byte {
	const magic, version, snapLength, exportedPDU, tagDissectorName = 0xa1b2c3d4, 2<<16 | 4, 1 << 18, 252, 12
	words := func(b []byte, list ...uint32) []byte {
		for _, w := range list {
			b = binary.BigEndian.AppendUint32(b, w)
		}
		return b
	}
	name := append([]byte(dissector), make([]byte, -len(dissector)&3)...)
	tags := words(append(words(nil, tagDissectorName<<16|uint32(len(name))), name...), 0)
	file := words(nil, magic, version, 0, 0, snapLength, exportedPDU)
	for _, pdu := range pdus {
		size := uint32(len(tags) + len(pdu))
		file = append(append(words(file, 0, 0, size, size), tags...), pdu...)
	}
	return file
}
