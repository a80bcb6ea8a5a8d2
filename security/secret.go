// Package security is the cryptography of TS 33.501 for both ends of the link:
// authentication, the key hierarchy, ciphering and integrity, concealment of the SUPI,
// and the NAS security context. It does no I/O and takes its randomness from the caller.
package security

import (
	"crypto/subtle"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"log/slog"
)

const redacted = "[redacted]"

func printRedacted(f fmt.State) { _, _ = io.WriteString(f, redacted) }

// Secret is an immutable key of any length: K, OP, OPc, CK, IK or a private key.
// The zero value is no key.
type Secret struct {
	// fmt prints a *string as an address, even where it cannot call Format, as in an
	// unexported field.
	octets *string
}

// NewSecret copies b into a Secret.
func NewSecret(b []byte) Secret {
	if len(b) == 0 {
		return Secret{}
	}
	return Secret{new(string(b))}
}

// ParseSecret reads hex digits. Its error quotes none of them.
func ParseSecret(digits string) (Secret, error) {
	if len(digits)%2 != 0 {
		return Secret{}, fmt.Errorf("the key has %d hex digits, want an even number", len(digits))
	}
	b, err := hex.DecodeString(digits)
	if err != nil {
		return Secret{}, errors.New("the key has a character that is not a hex digit")
	}
	return NewSecret(b), nil
}

// MustSecret is ParseSecret for constants. It panics on a bad one.
func MustSecret(digits string) Secret {
	s, err := ParseSecret(digits)
	if err != nil {
		panic(err)
	}
	return s
}

// Reveal returns a copy of the key.
func (s Secret) Reveal() []byte {
	if s.IsZero() {
		return nil
	}
	return []byte(*s.octets)
}

// Len is the key's length in octets.
func (s Secret) Len() int {
	if s.IsZero() {
		return 0
	}
	return len(*s.octets)
}

// IsZero reports whether s is no key.
func (s Secret) IsZero() bool { return s.octets == nil }

// Equal reports whether the two keys have the same octets, which == does not.
func (s Secret) Equal(t Secret) bool { return equal(s.Reveal(), t.Reveal()) }

// Format prints a placeholder.
func (Secret) Format(f fmt.State, _ rune) { printRedacted(f) }

// LogValue logs a placeholder.
func (Secret) LogValue() slog.Value { return slog.StringValue(redacted) }

// MarshalText writes a placeholder.
func (Secret) MarshalText() ([]byte, error) { return []byte(redacted), nil }

// Key is a 256-bit key of the hierarchy in TS 33.501 6.2. Slice it for its octets.
type Key [32]byte

// Format prints a placeholder.
func (Key) Format(f fmt.State, _ rune) { printRedacted(f) }

// LogValue logs a placeholder.
func (Key) LogValue() slog.Value { return slog.StringValue(redacted) }

// MarshalText writes a placeholder.
func (Key) MarshalText() ([]byte, error) { return []byte(redacted), nil }

// Key128 is the key of a ciphering or integrity algorithm. Slice it for its octets.
type Key128 [16]byte

// Format prints a placeholder.
func (Key128) Format(f fmt.State, _ rune) { printRedacted(f) }

// LogValue logs a placeholder.
func (Key128) LogValue() slog.Value { return slog.StringValue(redacted) }

// MarshalText writes a placeholder.
func (Key128) MarshalText() ([]byte, error) { return []byte(redacted), nil }

func equal(a, b []byte) bool { return subtle.ConstantTimeCompare(a, b) == 1 }

// checkLen names a key of the wrong size in hex digits, which is how people type it.
func checkLen(name string, s Secret, octets int) error {
	if s.Len() != octets {
		return fmt.Errorf("%s has %d hex digits, want %d", name, 2*s.Len(), 2*octets)
	}
	return nil
}
