package port

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"regexp"
	"syscall"
	"time"
)

// socketPatience is how long a client may leave its socket full before it is dropped.
const socketPatience = 5 * time.Second

var errServed = errors.New("another process serves it; stop that one, or choose another address with --at")

func (s *Server) listenUnix() error {
	path := s.address.Target
	if err := s.removeStaleSocket(path); err != nil {
		return err
	}
	// Linux gives the file the mode of the socket, so it is never open to others.
	config := net.ListenConfig{Control: func(_, _ string, c syscall.RawConn) error {
		return control(c, func(fd int) error { return syscall.Fchmod(fd, 0o600) })
	}}
	listener, err := config.Listen(s.ctx, "unix", path)
	if err != nil {
		return err
	}
	if s.file, err = os.Lstat(path); err != nil {
		_ = listener.Close()
		return err
	}
	listener.(*net.UnixListener).SetUnlinkOnClose(false) // Close first checks that the file is still ours
	s.accept(listener)
	return nil
}

func (s *Server) removeStaleSocket(path string) error {
	info, err := os.Lstat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case info.Mode().Type() != fs.ModeSocket:
		return errors.New("a file that is not a socket is there; move it, or choose another address with --at")
	}
	conn, err := new(net.Dialer).DialContext(s.ctx, "unix", path)
	switch {
	case err == nil:
		_ = conn.Close()
		return errServed
	case errors.Is(err, syscall.ECONNREFUSED):
		return os.Remove(path)
	}
	return fmt.Errorf("the socket there may be in use (%w); remove it, or choose another address with --at", err)
}

func (s *Server) listenTCP() error {
	listener, err := new(net.ListenConfig).Listen(s.ctx, "tcp", s.address.Target)
	if errors.Is(err, syscall.EADDRINUSE) {
		return errServed
	}
	if err != nil {
		return err
	}
	s.address.Target = listener.Addr().String()
	s.accept(listener)
	return nil
}

func (s *Server) socketLink(conn net.Conn) link {
	l := link{stream: conn, input: conn, patience: socketPatience}
	if s.address.Kind == TCP {
		l.input = &webGuard{source: conn}
	}
	return l
}

var (
	errWeb         = errors.New("the client speaks HTTP or TLS")
	requestLineEnd = regexp.MustCompile(` HTTP/\d(\.\d)?$`)
)

// webGuard ends a stream that opens as a browser's does, since any web page can send a request
// to loopback with commands in it. The first line passes as it comes, so that typing is echoed,
// but its terminator does not pass until the line has been judged.
type webGuard struct {
	source  io.Reader
	tail    []byte // the end of the first line so far
	cleared bool
}

func (g *webGuard) Read(p []byte) (int, error) {
	const tlsHandshake, tailSize = 0x16, len(" HTTP/1.1")
	n, err := g.source.Read(p)
	for i := 0; i < n && !g.cleared; i++ {
		switch b := p[i]; {
		case b == tlsHandshake && len(g.tail) == 0:
			return 0, errWeb
		case b != '\r' && b != '\n':
			g.tail = append(g.tail[max(0, len(g.tail)-tailSize):], b)
		case requestLineEnd.Match(g.tail):
			return 0, errWeb
		default:
			g.cleared = len(g.tail) > 0
		}
	}
	return n, err
}

// control calls f with a descriptor. Unlike File.Fd, it leaves deadlines working.
func control(c syscall.RawConn, f func(fd int) error) error {
	var err error
	if closed := c.Control(func(fd uintptr) { err = f(int(fd)) }); closed != nil {
		return closed
	}
	return err
}
