package security

import (
	"crypto/cipher"
	"crypto/ecdh"
	"crypto/elliptic"
	"crypto/hmac"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/ueemu/ueemu/codec/ident"
)

// Scheme identifies a SUCI protection scheme (TS 33.501 C.1).
type Scheme uint8

// The protection schemes.
const (
	NullScheme Scheme = iota
	ProfileA          // ECIES on Curve25519
	ProfileB          // ECIES on secp256r1
)

func (s Scheme) String() string {
	if s > ProfileB {
		return fmt.Sprintf("protection scheme %d", uint8(s))
	}
	return [...]string{"null scheme", "profile A", "profile B"}[s]
}

const (
	maxMSINDigits = 10
	eciesTagLen   = 8
	privateKeyLen = 32
)

// ErrSUCIMAC means that a SUCI was altered, or concealed for another key.
var ErrSUCIMAC = errors.New("the SUCI's MAC does not verify: the USIM's public key is not this private key's")

// HomeNetworkKey is a protection scheme with the home network's public key for it.
// The zero value is the null scheme.
type HomeNetworkKey struct {
	Scheme Scheme
	ID     uint8  // the home network public key identifier
	Public []byte // profile A: 32 octets; profile B: 33 compressed, or 65
}

// Validate reports why k cannot conceal.
func (k HomeNetworkKey) Validate() error {
	if k.Scheme == NullScheme {
		if k.ID != 0 || len(k.Public) != 0 {
			return errors.New("the null scheme takes no public key or key identifier: choose profile A or B, or drop them")
		}
		return nil
	}
	public, err := k.Scheme.parsePublic(k.Public)
	if err != nil || k.Scheme != ProfileA {
		return err
	}
	// X25519 shows a point of small order only by its product with some scalar.
	probe, err := ecdh.X25519().NewPrivateKey(make([]byte, privateKeyLen))
	if err == nil {
		_, err = probe.ECDH(public)
	}
	if err != nil {
		return fmt.Errorf("the profile A public key is unusable: %w", err)
	}
	return nil
}

// Conceal returns the scheme output of a SUCI (TS 33.501 C.2, C.3.2). The ephemeral private
// key is the next 32 octets of random, which the null scheme does not read.
func (k HomeNetworkKey) Conceal(msin string, random io.Reader) ([]byte, error) {
	text, err := encodeMSIN(msin)
	if err != nil || k.Scheme == NullScheme {
		return text, err
	}
	public, err := k.Scheme.parsePublic(k.Public)
	if err != nil {
		return nil, err
	}
	ephemeral, err := drawPrivate(public.Curve(), random)
	if err != nil {
		return nil, err
	}
	sent := compress(ephemeral.PublicKey())
	keys, err := agree(ephemeral, public, sent)
	if err != nil {
		return nil, err
	}
	keys.xor(text)
	return slices.Concat(sent, text, keys.tag(text)), nil
}

// NewHomeNetworkKey returns the public half of a home network's private key.
func NewHomeNetworkKey(scheme Scheme, id uint8, private Secret) (HomeNetworkKey, error) {
	key, err := scheme.parsePrivate(private)
	if err != nil {
		return HomeNetworkKey{}, err
	}
	return HomeNetworkKey{scheme, id, compress(key.PublicKey())}, nil
}

// Deconceal recovers the MSIN from a scheme output as the home network does (TS 33.501 C.3.3).
// The null scheme ignores private.
func Deconceal(scheme Scheme, private Secret, output []byte) (msin string, err error) {
	if scheme == NullScheme {
		return decodeMSIN(output)
	}
	key, err := scheme.parsePrivate(private)
	if err != nil {
		return "", err
	}
	keyLen := 32
	if scheme == ProfileB {
		keyLen = 33 // always compressed (C.3.4.2)
	}
	tagAt := len(output) - eciesTagLen
	if n := tagAt - keyLen; n < 1 || n > maxMSINDigits/2 {
		return "", fmt.Errorf("the %v output has %d octets, want %d to %d",
			scheme, len(output), keyLen+eciesTagLen+1, keyLen+eciesTagLen+maxMSINDigits/2)
	}
	ephemeral, err := scheme.parsePublic(output[:keyLen])
	if err != nil {
		return "", err
	}
	keys, err := agree(key, ephemeral, output[:keyLen])
	if err != nil {
		return "", err
	}
	text := slices.Clone(output[keyLen:tagAt])
	if !equal(keys.tag(text), output[tagAt:]) {
		return "", ErrSUCIMAC
	}
	keys.xor(text)
	return decodeMSIN(text)
}

func (s Scheme) curve() (ecdh.Curve, error) {
	switch s {
	case ProfileA:
		return ecdh.X25519(), nil
	case ProfileB:
		return ecdh.P256(), nil
	default:
		return nil, fmt.Errorf("%v has no key pair here: use profile A or B", s)
	}
}

