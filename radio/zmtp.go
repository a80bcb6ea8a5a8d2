package radio

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"time"
)

// The flags of a ZMTP frame.
const (
	flagMore    = 1
	flagLong    = 2
	flagCommand = 4
)

const (
	// messageLimit is how long a greeting, or the rest of a message, may take to come or to go.
	messageLimit = 5 * time.Second
	// maxSmallFrame is the most that a frame without samples may hold.
	maxSmallFrame = 1024
)

// socket is one connection of ZMTP 3.0 (rfc.zeromq.org/spec/23) with the NULL mechanism, as REQ or REP.
// A library would copy and allocate each message, and samples come at hundreds of megabytes a second.
type socket struct {
	net.Conn
	// reader is so small that samples pass it by.
	reader *bufio.Reader
}

// greet does the handshake, and closes the connection if that fails.
func greet(conn net.Conn, kind string) (*socket, error) {
	s := &socket{conn, bufio.NewReaderSize(conn, 64)}
	greeting := append([]byte("\xff\x00\x00\x00\x00\x00\x00\x00\x00\x7f\x03\x00NULL"), make([]byte, 48)...)
	ready := "\x05READY\x0bSocket-Type\x00\x00\x00\x03" + kind
	_ = conn.SetDeadline(time.Now().Add(time.Second))
	_, err := conn.Write(greeting)
	if err == nil {
		_, err = io.ReadFull(s.reader, greeting)
	}
	if err == nil && (greeting[0] != 0xff || greeting[10] < 3 || !bytes.HasPrefix(greeting[12:], []byte("NULL\x00"))) {
		err = errors.New("its greeting is another's")
	}
	if err == nil {
		_, err = conn.Write(append([]byte{flagCommand, byte(len(ready))}, ready...))
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%v does not speak ZeroMQ 3 without security: %w", conn.RemoteAddr(), err), conn.Close())
	}
	return s, nil
}

// next waits for a message, and returns the size of its last frame, which is yet to be read.
// It fails with ErrStalled if none starts in time.
func (s *socket) next(patience time.Duration) (size uint64, err error) {
	for {
		_ = s.SetReadDeadline(time.Now().Add(patience))
		head, err := s.reader.Peek(2)
		if err == nil && head[0]&flagLong != 0 {
			head, err = s.reader.Peek(9)
		}
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return 0, ErrStalled
		} else if err != nil {
			return 0, err
		}
		flags, size := head[0], uint64(head[1])
		if flags&flagLong != 0 {
			size = binary.BigEndian.Uint64(head[1:])
		}
		if _, _ = s.reader.Discard(len(head)); flags&(flagMore|flagCommand) == 0 {
			return size, nil
		}
		if err := s.skip(size); err != nil {
			return 0, err
		}
	}
}

func (s *socket) skip(size uint64) error {
	if size > maxSmallFrame {
		return fmt.Errorf("a frame of %d octets came in place of a small one", size)
	}
	if s.reader.Buffered() < int(size) {
		_ = s.SetReadDeadline(time.Now().Add(messageLimit))
	}
	_, err := s.reader.Discard(int(size))
	return err
}

func (s *socket) send(data []byte) error {
	_ = s.SetWriteDeadline(time.Now().Add(messageLimit))
	_, err := s.Write(data)
	return err
}
