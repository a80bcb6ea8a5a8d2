package media

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"slices"
	"testing"
	"time"
)

func TestWAVVariants(t *testing.T) {
	samples := bytes.Repeat([]byte{0, 0x10}, 200)
	plain := append(wavHeader(400), samples...)
	extensible := slices.Concat(plain[:16], []byte{40, 0, 0, 0, 0xfe, 0xff}, plain[22:36],
		[]byte{22, 0, 16, 0, 4, 0, 0, 0, wavPCM, 0}, make([]byte, 14), plain[36:])
	want := append(bytes.Repeat([]byte{compress(PCMU, 0x1000)}, 200), bytes.Repeat([]byte{0xff}, 120)...)
	for name, file := range map[string][]byte{
		"plain":      plain,
		"LIST":       slices.Concat(plain[:36], []byte("LIST\x03\x00\x00\x00abc\x00"), plain[36:], []byte("LIST\x00\x00\x00\x00")),
		"extensible": extensible,
		"size 0":     append(wavHeader(0), samples...),
		"size -1":    append(wavHeader(0xffffffff), samples...),
	} {
		if c, err := ParseClip("X.WAV", file); err != nil || !bytes.Equal(slices.Concat(c.track(PCMU).frames...), want) {
			t.Errorf("%s: wrong samples, or %v", name, err)
		}
	}
}

func TestRefusedClips(t *testing.T) {
	cd := wavHeader(4)
	binary.LittleEndian.PutUint32(cd[24:], 44100)
	high := bytes.Clone(builtinFile("pattern.h264"))
	high[5] = 100
	for _, c := range []struct {
		name string
		file []byte
		want string
	}{
		{"a.wav", cd, `sox "a.wav" -r 8000 -c 1`},
		{"a.wav", wavHeader(0), "no samples"},
		{"a.wav", make([]byte, MaxClipSize+1), "64 MiB"},
		{"a.amr", builtinFile("melody.awb"), ".awb for mono AMR-WB"},
		{"a.amr", []byte("#!AMR\n\x64"), "octet 6"},
		{"a.amr", append([]byte("#!AMR\n"), bytes.Repeat(noDataFrame, maxClipFrames+1)...), "one hour"},
		{"a.h264", high, "-profile:v baseline"},
		{"a.h264", []byte("\x00\x00\x00\x18ftyp"), "Annex B"},
		{"a.mp3", nil, "must end in .wav"},
	} {
		_, err := ParseClip(c.name, c.file)
		contains(t, fmt.Sprint(err), c.name, c.want)
	}
}

func TestWAVHeaderIsPatched(t *testing.T) {
	path := tempFile(t, "x.wav", nil)
	file := must(os.Create(path))
	defer file.Close()
	r := must(NewRecorder(path, file))
	c := newCall(Config{}, Config{RecordAudio: r})
	c.delays = func(n int) []time.Duration { return make([]time.Duration, min(n%5^3, 1)) } // one in five is lost
	c.connect(t, false)
	c.Run(time.Second - 1)
	c.hangUp()
	if err := r.Close(); err != nil {
		t.Fatal(err)
	}
	if got := must(os.ReadFile(path)); len(got) != wavHeaderSize+16000 || !bytes.HasPrefix(got, wavHeader(16000)) {
		t.Errorf("one second is %d octets, with the header %x", len(got), got[:wavHeaderSize])
	}
	file.Close()
	if _, err := NewRecorder(path, file); err == nil {
		t.Error("a failed write is not reported")
	}
}

func FuzzParseClip(f *testing.F) {
	names := []string{"melody.awb", "melody.amr", "melody.wav", "pattern.h264"}
	for i, name := range names {
		f.Add(uint8(i), builtinFile(name)[:200])
	}
	f.Fuzz(func(t *testing.T, i uint8, data []byte) {
		clip, err := ParseClip(names[i%4], data)
		if err != nil {
			return
		}
		c := newCall(playing(clip), Config{Echo: true})
		c.connect(t, true)
		if c.Run(200 * time.Millisecond); c.b.Stats(clip.Kind()).Discarded != 0 {
			t.Errorf("what the clip sent was discarded: %+v", c.b.Stats(clip.Kind()))
		}
	})
}
