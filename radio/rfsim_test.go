package radio

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"testing"
)

// layout writes a block as one release of OAI does. Each antenna's samples are given apart.
type layout struct {
	gnbLead, ueLead string
	// after is what follows the common header, for so many antennas.
	after       func(antennas int) string
	interleaved bool
}

func nothing(int) string { return "" }

var layouts = map[string]layout{
	"magic": {strings.Repeat("\xa5", 8), strings.Repeat("\x5a", 8), nothing, true},
	"plain": {"", "", nothing, true},
	"beams": {"", "", func(int) string { return "\x01\x00\x00\x00\x00\x00\x00\x00" }, false},
	"gains": {"", "", func(antennas int) string { return strings.Repeat("\x00", 4*antennas) }, false},
}

func (l layout) block(lead string, time uint64, antennas ...[]int16) string {
	le, n := binary.LittleEndian, len(antennas[0])
	b := le.AppendUint64(le.AppendUint64(le.AppendUint32(le.AppendUint32([]byte(lead), uint32(n)), uint32(len(antennas))), time), 0)
	b = append(b, l.after(len(antennas))...)
	for i := range n * len(antennas) {
		v := antennas[i/n][i%n]
		if l.interleaved {
			v = antennas[i%len(antennas)][i/len(antennas)]
		}
		b = le.AppendUint16(le.AppendUint16(b, uint16(v)), uint16(-v))
	}
	return string(b)
}

// start is a gNB's greeting at a time, and its first 300 samples, which are 0.5-0.5i and then silence.
func (l layout) start(time uint64, antennas int) string {
	first, others := make([]int16, 300), slices.Repeat([]int16{77}, 300)
	first[0] = 2048
	return l.block(l.gnbLead, time, [][]int16{{0}, {0}}[:antennas]...) + l.block(l.gnbLead, time, [][]int16{first, others}[:antennas]...)
}

func receiveAll(d Device, n int) func() ([]complex64, error) {
	samples, done := make([]complex64, n), make(chan error)
	go func() {
		var err error
		for at := 0; at < n && (err == nil || errors.Is(err, ErrStalled)); {
			var got int
			got, err = d.Receive(samples[at:])
			at += got
		}
		done <- err
	}()
	return func() ([]complex64, error) { return samples, <-done }
}

func TestRFSimSpeaksEachLayoutAcrossARestart(t *testing.T) {
	for name, l := range layouts {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := listen(t)
			d, g := open(t, "rfsim://"+server.Addr().String()+"?"), gnb{T: t}
			for round, time := range []uint64{1 << 40, 5000} {
				wait := receiveAll(d, 304)
				conn, err := server.Accept()
				check(t, err)
				// After a hole of two samples comes a block, and then one that overlaps it.
				g.say(conn, l.start(time, round+1)+l.block(l.gnbLead, time+302, [][]int16{{1024}, {9}}[:round+1]...)+
					l.block(l.gnbLead, time+302, [][]int16{{5, -4096}, {9, 9}}[:round+1]...))
				want := slices.Concat([]complex64{0.5 - 0.5i}, make([]complex64, 301), []complex64{0.25 - 0.25i, -1 + 1i})
				if got, err := wait(); err != nil || !slices.Equal(got, want) {
					t.Fatalf("received %v, %v", got, err)
				}

				ours := int64(304 * round)
				d.Transmit(ours+400, []complex64{0.25 - 0.25i, 1 - 1i})
				d.Transmit(ours+500, nil)
				g.expect(conn, l.block(l.ueLead, time+400, []int16{1024, 4096})+l.block(l.ueLead, time+499, []int16{0}))
				check(t, conn.Close())
				if _, err := receive(d)(); !errors.Is(err, ErrBroken) {
					t.Fatalf("after the gNB has gone: %v", err)
				}
			}
		})
	}
}

func TestRFSimRefusesAnotherProtocol(t *testing.T) {
	_, _, err := readGreeting(bufio.NewReader(strings.NewReader(strings.Repeat("HTTP/1.1 400 ", 100))))
	if err == nil || !strings.Contains(err.Error(), "no layout") {
		t.Error(err)
	}
}

func FuzzRFSimHeaders(f *testing.F) {
	for _, l := range layouts {
		f.Add([]byte(l.start(7, 2)))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		r := bufio.NewReader(bytes.NewReader(append(data, make([]byte, greetingRoom)...)))
		if framing, _, err := readGreeting(r); err == nil {
			head, _ := r.Peek(framing.headerSize())
			if h, ok := framing.parse(head); !ok || h.octets() < h.samples*framing.stride(h) {
				t.Errorf("after the greeting comes %+v, %v", h, ok)
			}
		}
	})
}
