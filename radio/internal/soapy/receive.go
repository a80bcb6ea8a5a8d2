package soapy

import (
	"errors"
	"fmt"
	"math"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ueemu/ueemu/radio/internal/ci16"
)

var (
	// ErrSilent says that no datagram came in time.
	ErrSilent = errors.New("the server sends none")
	// ErrJump says that the device's time has jumped too far to be bridged. The next sample follows the jump.
	ErrJump = errors.New("the radio's time jumped")
)

// maxGap is the longest loss that is bridged with silence.
const maxGap = 100 * time.Millisecond

// receiver is the downlink's stream.
type receiver struct {
	in     *stream
	buffer []byte
	// silence and then pending is what is still to be delivered.
	silence int64
	pending []byte
	// delivered is the time of the next sample to be delivered, and epoch the device's time, in
	// nanoseconds, of sample 0. That is known once started.
	delivered, epoch int64
	started          bool
	// expected is the next datagram's number, and acknowledged the last that the server was told.
	expected, acknowledged uint32
	window                 int32
}

func (d *Device) startReceiver() (err error) {
	if d.in, err = d.openStream(receive); err != nil {
		return err
	}
	// The kernel charges a datagram up to twice its size, and some more.
	raw, err := d.in.data.SyscallConn()
	if err != nil {
		return err
	}
	var granted int
	_ = raw.Control(func(fd uintptr) { granted, _ = unix.GetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RCVBUF) })
	d.buffer, d.window = make([]byte, d.options.MTU), int32(max(granted/(2*d.options.MTU+512), 8))
	d.acknowledge(d.window)
	return d.activate(d.in, receive)
}

// acknowledge lets the server send a window of datagrams from the expected one on.
func (d *Device) acknowledge(window int32) {
	var b [headerSize]byte
	_, _ = d.in.data.Write(header{size: headerSize, sequence: d.expected, count: window}.put(b[:])) // Receive notices a server that has gone
	d.acknowledged = d.expected
}

// Receive reads at least one sample, or fails after waiting for patience. Samples that were lost come as silence.
func (d *Device) Receive(samples []complex64, patience time.Duration) (int, error) {
	for d.silence == 0 && len(d.pending) == 0 {
		if err := d.read(patience); err != nil {
			return 0, err
		}
	}
	if d.silence > 0 {
		samples = samples[:min(int64(len(samples)), d.silence)]
		clear(samples)
		d.silence -= int64(len(samples))
	} else {
		samples = samples[:min(len(samples), len(d.pending)/ci16.Size)]
		ci16.Decode(samples, d.pending, d.correction()/d.in.fullScale)
		d.measure(d.pending[:len(samples)*ci16.Size])
		d.pending = d.pending[len(samples)*ci16.Size:]
	}
	d.delivered += int64(len(samples))
	return len(samples), nil
}

func (d *Device) read(patience time.Duration) error {
	_ = d.in.data.SetReadDeadline(time.Now().Add(patience))
	n, err := d.in.data.Read(d.buffer)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		d.acknowledge(2 * d.window) // if a whole window was lost, the server waits for it to be opened further
		return ErrSilent
	} else if err != nil {
		return err
	}
	err = d.take(d.buffer[:n])
	if int32(d.expected-d.acknowledged) >= d.window/8 {
		d.acknowledge(d.window)
	}
	return err
}

// take places a datagram's samples in time.
func (d *Device) take(datagram []byte) error {
	h, ok := parseHeader(datagram)
	missed := int32(h.sequence - d.expected)
	if !ok || missed < 0 || int64(h.count)*ci16.Size > int64(h.size-headerSize) { // one that is late was counted as lost
		return nil
	}
	d.expected = h.sequence + 1
	d.lost.Add(uint64(missed))
	if h.count == codeOverflow {
		d.overflows.Add(1)
	}
	if h.count <= 0 {
		return nil
	}
	d.pending = datagram[headerSize:][:h.count*ci16.Size]
	gap := float64(missed) * float64(h.count) // a guess, for want of a time
	if h.flags&flagHasTime != 0 {
		if !d.started {
			d.rebase(h.nanoseconds)
		}
		gap = math.Round(float64(h.nanoseconds-d.epoch)*d.Rate/1e9) - float64(d.delivered)
	}
	if gap < 0 || gap > maxGap.Seconds()*d.Rate {
		if h.flags&flagHasTime != 0 {
			d.rebase(h.nanoseconds)
		}
		return fmt.Errorf("%w by %.3f ms", ErrJump, gap/d.Rate*1e3)
	}
	d.silence = int64(gap)
	return nil
}

// rebase gives the next sample a time of the device's.
func (d *Device) rebase(nanoseconds int64) {
	d.started, d.epoch = true, nanoseconds-d.nanoseconds(d.delivered)
}

func (d *Device) nanoseconds(samples int64) int64 {
	return int64(math.Round(float64(samples) * 1e9 / d.Rate))
}
