package security

import (
	"crypto/subtle"
	"encoding/binary"
	"fmt"
)

type xorAlgorithm struct {
	k      Secret
	resLen int
}

// NewXOR returns the test algorithm of TS 34.108 8.1.2, which keeps nothing secret.
// resBits is a multiple of 8 from 32 to 128; zero means 128.
func NewXOR(k Secret, resBits int) (Algorithm, error) {
	if err := checkLen("K", k, 16); err != nil {
		return nil, err
	}
	if resBits == 0 {
		resBits = 128
	}
	if resBits < 32 || resBits > 128 || resBits%8 != 0 {
		return nil, fmt.Errorf("RES has %d bits, want a multiple of 8 from 32 to 128", resBits)
	}
	return xorAlgorithm{k, resBits / 8}, nil
}

func (x xorAlgorithm) xdout(rand RAND) []byte {
	subtle.XORBytes(rand[:], rand[:], x.k.Reveal())
	return rand[:]
}

func (x xorAlgorithm) F1(rand RAND, sqn SQN, amf AMF) []byte {
	return binary.BigEndian.AppendUint64(nil, binary.BigEndian.Uint64(x.xdout(rand))^sqnAMF(sqn, amf))
}

func (x xorAlgorithm) F1Star(rand RAND, sqn SQN, amf AMF) []byte { return x.F1(rand, sqn, amf) }

func (x xorAlgorithm) F2345(rand RAND) (AKAResult, AK) {
	out := x.xdout(rand)
	return AKAResult{RES: out[:x.resLen], CK: NewSecret(rotate(out, 1)), IK: NewSecret(rotate(out, 2))}, x.F5Star(rand)
}

func (x xorAlgorithm) F5Star(rand RAND) AK { return AK(uint48(x.xdout(rand)[3:])) }
