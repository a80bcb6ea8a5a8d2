package security

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"
)

// TUAKParams is the operator's choices in TS 35.231. A zero field takes its default.
type TUAKParams struct {
	MACBits    int // 64 (default), 128 or 256
	RESBits    int // 32, 64 (default), 128 or 256
	CKBits     int // 128 (default) or 256
	IKBits     int // 128 (default) or 256
	Iterations int // of the Keccak permutation: 1 (default) to 255
}

func (p TUAKParams) resolve() (TUAKParams, error) {
	p = TUAKParams{cmp.Or(p.MACBits, 64), cmp.Or(p.RESBits, 64), cmp.Or(p.CKBits, 128), cmp.Or(p.IKBits, 128), cmp.Or(p.Iterations, 1)}
	if p.Iterations < 1 || p.Iterations > 255 {
		return p, fmt.Errorf("the TUAK algorithm has %d iterations, want 1 to 255", p.Iterations)
	}
	size := func(name string, bits int, allowed ...int) error {
		if !slices.Contains(allowed, bits) {
			return fmt.Errorf("the TUAK %s has %d bits, want one of %v", name, bits, allowed)
		}
		return nil
	}
	return p, cmp.Or(size("MAC", p.MACBits, 64, 128, 256), size("RES", p.RESBits, 32, 64, 128, 256),
		size("CK", p.CKBits, 128, 256), size("IK", p.IKBits, 128, 256))
}

type tuak struct {
	k, topc Secret
	TUAKParams
}

func newTUAK(k, top Secret, topName string, p TUAKParams) (tuak, error) {
	if k.Len() != 16 && k.Len() != 32 {
		return tuak{}, fmt.Errorf("the TUAK key K has %d hex digits, want 32 or 64", 2*k.Len())
	}
	p, err := p.resolve()
	return tuak{k, top, p}, cmp.Or(checkLen(topName, top, 32), err)
}

// NewTUAK returns the TUAK algorithm set for a 128- or 256-bit K and a 256-bit TOPc.
func NewTUAK(k, topc Secret, p TUAKParams) (Algorithm, error) {
	t, err := newTUAK(k, topc, "TOPc", p)
	if err != nil {
		return nil, err
	}
	return t, nil
}

// TUAKTOPc derives a subscriber's TOPc from the operator's TOP (TS 35.231 6.1).
func TUAKTOPc(k, top Secret, p TUAKParams) (Secret, error) {
	t, err := newTUAK(k, top, "TOP", p)
	if err != nil {
		return Secret{}, err
	}
	return NewSecret(t.run(0, RAND{}, 0).field(0, 256)), nil
}

// The INSTANCE octet keeps the functions and their output sizes apart.
const (
	tuakF1     = 0x00
	tuakF1Star = 0x80
	tuakF2345  = 0x40
	tuakF5Star = 0xc0
)

// tuakSize is the INSTANCE bits for the size of a MAC or RES.
func tuakSize(bits int) byte { return byte(bits / 64 << 3) }

func (t tuak) F1(rand RAND, sqn SQN, amf AMF) []byte {
	return t.run(tuakF1|tuakSize(t.MACBits), rand, sqnAMF(sqn, amf)).field(0, t.MACBits)
}

func (t tuak) F1Star(rand RAND, sqn SQN, amf AMF) []byte {
	return t.run(tuakF1Star|tuakSize(t.MACBits), rand, sqnAMF(sqn, amf)).field(0, t.MACBits)
}

func (t tuak) F2345(rand RAND) (AKAResult, AK) {
	out := t.run(tuakF2345|tuakSize(t.RESBits)|byte(t.CKBits/256<<2|t.IKBits/256<<1), rand, 0)
	return AKAResult{
		RES: out.field(0, t.RESBits),
		CK:  NewSecret(out.field(32, t.CKBits)),
		IK:  NewSecret(out.field(64, t.IKBits)),
	}, AK(uint48(out.field(96, 48)))
}

func (t tuak) F5Star(rand RAND) AK { return AK(uint48(t.run(tuakF5Star, rand, 0).field(96, 48))) }

// tuakState is the Keccak state, in which each value lies least significant octet first.
type tuakState [200]byte

func (s *tuakState) put(offset int, value []byte) {
	copy(s[offset:], value)
	slices.Reverse(s[offset : offset+len(value)])
}

func (s *tuakState) field(offset, bits int) []byte {
	value := slices.Clone(s[offset : offset+bits/8])
	slices.Reverse(value)
	return value
}

func (t tuak) run(instance byte, rand RAND, sqnAMF uint64) *tuakState {
	s := new(tuakState)
	s.put(0, t.topc.Reveal())
	s[32] = instance | byte(t.k.Len()/32)
	s.put(33, []byte("TUAK1.0"))
	s.put(40, rand[:])
	binary.LittleEndian.PutUint64(s[56:], sqnAMF)
	s.put(64, t.k.Reveal())
	s[96], s[135] = 0x1f, 0x80

	var lanes [25]uint64
	for i := range lanes {
		lanes[i] = binary.LittleEndian.Uint64(s[8*i:])
	}
	for range t.Iterations {
		keccakF1600(&lanes)
	}
	for i, lane := range lanes {
		binary.LittleEndian.PutUint64(s[8*i:], lane)
	}
	return s
}
