package security

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
)

// NASCount is a 16-bit overflow counter and an 8-bit sequence number (TS 24.501 4.4.3.1).
type NASCount uint32

// MaxNASCount is the last COUNT that a context may use.
const MaxNASCount NASCount = 1<<24 - 1

// HeaderType is the security header type of TS 24.501 9.3.1.
type HeaderType uint8

// The security header types.
const (
	Plain                                HeaderType = iota
	IntegrityProtected                              // an initial message
	IntegrityProtectedCiphered                      // any other message
	IntegrityProtectedNewContext                    // SECURITY MODE COMMAND
	IntegrityProtectedCipheredNewContext            // SECURITY MODE COMPLETE
)

// Ciphered reports whether a message under h is ciphered.
func (h HeaderType) Ciphered() bool {
	return h == IntegrityProtectedCiphered || h == IntegrityProtectedCipheredNewContext
}

// End says which end of the NAS signalling connection holds a context.
type End uint8

// The ends.
const (
	UE End = iota
	Network
)

// system is what differs between the NAS security of 5GS and that of EPS.
type system struct {
	eps bool
	// macOffset and minPlainLen are from TS 24.501 9.1.1 and TS 24.301 9.1.
	macOffset, minPlainLen int
	// bearer is the NAS connection identifier of 3GPP access (TS 33.501 6.4.2.2), and 0 in EPS.
	bearer byte
	// algorithmFC is the FC of the algorithm key derivation.
	algorithmFC byte
}

var (
	system5GS = system{macOffset: 2, minPlainLen: 3, bearer: 1, algorithmFC: 0x69}
	systemEPS = system{eps: true, macOffset: 1, minPlainLen: 2, algorithmFC: 0x15}
)

const (
	epd5GMM = 0x7e
	macSize = 4
)

func (s system) snOffset() int  { return s.macOffset + macSize }
func (s system) headerLen() int { return s.snOffset() + 1 }

func (s system) header(h HeaderType, count NASCount) []byte {
	if s.eps {
		return []byte{byte(h)<<4 | pdEMM, 0, 0, 0, 0, byte(count)}
	}
	return []byte{epd5GMM, byte(h), 0, 0, 0, 0, byte(count)}
}

func (s system) open(h HeaderType, pdu []byte) (HeaderType, []byte, error) {
	switch {
	case h == Plain:
		return h, pdu, nil
	case h > IntegrityProtectedCipheredNewContext || len(pdu) < s.headerLen()+s.minPlainLen:
		return 0, nil, ErrNASMalformed
	}
	return h, pdu[s.headerLen():], nil
}

// The reasons that a NAS message is refused.
var (
	ErrNASMalformed = errors.New("not a NAS message with a valid security header")
	ErrNASPlain     = errors.New("the NAS message is not security protected")
	ErrNASMAC       = errors.New("the NAS message's MAC does not verify")
	ErrNASReplay    = errors.New("the NAS message is a replay: its COUNT has been passed")
	ErrNASCountWrap = errors.New("the NAS COUNT is used up: authenticate again")
)

// PeekNAS returns a 5GMM PDU's header type and the message in it, unverified and still
// ciphered if the type says so. It serves to read the algorithms of a SECURITY MODE COMMAND
// or the identity in an initial message. The message shares pdu's memory.
func PeekNAS(pdu []byte) (HeaderType, []byte, error) {
	if len(pdu) < 2 || pdu[0] != epd5GMM {
		return 0, nil, ErrNASMalformed
	}
	return system5GS.open(HeaderType(pdu[1]&0xf), pdu)
}

// NASContext protects the NAS messages of one end on 3GPP access (TS 24.501 4.4), or in EPS
// (TS 24.301 4.4). It belongs to one goroutine.
type NASContext struct {
	// UL and DL are each the COUNT of the next message in that direction: the one to send
	// with, or the lowest to accept. Set them to restore a stored context.
	UL, DL NASCount

	system    system
	end       End
	kamf      Key
	cipher    *Cipher
	integrity *Integrity
}

// NewNASContext returns a context whose COUNTs are zero. It fails only on an unknown algorithm.
func NewNASContext(end End, kamf Key, nea NEA, nia NIA) (*NASContext, error) {
	return system5GS.newContext(end, kamf, nea, nia)
}

func (s system) newContext(end End, kamf Key, nea NEA, nia NIA) (*NASContext, error) {
	encKey, intKey := s.algorithmKeys(kamf, 1, nea, nia)
	cipher, err := NewCipher(nea, encKey)
	if err != nil {
		return nil, err
	}
	integrity, err := NewIntegrity(nia, intKey)
	if err != nil {
		return nil, err
	}
	return &NASContext{system: s, end: end, kamf: kamf, cipher: cipher, integrity: integrity}, nil
}

// WithAlgorithms returns a context with c's KAMF and COUNTs and the given algorithms.
// c is untouched, so it stays in use if the command that names them fails its check.
func (c *NASContext) WithAlgorithms(nea NEA, nia NIA) (*NASContext, error) {
	next, err := c.system.newContext(c.end, c.kamf, nea, nia)
	if err != nil {
		return nil, err
	}
	next.UL, next.DL = c.UL, c.DL
	return next, nil
}

