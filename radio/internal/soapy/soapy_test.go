package soapy

import (
	"bytes"
	"errors"
	"strings"
	"testing"
)

// datagram has so many samples of a device that takes one each microsecond.
func datagram(sequence uint32, count int32, microseconds int64) []byte {
	size := headerSize + 4*uint32(max(count, 0))
	return header{size, sequence, count, flagHasTime, 1000 * microseconds}.put(make([]byte, size))
}

func TestLossesBecomeSilenceOfTheRightLength(t *testing.T) {
	d := &Device{Rate: 1e6}
	for _, step := range []struct {
		name             string
		datagram         []byte
		silence, samples int64
		err              error
	}{
		{"the first", datagram(0, 100, 7000), 0, 100, nil},
		{"after two that were lost", datagram(3, 100, 7300), 200, 100, nil},
		{"one of those, late", datagram(2, 100, 7200), 0, 0, nil},
		{"an overflow", datagram(4, codeOverflow, 0), 0, 0, nil},
		{"after it", datagram(5, 50, 7433), 33, 50, nil},
		{"one cut short", datagram(6, 50, 7483)[:100], 0, 0, nil},
		{"a second on", datagram(6, 10, 1_007_483), 0, 10, ErrJump},
		{"after that", datagram(7, 10, 1_007_493), 0, 10, nil},
	} {
		if err := d.take(step.datagram); !errors.Is(err, step.err) || d.silence != step.silence || int64(len(d.pending)) != 4*step.samples {
			t.Fatalf("%s: %d of silence, %d octets, %v", step.name, d.silence, len(d.pending), err)
		}
		d.delivered, d.silence, d.pending = d.delivered+step.silence+step.samples, 0, nil
	}
	if overflows, _, lost := d.Counts(); overflows != 1 || lost != 2 {
		t.Errorf("%d overflows, %d lost", overflows, lost)
	}
}

func TestAnExceptionIsQuoted(t *testing.T) {
	const message = "SRPC\x00\x00\x04\x00\x00\x00\x00\x1a\x0d\x06\x02\x00\x00\x00\x03a\nbCPRS"
	if err := readReply(strings.NewReader(message)).err; err == nil || err.Error() != `it says "a\nb"` {
		t.Error(err)
	}
}

func FuzzReply(f *testing.F) {
	f.Add([]byte("SRPC\x00\x00\x04\x00\x00\x00\x00\x1d\x09\x02\x00\x00\x00\x01\x06\x02\x00\x00\x00\x01aCPRS"))
	f.Fuzz(func(t *testing.T, data []byte) {
		r := readReply(bytes.NewReader(data))
		if text := strings.Join(r.strings(), ""); len(text) > len(data) {
			t.Errorf("%d octets give %q", len(data), text)
		}
		if least, most := r.span(); r.err != nil && r.bool() {
			t.Errorf("values come after %v: %g, %g", r.err, least, most)
		}
	})
}

func FuzzDatagram(f *testing.F) {
	f.Add(datagram(2, 3, 7300))
	f.Fuzz(func(t *testing.T, data []byte) {
		d := &Device{Rate: 1e6, receiver: receiver{started: true}}
		if _ = d.take(data); d.silence < 0 || d.silence > 100_000 || len(d.pending) > len(data) {
			t.Errorf("%d of silence, %d octets", d.silence, len(d.pending))
		}
	})
}
