package radio

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"syscall"
	"time"

	"github.com/ueemu/ueemu/radio/internal/ci16"
)

// file plays a recording once, as fast as it is asked for. What is sent to it goes nowhere.
type file struct {
	simulated
	*os.File
	reader *bufio.Reader
	width  int // of a sample, in octets
	count  int64
	ended  error
}

func openFile(path, format string) (Device, error) {
	f, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0) // as a pipe would otherwise wait for its writer
	if err != nil {
		return nil, fmt.Errorf("cannot read the recording: %w", err)
	}
	if info, err := f.Stat(); err == nil && info.IsDir() {
		return nil, errors.Join(fmt.Errorf("%s is a folder, not a recording", path), f.Close())
	}
	d := &file{File: f, reader: bufio.NewReaderSize(f, 1<<16), width: 8}
	if format == "ci16" {
		d.width = ci16.Size
	}
	return d, nil
}

func (f *file) Receive(samples []complex64) (int, error) {
	if f.ended != nil {
		time.Sleep(Patience)
		return 0, f.ended
	}
	_ = f.SetReadDeadline(time.Now().Add(Patience)) // only a pipe has one
	switch rest, err := f.reader.Peek(f.width); {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return 0, fmt.Errorf("%w from %s", ErrStalled, f.Name())
	case errors.Is(err, io.EOF) && len(rest) == 0:
		f.ended = fmt.Errorf("%w after %d samples", ErrEnded, f.count)
	case errors.Is(err, io.EOF):
		f.ended = fmt.Errorf("%w in the middle of sample %d, so it was cut short or has another format", ErrEnded, f.count+1)
	case err != nil:
		f.ended = fmt.Errorf("%w: %w", ErrEnded, err)
	}
	if f.ended != nil {
		return 0, f.ended
	}

	n, le := min(len(samples), f.reader.Buffered()/f.width), binary.LittleEndian
	data, _ := f.reader.Peek(n * f.width)
	if f.width == ci16.Size {
		ci16.Decode(samples[:n], data, 1.0/(1<<15))
	} else {
		for i := range n {
			samples[i] = complex(math.Float32frombits(le.Uint32(data[8*i:])), math.Float32frombits(le.Uint32(data[8*i+4:])))
		}
	}
	_, _ = f.reader.Discard(len(data))
	f.count += int64(n)
	return n, nil
}

func (*file) Transmit(int64, []complex64) {}
