package media

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"slices"
)

// Recorder writes what a stream receives, a packet at a time, so the file can be played even if the
// process is killed. It serves one session at a time, on that session's loop; a later call carries
// on in the same file.
//
// G.711 is written as 16-bit PCM. Lost or unsent audio becomes silence or NO_DATA frames. An H.264
// file has no time stamps, so lost pictures are left out.
type Recorder struct {
	name   string
	codecs []Codec
	w      io.Writer
	size   int64
	buf    []byte
	err    error
	closed bool
}

// NewRecorder writes a file's header to w. The name gives the format, as for ParseClip.
func NewRecorder(name string, w io.Writer) (*Recorder, error) {
	codecs, err := fileCodecs(name)
	if err != nil {
		return nil, err
	}
	r := &Recorder{name: name, codecs: codecs, w: w}
	switch c := codecs[0]; {
	case c.isAMR():
		r.write([]byte(c.magic()))
	case c == PCMU:
		r.write(wavHeader(wavStreamed))
	}
	if r.err != nil {
		return nil, r.err
	}
	return r, nil
}

// Close puts the true length in a .wav header, if the writer can seek, and returns the first error
// of the recording. It does not close the writer, and later media is dropped.
func (r *Recorder) Close() error {
	if s, ok := r.w.(io.Seeker); ok && r.codecs[0] == PCMU && r.size < wavStreamed && !r.closed {
		size := r.size
		if _, err := s.Seek(-size, io.SeekCurrent); err == nil { // a pipe has the method, and refuses
			r.write(wavHeader(uint32(size - wavHeaderSize)))
		}
	}
	r.closed = true
	return r.err
}

func (r *Recorder) write(p []byte) {
	if r.err != nil || r.closed {
		return
	}
	n, err := r.w.Write(p)
	r.size += int64(n)
	if err != nil {
		r.err = fmt.Errorf("recording to %s: %w", r.name, err)
	}
}

// audio writes AMR frames or G.711 samples.
func (r *Recorder) audio(c Codec, data []byte) {
	if c.isAMR() {
		r.write(data)
		return
	}
	r.buf = r.buf[:0]
	for _, code := range data {
		r.buf = binary.LittleEndian.AppendUint16(r.buf, uint16(expand(c, code)))
	}
	r.write(r.buf)
}

// gap stands in for ticks of missing audio.
func (r *Recorder) gap(c Codec, ticks int) {
	for ticks > 0 {
		n := min(ticks, c.clockRate())
		if ticks -= n; c.isAMR() {
			r.write(bytes.Repeat(noDataFrame, n/c.frameTicks()))
		} else {
			r.write(make([]byte, 2*n))
		}
	}
}

func (r *Recorder) nal(nal []byte) {
	r.buf = append(append(r.buf[:0], startCode...), nal...)
	r.write(r.buf)
}

// CheckFiles says whether one stream can play clip and record to a file named record. A nil clip is
// the built-in one, and an empty name means no recording. New makes the same check; this one lets a
// configuration be refused before any call.
func CheckFiles(kind Kind, clip *Clip, record string) error {
	_, err := usableCodecs(kind, clip, record)
	return err
}

func usableCodecs(kind Kind, clip *Clip, record string) ([]Codec, error) {
	if clip == nil {
		clip = builtinClips()[kind]
	}
	if clip.Kind() != kind {
		return nil, fmt.Errorf("%s is %v, and cannot be played as %v", clip.name, clip.Kind(), kind)
	}
	if record == "" {
		return clip.codecs(), nil
	}
	recordable, err := fileCodecs(record)
	if err != nil {
		return nil, err
	}
	codecs := slices.DeleteFunc(clip.codecs(), func(c Codec) bool { return !slices.Contains(recordable, c) })
	if len(codecs) == 0 {
		return nil, fmt.Errorf("playing %s needs %s, and recording to %s needs %s: there is no transcoding, so use files of one type",
			clip.name, joinCodecs(clip.codecs()), record, joinCodecs(recordable))
	}
	return codecs, nil
}
