package media

import (
	"embed"
	"errors"
	"fmt"
	"sync"
	"time"
)

// MaxClipSize is the largest file that ParseClip takes.
const MaxClipSize = 64 << 20

const (
	maxClipFrames = int(time.Hour / frameTime)
	maxClipNALs   = 1 << 19
)

var errClipTooLong = errors.New("it is longer than the limit of one hour; a clip loops, so a short one will do")

// Clip is sound or video to be played in a loop. It never changes, so any number of sessions on
// any loops may share it.
type Clip struct {
	name   string
	tracks []*track // in order of preference
}

// track is a clip in one codec.
type track struct {
	codec Codec

	frames [][]byte // audio, frameTime each
	modes  uint16   // a bit for each AMR mode in use

	pictures    [][][]byte // the NAL units of each access unit
	pictureTime time.Duration
	sps, pps    []byte
	largestNAL  int
	kbps        int
}

// ParseClip reads the contents of a file, whose name gives the format: .wav (8 kHz mono, G.711 or
// 16-bit PCM), .amr, .awb, or .h264 (Annex B, baseline profile). The clip keeps data.
func ParseClip(name string, data []byte) (*Clip, error) {
	codecs, err := fileCodecs(name)
	if err != nil {
		return nil, err
	}
	tracks := make([]*track, 1)
	switch c := codecs[0]; {
	case len(data) > MaxClipSize:
		err = fmt.Errorf("it is larger than the limit of %d MiB; a clip loops, so a short one will do", MaxClipSize>>20)
	case c.isAMR():
		tracks[0], err = parseAMRFile(c, data)
	case c == H264:
		tracks[0], err = parseH264File(name, data)
	default:
		tracks, err = parseWAV(name, data)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return &Clip{name: name, tracks: tracks}, nil
}

// Kind says whether the clip is sound or video.
func (c *Clip) Kind() Kind {
	if c.tracks[0].codec == H264 {
		return Video
	}
	return Audio
}

func (c *Clip) codecs() (codecs []Codec) {
	for _, t := range c.tracks {
		codecs = append(codecs, t.codec)
	}
	return codecs
}

func (c *Clip) track(codec Codec) *track {
	for _, t := range c.tracks {
		if t.codec == codec {
			return t
		}
	}
	return nil
}

//go:embed builtin
var builtinFiles embed.FS

var builtinClips = sync.OnceValue(func() [2]*Clip {
	clips := [2]*Clip{Audio: {name: "the built-in melody"}, Video: {name: "the built-in test pattern"}}
	for _, name := range []string{"melody.awb", "melody.amr", "melody.wav", "pattern.h264"} {
		data, readErr := builtinFiles.ReadFile("builtin/" + name)
		c, err := ParseClip(name, data)
		if err != nil {
			panic(errors.Join(readErr, err)) // the files are part of the program
		}
		clips[c.Kind()].tracks = append(clips[c.Kind()].tracks, c.tracks...)
	}
	return clips
})
