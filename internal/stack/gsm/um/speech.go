package um

import "slices"

// A speech frame is an octet for the codec, then an RTP payload: of RFC 3551 for full rate, and of
// RFC 4867, octet-aligned, for AMR.
const (
	codecFullRate = 1
	codecAMR      = 3
	noModeRequest = 0xf0
)

// amrSizes is the length of each type of frame as a file holds it, with its header. Type 15 is NO_DATA.
var amrSizes = [16]int{13, 14, 16, 18, 20, 21, 27, 32, 6, 15: 1}

// PackAMR makes a speech frame from an AMR frame in the format of a file (RFC 4867 5.3).
func PackAMR(frame []byte) []byte { return append([]byte{codecAMR, noModeRequest}, frame...) }

// UnpackAMR is the reverse of PackAMR. It returns nil for any other speech frame.
func UnpackAMR(speech []byte) []byte {
	if len(speech) < 3 || speech[0] != codecAMR || speech[2]&0x80 != 0 || len(speech)-2 != amrSizes[speech[2]>>3] {
		return nil
	}
	return speech[2:]
}

// Silence is a speech frame of the full-rate codec that decodes to no sound.
func Silence() []byte {
	subframe := []byte{0x50, 0x00, 0x49, 0x24, 0x92, 0x49, 0x24}
	return append([]byte{codecFullRate, 0xd8, 0x20, 0xa2, 0xe1, 0x5a}, slices.Repeat(subframe, 4)...)
}
