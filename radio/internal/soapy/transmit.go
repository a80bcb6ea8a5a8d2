package soapy

import (
	"cmp"
	"errors"
	"net"
	"slices"
	"sync/atomic"

	"github.com/ueemu/ueemu/radio/internal/ci16"
)

// tail is the most silence that ends a burst.
const tail = 8

// span is a stretch of time.
type span struct{ from, until int64 }

// sender is the uplink's stream.
type sender struct {
	out      *stream
	datagram []byte
	// sequence is the next datagram's number, and limit the first that the server has no room for.
	sequence uint32
	limit    atomic.Uint32
	// open says that the last of bursts has not been ended.
	open   bool
	bursts [8]span

	// wanted is the uplink's frequency, which tunings takes to the goroutine that sets it. Nothing
	// is sent while untuned counts a tuning that has not succeeded.
	wanted  float64
	tunings chan float64
	untuned atomic.Int32
}

func (d *Device) startSender() (err error) {
	least, _, err := d.gainIn(transmit, d.options.TxGain)
	if err == nil {
		err = d.control.ask(d.on(setGain, transmit).float(*cmp.Or(d.options.TxGain, &least))).err
	}
	if err == nil {
		d.out, err = d.openStream(transmit)
	}
	if err != nil {
		return err
	}
	tunings, data := make(chan float64, 4), d.out.data
	d.datagram, d.tunings = make([]byte, d.options.MTU-ipOverhead), tunings
	d.untuned.Store(1)
	d.workers.Go(func() { d.readAcknowledgements(data) })
	d.workers.Go(func() {
		owed, active := int32(1), false
		for hz := range tunings {
			err := d.tune(transmit, hz)
			if err == nil && !active {
				err = d.activate(d.out, transmit)
				active = err == nil
			}
			if owed++; err == nil {
				d.untuned.Add(-owed)
				owed = 0
			}
			d.fail(err)
		}
	})
	return nil
}

func (d *Device) stopSender() {
	if d.tunings != nil {
		close(d.tunings)
	}
}

func (d *Device) readAcknowledgements(data *net.UDPConn) {
	var b [headerSize]byte
	for {
		n, err := data.Read(b[:])
		if errors.Is(err, net.ErrClosed) {
			return
		} else if h, ok := parseHeader(b[:n]); ok {
			d.limit.Store(h.sequence + uint32(h.count))
		}
	}
}

// TuneUplink sets the transmitter's frequency, and does not wait for that.
func (d *Device) TuneUplink(hz float64) {
	switch {
	case !d.timed:
		d.fail(errors.New("the device has no hardware time, so it cannot send a burst at the right moment and only receives; use firmware and a driver with timestamps"))
	case hz != d.wanted && len(d.tunings) < cap(d.tunings):
		d.wanted = hz
		d.untuned.Add(1)
		d.tunings <- hz
	}
}

// Transmit sends samples from a time on. A burst goes on from call to call, until one leaves a gap.
func (d *Device) Transmit(at int64, samples []complex64) {
	if !d.timed || !d.started || d.untuned.Load() > 0 {
		return
	}
	last := &d.bursts[len(d.bursts)-1]
	if d.open && at != last.until {
		d.send(last.until, make([]complex64, tail)[:max(0, min(tail, at-last.until))], flagEndBurst)
		d.open = false
	}
	if len(samples) == 0 {
		return
	}
	if !d.open {
		copy(d.bursts[:], d.bursts[1:])
		last.from = at
	}
	d.open, last.until = true, at+int64(len(samples))
	for piece := range slices.Chunk(samples, (len(d.datagram)-headerSize)/ci16.Size) {
		d.send(at, piece, 0)
		at += int64(len(piece))
	}
}

// send gives each datagram its time, so that the loss of one does not shift the rest.
func (d *Device) send(at int64, samples []complex64, flags int32) {
	if at < d.delivered || int32(d.limit.Load()-d.sequence) <= 0 {
		d.late.Add(1)
		return
	}
	ci16.Encode(d.datagram[headerSize:], samples, d.out.fullScale, d.out.fullScale-1)
	h := header{uint32(headerSize + ci16.Size*len(samples)), d.sequence, int32(len(samples)), flags | flagHasTime, d.epoch + d.nanoseconds(at)}
	if _, err := d.out.data.Write(h.put(d.datagram)); err != nil {
		d.lost.Add(1)
		return
	}
	d.sequence++
}

// sending reports whether one of the last bursts overlaps a stretch of time.
func (d *Device) sending(from, until int64) bool {
	return slices.ContainsFunc(d.bursts[:], func(b span) bool { return b.from < until && from < b.until })
}
