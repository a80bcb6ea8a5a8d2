package ldpc

import (
	"runtime"
	"slices"
	"sync/atomic"
)

const (
	// worthSharing is how many iterations must look to be left before other cores are woken,
	// which takes about as long as a quarter of them.
	worthSharing = 60
	maxHelpers   = 3
)

// Decoder decodes transport blocks. It spreads the code blocks of a hard one over several cores.
type Decoder struct {
	core
	helpers []*helper
	// A code block is taken by counting untaken down, and only then may job be read.
	job                 transmission
	untaken, unfinished atomic.Int32
}

// transmission is soft bits of so many symbols, in planes as dsp.Demap leaves them.
type transmission struct {
	soft                       *Soft
	planes                     []int8
	stride, symbols, width, rv int
}

// helper runs only while there are code blocks. One that wakes too late finds none, and is not waited for.
type helper struct {
	core
	running atomic.Bool
	run     func()
}

// Decode adds a transmission to s, and returns the transport block if it is now whole. The result
// is valid until s is reset.
func (d *Decoder) Decode(s *Soft, planes []int8, stride, symbols, width, rv int) []byte {
	d.job = transmission{s, planes, stride, symbols, width, rv}
	rest := s.blocks - 1
	iterations := d.combine(&d.job, rest)
	d.unfinished.Store(int32(rest))
	d.untaken.Store(int32(rest))
	d.wake(min(iterations*rest/worthSharing, maxHelpers))
	for d.work(&d.core); d.unfinished.Load() > 0; {
		runtime.Gosched()
	}

	if slices.ContainsFunc(s.reach, func(reach int) bool { return reach != decoded }) {
		return nil
	}
	if s.blocks > 1 && s.crc.Octets(s.whole) != 0 {
		clear(s.reach) // a code block passed its own CRC by chance
		return nil
	}
	return s.whole[:s.Octets]
}

func (d *Decoder) work(c *core) {
	for r := d.untaken.Add(-1); r >= 0; r = d.untaken.Add(-1) {
		c.combine(&d.job, int(r))
		d.unfinished.Add(-1)
	}
}

func (d *Decoder) wake(helpers int) {
	for i := 0; i < helpers && i < runtime.GOMAXPROCS(0)-1; i++ {
		if i == len(d.helpers) {
			h := new(helper)
			h.run = func() {
				d.work(&h.core)
				h.running.Store(false)
			}
			d.helpers = append(d.helpers, h)
		}
		if h := d.helpers[i]; !h.running.Swap(true) {
			go h.run()
		}
	}
}
