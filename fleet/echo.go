package fleet

import (
	"encoding/binary"
	"net/netip"
	"time"

	"github.com/ueemu/ueemu/internal/checksum"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/modem"
)

const (
	// echoPatience is how long a request may go unanswered.
	echoPatience = 10 * time.Second
	// maxPending is half of the sequence numbers.
	maxPending = 1 << 15

	protoICMP, protoICMPv6   = 1, 58
	echoRequest, echoReply   = 8, 0
	echoRequest6, echoReply6 = 128, 129
	echoID                   = 0x7565
)

var be = binary.BigEndian

// echoes is the traffic generator of one UE. Each request brings as much back, and times the round trip.
type echoes struct {
	// pending is when each request from number oldest on was sent, or zero once it is answered.
	pending packet.Ring[time.Time]
	oldest  uint16
	expiry  *loop.Timer
}

// source is the first session that has an address of the same family as to.
func source(sessions []modem.Session, to netip.Addr) (modem.CID, netip.Addr) {
	for _, s := range sessions {
		if to.Is4() && s.IPv4.IsValid() {
			return s.CID, s.IPv4
		} else if to.Is6() && s.IPv6.IsGlobalUnicast() {
			return s.CID, s.IPv6
		}
	}
	return 0, netip.Addr{}
}

func (m *member) sendEchoes() {
	data, now := m.group.Data, m.fleet.loop.Now()
	cid, from := source(m.ue.Status().Sessions, data.To)
	scratch := packet.New(data.Size)
	for range data.Burst {
		switch {
		case !from.IsValid():
			m.fleet.failed(m, Ping, "no session has an address for "+data.To.String())
		case m.pending.Len() == maxPending:
			m.fleet.failed(m, Ping, "too many requests are unanswered")
		default:
			writeEcho(scratch.Bytes(), from, data.To, m.oldest+uint16(m.pending.Len()))
			m.pending.Push(now)
			m.group.octetsSent += uint64(data.Size)
			m.ue.Send(cid, scratch.Bytes())
		}
	}
	scratch.Release()
	if !m.expiry.Running() && m.pending.Len() > 0 {
		m.expiry.Start(echoPatience)
	}
	m.completed(&m.data)
}

// writeEcho fills p with an echo request (RFC 792, RFC 4443 4.1).
func writeEcho(p []byte, from, to netip.Addr, sequence uint16) {
	clear(p)
	var icmp []byte
	var sum uint64
	if from.Is4() {
		icmp = p[20:]
		p[0], p[8], p[9], icmp[0] = 0x45, 64, protoICMP, echoRequest
		be.PutUint16(p[2:], uint16(len(p)))
		be.PutUint16(p[4:], sequence)
		*(*[4]byte)(p[12:]), *(*[4]byte)(p[16:]) = from.As4(), to.As4()
		be.PutUint16(p[10:], ^checksum.Of(p[:20], 0))
	} else {
		icmp = p[40:]
		p[0], p[6], p[7], icmp[0] = 0x60, protoICMPv6, 64, echoRequest6
		be.PutUint16(p[4:], uint16(len(icmp)))
		*(*[16]byte)(p[8:]), *(*[16]byte)(p[24:]) = from.As16(), to.As16()
		sum = uint64(checksum.Of(p[8:40], uint64(protoICMPv6+len(icmp))))
	}
	be.PutUint16(icmp[4:], echoID)
	be.PutUint16(icmp[6:], sequence)
	be.PutUint16(icmp[2:], ^checksum.Of(icmp[:8], sum)) // the rest is zeros
}

// readEcho finds the sequence number of a reply to one of our requests, or of its first fragment.
func readEcho(p []byte) (sequence uint16, ok bool) {
	var icmp []byte
	reply := byte(echoReply)
	switch {
	case len(p) >= 20 && p[0]>>4 == 4 && p[9] == protoICMP && be.Uint16(p[6:])&0x1fff == 0:
		icmp = p[min(len(p), int(p[0]&0xf)*4):]
	case len(p) >= 40 && p[0]>>4 == 6 && p[6] == protoICMPv6:
		icmp, reply = p[40:], echoReply6
	}
	if len(icmp) < 8 || icmp[0] != reply || be.Uint16(icmp[4:]) != echoID {
		return 0, false
	}
	return be.Uint16(icmp[6:]), true
}

// receiveEcho runs on a goroutine of the UE.
func (m *member) receiveEcho(p []byte) {
	sequence, ok := readEcho(p)
	if !ok {
		return
	}
	now := m.fleet.loop.Now()
	m.fleet.loop.Offer(func() {
		i := int(sequence - m.oldest)
		if m.fleet.stopping || i >= m.pending.Len() || m.pending.At(i).IsZero() {
			return
		}
		m.group.succeeded(Ping, now.Sub(*m.pending.At(i)))
		m.group.octetsReceived += uint64(m.group.Data.Size)
		*m.pending.At(i) = time.Time{}
		m.expireEchoes()
	})
}

// expireEchoes forgets the oldest requests, as far as they are answered or lost.
func (m *member) expireEchoes() {
	for now := m.fleet.loop.Now(); m.pending.Len() > 0 && !m.fleet.stopping; m.oldest++ {
		if sent := *m.pending.At(0); !sent.IsZero() {
			if left := echoPatience - now.Sub(sent); left > 0 {
				if !m.expiry.Running() {
					m.expiry.Start(left)
				}
				return
			}
			m.fleet.failed(m, Ping, "no answer within ten seconds")
		}
		m.pending.Pop()
	}
	m.resume()
}
