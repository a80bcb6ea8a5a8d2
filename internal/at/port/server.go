package port

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"sync"
	"time"

	"github.com/ueemu/ueemu/internal/at"
)

// MaxClients is how many connections a server takes at once.
const MaxClients = 32

// acceptPause follows a failed accept, such as for want of file descriptors.
const acceptPause = 100 * time.Millisecond

// Server serves the clients of a layer at one address.
type Server struct {
	address Address
	open    func(write func([]byte)) *at.Client
	file    os.FileInfo // the socket or symlink that the server made, if any

	ctx     context.Context
	stop    context.CancelFunc
	workers sync.WaitGroup
}

// Listen starts to serve layer, whose loop must run in wall time. A socket or symlink that a
// killed process left at the address is replaced. Anything else there is an error, and is left alone.
func Listen(a Address, layer *at.Layer) (*Server, error) { return listen(a, layer.Open) }

func listen(a Address, open func(write func([]byte)) *at.Client) (*Server, error) {
	s := &Server{address: a, open: open}
	s.ctx, s.stop = context.WithCancel(context.Background())
	var err error
	switch a.Kind {
	case Unix:
		err = s.listenUnix()
	case TCP:
		err = s.listenTCP()
	case PTY:
		err = s.listenPTY()
	default:
		err = errors.New("the kind of address is unknown")
	}
	if err != nil {
		s.stop()
		return nil, fmt.Errorf("cannot serve AT commands on %v: %w", a, err)
	}
	return s, nil
}

// Address is where the server listens, with the port that the system chose for port 0.
func (s *Server) Address() Address { return s.address }

// Close removes the socket or symlink, disconnects the clients and waits for the server's goroutines.
func (s *Server) Close() error {
	var err error
	if s.ctx.Err() == nil && s.file != nil {
		if now, _ := os.Lstat(s.address.Target); os.SameFile(now, s.file) && now.Mode().Type() == s.file.Mode().Type() {
			err = os.Remove(s.address.Target)
		}
	}
	s.stop()
	s.workers.Wait()
	return err
}

func (s *Server) accept(listener net.Listener) {
	s.workers.Go(func() {
		<-s.ctx.Done()
		_ = listener.Close()
	})
	seats := make(chan struct{}, MaxClients)
	s.workers.Go(func() {
		for s.ctx.Err() == nil {
			conn, err := listener.Accept()
			if err != nil {
				select {
				case <-s.ctx.Done():
				case <-time.After(acceptPause): //nolint:forbidigo // sockets live in wall time
				}
				continue
			}
			select {
			case seats <- struct{}{}:
				s.workers.Go(func() {
					defer func() { <-seats }()
					s.serve(s.socketLink(conn))
				})
			default:
				// A new socket's buffer is empty, so this does not block.
				fmt.Fprintf(conn, "\r\nthe modem has %d AT clients already; close one\r\n", MaxClients)
				_ = conn.Close()
			}
		}
	})
}
