package radio

import (
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/ueemu/ueemu/radio/internal/ci16"
)

// recorder copies a device's downlink to a file that file:// can play.
type recorder struct {
	Device
	file    *os.File
	scratch []byte
	// failed is why the recording stopped. The samples go on.
	failed error
}

func record(d Device, path string) (Device, error) {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644) //nolint:gosec // it holds no key
	if err != nil {
		return nil, errors.Join(fmt.Errorf("cannot record: %w; name a new file", err), d.Close())
	}
	return &recorder{Device: d, file: f}, nil
}

func (r *recorder) Receive(samples []complex64) (int, error) {
	n, err := r.Device.Receive(samples)
	if r.failed == nil && n > 0 {
		r.scratch = slices.Grow(r.scratch[:0], ci16.Size*n)[:ci16.Size*n]
		ci16.Encode(r.scratch, samples[:n], 1<<15, 1<<15-1)
		if _, err := r.file.Write(r.scratch); err != nil {
			r.failed = fmt.Errorf("the recording has stopped: %w", err)
		}
	}
	return n, err
}

func (r *recorder) Faults() Faults {
	f := FaultsOf(r.Device)
	f.Problem = errors.Join(f.Problem, r.failed)
	return f
}

func (r *recorder) Close() error { return errors.Join(r.Device.Close(), r.file.Close(), r.failed) }
