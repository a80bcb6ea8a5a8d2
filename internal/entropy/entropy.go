// Package entropy is the randomness that is handed to each layer, so that a seed repeats a run.
package entropy

import (
	crand "crypto/rand"
	"encoding/binary"
	"math/rand/v2"
)

// Source is a ChaCha8 stream, strong enough for keys. It belongs to one goroutine.
type Source struct {
	*rand.Rand
	stream *rand.ChaCha8
}

// New returns an unpredictable source.
func New() *Source {
	var key [32]byte
	_, _ = crand.Read(key[:]) // documented never to fail
	return fromKey(key)
}

// Seeded returns the same stream for the same seed.
func Seeded(seed uint64) *Source {
	var key [32]byte
	binary.BigEndian.PutUint64(key[:], seed)
	return fromKey(key)
}

func fromKey(key [32]byte) *Source {
	stream := rand.NewChaCha8(key)
	return &Source{rand.New(stream), stream} //nolint:gosec // ChaCha8 is a cryptographic generator
}

// Fork returns an independent source for another layer.
func (s *Source) Fork() *Source {
	var key [32]byte
	s.Fill(key[:])
	return fromKey(key)
}

// Fill overwrites p with random octets.
func (s *Source) Fill(p []byte) { _, _ = s.stream.Read(p) }

// Read is Fill as an io.Reader. It never fails.
func (s *Source) Read(p []byte) (int, error) { return s.stream.Read(p) }
