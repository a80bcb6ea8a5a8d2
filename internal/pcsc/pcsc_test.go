package pcsc

import (
	"bytes"
	"encoding/binary"
	"net"
	"slices"
	"strings"
	"testing"
	"time"
)

// server is a pcscd that has all its answers ready.
type server struct {
	net.Conn
	answers *bytes.Reader
	heard   []byte
}

func (s *server) Read(b []byte) (int, error)  { return s.answers.Read(b) }
func (s *server) SetDeadline(time.Time) error { return nil }
func (s *server) Close() error                { return nil }

func (s *server) Write(b []byte) (int, error) {
	s.heard = append(s.heard, b...)
	return len(b), nil
}

func words(list ...uint32) []byte {
	b, _ := binary.Append(nil, binary.NativeEndian, list)
	return b
}

// greeting is the answers from the context to the connection, laid out by hand from pcsc-lite's headers.
func greeting(protocol uint32) []byte {
	readers := make([]byte, 16*184)
	copy(readers, "Empty")
	copy(readers[184:], "Full 00")
	copy(readers[184+132:], words(0x34))
	return slices.Concat(words(2, 7, 0), readers, make([]byte, 140), words(9, protocol, 0))
}

var transmitted = append(words(9, 1, 16, 7, 1, 16, 2, 0), 0x90, 0)

func TestVersionsAndProtocols(t *testing.T) {
	const refused = 0x8010001e
	apdu := []byte{0, 0xa4, 0, 4, 2, 0x3f, 0, 0}
	for _, c := range []struct {
		name     string
		versions []byte
		protocol uint32
		sent     int
	}{
		{"4.4 and T=0", words(4, 4, 0), protocolT0, 7},
		{"4.5 alone and T=1", words(4, 5, refused, 4, 5, 0), protocolT1, 8},
		{"4.6, which takes 4.4", words(4, 6, 0), protocolT1, 8},
	} {
		s := &server{answers: bytes.NewReader(slices.Concat(c.versions, greeting(c.protocol), transmitted))}
		card, err := connectOver(s, "ANY")
		if err != nil {
			t.Fatalf("%s: %v", c.name, err)
		}
		response, err := card.Transmit(apdu)
		want := append(words(32, 9, 9, c.protocol, 16, uint32(c.sent), c.protocol, 16, 258, 0), apdu[:c.sent]...)
		if err != nil || card.Reader != "Full 00" || !bytes.Equal(response, []byte{0x90, 0}) || !bytes.HasSuffix(s.heard, want) {
			t.Errorf("%s: %q gave %x, %v, after %x", c.name, card.Reader, response, err, s.heard)
		}
	}
	if _, err := connectOver(&server{answers: bytes.NewReader(words(4, 3, refused))}, Any); err == nil || !strings.Contains(err.Error(), "version 4.3") {
		t.Errorf("an old pcscd gave %v", err)
	}
}

func FuzzAnswers(f *testing.F) {
	f.Add(slices.Concat(words(4, 4, 0), greeting(protocolT0), transmitted))
	f.Fuzz(func(t *testing.T, answers []byte) {
		if card, err := connectOver(&server{answers: bytes.NewReader(answers)}, Any); err == nil {
			if response, _ := card.Transmit([]byte{0, 0xb0, 0, 0, 0}); len(response) > maxResponse {
				t.Errorf("a response of %d octets", len(response))
			}
		}
	})
}
