package ipstack

import (
	"math"
	"sync"
	"time"

	"gvisor.dev/gvisor/pkg/tcpip"
	"gvisor.dev/gvisor/pkg/tcpip/header"
	"gvisor.dev/gvisor/pkg/tcpip/stack"

	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
)

const (
	maxQueued = 1024
	// linkMTU leaves room for ESP in the largest IP packet.
	linkMTU = math.MaxUint16 - 128
)

// link is gVisor's one interface. Its queue is written by the loop and by TCP's goroutines, and read by the loop.
type link struct {
	dispatcher stack.NetworkDispatcher
	wake       func() // nil when only the loop writes

	mu    sync.Mutex
	queue [][]byte
}

func (l *link) WritePackets(list stack.PacketBufferList) (int, tcpip.Error) {
	l.mu.Lock()
	idle := len(l.queue) == 0
	for _, p := range list.AsSlice() {
		if len(l.queue) < maxQueued {
			b := p.ToBuffer()
			l.queue = append(l.queue, b.Flatten())
			b.Release()
		}
	}
	l.mu.Unlock()
	if idle && l.wake != nil {
		l.wake()
	}
	return list.Len(), nil
}

func (l *link) take() (packets [][]byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	packets, l.queue = l.queue, nil
	return packets
}

func (l *link) Attach(d stack.NetworkDispatcher)           { l.dispatcher = d }
func (l *link) IsAttached() bool                           { return l.dispatcher != nil }
func (*link) MTU() uint32                                  { return linkMTU }
func (*link) SetMTU(uint32)                                {}
func (*link) MaxHeaderLength() uint16                      { return 0 }
func (*link) LinkAddress() tcpip.LinkAddress               { return "" }
func (*link) SetLinkAddress(tcpip.LinkAddress)             {}
func (*link) Capabilities() stack.LinkEndpointCapabilities { return stack.CapabilityNone }
func (*link) Wait()                                        {}
func (*link) ARPHardwareType() header.ARPHardwareType      { return header.ARPHardwareNone }
func (*link) AddHeader(*stack.PacketBuffer)                {}
func (*link) ParseHeader(*stack.PacketBuffer) bool         { return true }
func (*link) Close()                                       {}
func (*link) SetOnCloseAction(func())                      {}

// loopClock gives gVisor the loop's time and timers.
type loopClock struct {
	stack *Stack
	start time.Time
}

func (c loopClock) Now() time.Time { return c.stack.config.Loop.Now() }

func (c loopClock) NowMonotonic() tcpip.MonotonicTime {
	return tcpip.MonotonicTime{}.Add(c.Now().Sub(c.start))
}

func (c loopClock) AfterFunc(d time.Duration, f func()) tcpip.Timer {
	return loopTimer{c.stack.config.Loop.After(d, func() {
		f()
		c.stack.flush()
	})}
}

type loopTimer struct{ *loop.Timer }

func (t loopTimer) Reset(d time.Duration) { t.Start(d) }

// lockedRandom lets TCP's goroutines share a source.
type lockedRandom struct {
	mu     sync.Mutex
	source *entropy.Source
}

func (r *lockedRandom) Read(p []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.source.Read(p)
}
