package media

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtp"

	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
)

// everyFrameType is a file with each mode, then SID and NO_DATA, and random bits.
func everyFrameType(c Codec) []byte {
	file, random := []byte(c.magic()), entropy.Seeded(3)
	types := []byte{amrNoData, amrNoData, amrNoData, amrNoData, c.modes(), amrNoData, 0}
	for mode := range c.modes() + 1 {
		types = slices.Insert(types, int(mode), mode)
	}
	for _, ft := range types {
		w := bitWriter{buf: append(file, ft<<3|4)}
		for range c.frameBits(ft << 3) {
			w.put(byte(random.IntN(2)), 1)
		}
		file = w.buf
	}
	return file
}

func TestAMRIsRecordedAsPlayed(t *testing.T) {
	for name, file := range map[string][]byte{"x.amr": everyFrameType(AMR), "x.awb": everyFrameType(AMRWB)} {
		for _, edits := range [][]string{nil, octetAligned} {
			for _, ptime := range []string{"a=ptime:20", "a=ptime:60"} {
				r, got := recording(name)
				c := newCall(Config{Audio: must(ParseClip(name, file))}, Config{RecordAudio: r})
				c.connect(t, false, append(edits, "a=ptime:20", ptime)...)
				c.Run(time.Second)
				if s := c.b.Stats(Audio); !bytes.HasPrefix(got.Bytes(), file) || s.OctetAligned != (edits != nil) || s.Discarded != 0 {
					t.Errorf("%s %v %s: %+v\n%x\n%x", name, edits, ptime, s, got, file)
				}
			}
		}
	}
}

func TestLossAndReordering(t *testing.T) {
	r, file := recording("x.awb")
	c := newCall(Config{}, Config{RecordAudio: r})
	c.a.streams[Audio].seq, c.a.streams[Audio].base = 0xfff0, 0xffff_f000 // both wrap
	c.delays = func(n int) []time.Duration {
		switch n {
		case 10, 11, 40:
			return nil
		case 20:
			return []time.Duration{70 * time.Millisecond}
		case 30: // too late for the recording, but no loss
			return []time.Duration{300 * time.Millisecond}
		}
		return []time.Duration{linkDelay}
	}
	c.connect(t, false)
	c.Run(20 * time.Second)
	want := slices.Clone(clipOf("melody.awb").tracks[0].frames)
	for _, n := range []int{10, 11, 30, 40} {
		want[n] = noDataFrame
	}
	if got := must(ParseClip("x.awb", file.Bytes())).tracks[0].frames; !reflect.DeepEqual(got[:len(want)], want) || len(got) != 1000 {
		t.Errorf("the recording has %d frames, or the wrong ones", len(got))
	}
	a, b := c.a.Stats(Audio), c.b.Stats(Audio)
	if b.Lost != 3 || b.Discarded != 1 || a.RemoteLost != 3 || a.Lost != 0 || (a.RoundTrip-2*linkDelay).Abs() > 100*time.Microsecond {
		t.Errorf("sender %+v\nreceiver %+v", a, b)
	}
}

func TestJitterAndRepeats(t *testing.T) {
	c := newCall(Config{}, Config{})
	c.delays = func(n int) []time.Duration { return []time.Duration{time.Duration(n%2) * 8 * time.Millisecond} }
	c.connect(t, false)
	c.Run(5 * time.Second)
	if got := c.b.Stats(Audio).Jitter; (got - 8*time.Millisecond).Abs() > 100*time.Microsecond {
		t.Errorf("transit times that differ by 8 ms give a jitter of %v", got)
	}
	c.delays = func(int) []time.Duration { return []time.Duration{0, 0} }
	c.Run(time.Second)
	if s := c.b.Stats(Audio); s.Discarded != 50 || s.Lost != 0 {
		t.Errorf("50 repeats give %+v", s)
	}
}

func TestEcho(t *testing.T) {
	var keys []byte
	audio, heard := recording("x.amr")
	video, seen := recording("x.h264")
	c := newCall(Config{RecordAudio: audio, RecordVideo: video, OnDTMF: func(k byte) { keys = append(keys, k) }}, Config{Echo: true})
	c.connect(t, true)
	c.Run(2 * time.Second)
	if c.a.SendDTMF("1x", 0) == nil || c.a.SendDTMF("11#a", 0) != nil {
		t.Error("SendDTMF takes the wrong keys")
	}
	c.Run(2 * time.Second)
	if string(keys) != "11#A" || !bytes.HasPrefix(heard.Bytes(), builtinFile("melody.amr")) {
		t.Errorf("keys %q and %d octets came back", keys, heard.Len())
	}
	want := clipOf("pattern.h264").tracks[0].pictures
	if got := must(ParseClip("x.h264", seen.Bytes())).tracks[0].pictures; len(got) != 60 || !reflect.DeepEqual(got[:15], want) {
		t.Errorf("%d pictures came back, or the wrong ones", len(got))
	}
}

