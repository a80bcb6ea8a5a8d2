package du_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"testing"
	"time"

	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/sim/du"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phyadapter/air"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/trace"
)

var rough = air.Impairment{Loss: 0.1, Reorder: 0.1, Duplicate: 0.1, Delay: time.Millisecond}

// flow sends numbered packets, and checks that each arrives once, whole and in order.
type flow struct {
	t                      testing.TB
	total, size, sent, got int
	send                   func([]*packet.Buffer)
}

func (f *flow) feed() {
	if n := min(f.total-f.sent, 2000-(f.sent-f.got)); n > 0 {
		f.send(batchOf(f.sent, n, f.size))
		f.sent += n
	}
}

func (f *flow) receive(b *packet.Buffer) {
	want := numbered(f.got, f.size)
	if !bytes.Equal(b.Bytes(), want.Bytes()) || b.PSI != 1 || b.QFI != 1 {
		f.t.Fatalf("packet %d came as % .8x, of %d octets, in session %d and flow %d", f.got, b.Bytes(), b.Len(), b.PSI, b.QFI)
	}
	want.Release()
	f.got++
}

// stream keeps both directions busy in virtual time, whatever else the test does.
func (w *world) stream(p *phone, total, size int) (ul, dl *flow) {
	ul = &flow{t: w.t, total: total, size: size, send: p.link.SendPackets}
	dl = &flow{t: w.t, total: total, size: size, send: p.net.ue.SendPackets}
	p.net.onPacket = ul.receive
	p.onPacket.Store(new(dl.receive))
	var feed func()
	feed = func() {
		ul.feed()
		if dl.feed(); ul.sent < total || dl.sent < total {
			w.loop.After(5*time.Millisecond, feed)
		}
	}
	w.do(feed)
	return ul, dl
}

// HARQ gets two transmissions, so that it leaves plenty for RLC to repair.
func TestAMDeliversOnceAndInOrder(t *testing.T) {
	total := 600_000 // twice round the 18-bit SNs
	if testing.Short() {
		total /= 20
	}
	for _, short := range []bool{true, false} {
		t.Run(fmt.Sprint("12-bit SNs ", short), func(t *testing.T) {
			t.Parallel()
			w := newWorld(t, 2)
			p := w.connect("ue", du.DRB{ID: 1, PSI: 1, Default: true, ShortSN: short, Integrity: true})
			w.medium.Impair(rough)
			ul, dl := w.stream(p, total, 60)
			reach := func(n int) {
				w.until(fmt.Sprint("packet ", n), func() bool { return ul.got >= n || dl.got >= n })
			}
			reach(total / 3)
			w.handover(p, cellB, short, true)
			reach(total * 2 / 3)
			w.reestablish(p, cellA)
			if ul.got == total || dl.got == total {
				t.Error("a flow was over before the re-establishment")
			}
			w.until("the last packets", func() bool { return ul.got == total && dl.got == total })
			w.virtual.Run(time.Minute)
			if ul.got != total || dl.got != total {
				t.Errorf("got %d and %d packets", ul.got, dl.got)
			}
		})
	}
}

func TestMobilityKeepsLargePackets(t *testing.T) {
	for seed := range 12 {
		w := newWorld(t, []int{2, 3, 8}[seed%3])
		w.nea, w.nia = security.NEA(seed%4), security.NIA(1+seed%3)
		for range seed {
			w.random.Fork()
		}
		p := w.connect("ue", du.DRB{ID: 1, PSI: 1, Default: true, ShortSN: seed%2 == 0})
		w.medium.Impair(rough)
		ul, dl := w.stream(p, 150, packet.MaxSize)
		w.handover(p, cellB, seed&1 != 0, seed&2 != 0)
		w.reestablish(p, cellB)
		w.handover(p, cellA, seed&1 == 0, seed&2 == 0)
		w.until("the last packets", func() bool { return ul.got == ul.total && dl.got == dl.total })
	}
}

func TestUMCarriesPackets(t *testing.T) {
	for _, b := range []du.DRB{{ShortSN: true}, {NoSDAPHeaders: true}} {
		b.ID, b.PSI, b.UM, b.QFIs = 1, 1, true, []uint8{1}
		w := newWorld(t, 0)
		p := w.connect("ue", b)
		w.medium.Impair(rough)
		ul, dl := w.stream(p, 1500, 3000)
		w.until("the last packets", func() bool { return ul.got == ul.total && dl.got == dl.total })
	}
}

func TestSameSeedSameFrames(t *testing.T) {
	run := func() (sum [32]byte, frames int) {
		w := newWorld(t, 0)
		w.sinks.PDUs = func(p trace.PDU) {
			sum = sha256.Sum256(fmt.Append(sum[:], p.Time.UnixNano(), string(p.Data)))
			frames++
		}
		w.medium.Impair(rough)
		p := w.connect("ue", du.DRB{ID: 1, PSI: 1, Default: true})
		w.exchange(p, 200)
		w.handover(p, cellB, true, true)
		return sum, frames
	}
	a, frames := run()
	if b, _ := run(); a != b || frames < 20 {
		t.Errorf("two runs of %d frames gave %x and %x", frames, a, b)
	}
}

func TestQuietUERunsNoTimer(t *testing.T) {
	w := newWorld(t, 0)
	p := w.connect("ue", du.DRB{ID: 1, PSI: 1, Default: true})
	w.exchange(p, 100)
	w.virtual.Run(time.Second)
	// RunUntil asks once at the start, once at the end, and once after each timer.
	asked := 0
	w.virtual.RunUntil(12*time.Hour, func() bool { asked++; return false })
	if asked != 2 {
		t.Errorf("%d timers expired", asked-2)
	}
	w.exchange(p, 1)
	if _, again := take[link.RandomAccessInd](p, nil); again {
		t.Error("the UE needed random access, and not just an SR")
	}
}
