package eap

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"
)

const (
	macLen          = 16
	maxAttributeLen = 255 * 4
)

// Marshal encodes m as a whole EAP packet. Given a kAut, it ends the packet with an AT_MAC
// under that key (RFC 5448 3.4.2).
func (m AKA) Marshal(code Code, id uint8, kAut []byte) ([]byte, error) {
	w := writer{data: []byte{byte(m.Subtype), 0, 0}}
	w.attributes(m)
	if kAut != nil {
		w.put(atMAC, 0, make([]byte, macLen))
	}
	if w.err != nil {
		return nil, w.err
	}
	// The parser holds the rules of length and repetition.
	if _, err := ParseAKA(w.data); err != nil {
		return nil, err
	}
	packet, err := Packet{code, id, TypeAKAPrime, w.data}.Marshal()
	if err == nil && kAut != nil {
		copy(packet[len(packet)-macLen:], mac(kAut, packet))
	}
	return packet, err
}

// VerifyMAC reports whether packet is an EAP-AKA' packet whose AT_MAC was made with kAut.
func VerifyMAC(packet, kAut []byte) bool {
	packet = slices.Clone(packet)
	p, err := Parse(packet)
	if err != nil || p.Type != TypeAKAPrime {
		return false
	}
	var received []byte // two attributes make it too long to match
	err = eachAttribute(p.Data, func(typ uint8, value []byte) error {
		if typ == atMAC {
			received = append(received, value[2:]...)
			clear(value[2:])
		}
		return nil
	})
	return err == nil && hmac.Equal(received, mac(kAut, packet[:headerLen+1+len(p.Data)]))
}

func mac(kAut, packet []byte) []byte {
	h := hmac.New(sha256.New, kAut)
	h.Write(packet)
	return h.Sum(nil)[:macLen]
}

type writer struct {
	data []byte
	err  error
}

// put writes an attribute whose value is two octets, then body, then padding.
func (w *writer) put(typ uint8, head uint16, body []byte) {
	length := 4 + (len(body)+3)&^3
	if length > maxAttributeLen {
		w.err = fmt.Errorf("EAP-AKA' attribute %d has %d octets, want at most %d", typ, length, maxAttributeLen)
		return
	}
	w.data = binary.BigEndian.AppendUint16(append(w.data, typ, byte(length/4)), head)
	w.data = append(append(w.data, body...), make([]byte, length-4-len(body))...)
}

func (w *writer) attributes(m AKA) {
	if m.RAND != nil {
		w.put(atRAND, 0, m.RAND[:])
	}
	if m.AUTN != nil {
		w.put(atAUTN, 0, m.AUTN[:])
	}
	if m.RES != nil {
		w.put(atRES, uint16(8*len(m.RES)), m.RES)
	}
	if m.AUTS != nil {
		w.put(atAUTS, binary.BigEndian.Uint16(m.AUTS[:]), m.AUTS[2:])
	}
	for _, kdf := range m.KDFs {
		w.put(atKDF, uint16(kdf), nil)
	}
	if m.KDFInput != "" {
		w.put(atKDFInput, uint16(len(m.KDFInput)), []byte(m.KDFInput))
	}
	if m.Checkcode != nil {
		w.put(atCheckcode, 0, m.Checkcode)
	}
	if m.ResultInd {
		w.put(atResultInd, 0, nil)
	}
	if m.IDRequest != 0 {
		w.put(uint8(m.IDRequest), 0, nil)
	}
	if m.Identity != "" {
		w.put(atIdentity, uint16(len(m.Identity)), []byte(m.Identity))
	}
	if m.Notification != nil {
		w.put(atNotification, uint16(*m.Notification), nil)
	}
	if m.ClientError != nil {
		w.put(atClientError, uint16(*m.ClientError), nil)
	}
	for _, a := range m.Skipped {
		if len(a.Value)%4 != 2 {
			w.err = fmt.Errorf("EAP-AKA' attribute %d %w", a.Type, errBadLength)
			return
		}
		w.put(a.Type, binary.BigEndian.Uint16(a.Value), a.Value[2:])
	}
}
