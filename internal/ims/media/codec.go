package media

import (
	"fmt"
	"path"
	"strings"
	"time"
)

const (
	// frameTime is the length of an AMR frame, and the unit in which G.711 is sent.
	frameTime = 20 * time.Millisecond
	// maxPayload keeps a packet within IPv6's least MTU.
	maxPayload = 1200
)

// Kind is a type of media. A session has one stream of each at most.
type Kind uint8

// The kinds of media.
const (
	Audio Kind = iota
	Video
)

// String is the kind's name in an m-line.
func (k Kind) String() string {
	if k == Video {
		return "video"
	}
	return "audio"
}

// Codec is an RTP encoding. The zero value is none.
type Codec uint8

// The codecs.
const (
	AMRWB Codec = iota + 1
	AMR
	PCMU
	PCMA
	H264
	telephoneEvent
)

var codecNames = [...]string{"none", "AMR-WB", "AMR", "PCMU", "PCMA", "H264", "telephone-event"}

// String is the codec's name in an rtpmap attribute.
func (c Codec) String() string {
	if int(c) >= len(codecNames) {
		return fmt.Sprintf("codec %d", uint8(c))
	}
	return codecNames[c]
}

func (c Codec) isAMR() bool { return c == AMR || c == AMRWB }

func (c Codec) clockRate() int {
	switch c {
	case AMRWB:
		return 16000
	case H264:
		return 90000
	}
	return 8000
}

// frameTicks is frameTime in RTP timestamp units.
func (c Codec) frameTicks() int { return c.clockRate() / int(time.Second/frameTime) }

// fileCodecs returns the codecs that a file of this name can hold.
func fileCodecs(name string) ([]Codec, error) {
	switch strings.ToLower(path.Ext(name)) {
	case ".awb":
		return []Codec{AMRWB}, nil
	case ".amr":
		return []Codec{AMR}, nil
	case ".wav":
		return []Codec{PCMU, PCMA}, nil
	case ".h264", ".264":
		return []Codec{H264}, nil
	}
	return nil, fmt.Errorf("%s: the name must end in .wav (G.711), .amr, .awb (AMR-WB) or .h264", name)
}

func joinCodecs(codecs []Codec) string {
	names := make([]string, len(codecs))
	for i, c := range codecs {
		names[i] = c.String()
	}
	return strings.Join(names, " or ")
}

// Direction says which ways a stream flows, seen from one end (RFC 3264 5.1).
type Direction uint8

// The directions.
const (
	Inactive Direction = 0
	SendOnly Direction = 1
	RecvOnly Direction = 2
	SendRecv           = SendOnly | RecvOnly
)

var directionNames = [...]string{"inactive", "sendonly", "recvonly", "sendrecv"}

// String is the direction's SDP attribute.
func (d Direction) String() string { return directionNames[d&SendRecv] }

func (d Direction) sends() bool    { return d&SendOnly != 0 }
func (d Direction) receives() bool { return d&RecvOnly != 0 }

// reversed is the same flow seen from the other end.
func (d Direction) reversed() Direction { return d&SendOnly<<1 | d&RecvOnly>>1 }
