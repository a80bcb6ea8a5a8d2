package soapy

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"

	"golang.org/x/sys/unix"
)

const (
	// The server takes ipOverhead off the MTU for IP and UDP, and sends no datagram of over 4,096 octets.
	ipOverhead = 48
	// MinMTU is the least Options.MTU.
	MinMTU = 576
	// MaxMTU is the greatest.
	MaxMTU = 4096 + ipOverhead
	// bufferSize is what each end asks for its socket. Linux gives net.core.rmem_max at most.
	bufferSize = 16 << 20
)

// The flags of a datagram, and the errors that take the place of its count.
const (
	flagEndBurst, flagHasTime = 1 << 1, 1 << 2

	codeOverflow, codeTimeError, codeUnderflow = -4, -6, -7
)

const headerSize = 24

// header starts every datagram, big-endian. The samples behind it are in the server's byte order.
// An acknowledgement has no samples: its sequence is the next expected, and its count the window.
type header struct {
	size, sequence uint32
	count, flags   int32
	nanoseconds    int64
}

func (h header) put(b []byte) []byte {
	be := binary.BigEndian
	be.PutUint32(b, h.size)
	be.PutUint32(b[4:], h.sequence)
	be.PutUint32(b[8:], uint32(h.count))
	be.PutUint32(b[12:], uint32(h.flags))
	be.PutUint64(b[16:], uint64(h.nanoseconds))
	return b[:h.size]
}

// parseHeader reports false for a datagram that is shorter than it says.
func parseHeader(b []byte) (h header, ok bool) {
	if len(b) < headerSize {
		return h, false
	}
	be := binary.BigEndian
	h = header{be.Uint32(b), be.Uint32(b[4:]), int32(be.Uint32(b[8:])), int32(be.Uint32(b[12:])), int64(be.Uint64(b[16:]))}
	return h, h.size >= headerSize && int64(h.size) <= int64(len(b))
}

// stream is one direction's sockets. They hear the server alone.
type stream struct {
	id           int
	data, status *net.UDPConn
	// fullScale is the integer that stands for 1.
	fullScale float32
}

func addressOf(a net.Addr) netip.AddrPort {
	address, _ := netip.ParseAddrPort(a.String())
	return address
}

// openStream sets a stream of 16-bit samples up.
func (d *Device) openStream(dir direction) (_ *stream, err error) {
	s := &stream{fullScale: 1 << 15}
	native := d.control.ask(d.on(getNativeFormat, dir))
	if format, scale := native.string(), native.float(); format == "CS16" && scale >= 2 && scale <= 1<<15 {
		s.fullScale = float32(scale)
	}
	defer func() {
		if err != nil {
			s.close()
			err = fmt.Errorf("it cannot start to %v: %w", dir, err)
		}
	}()
	local := net.UDPAddrFromAddrPort(netip.AddrPortFrom(addressOf(d.control.conn.LocalAddr()).Addr(), 0))
	if s.data, err = net.ListenUDP("udp", local); err != nil {
		return nil, err
	}
	if s.status, err = net.ListenUDP("udp", local); err != nil {
		return nil, err
	}
	port := func(c *net.UDPConn) string { return strconv.Itoa(int(addressOf(c.LocalAddr()).Port())) }
	answer := d.control.askWithin(openTime, call(setUpStream).direction(dir).string("CS16").size(d.options.Channel).arguments(
		Argument{"remote:prot", "udp"}, Argument{"remote:mtu", strconv.Itoa(d.options.MTU)}, Argument{"remote:window", strconv.Itoa(bufferSize)},
	).string(port(s.data)).string(port(s.status)))
	s.id = answer.int()
	serverPort, badPort := strconv.ParseUint(answer.string(), 10, 16)
	if answer.err != nil || badPort != nil {
		return nil, cmp.Or(answer.err, errGarbled)
	}

	server := netip.AddrPortFrom(addressOf(d.control.conn.RemoteAddr()).Addr(), uint16(serverPort))
	if err := connect(s.data, server); err != nil {
		return nil, err
	}
	d.workers.Go(func() { d.readStatus(s.status, server.Addr()) })
	return s, errors.Join(s.data.SetReadBuffer(bufferSize), s.data.SetWriteBuffer(bufferSize))
}

// connect ties a socket to the server. To dial anew from the same port would leave it closed for
// a moment, and the server's thread ends for good if one datagram is refused.
func connect(c *net.UDPConn, to netip.AddrPort) error {
	var address unix.Sockaddr = &unix.SockaddrInet6{Port: int(to.Port()), Addr: to.Addr().As16()}
	if to.Addr().Is4() {
		address = &unix.SockaddrInet4{Port: int(to.Port()), Addr: to.Addr().As4()}
	}
	raw, err := c.SyscallConn()
	if err != nil {
		return err
	}
	var refused error
	err = raw.Control(func(fd uintptr) { refused = unix.Connect(int(fd), address) })
	return errors.Join(err, refused)
}

func (d *Device) activate(s *stream, dir direction) error {
	answer := d.control.ask(call(activateStream).int(s.id).int(0).long(0).int(0))
	if code := answer.int(); code != 0 || answer.err != nil {
		return errors.Join(fmt.Errorf("it does not start to %v (SoapySDR error %d)", dir, code), answer.err)
	}
	return nil
}

// readStatus counts what the device reports, until the socket is closed.
func (d *Device) readStatus(status *net.UDPConn, server netip.Addr) {
	var b [headerSize]byte
	for {
		n, from, err := status.ReadFromUDPAddrPort(b[:])
		if err != nil {
			return
		}
		if h, ok := parseHeader(b[:n]); ok && from.Addr().Unmap() == server && (h.count == codeTimeError || h.count == codeUnderflow) {
			d.late.Add(1)
		}
	}
}

func (s *stream) close() {
	for _, c := range []*net.UDPConn{s.data, s.status} {
		if c != nil {
			_ = c.Close()
		}
	}
}
