package ci16

import (
	"bytes"
	"math"
	"slices"
	"testing"
)

func TestBothWaysWithAndWithoutTheAssembly(t *testing.T) {
	nan := float32(math.NaN())
	in := []complex64{complex(0.5, -0.25), complex(2, -2), complex(nan, 0.0007), 1, complex(2, nan)}
	want := []byte{0x00, 0x04, 0x00, 0xfe, 0xff, 0x07, 0x01, 0xf8, 0x01, 0xf8, 0x01, 0x00, 0xff, 0x07, 0x00, 0x00, 0xff, 0x07, 0x01, 0xf8}
	back := []complex64{complex(512, -256), complex(1023.5, -1023.5), complex(-1023.5, 0.5), 1023.5, complex(1023.5, -1023.5)}
	for _, encode := range []func([]byte, []complex64, float32, float32){Encode, encodeGo} {
		got := make([]byte, len(want))
		if encode(got, in, 2048, 2047); !bytes.Equal(got, want) {
			t.Errorf("got % x", got)
		}
	}
	for _, decode := range []func([]complex64, []byte, float32){Decode, decodeGo} {
		got := make([]complex64, len(back))
		if decode(got, want, 0.5); !slices.Equal(got, back) {
			t.Errorf("got %v", got)
		}
	}
}