// KAMF returns the key that c was made from, which in EPS is KASME.
func (c *NASContext) KAMF() Key { return c.kamf }

// Algorithms returns the algorithms that c runs.
func (c *NASContext) Algorithms() (NEA, NIA) { return c.cipher.alg, c.integrity.alg }

// LastUL is the COUNT of the last uplink message sent or accepted, from which KgNB and
// KAMF' are derived.
func (c *NASContext) LastUL() NASCount { return (c.UL - 1) & MaxNASCount }

// Format prints the algorithms and COUNTs, and no key.
func (c NASContext) Format(f fmt.State, _ rune) {
	_, _ = fmt.Fprintf(f, "%v %v UL=%d DL=%d", c.cipher, c.integrity, c.UL, c.DL)
}

func (c *NASContext) sending() (*NASCount, Direction) {
	if c.end == UE {
		return &c.UL, Uplink
	}
	return &c.DL, Downlink
}

func (c *NASContext) receiving() (*NASCount, Direction) {
	if c.end == UE {
		return &c.DL, Downlink
	}
	return &c.UL, Uplink
}

// Protect returns plain under a security header of type h, and steps the sending COUNT.
func (c *NASContext) Protect(h HeaderType, plain []byte) ([]byte, error) {
	if h == Plain || h > IntegrityProtectedCipheredNewContext || len(plain) < c.system.minPlainLen {
		return nil, fmt.Errorf("cannot protect %d octets under security header type %d", len(plain), h)
	}
	next, dir := c.sending()
	if *next > MaxNASCount && c.integrity.alg != NIA0 { // 4.4.3.5
		return nil, ErrNASCountWrap
	}
	count := *next & MaxNASCount
	pdu := slices.Concat(c.system.header(h, count), plain)
	if h.Ciphered() {
		c.cipher.XOR(uint32(count), c.system.bearer, dir, pdu[c.system.headerLen():])
	}
	binary.BigEndian.PutUint32(pdu[c.system.macOffset:], c.integrity.MAC(uint32(count), c.system.bearer, dir, pdu[c.system.snOffset():]))
	*next = count + 1
	return pdu, nil
}

// Unprotect verifies pdu and returns its header type and a deciphered copy of its message.
// On an error c is unchanged. The MAC does not cover the header type, so the caller checks
// that a message which should be ciphered was (4.4.5).
func (c *NASContext) Unprotect(pdu []byte) (HeaderType, []byte, error) {
	peek := PeekNAS
	if c.system.eps {
		peek = PeekEPS
	}
	h, message, err := peek(pdu)
	if err != nil {
		return h, nil, err
	}
	if h == Plain {
		return h, nil, ErrNASPlain
	}
	next, dir := c.receiving()
	count, err := c.verify(*next, dir, pdu)
	if err != nil {
		return h, nil, err
	}
	message = slices.Clone(message)
	if h.Ciphered() {
		c.cipher.XOR(uint32(count), c.system.bearer, dir, message)
	}
	*next = count + 1
	return h, message, nil
}

// verify estimates pdu's COUNT (4.4.3.1) and checks its MAC with it.
func (c *NASContext) verify(next NASCount, dir Direction, pdu []byte) (NASCount, error) {
	ahead := NASCount(pdu[c.system.snOffset()] - byte(next))
	count := next + ahead
	if c.integrity.alg == NIA0 {
		// A repeat is accepted (4.4.3.2), and must not pass for an overflow.
		if ahead >= 128 && count >= 256 {
			count -= 256
		}
		return count & MaxNASCount, nil
	}
	verifies := func(count NASCount) bool {
		return c.integrity.MAC(uint32(count), c.system.bearer, dir, pdu[c.system.snOffset():]) == binary.BigEndian.Uint32(pdu[c.system.macOffset:])
	}
	switch {
	case next <= count && count <= MaxNASCount && verifies(count):
		return count, nil
	case count >= 256 && verifies(count-256):
		return 0, ErrNASReplay
	case next > MaxNASCount:
		return 0, ErrNASCountWrap
	}
	return 0, ErrNASMAC
}

// CipherContainer returns the ciphered value of the NAS message container of an initial
// message (4.4.6). Call it before Protect on that message, whose COUNT it shares.
func (c *NASContext) CipherContainer(plain []byte) []byte {
	return c.xorContainer(c.UL&MaxNASCount, plain)
}

// DecipherContainer undoes CipherContainer. Call it after Unprotect on the initial message.
func (c *NASContext) DecipherContainer(value []byte) []byte {
	return c.xorContainer(c.LastUL(), value)
}

func (c *NASContext) xorContainer(count NASCount, value []byte) []byte {
	value = slices.Clone(value)
	c.cipher.XOR(uint32(count), c.system.bearer, Uplink, value)
	return value
}
