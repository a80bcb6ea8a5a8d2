package port

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"syscall"
)

// Dial connects to a server. Closing the stream interrupts its Read.
func Dial(ctx context.Context, a Address) (io.ReadWriteCloser, error) {
	var stream io.ReadWriteCloser
	var err error
	if a.Kind == PTY {
		stream, err = openTerminal(a.Target)
	} else {
		stream, err = new(net.Dialer).DialContext(ctx, string(a.Kind), a.Target)
	}
	switch {
	case err == nil:
		return stream, nil
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ECONNREFUSED):
		return nil, fmt.Errorf("nothing listens on %v: is ueemu run running? Give both commands the same --at, and sudo for both or neither", a)
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("%v belongs to another user; if ueemu run was started with sudo, use sudo here too", a)
	}
	return nil, fmt.Errorf("cannot connect to %v: %w", a, err)
}

func openTerminal(path string) (*os.File, error) {
	info, err := os.Lstat(path)
	if err != nil {
		return nil, err
	}
	// A stale link may lead to someone's terminal, which must not be typed into.
	if target, _ := os.Readlink(path); ptyName.MatchString(target) && isStale(info, target) {
		return nil, fs.ErrNotExist
	}
	terminal, err := os.OpenFile(path, os.O_RDWR|syscall.O_NOCTTY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	if makeRaw(terminal) != nil || discardInput(terminal) != nil {
		_ = terminal.Close()
		return nil, errors.New("it is not a pty")
	}
	return terminal, nil
}
