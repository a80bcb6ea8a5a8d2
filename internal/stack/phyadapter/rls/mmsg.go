package rls

import (
	"encoding/binary"
	"math/bits"
	"net/netip"
	"sync"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/poll"
)

// One system call moves many messages, and a message may be a train of datagrams of one length,
// which the kernel splits (UDP_SEGMENT) or has joined (UDP_GRO). No call blocks.

const (
	maxTrain     = 1 << 16
	receiveSlots = poll.ScratchSize / maxTrain
	sendSlots    = 64 // which is also the kernel's UDP_MAX_SEGMENTS at its lowest
	// maxSegmented leaves room for the IP and UDP headers.
	maxSegmented = 65535 - 48
)

// mmsghdr is the kernel's struct.
type mmsghdr struct {
	unix.Msghdr
	length uint32
}

// segmentOption is a control message with the length of a train's datagrams.
type segmentOption struct {
	unix.Cmsghdr
	data [8]byte
}

// vectors is the arguments of one call.
type vectors struct {
	messages [sendSlots]mmsghdr
	buffers  [sendSlots]unix.Iovec
	options  [sendSlots]segmentOption
	peers    [sendSlots]unix.RawSockaddrInet6
}

var spareVectors = sync.Pool{New: func() any { return new(vectors) }}

func (v *vectors) call(trap uintptr, fd, count int) (int, syscall.Errno) {
	n, _, errno := unix.RawSyscall6(trap, uintptr(fd), uintptr(unsafe.Pointer(&v.messages[0])), uintptr(count), 0, 0, 0) //nolint:gosec // a system call
	return int(n), errno
}

func bytePointer[T any](p *T) *byte { return (*byte)(unsafe.Pointer(p)) } //nolint:gosec // the kernel's structs take no other

func asInet4(a *unix.RawSockaddrInet6) *unix.RawSockaddrInet4 {
	return (*unix.RawSockaddrInet4)(unsafe.Pointer(a)) //nolint:gosec // a sockaddr is a union
}

// swapPort converts between the network's order and the host's.
func swapPort(port uint16) uint16 {
	if binary.NativeEndian.Uint16([]byte{1, 0}) == 1 {
		return bits.ReverseBytes16(port)
	}
	return port
}

// receiveAll calls f with each datagram of one call, and reports whether more may wait.
func receiveAll(fd int, scratch []byte, f func(from netip.AddrPort, datagram []byte)) (more bool) {
	v, _ := spareVectors.Get().(*vectors)
	defer spareVectors.Put(v)
	for i := range receiveSlots {
		m := &v.messages[i]
		v.buffers[i].Base = &scratch[i*maxTrain]
		v.buffers[i].SetLen(maxTrain)
		m.Name, m.Namelen, m.Iov, m.Control = bytePointer(&v.peers[i]), unix.SizeofSockaddrInet6, &v.buffers[i], bytePointer(&v.options[i])
		m.SetIovlen(1)
		m.SetControllen(unix.CmsgSpace(4))
	}
	n, errno := v.call(unix.SYS_RECVMMSG, fd, receiveSlots)
	if errno != 0 {
		return false
	}
	for i, m := range v.messages[:n] {
		from := netip.AddrFrom16(v.peers[i].Addr).Unmap()
		if v.peers[i].Family == unix.AF_INET {
			from = netip.AddrFrom4(asInet4(&v.peers[i]).Addr)
		}
		train, size := scratch[i*maxTrain:][:m.length], int(m.length)
		if o := &v.options[i]; m.Controllen > 0 && o.Level == unix.SOL_UDP && o.Type == unix.UDP_GRO {
			size = max(1, int(binary.NativeEndian.Uint32(o.data[:])))
		}
		for first := true; first || len(train) > 0; first = false {
			end := min(size, len(train))
			f(netip.AddrPortFrom(from, swapPort(v.peers[i].Port)), train[:end])
			train = train[end:]
		}
	}
	return n == receiveSlots
}

// send sends a datagram for each buffer, and returns how many were lost.
func (s *socket) send(to netip.AddrPort, batch []*packet.Buffer) (lost int) {
	v, _ := spareVectors.Get().(*vectors)
	defer spareVectors.Put(v)
	peer := &v.peers[0]
	*peer = unix.RawSockaddrInet6{Family: unix.AF_INET6, Port: swapPort(to.Port())}
	if s.ipv6 {
		peer.Addr = to.Addr().As16()
	} else {
		peer.Family, asInet4(peer).Addr = unix.AF_INET, to.Addr().As4()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for len(batch) > 0 {
		n, errno := v.call(unix.SYS_SENDMMSG, s.fd, v.load(batch[:min(len(batch), sendSlots)], s.segments))
		switch first := int(v.messages[0].Iovlen); {
		case errno == 0:
			for _, m := range v.messages[:n] {
				batch = batch[m.Iovlen:]
			}
		case first > 1 && (errno == unix.EIO || errno == unix.EINVAL || errno == unix.EMSGSIZE):
			s.segments = false // the route lacks checksum offload, or the MTU
		default:
			lost, batch = lost+first, batch[first:]
		}
	}
	return lost
}

// load makes the messages of a batch for the first peer, and returns how many they are.
func (v *vectors) load(batch []*packet.Buffer, segments bool) (count int) {
	for i, b := range batch {
		v.buffers[i].Base = &b.Bytes()[0]
		v.buffers[i].SetLen(b.Len())
	}
	for i := 0; i < len(batch); count++ {
		size, n := batch[i].Len(), 1
		// Only the last of a train may be shorter.
		for segments && i+n < len(batch) && batch[i+n-1].Len() == size && batch[i+n].Len() <= size && (n+1)*size <= maxSegmented {
			n++
		}
		m := &v.messages[count]
		m.Msghdr = unix.Msghdr{Name: bytePointer(&v.peers[0]), Namelen: unix.SizeofSockaddrInet6, Iov: &v.buffers[i]}
		if m.SetIovlen(n); n > 1 {
			o := &v.options[count]
			o.Level, o.Type, m.Control = unix.SOL_UDP, unix.UDP_SEGMENT, bytePointer(o)
			o.SetLen(unix.CmsgLen(2))
			binary.NativeEndian.PutUint16(o.data[:], uint16(size))
			m.SetControllen(unix.CmsgSpace(2))
		}
		i += n
	}
	return count
}
