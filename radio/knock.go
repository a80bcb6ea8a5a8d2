package radio

import (
	"errors"
	"fmt"
	"net"
	"syscall"
	"time"
)

// ReceiveOnly returns o for a program that only listens: an SDR's transmitter is not even set up,
// and nothing is recorded.
func (o Options) ReceiveOnly() Options {
	if o.record = ""; o.listen != nil {
		o.open = o.listen
	}
	return o
}

// knockZMQ greets the gNB and asks for nothing.
func knockZMQ(rx, tx string) error {
	if err := canBind(tx); err != nil {
		return fmt.Errorf("tx must be a free address of this host, the gNB's rx_port: tcp://%s: %w", tx, err)
	}
	conn, err := net.DialTimeout("tcp", rx, time.Second)
	if err == nil {
		var s *socket
		if s, err = greet(conn, "REQ"); err == nil {
			return s.Close()
		}
	}
	return fmt.Errorf("%w; check that the gNB runs, and that rx is its tx_port", err)
}

// canBind does not listen. The gNB would connect, and wait for ever for the answer to its first request.
func canBind(address string) error {
	a, err := net.ResolveTCPAddr("tcp", address)
	if err != nil {
		return err
	}
	family, local := syscall.AF_INET, syscall.Sockaddr(&syscall.SockaddrInet4{Port: a.Port})
	if ip := a.AddrPort().Addr().Unmap(); ip.Is6() {
		family, local = syscall.AF_INET6, &syscall.SockaddrInet6{Port: a.Port, Addr: ip.As16()}
	} else if ip.Is4() {
		local = &syscall.SockaddrInet4{Port: a.Port, Addr: ip.As4()}
	}
	fd, err := syscall.Socket(family, syscall.SOCK_STREAM, 0)
	if err != nil {
		return err
	}
	return errors.Join(syscall.SetsockoptInt(fd, syscall.SOL_SOCKET, syscall.SO_REUSEADDR, 1), syscall.Bind(fd, local), syscall.Close(fd))
}
