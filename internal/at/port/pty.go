package port

import (
	"errors"
	"io/fs"
	"os"
	"regexp"
	"syscall"
	"time"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// ptyPatience is how long a pty may stay full before its output is discarded.
const ptyPatience = 500 * time.Millisecond

var ptyName = regexp.MustCompile(`^/dev/pts/\d+$`)

// serialLine is a pty. The server holds the terminal's end open too, so that the modem's end does
// not hang up between one program and the next.
type serialLine struct {
	*os.File // the modem's end
	terminal *os.File
}

func (s *Server) listenPTY() error {
	path := s.address.Target
	// This comes first, as the new pty may get the very number that a stale link names.
	if err := removeStaleLink(path); err != nil {
		return err
	}
	line, err := openSerialLine()
	if err != nil {
		return err
	}
	if s.file, err = line.publish(path); err != nil {
		_ = line.Close()
		return err
	}
	s.workers.Go(func() {
		s.serve(link{stream: line, input: line, patience: ptyPatience, discard: func() { _ = discardInput(line.terminal) }})
	})
	return nil
}

func openSerialLine() (*serialLine, error) {
	master, terminal, err := pty.Open()
	if err != nil {
		return nil, err
	}
	defer master.Close()
	// pty.Open's file blocks, and so neither Close nor a deadline would interrupt it.
	fd, err := unix.FcntlInt(master.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		_ = terminal.Close()
		return nil, err
	}
	err = errors.Join(unix.SetNonblock(fd, true), terminal.Chmod(0o600), makeRaw(terminal))
	line := &serialLine{os.NewFile(uintptr(fd), master.Name()), terminal}
	if err != nil {
		_ = line.Close()
		return nil, err
	}
	return line, nil
}

// publish makes the symlink, and takes the lock that shows it to be served.
func (l *serialLine) publish(path string) (os.FileInfo, error) {
	if err := os.Symlink(l.terminal.Name(), path); err != nil {
		return nil, err
	}
	info, err := os.Lstat(path)
	if err == nil {
		err = withDescriptor(l.terminal, func(fd int) error {
			return unix.FcntlFlock(uintptr(fd), unix.F_OFD_SETLK, lockOf(info))
		})
	}
	if err != nil {
		return nil, errors.Join(err, os.Remove(path))
	}
	return info, nil
}

// Write first turns off any echo that a program has left on, or the modem would answer itself for ever.
func (l *serialLine) Write(p []byte) (int, error) {
	_ = withDescriptor(l.terminal, func(fd int) error {
		modes, err := unix.IoctlGetTermios(fd, unix.TCGETS)
		if err != nil || modes.Lflag&(unix.ECHO|unix.ECHONL) == 0 {
			return err
		}
		modes.Lflag &^= unix.ECHO | unix.ECHONL
		return unix.IoctlSetTermios(fd, unix.TCSETS, modes)
	})
	return l.File.Write(p)
}

func (l *serialLine) Close() error { return errors.Join(l.File.Close(), l.terminal.Close()) }

func removeStaleLink(path string) error {
	info, err := os.Lstat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	target, _ := os.Readlink(path)
	switch {
	case !ptyName.MatchString(target):
		return errors.New("a file that is not a link to a pty is there; move it, or choose another address with --at")
	case !isStale(info, target):
		return errServed
	}
	return os.Remove(path)
}

// isStale reports whether the pty that a link was made for has gone. Numbers are reused, so the
// target may by now be someone's terminal: it is then younger than the link. A chmod also makes it
// look so, which is why a server holds a lock as well.
func isStale(link os.FileInfo, target string) bool {
	var stat unix.Stat_t
	if err := unix.Stat(target, &stat); err != nil {
		return errors.Is(err, fs.ErrNotExist)
	}
	if !time.Unix(stat.Ctim.Unix()).After(link.ModTime()) {
		return false
	}
	terminal, err := os.OpenFile(target, os.O_RDONLY|unix.O_NOCTTY|unix.O_NONBLOCK, 0)
	if err != nil {
		return !errors.Is(err, unix.EBUSY)
	}
	defer terminal.Close()
	lock := lockOf(link)
	err = withDescriptor(terminal, func(fd int) error { return unix.FcntlFlock(uintptr(fd), unix.F_OFD_GETLK, lock) })
	return err == nil && lock.Type == unix.F_UNLCK
}

// lockOf is the octet of a pty that its server locks. The link's inode picks it, so that the lock
// vouches for that link alone.
func lockOf(link os.FileInfo) *unix.Flock_t {
	return &unix.Flock_t{Type: unix.F_WRLCK, Start: int64(link.Sys().(*syscall.Stat_t).Ino % (1 << 62)), Len: 1}
}

func makeRaw(terminal *os.File) error {
	return withDescriptor(terminal, func(fd int) error {
		_, err := term.MakeRaw(fd)
		return err
	})
}

// discardInput drops what the modem has written and no program has read.
func discardInput(terminal *os.File) error {
	return withDescriptor(terminal, func(fd int) error { return unix.IoctlSetInt(fd, unix.TCFLSH, unix.TCIFLUSH) })
}

func withDescriptor(f *os.File, use func(fd int) error) error {
	raw, err := f.SyscallConn()
	if err != nil {
		return err
	}
	return control(raw, use)
}
