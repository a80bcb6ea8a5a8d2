package security

import (
	"cmp"
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"encoding/binary"
)

// milenage is TS 35.206 4.1. It expands K at each use: authentication is rare, and a
// key schedule would be much of an idle subscriber's memory.
type milenage struct{ k, opc Secret }

// NewMilenage returns the MILENAGE algorithm set for a 128-bit K and OPc.
func NewMilenage(k, opc Secret) (Algorithm, error) {
	if err := cmp.Or(checkLen("K", k, 16), checkLen("OPc", opc, 16)); err != nil {
		return nil, err
	}
	return milenage{k, opc}, nil
}

// MilenageOPc derives a subscriber's OPc from the operator's OP.
func MilenageOPc(k, op Secret) (Secret, error) {
	if err := cmp.Or(checkLen("K", k, 16), checkLen("OP", op, 16)); err != nil {
		return Secret{}, err
	}
	opc := op.Reveal()
	newAES(Key128(k.Reveal())).Encrypt(opc, opc)
	subtle.XORBytes(opc, opc, op.Reveal())
	return NewSecret(opc), nil
}

func (m milenage) F1(rand RAND, sqn SQN, amf AMF) []byte { return m.start(rand).out1(sqn, amf)[:8] }

func (m milenage) F1Star(rand RAND, sqn SQN, amf AMF) []byte { return m.start(rand).out1(sqn, amf)[8:] }

func (m milenage) F2345(rand RAND) (AKAResult, AK) {
	r := m.start(rand)
	out2 := r.out(0, 1)
	return AKAResult{RES: out2[8:], CK: NewSecret(r.out(4, 2)), IK: NewSecret(r.out(8, 4))}, AK(uint48(out2))
}

func (m milenage) F5Star(rand RAND) AK { return AK(uint48(m.start(rand).out(12, 8))) }

// milenageRun is the values that the functions share for one RAND.
type milenageRun struct {
	ek        cipher.Block
	opc, temp []byte
}

func (m milenage) start(rand RAND) milenageRun {
	r := milenageRun{ek: newAES(Key128(m.k.Reveal())), opc: m.opc.Reveal(), temp: rand[:]}
	subtle.XORBytes(r.temp, r.temp, r.opc)
	r.ek.Encrypt(r.temp, r.temp)
	return r
}

func (r milenageRun) out1(sqn SQN, amf AMF) []byte {
	in1 := binary.BigEndian.AppendUint64(nil, sqnAMF(sqn, amf))
	in1 = append(in1, in1...)
	subtle.XORBytes(in1, in1, r.opc)
	x := rotate(in1, 8)
	subtle.XORBytes(x, x, r.temp)
	return r.finish(x)
}

// out is OUT2 to OUT5, by their rotation in octets and their constant.
func (r milenageRun) out(rotation int, c byte) []byte {
	x := make([]byte, 16)
	subtle.XORBytes(x, r.temp, r.opc)
	x = rotate(x, rotation)
	x[15] ^= c
	return r.finish(x)
}

func (r milenageRun) finish(x []byte) []byte {
	r.ek.Encrypt(x, x)
	subtle.XORBytes(x, x, r.opc)
	return x
}

// rotate returns a copy of x rotated n octets towards the most significant.
func rotate(x []byte, n int) []byte {
	return append(append(make([]byte, 0, len(x)), x[n:]...), x[:n]...)
}

func newAES(key Key128) cipher.Block {
	block, _ := aes.NewCipher(key[:]) // fails only on a wrong key size
	return block
}
