package trace

import "encoding/binary"

// MACFrame is a MAC PDU with what Wireshark needs to know about it.
type MACFrame struct {
	EUTRA, Uplink bool
	// RAR is true of a random access response, and false of a PDU on DL-SCH or UL-SCH.
	RAR       bool
	RNTI      uint16
	UE        uint16 // tells the UEs of one file apart, and names their keys
	SFN, Slot uint16
	PDU       []byte
}

// Wireshark's mac-nr framing over UDP, and mac-lte, which differs in its signature and its tags.
const (
	macSignature = "mac-nr"
	macPort      = 9999
	macFDD       = 1
	macRARNTI    = 2
	macCRNTI     = 3

	macTagPayload   = 1
	macTagRNTI      = 2
	macTagUE        = 3
	macTagFrameSlot = 7

	lteSignature        = "mac-lte"
	lteTagFrameSubframe = 4

	ipHeader = 20
)

// CaptureMAC records a MAC PDU as the UDP packet that Wireshark's mac_nr_udp or mac_lte_udp heuristic reads.
func (t *Tracer) CaptureMAC(f MACFrame) {
	if !t.Capturing() {
		return
	}
	be := binary.BigEndian
	from, to, direction, kind := networkAddress, ueAddress, byte(1), byte(macCRNTI)
	if f.Uplink {
		from, to, direction = to, from, 0
	}
	if f.RAR {
		kind = macRARNTI
	}
	b := append(make([]byte, 0, 64+len(f.PDU)), 0x45, 0, 0, 0, 0, 0, 0, 0, 64, 17, 0, 0)
	b = append(append(b, from...), to...)
	b = append(be.AppendUint16(be.AppendUint16(b, macPort), macPort), 0, 0, 0, 0)
	signature := macSignature
	if f.EUTRA {
		signature = lteSignature
	}
	b = append(append(b, signature...), macFDD, direction, kind)
	b = be.AppendUint16(append(b, macTagRNTI), f.RNTI)
	b = be.AppendUint16(append(b, macTagUE), f.UE)
	if f.EUTRA {
		b = be.AppendUint16(append(b, lteTagFrameSubframe), f.SFN<<4|f.Slot&0xf)
	} else {
		b = be.AppendUint16(be.AppendUint16(append(b, macTagFrameSlot), f.SFN), f.Slot)
	}
	b = append(append(b, macTagPayload), f.PDU...)
	b = b[:min(len(b), 0xffff)]

	be.PutUint16(b[2:], uint16(len(b)))
	be.PutUint16(b[ipHeader+4:], uint16(len(b)-ipHeader))
	var sum uint32
	for i := 0; i < ipHeader; i += 2 {
		sum += uint32(be.Uint16(b[i:]))
	}
	sum = sum>>16 + sum&0xffff
	be.PutUint16(b[10:], ^uint16(sum+sum>>16))
	t.Capture(IP, f.Uplink, b)
}
