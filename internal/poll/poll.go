// Package poll reads many devices and sockets on one goroutine, into one buffer.
//
// A quiet descriptor so costs neither a stack nor a buffer. And as the kernel's NAPI does, a busy
// one is read at intervals and not at each packet, since being woken costs more than a packet does.
//
// The descriptors are in an epoll set of our own, each for one event at a time. That set is in
// Go's, so the goroutine waits as any other does, and nothing wakes it for a descriptor that rests.
package poll

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	// ScratchSize is the length of the buffer that a Reader is lent.
	ScratchSize = 2 << 20

	// A descriptor that brings busyPackets within busyWindow rests between reads, for as long as
	// each rest gathers worthResting. An exchange of one packet at a time never does.
	busyPackets, busyWindow = 48, 4 * time.Millisecond
	worthResting            = 4
	rest                    = time.Millisecond
)

// Reader reads what a descriptor has, without blocking. It returns how many packets that was,
// and whether it has stopped short of all. A negative number ends the reading. It must not close a Watch.
type Reader func(scratch []byte) (packets int, more bool)

// Watch is a descriptor that is being read.
type Watch struct {
	fd       int
	read     Reader
	moderate bool
	poller   *poller

	mu     sync.Mutex // held while it is read
	closed bool

	// Only the poller's goroutine touches these.
	window time.Time
	count  int
}

type poller struct {
	epoll   int
	file    *os.File
	watches map[int32]*Watch // by descriptor; guarded by shared
	done    chan struct{}
}

var shared struct {
	sync.Mutex
	*poller // nil while nothing is watched
}

// Start has read called whenever the non-blocking fd has input. With moderate, heavy input waits up to a millisecond.
func Start(fd int, moderate bool, read Reader) (*Watch, error) {
	shared.Lock()
	defer shared.Unlock()
	if shared.poller == nil {
		epoll, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
		if err != nil {
			return nil, fmt.Errorf("cannot make an epoll set: %w", err)
		}
		_ = unix.SetNonblock(epoll, true) // which has Go's poller take it
		shared.poller = &poller{epoll: epoll, file: os.NewFile(uintptr(epoll), "epoll"), watches: map[int32]*Watch{}, done: make(chan struct{})}
		go shared.run()
	}
	w := &Watch{fd: fd, read: read, moderate: moderate, poller: shared.poller}
	if errno := w.control(unix.EPOLL_CTL_ADD); errno != 0 {
		w.poller.endIfIdle()
		return nil, fmt.Errorf("cannot watch one more descriptor: %w; see fs.epoll.max_user_watches", errno)
	}
	shared.watches[int32(fd)] = w
	return w, nil
}

// Close waits for a read under way. The descriptor stays open.
func (w *Watch) Close() {
	w.mu.Lock()
	w.closed = true
	w.mu.Unlock()
	shared.Lock()
	_ = w.control(unix.EPOLL_CTL_DEL)
	delete(w.poller.watches, int32(w.fd))
	last := w.poller.endIfIdle()
	shared.Unlock()
	if last {
		<-w.poller.done
	}
}

func (p *poller) endIfIdle() bool {
	if len(p.watches) > 0 {
		return false
	}
	shared.poller = nil
	_ = p.file.Close()
	return true
}

func (w *Watch) control(op uintptr) syscall.Errno {
	event := unix.EpollEvent{Events: unix.EPOLLIN | unix.EPOLLONESHOT, Fd: int32(w.fd)}
	_, _, errno := unix.RawSyscall6(unix.SYS_EPOLL_CTL, uintptr(w.poller.epoll), op, uintptr(w.fd), uintptr(unsafe.Pointer(&event)), 0, 0) //nolint:gosec // a system call
	return errno
}

func (p *poller) run() {
	defer close(p.done)
	raw, _ := p.file.SyscallConn()
	scratch, events := make([]byte, ScratchSize), make([]unix.EpollEvent, 128)
	var due, again, resting []*Watch
	var n uintptr
	collect := func(fd uintptr) bool {
		var errno syscall.Errno
		if n, _, errno = unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, fd, uintptr(unsafe.Pointer(&events[0])), uintptr(len(events)), 0, 0, 0); errno != 0 { //nolint:gosec // a system call
			n = 0
		}
		return n > 0 || len(again) > 0 || errno == unix.EINTR
	}
	for {
		n = 0
		err := raw.Read(collect)
		rested := errors.Is(err, os.ErrDeadlineExceeded)
		if err != nil && !rested {
			return
		}
		due, again = append(due[:0], again...), again[:0]
		shared.Lock()
		for _, e := range events[:n] {
			if w := p.watches[e.Fd]; w != nil && !slices.Contains(resting, w) && !slices.Contains(due, w) {
				due = append(due, w)
			}
		}
		shared.Unlock()
		woken := len(due)
		if rested {
			due, resting = append(due, resting...), resting[:0]
		}
		now, timed := time.Now(), len(resting) > 0 //nolint:forbidigo // descriptors live in wall time
		for i, w := range due {
			switch more, busy := w.serve(scratch, now, i >= woken); {
			case more:
				again = append(again, w)
			case busy:
				resting = append(resting, w)
			}
		}
		clear(due)
		if len(resting) > 0 && !timed {
			_ = p.file.SetReadDeadline(now.Add(rest))
		} else if rested {
			_ = p.file.SetReadDeadline(time.Time{})
		}
	}
}

// serve reads once, and asks for the next event unless the descriptor has more or is to rest.
func (w *Watch) serve(scratch []byte, now time.Time, rested bool) (more, busy bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.closed {
		return false, false
	}
	packets, more := w.read(scratch)
	switch {
	case rested && packets >= worthResting:
		w.window, w.count = now, busyPackets
	case rested:
		w.window, w.count = now, 0
	case now.Sub(w.window) > busyWindow:
		w.window, w.count = now, packets
	default:
		w.count += packets
	}
	if busy = w.moderate && w.count >= busyPackets; !more && !busy && packets >= 0 {
		_ = w.control(unix.EPOLL_CTL_MOD)
	}
	return more, busy
}
