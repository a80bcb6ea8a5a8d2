package radio

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"time"
	"unsafe"
)

const (
	sampleSize = 8
	// maxReply is the most samples to send at once. srsRAN's gNB has room for 614,400 while it is not reading.
	maxReply = 1 << 18
	// headroom is the samples' worth of space that is kept for a reply's frame headers.
	headroom = 2
)

// request is an empty delimiter, and a frame of one octet.
var request = []byte{flagMore, 0, 0, 1, 0}

// zmq is srsRAN's ZeroMQ radio. Each end asks the other for samples, as float32 in the machine's
// order, and the nth sample of either direction is the same instant.
type zmq struct {
	simulated
	rx       string
	listener *net.TCPListener
	down, up *socket

	asked bool
	// left is the samples of the reply that is being read.
	left uint64
	// received counts the samples read, and queued those that have been put in waiting.
	received, queued int64
	waiting          []complex64 // after headroom
	// answered is false until the gNB has asked for samples on this connection.
	answered bool
	// owed is true from a request of the gNB's until its reply.
	owed bool
}

func openZMQ(rx, tx string) (Device, error) {
	address, err := net.ResolveTCPAddr("tcp", tx)
	var listener *net.TCPListener
	if err == nil {
		listener, err = net.ListenTCP("tcp", address)
	}
	if err != nil {
		return nil, fmt.Errorf("tx must be a free address of this host, the gNB's rx_port: %w", err)
	}
	return &zmq{rx: rx, listener: listener, waiting: make([]complex64, headroom)}, nil
}

func octets(samples []complex64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(samples))), sampleSize*len(samples)) //nolint:gosec // the wire has them as memory does
}

func (z *zmq) Receive(samples []complex64) (int, error) {
	if z.down == nil {
		if err := z.connect(); err != nil {
			return 0, err
		}
	}
	n, err := z.read(samples)
	if err != nil && !errors.Is(err, ErrStalled) {
		z.hangUp()
		time.Sleep(Patience)
		return 0, fmt.Errorf("%w: the link to tcp://%s failed (%w); check that the gNB runs", ErrBroken, z.rx, err)
	}
	z.received += int64(n)
	return n, err
}

func (z *zmq) connect() error {
	retry := time.Now().Add(Patience)
	conn, err := net.DialTimeout("tcp", z.rx, time.Second)
	if err == nil {
		z.down, err = greet(conn, "REQ")
	}
	if err != nil {
		time.Sleep(time.Until(retry))
		return fmt.Errorf("%w: %w; check that the gNB runs, and that rx is its tx_port", ErrStalled, err)
	}
	z.asked, z.answered, z.left, z.queued, z.waiting = false, false, 0, z.received, z.waiting[:headroom]
	return nil
}

func (z *zmq) read(samples []complex64) (int, error) {
	for z.left == 0 {
		if !z.asked {
			if err := z.down.send(request); err != nil {
				return 0, err
			}
			z.asked = true
		}
		// The gNB makes no more samples until it has had ours.
		patience, stalled := Patience, z.flush()
		if errors.Is(stalled, ErrStalled) {
			patience = time.Millisecond
		} else if stalled != nil {
			return 0, stalled
		}
		size, err := z.down.next(patience)
		switch {
		case errors.Is(err, ErrStalled):
			return 0, z.explain()
		case err != nil:
			return 0, err
		case size%sampleSize != 0:
			return 0, fmt.Errorf("a reply of %d octets is not samples", size)
		}
		z.asked, z.left = false, size/sampleSize
	}
	samples = samples[:min(uint64(len(samples)), z.left)]
	_ = z.down.SetReadDeadline(time.Now().Add(messageLimit))
	if _, err := io.ReadFull(z.down.reader, octets(samples)); err != nil {
		return 0, err
	}
	z.left -= uint64(len(samples))
	return len(samples), nil
}

func (z *zmq) explain() error {
	if !z.answered && len(z.waiting) == headroom {
		_ = z.awaitRequest() // with nothing to send, flush has not looked; it meets any failure again
	}
	switch {
	case z.up == nil:
		return fmt.Errorf("%w: the gNB has not connected to tcp://%v; check that tx is its rx_port", ErrStalled, z.listener.Addr())
	case !z.answered:
		return fmt.Errorf("%w: the gNB asks for none of ours, as it still waits for a program that has gone; restart the gNB", ErrStalled)
	}
	return fmt.Errorf("%w: the gNB at tcp://%s is connected, but has stopped sending", ErrStalled, z.rx)
}

// flush answers the gNB's requests with all that waits.
func (z *zmq) flush() error {
	for len(z.waiting) > headroom {
		if err := z.awaitRequest(); err != nil {
			return err
		}
		n := min(len(z.waiting)-headroom, maxReply)
		message := octets(z.waiting[:headroom+n])[headroom*sampleSize-11:]
		message[0], message[1], message[2] = flagMore, 0, flagLong
		binary.BigEndian.PutUint64(message[3:], uint64(n*sampleSize))
		if err := z.up.send(message); err != nil {
			return err
		}
		z.owed, z.waiting = false, append(z.waiting[:headroom], z.waiting[headroom+n:]...)
	}
	return nil
}

func (z *zmq) awaitRequest() error {
	if z.owed {
		return nil
	}
	if z.up == nil {
		_ = z.listener.SetDeadline(time.Now().Add(Patience))
		conn, err := z.listener.Accept()
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return ErrStalled
		} else if err != nil {
			return err
		}
		if z.up, err = greet(conn, "REP"); err != nil {
			return ErrStalled
		}
	}
	size, err := z.up.next(Patience)
	if err == nil {
		z.answered, z.owed = true, true
		return z.up.skip(size)
	}
	if !z.answered && !errors.Is(err, ErrStalled) {
		// The connection was given up while it waited to be accepted, and nothing has been lost.
		_ = z.up.Close()
		z.up, err = nil, ErrStalled
	}
	return err
}

func (z *zmq) Transmit(at int64, burst []complex64) {
	if z.down == nil {
		return
	}
	if gap := at - z.queued; gap > 0 {
		z.waiting, z.queued = append(z.waiting, make([]complex64, gap)...), at
	}
	burst = burst[min(z.queued-at, int64(len(burst))):]
	z.waiting, z.queued = append(z.waiting, burst...), z.queued+int64(len(burst))
	if len(z.waiting) > 64*maxReply {
		z.hangUp() // the other end sends without listening, and is no gNB in lockstep
	}
}

func (z *zmq) hangUp() {
	for _, s := range []*socket{z.down, z.up} {
		if s != nil {
			_ = s.Close()
		}
	}
	z.down, z.up, z.owed = nil, nil, false
}

func (z *zmq) Close() error {
	z.hangUp()
	return z.listener.Close()
}
