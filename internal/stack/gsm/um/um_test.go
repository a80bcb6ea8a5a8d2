package um

import (
	"bytes"
	"reflect"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/security/a5"
)

func TestOnlyTheRightKeyFrameAndDirectionDecipher(t *testing.T) {
	for _, algorithm := range []a5.Algorithm{a5.A51, a5.A53} {
		c, plain := Cipher{algorithm, a5.Kc{1}}, Frame{Number: hyperframe - 1, Data: make([]byte, 23)}
		f := plain
		f.Data = c.seal(plain)
		if got, ok := c.open(f); !ok || !bytes.Equal(got, plain.Data) {
			t.Errorf("%v gave %x", algorithm, got)
		}
		_, otherKey := Cipher{algorithm, a5.Kc{2}}.open(f)
		_, otherFrame := c.open(Frame{Number: 7, Data: f.Data})
		_, otherDirection := c.open(Frame{Number: f.Number, Uplink: true, Data: f.Data})
		if _, inTheClear := c.open(plain); otherKey || otherFrame || otherDirection || inTheClear {
			t.Errorf("%v deciphers what it must not", algorithm)
		}
	}
}

func TestTheBlocksOfATimeslotDoNotOverlap(t *testing.T) {
	for _, kind := range []gsml3.ChannelType{gsml3.SDCCH4, gsml3.SDCCH8} {
		for _, uplink := range []bool{false, true} {
			var used [102]int
			occupy := func(s Schedule, length uint32) {
				for base := uint32(0); base < 102; base += s.period {
					for _, start := range s.starts {
						for i := range length {
							used[(base+start+i)%102]++
						}
					}
				}
			}
			for n := range uint8(kind) {
				main, slow := schedules(gsml3.Channel{Type: kind, Subchannel: n}, uplink)
				occupy(main, 4)
				occupy(slow, 4)
			}
			if kind == gsml3.SDCCH4 && uplink {
				occupy(RACHSlots, 1)
			} else if kind == gsml3.SDCCH4 {
				occupy(BCCHBlocks, 4)
				occupy(CCCHBlocks, 4)
			}
			for frame, n := range used {
				if n > 1 || n == 0 && kind == gsml3.SDCCH4 && uplink {
					t.Errorf("SDCCH/%d, uplink %v: frame %d is used %d times", kind, uplink, frame, n)
				}
			}
		}
	}
}

func TestTheClockWraps(t *testing.T) {
	var now time.Time
	if number, wait := (Timing{hyperframe - 24, now}).Next(now, BCCHBlocks, 0); number != 2 || wait != 120*time.Millisecond {
		t.Errorf("frame %d in %v", number, wait)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(Frame{ARFCN: 871, Kind: Speech, Number: 9, Level: -70, Ciphers: true, Data: PackAMR([]byte{15<<3 | 4})}.Append(nil))
	f.Fuzz(func(t *testing.T, b []byte) {
		frame, err := Parse(b)
		if err != nil {
			return
		}
		Cipher{Algorithm: a5.A51}.open(frame)
		if amr := UnpackAMR(frame.Data); amr != nil && !bytes.Equal(UnpackAMR(PackAMR(amr)), amr) {
			t.Errorf("%x does not come back", amr)
		}
		again, err := Parse(frame.Append(nil))
		if frame.Uplink {
			again.Level = frame.Level
		}
		if err != nil || !reflect.DeepEqual(frame, again) {
			t.Errorf("%+v became %+v, %v", frame, again, err)
		}
	})
}
