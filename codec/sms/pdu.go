package sms

import "fmt"

// PDU is the <pdu> of TS 27.005 3.1: a service centre's address, then a TPDU. The <length> of the
// AT commands counts the TPDU alone.
type PDU struct {
	SMSC Address // zero for the one set by +CSCA
	TPDU []byte
}

// Encode returns the PDU's octets.
func (p PDU) Encode() ([]byte, error) {
	var w writer
	w.rpAddress(p.SMSC, "the service centre address")
	w.put(p.TPDU...)
	return w.result()
}

// DecodePDU splits a PDU. It does not look into the TPDU.
func DecodePDU(data []byte) (PDU, error) {
	r := reader{rest: data}
	p := PDU{SMSC: r.rpAddress("the service centre address")}
	p.TPDU = r.octets(max(len(r.rest), 1), "the TPDU")
	if r.err != nil {
		return PDU{}, fmt.Errorf("bad SMS PDU: %w; it must begin with the service centre's address, or 00", r.err)
	}
	return p, nil
}