func (s Scheme) parsePrivate(private Secret) (*ecdh.PrivateKey, error) {
	curve, err := s.curve()
	if err != nil {
		return nil, err
	}
	if err := checkLen("the home network private key", private, privateKeyLen); err != nil {
		return nil, err
	}
	return curve.NewPrivateKey(private.Reveal())
}

func (s Scheme) parsePublic(b []byte) (*ecdh.PublicKey, error) {
	curve, err := s.curve()
	switch {
	case err != nil:
		return nil, err
	case s == ProfileA && len(b) != 32:
		return nil, fmt.Errorf("the profile A public key has %d hex digits, want 64", 2*len(b))
	case s == ProfileB && len(b) != 33 && len(b) != 65:
		return nil, fmt.Errorf("the profile B public key has %d hex digits, want 66 or 130", 2*len(b))
	case len(b) == 33:
		if x, y := elliptic.UnmarshalCompressed(elliptic.P256(), b); x != nil {
			b = slices.Concat([]byte{4}, b[1:], y.FillBytes(make([]byte, 32)))
		}
	}
	key, err := curve.NewPublicKey(b)
	if err != nil {
		return nil, fmt.Errorf("the %v public key is not a point on its curve", s)
	}
	return key, nil
}

// compress returns a public key as it is sent (SEC 1 2.3.3).
func compress(key *ecdh.PublicKey) []byte {
	b := key.Bytes()
	if key.Curve() == ecdh.X25519() {
		return b
	}
	return append([]byte{2 | b[64]&1}, b[1:33]...)
}

// drawPrivate stands in for GenerateKey, which ignores its reader.
func drawPrivate(curve ecdh.Curve, random io.Reader) (*ecdh.PrivateKey, error) {
	scalar := make([]byte, privateKeyLen)
	for range 8 { // one draw in 2^32 is not a P-256 scalar
		if _, err := io.ReadFull(random, scalar); err != nil {
			return nil, fmt.Errorf("drawing an ephemeral key: %w", err)
		}
		if key, err := curve.NewPrivateKey(scalar); err == nil {
			return key, nil
		}
	}
	return nil, errors.New("drawing an ephemeral key: the source is not random")
}

// eciesKeys is the encryption key, the initial counter block and the MAC key.
type eciesKeys []byte

// agree runs Diffie-Hellman, then the KDF of ANSI X9.63 with the ephemeral public key
// as its shared info.
func agree(private *ecdh.PrivateKey, public *ecdh.PublicKey, ephemeral []byte) (eciesKeys, error) {
	shared, err := private.ECDH(public)
	if err != nil {
		return nil, fmt.Errorf("agreeing the SUCI's key: %w", err)
	}
	var keys eciesKeys
	for counter := range uint32(2) {
		sum := sha256.Sum256(slices.Concat(shared, be32(counter+1), ephemeral))
		keys = append(keys, sum[:]...)
	}
	return keys, nil
}

func (k eciesKeys) xor(text []byte) {
	cipher.NewCTR(newAES(Key128(k)), k[16:32]).XORKeyStream(text, text)
}

func (k eciesKeys) tag(ciphertext []byte) []byte {
	h := hmac.New(sha256.New, k[32:])
	h.Write(ciphertext)
	return h.Sum(nil)[:eciesTagLen]
}

// encodeMSIN packs digits low nibble first, and fills an odd count with 0xF (TS 24.501 9.11.3.4).
func encodeMSIN(msin string) ([]byte, error) {
	if len(msin) > maxMSINDigits || !ident.IsDigits(msin) {
		return nil, fmt.Errorf("the MSIN is not 1 to %d digits", maxMSINDigits)
	}
	var bcd []byte
	for pair := range slices.Chunk([]byte(msin), 2) {
		high := byte(0xf)
		if len(pair) == 2 {
			high = pair[1] - '0'
		}
		bcd = append(bcd, high<<4|(pair[0]-'0'))
	}
	return bcd, nil
}

func decodeMSIN(bcd []byte) (string, error) {
	if len(bcd) == 0 || len(bcd) > maxMSINDigits/2 {
		return "", fmt.Errorf("the MSIN has %d octets, want 1 to %d", len(bcd), maxMSINDigits/2)
	}
	var digits []byte
	for _, b := range bcd {
		digits = append(digits, '0'+b&0xf, '0'+b>>4)
	}
	if bcd[len(bcd)-1]>>4 == 0xf {
		digits = digits[:len(digits)-1]
	}
	if !ident.IsDigits(string(digits)) {
		return "", errors.New("the MSIN has a nibble that is not a digit")
	}
	return string(digits), nil
}
