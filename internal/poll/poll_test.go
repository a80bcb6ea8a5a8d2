package poll

import (
	"sync"
	"testing"

	"go.uber.org/goleak"
	"golang.org/x/sys/unix"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// Each descriptor is flooded, so that it rests, and then gets one datagram at a time, so that it wakes again.
func TestNothingIsLeftUnread(t *testing.T) {
	const flood, total = 2000, 2100
	var wg sync.WaitGroup
	for i := range 8 {
		wg.Go(func() {
			pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_DGRAM, 0)
			if err != nil {
				t.Error(err)
				return
			}
			defer unix.Close(pair[0])
			defer unix.Close(pair[1])
			got := make(chan byte, total)
			w, err := Start(pair[0], i%2 == 0, func(scratch []byte) (n int, more bool) {
				for ; n < 5; n++ {
					if _, _, err := unix.Recvfrom(pair[0], scratch, unix.MSG_DONTWAIT); err != nil {
						return n, false
					}
					got <- scratch[0]
				}
				return n, true
			})
			if err != nil {
				t.Error(err)
				return
			}
			defer w.Close()
			for sent, seen := 0, 0; sent < total; {
				if _, err := unix.Write(pair[1], []byte{byte(sent)}); err == nil {
					sent++
				}
				for ; sent >= flood && seen < sent; seen++ {
					if b := <-got; b != byte(seen) {
						t.Errorf("datagram %d came as %d", seen, b)
					}
				}
			}
		})
	}
	wg.Wait()
}