func TestNewSourceAndWildTimeStamps(t *testing.T) {
	r, file := recording("x.wav")
	c := newCall(Config{}, Config{RecordAudio: r})
	exchange(t, c.a, c.b)
	for n := range 100 {
		h := rtp.Header{Version: 2, SSRC: uint32(n / 50), SequenceNumber: uint16(n + n/50*9999), Timestamp: uint32(n) << 24}
		c.b.Receive(5000, must(rtp.Packet{Header: h, Payload: make([]byte, 160)}.Marshal()))
		c.Run(frameTime)
	}
	if s := c.b.Stats(Audio); s.PacketsReceived != 100 || s.Lost != 0 || s.Discarded != 0 || file.Len() != wavHeaderSize+100*320 {
		t.Errorf("%d octets recorded, %+v", file.Len(), s)
	}
}

func TestLostFragmentDropsItsUnit(t *testing.T) {
	unit := [][]byte{{0x67, 1}, {0x68, 2}, append([]byte{0x65}, make([]byte, 3000)...), {0x41, 3}}
	var a nalAssembler
	var got [][]byte
	n := 0
	packetizeH264(nil, unit, false, func(payload []byte, _ bool) {
		if n++; n != 3 {
			a.push(payload, n == 4, func(nal []byte) { got = append(got, bytes.Clone(nal)) })
		}
	})
	if n != 5 || !reflect.DeepEqual(got, slices.Delete(unit, 2, 3)) {
		t.Errorf("%d packets gave %x", n, got)
	}
}

func TestRunsRepeatAndEnd(t *testing.T) {
	run := func() []datagram {
		c := newCall(Config{}, Config{})
		c.connect(t, true)
		c.Run(10 * time.Second)
		c.hangUp()
		sent := len(c.sent)
		if c.Run(time.Minute); len(c.sent) != sent {
			t.Error("a closed session sends")
		}
		return c.sent
	}
	if !reflect.DeepEqual(run(), run()) {
		t.Error("two runs with one seed differ")
	}
}

// FuzzReceive takes packets behind their lengths, for each port and payload format.
func FuzzReceive(f *testing.F) {
	names := []string{"x.awb", "x.amr", "x.wav"}
	setUp := func(t testing.TB, variant uint8) *call {
		audio, _ := recording(names[variant%3])
		video, _ := recording("x.h264")
		c := newCall(Config{}, Config{RecordAudio: audio, RecordVideo: video, Echo: true, OnDTMF: func(byte) {}})
		c.connect(t, true, octetAligned[:4*(variant/3%2)]...)
		return c
	}
	for variant := range uint8(6) {
		c := setUp(f, variant)
		c.Run(70 * time.Millisecond)
		c.hangUp()
		var seed []byte
		for _, d := range c.sent {
			data := d.data[:min(len(d.data), 200)]
			seed = append(append(seed, byte(d.to-5000), byte(len(data))), data...)
		}
		f.Add(variant, seed)
	}
	f.Fuzz(func(t *testing.T, variant uint8, data []byte) {
		c := setUp(t, variant)
		c.a.Close()
		for len(data) >= 2 {
			n := min(2+int(data[1]), len(data))
			c.b.Receive(5000+uint16(data[0]&3), data[2:n])
			c.Run(time.Duration(data[0]) * time.Millisecond)
			data = data[n:]
		}
		c.b.Close()
	})
}

// BenchmarkCallSecond is one second of a voice call: both its ends.
func BenchmarkCallSecond(b *testing.B) {
	clock := loop.NewVirtual()
	l := loop.New(clock)
	var ends [2]*Session
	for i := range ends {
		ends[i] = must(New(l, entropy.Seeded(1), Config{
			Addr: netip.IPv6Loopback(), AudioPort: 4000,
			Send: func(_ uint16, to netip.AddrPort, p []byte) { ends[1-i].Receive(to.Port(), p) },
		}))
		ends[i].Start()
	}
	exchange(b, ends[0], ends[1])
	b.ReportAllocs()
	for b.Loop() {
		clock.Run(time.Second)
	}
}

func stampOf(d datagram) uint32 { return binary.BigEndian.Uint32(d.data[4:]) }
