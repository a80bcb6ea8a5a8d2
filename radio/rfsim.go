package radio

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"time"

	"github.com/ueemu/ueemu/radio/internal/ci16"
)

const (
	rfsimPort = "4043"
	// rfsimScale is the integer that stands for 1. OAI's fixed-point transforms overflow well below 32,768.
	rfsimScale = 4096
	// maxHole is the most samples that may be missing between two blocks: a TDD gNB leaves out its uplink slots.
	maxHole = 1 << 24
)

// rfsim is a client of OAI's RF simulator. Each end sends blocks of samples with their times, and
// reads a time only once the other has sent up to it.
type rfsim struct {
	simulated
	address string
	conn    net.Conn
	reader  *bufio.Reader
	framing framing

	// offset is the gNB's time less ours. received is the time of the next sample to be delivered,
	// and sent the end of the last block to the gNB.
	offset, received, sent int64
	// block is the one being read: first hole samples of silence, then its own, then skip octets for other antennas.
	block   blockHeader
	hole    int64
	left    int
	skip    int
	scratch []byte
}

func (r *rfsim) Receive(samples []complex64) (int, error) {
	if r.conn == nil {
		if err := r.connect(); err != nil {
			return 0, err
		}
	}
	n, err := r.read(samples)
	if err != nil && !errors.Is(err, ErrStalled) {
		r.hangUp()
		time.Sleep(Patience)
		return 0, fmt.Errorf("%w: the link to %s failed (%w); check that the gNB runs", ErrBroken, r.address, err)
	}
	r.received += int64(n)
	return n, err
}

func (r *rfsim) connect() (err error) {
	retry := time.Now().Add(Patience)
	if r.conn, err = net.DialTimeout("tcp", r.address, time.Second); err == nil {
		_ = r.conn.SetReadDeadline(time.Now().Add(messageLimit))
		r.reader = bufio.NewReaderSize(r.conn, greetingRoom)
		var first blockHeader
		if r.framing, first, err = readGreeting(r.reader); err == nil {
			r.offset, r.sent, r.hole, r.left, r.skip = first.time-r.received, r.received, 0, 0, 0
			return nil
		}
		r.hangUp()
	}
	time.Sleep(time.Until(retry))
	return fmt.Errorf("%w: %w; check that the gNB runs with --rfsim, as the server", ErrStalled, err)
}

func (r *rfsim) read(samples []complex64) (int, error) {
	for r.hole == 0 && r.left == 0 {
		if err := r.nextBlock(); err != nil {
			return 0, err
		}
	}
	if r.hole > 0 {
		n := min(int64(len(samples)), r.hole)
		clear(samples[:n])
		r.hole -= n
		return int(n), nil
	}
	n, stride := min(len(samples), r.left), r.framing.stride(r.block)
	r.scratch = slices.Grow(r.scratch[:0], n*stride)[:n*stride]
	_ = r.conn.SetReadDeadline(time.Now().Add(messageLimit))
	if _, err := io.ReadFull(r.reader, r.scratch); err != nil {
		return 0, err
	}
	for i := 1; i < n && stride > ci16.Size; i++ { // the UE hears the first antenna alone
		copy(r.scratch[i*ci16.Size:], r.scratch[i*stride:][:ci16.Size])
	}
	ci16.Decode(samples[:n], r.scratch, 1.0/rfsimScale)
	r.left -= n
	return n, nil
}

func (r *rfsim) nextBlock() error {
	if _, err := r.reader.Discard(r.skip); err != nil {
		return err
	}
	r.skip = 0
	_ = r.conn.SetReadDeadline(time.Now().Add(Patience))
	head, err := r.reader.Peek(r.framing.headerSize())
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return fmt.Errorf("%w: the gNB at %s is connected, but has stopped sending; it waits for each of its clients", ErrStalled, r.address)
	} else if err != nil {
		return err
	}
	block, ok := r.framing.parse(head)
	hole := block.time - r.offset - r.received
	if !ok || hole > maxHole || hole < -maxHole {
		return errors.New("a block's header makes no sense")
	}
	_ = r.conn.SetReadDeadline(time.Now().Add(messageLimit))
	// What overlaps the block before is dropped.
	old := int(min(max(-hole, 0), int64(block.samples)))
	stride := r.framing.stride(block)
	r.block, r.hole, r.left, r.skip = block, max(hole, 0), block.samples-old, block.octets()-stride*block.samples
	_, err = r.reader.Discard(r.framing.lead(block) + stride*old)
	return err
}

func (r *rfsim) Transmit(at int64, burst []complex64) {
	if len(burst) == 0 {
		at, burst = at-1, []complex64{0} // the gNB takes what lies between two blocks for silence
	}
	old := min(max(r.sent-at, 0), int64(len(burst)))
	if at, burst = at+old, burst[old:]; r.conn == nil || len(burst) == 0 {
		return
	}
	message := r.framing.appendHeader(r.scratch[:0], len(burst), at+r.offset)
	r.scratch = slices.Grow(message, ci16.Size*len(burst))[:len(message)+ci16.Size*len(burst)]
	ci16.Encode(r.scratch[len(message):], burst, rfsimScale, 1<<15-1)
	r.sent = at + int64(len(burst))
	_ = r.conn.SetWriteDeadline(time.Now().Add(messageLimit))
	if _, err := r.conn.Write(r.scratch); err != nil {
		_ = r.conn.Close() // Receive then says so
	}
}

func (r *rfsim) hangUp() {
	if r.conn != nil {
		_ = r.conn.Close()
	}
	r.conn = nil
}

func (r *rfsim) Close() error {
	r.hangUp()
	return nil
}
