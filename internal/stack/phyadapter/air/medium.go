package air

import (
	"container/heap"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
)

// Impairment is what a Medium does to each datagram. The zero value does nothing.
type Impairment struct {
	// Loss, Duplicate and Reorder are probabilities.
	Loss, Duplicate, Reorder float64
	Delay                    time.Duration
	// Jitter is the most by which a reordered or duplicated datagram is later still. Zero means 5 ms.
	Jitter time.Duration
}

// Medium joins one server and its clients within a process, on any clock. It carries the same
// datagrams as UDP, but no keep-alives, so nothing happens in it while the UEs are quiet.
// Any goroutine may use it, as far as its clock allows.
type Medium struct {
	loop    *loop.Loop
	random  *entropy.Source
	inbox   *queue[flight]
	clients atomic.Uint32

	// Only the loop touches these.
	impairment Impairment
	ends       map[netip.AddrPort]*mediumEnd
	delayed    flights
	launched   uint64
	timer      *loop.Timer
}

type flight struct {
	buffer   *phyadapter.Block
	from, to netip.AddrPort
	due      time.Time
	order    uint64
	do       func() // instead of a datagram, but in order with them
}

var mediumServer = mediumAddress(0)

func mediumAddress(n uint32) netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte(be.AppendUint32(nil, n))), DefaultPort)
}

// NewMedium makes a medium that draws its impairments from random.
func NewMedium(c loop.Clock, random *entropy.Source) *Medium {
	m := &Medium{loop: loop.New(c), random: random, ends: map[netip.AddrPort]*mediumEnd{}}
	m.inbox = newQueue(m.loop, 4*inboxLimit, m.carry)
	m.timer = m.loop.NewTimer(m.land)
	return m
}

// Impair sets what happens to the datagrams sent from now on.
func (m *Medium) Impair(i Impairment) {
	if i.Jitter <= 0 {
		i.Jitter = 5 * time.Millisecond
	}
	m.inbox.put(flight{do: func() { m.impairment = i }}, 0)
}

// Listen returns the server's end. A later one takes its place, like a server that has restarted.
func (m *Medium) Listen() Transport { return &mediumEnd{medium: m, addr: mediumServer} }

// Dial returns a new client's end.
func (m *Medium) Dial() Transport {
	return &mediumEnd{medium: m, addr: mediumAddress(m.clients.Add(1))}
}

// Close stops the medium. Like Loop.Close, it is for the edges.
func (m *Medium) Close() { m.loop.Close() }

func (m *Medium) carry(f flight) {
	i := m.impairment
	switch {
	case f.do != nil:
		f.do()
	case i.Loss == 0 && i.Duplicate == 0 && i.Reorder == 0 || kind(f.buffer.Data[3]) == kindBye:
		m.launch(f, i.Delay) // with no keep-alives, nothing would make up for a lost Bye
	default:
		train{buffer: f.buffer, segment: MaxDatagram}.each(func(datagram []byte) {
			if m.random.Float64() < i.Loss {
				return
			}
			m.launchCopy(f, datagram, m.random.Float64() < i.Reorder)
			if m.random.Float64() < i.Duplicate {
				m.launchCopy(f, datagram, true)
			}
		})
		f.buffer.Release()
	}
}

func (m *Medium) launchCopy(f flight, datagram []byte, late bool) {
	f.buffer = phyadapter.NewBlock(len(datagram))
	copy(f.buffer.Data, datagram)
	delay := m.impairment.Delay
	if late {
		delay += 1 + time.Duration(m.random.Int64N(int64(m.impairment.Jitter)))
	}
	m.launch(f, delay)
}

func (m *Medium) launch(f flight, delay time.Duration) {
	if delay <= 0 {
		m.deliver(f)
		return
	}
	m.launched++
	f.due, f.order = m.loop.Now().Add(delay), m.launched
	m.delayed = append(m.delayed, f)
	if heap.Fix(&m.delayed, len(m.delayed)-1); m.delayed[0].order == f.order {
		m.timer.Start(delay)
	}
}

func (m *Medium) land() {
	for now := m.loop.Now(); len(m.delayed) > 0; {
		f := m.delayed[0]
		if f.due.After(now) {
			m.timer.Start(f.due.Sub(now))
			return
		}
		heap.Pop(&m.delayed)
		m.deliver(f)
	}
}

func (m *Medium) deliver(f flight) {
	if end := m.ends[f.to]; end != nil {
		end.receive(train{f.buffer, MaxDatagram, f.from, end})
	} else {
		f.buffer.Release()
	}
}

// flights is a heap by time of arrival. Pop only shortens it, as its result would be allocated.
type flights []flight

func (h *flights) Len() int      { return len(*h) }
func (h *flights) Swap(i, j int) { (*h)[i], (*h)[j] = (*h)[j], (*h)[i] }

func (h *flights) Less(i, j int) bool {
	a, b := &(*h)[i], &(*h)[j]
	return a.due.Before(b.due) || a.due.Equal(b.due) && a.order < b.order
}

func (h *flights) Push(x any) {
	f, _ := x.(flight)
	*h = append(*h, f)
}

func (h *flights) Pop() any {
	last := len(*h) - 1
	(*h)[last], *h = flight{}, (*h)[:last]
	return nil
}

type mediumEnd struct {
	medium  *Medium
	addr    netip.AddrPort
	receive func(train)
}

func (e *mediumEnd) String() string { return "the built-in network" }

func (e *mediumEnd) local() bool { return true }

func (e *mediumEnd) start(receive func(train)) {
	e.receive = receive
	e.medium.inbox.put(flight{do: func() { e.medium.ends[e.addr] = e }}, 0)
}

func (e *mediumEnd) close() {
	e.medium.inbox.put(flight{do: func() {
		if e.medium.ends[e.addr] == e {
			delete(e.medium.ends, e.addr)
		}
	}}, 0)
}

func (e *mediumEnd) send(to netip.AddrPort, b *phyadapter.Block) {
	if e.addr != mediumServer {
		to = mediumServer
	}
	if b = b.Shrink(len(b.Data)); !e.medium.inbox.put(flight{buffer: b, from: e.addr, to: to}, cap(b.Data)) {
		b.Release()
	}
}
