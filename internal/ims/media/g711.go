package media

import "math/bits"

// compress compands a 16-bit sample by ITU-T G.711, rounding it to the law's 14 or 13 bits.
func compress(law Codec, sample int16) byte {
	if law == PCMU {
		v, mask := (int(sample)+2)>>2, byte(0xff)
		if v < 0 {
			v, mask = -v, 0x7f
		}
		v = min(v+33, 0x1fff)
		segment := bits.Len(uint(v)) - 6
		return byte(segment<<4|v>>(segment+1)&0xf) ^ mask
	}
	v, mask := min((int(sample)+4)>>3, 0xfff), byte(0xd5)
	if v < 0 {
		v, mask = ^v, 0x55
	}
	segment := max(bits.Len(uint(v))-5, 0)
	return byte(segment<<4|v>>max(segment, 1)&0xf) ^ mask
}

// expand is the reverse of compress.
func expand(law Codec, code byte) int16 {
	var v int16
	if law == PCMU {
		v = (int16(^code&0xf)<<3+132)<<(^code>>4&7) - 132
	} else {
		v = int16((code^0x55)&0xf)<<4 + 8
		if segment := (code ^ 0x55) >> 4 & 7; segment > 0 {
			v = (v + 0x100) << (segment - 1)
		}
	}
	if code&0x80 == 0 {
		return -v
	}
	return v
}
