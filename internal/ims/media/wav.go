package media

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// The WAVE format tags.
const (
	wavPCM        = 1
	wavALaw       = 6
	wavMuLaw      = 7
	wavExtensible = 0xfffe
)

const (
	wavHeaderSize = 44
	// wavStreamed stands for a length not yet known. Players read to the end of the file.
	wavStreamed = 0x7ffff000
)

// parseWAV returns a file's sound in both laws, its own first.
func parseWAV(name string, data []byte) ([]*track, error) {
	format, samples, err := wavChunks(data)
	if err != nil {
		return nil, err
	}
	le := binary.LittleEndian
	tag, channels, rate, width := le.Uint16(format), le.Uint16(format[2:]), le.Uint32(format[4:]), le.Uint16(format[14:])
	if tag == wavExtensible && len(format) >= 26 {
		tag = le.Uint16(format[24:])
	}
	companded := (tag == wavALaw || tag == wavMuLaw) && width == 8
	linear := tag == wavPCM && width == 16
	if channels != 1 || rate != 8000 || !companded && !linear {
		return nil, fmt.Errorf("it is %d Hz, %d-channel, %d-bit, format %d, and G.711 needs 8000 Hz mono in µ-law, A-law "+
			"or 16-bit PCM. Convert it with: sox %q -r 8000 -c 1 -e mu-law converted.wav", rate, channels, width, tag, name)
	}
	count, size := len(samples)/int(width/8), PCMU.frameTicks()
	switch {
	case count == 0:
		return nil, errors.New("it holds no samples")
	case count > maxClipFrames*size:
		return nil, errClipTooLong
	}
	tracks := []*track{{codec: PCMU}, {codec: PCMA}}
	if tag == wavALaw {
		tracks[0], tracks[1] = tracks[1], tracks[0]
	}
	own := tracks[0].codec
	for _, t := range tracks {
		codes := make([]byte, (count+size-1)/size*size)
		for i := range codes {
			switch {
			case i >= count:
				codes[i] = compress(t.codec, 0)
			case linear:
				codes[i] = compress(t.codec, int16(le.Uint16(samples[2*i:])))
			case t.codec == own:
				codes[i] = samples[i]
			default:
				codes[i] = compress(t.codec, expand(own, samples[i]))
			}
		}
		for ; len(codes) > 0; codes = codes[size:] {
			t.frames = append(t.frames, codes[:size])
		}
	}
	return tracks, nil
}

// wavChunks finds the fmt and data chunks.
func wavChunks(file []byte) (format, samples []byte, err error) {
	if len(file) < 12 || string(file[:4]) != "RIFF" || string(file[8:12]) != "WAVE" {
		return nil, nil, errors.New("it is not a RIFF WAVE file. Make one with: sox INPUT -r 8000 -c 1 -e mu-law converted.wav")
	}
	for rest := file[12:]; len(rest) >= 8; {
		id := string(rest[:4])
		size := int(min(uint64(binary.LittleEndian.Uint32(rest[4:])), uint64(len(rest)-8)))
		rest = rest[8:]
		switch {
		case id == "fmt ":
			format = rest[:size]
		case id == "data" && len(format) >= 16 && size == 0: // written to a pipe
			return format, rest, nil
		case id == "data" && len(format) >= 16:
			return format, rest[:size], nil
		}
		rest = rest[min(size+size%2, len(rest)):]
	}
	return nil, nil, errors.New("it has no fmt chunk followed by a data chunk: the file is damaged")
}

// wavHeader opens a file with size octets of 16-bit mono PCM at 8 kHz.
func wavHeader(size uint32) []byte {
	le := binary.LittleEndian
	h := le.AppendUint32([]byte("RIFF"), size+wavHeaderSize-8)
	h = le.AppendUint32(append(h, "WAVEfmt "...), 16)
	h = le.AppendUint16(le.AppendUint16(h, wavPCM), 1)
	h = le.AppendUint32(le.AppendUint32(h, 8000), 2*8000)
	h = le.AppendUint16(le.AppendUint16(h, 2), 16)
	return le.AppendUint32(append(h, "data"...), size)
}
