// Package gsmtap is Osmocom's virtual Um: GSM frames as GSMTAP datagrams, on one multicast group for
// each direction. Unless the URL names a device, they stay on loopback.
package gsmtap

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync/atomic"
	"time"

	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/gsm/um"
	"github.com/ueemu/ueemu/trace"
)

const (
	// carrierTime is how long a BCCH may be silent before its carrier counts as gone.
	carrierTime = 4 * time.Second
	maxDatagram = 512
	maxARFCN    = 1023
)

// Socket is one end of a virtual Um. A mobile's is a um.Radio. It needs wall time.
type Socket struct {
	conn    net.PacketConn
	to      net.Addr
	network bool
	trace   *trace.Tracer
	receive atomic.Pointer[func(um.Frame)]
	stopped chan struct{}

	// watch owns carriers.
	watch    *loop.Loop
	carriers map[uint16]*loop.Timer
}

// Dial opens a mobile's end.
func Dial(o Options, t *trace.Tracer) (*Socket, error) { return start(o, t, false) }

// Serve opens the end of the cells, which hears the uplink.
func Serve(o Options, t *trace.Tracer) (*Socket, error) { return start(o, t, true) }

func start(o Options, t *trace.Tracer, network bool) (*Socket, error) {
	from, to := o.Downlink, o.Uplink
	if network {
		from, to = to, from
	}
	devices, err := net.Interfaces()
	if err != nil {
		return nil, fmt.Errorf("cannot list the network interfaces: %w", err)
	}
	i := slices.IndexFunc(devices, func(d net.Interface) bool {
		return d.Flags&net.FlagUp != 0 && (d.Name == o.Device || o.Device == "" && d.Flags&net.FlagLoopback != 0)
	})
	if i < 0 && o.Device == "" {
		return nil, errors.New("gsmtap:// needs loopback, which is down; bring it up with `ip link set lo up`")
	} else if i < 0 {
		return nil, fmt.Errorf("gsmtap://: no interface %q is up; `ip link` lists them", o.Device)
	}
	conn, err := open(from, &devices[i], o.TTL)
	if err != nil {
		return nil, fmt.Errorf("cannot join %v on %s: %w", from, devices[i].Name, err)
	}
	s := &Socket{
		conn: conn, to: net.UDPAddrFromAddrPort(to), network: network, trace: t, stopped: make(chan struct{}),
		watch: loop.New(loop.Wall{}), carriers: map[uint16]*loop.Timer{},
	}
	go s.read()
	return s, nil
}

// Listen has receive called with each frame from the other side. Nil stops that.
func (s *Socket) Listen(receive func(um.Frame)) { s.receive.Store(&receive) }

func (s *Socket) deliver(f um.Frame) {
	if receive := s.receive.Load(); receive != nil && *receive != nil {
		(*receive)(f)
	}
}

func (s *Socket) read() {
	defer close(s.stopped)
	buf := make([]byte, maxDatagram)
	for {
		n, _, err := s.conn.ReadFrom(buf)
		if err != nil {
			return
		}
		f, err := um.Parse(bytes.Clone(buf[:n]))
		if err != nil || f.Uplink != s.network || f.ARFCN > maxARFCN {
			s.trace.CountDrops(trace.Radio, 1)
			continue
		}
		if f.Kind == um.BCCH {
			s.watch.Offer(func() { s.heard(f.ARFCN) })
		}
		s.deliver(f)
	}
}

func (s *Socket) heard(arfcn uint16) {
	if s.carriers[arfcn] == nil {
		s.carriers[arfcn] = s.watch.NewTimer(func() { s.deliver(um.Frame{ARFCN: arfcn, Kind: um.NoCarrier}) })
	}
	s.carriers[arfcn].Start(carrierTime)
}

// Send sends a frame, or counts it as dropped.
func (s *Socket) Send(f um.Frame) {
	if f.Kind == um.NoCarrier {
		return
	}
	if _, err := s.conn.WriteTo(f.Append(nil), s.to); err != nil {
		s.trace.CountDrops(trace.Radio, 1)
	}
}

// Close leaves the group, and waits until nothing more is delivered.
func (s *Socket) Close() {
	_ = s.conn.Close()
	<-s.stopped
	s.watch.Close()
}
