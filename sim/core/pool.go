package core

import (
	"encoding/binary"
	"net/netip"
)

// pool numbers the sessions. Number n has the nth IPv4 address and the nth /64. Number 1 is
// the IPv4 gateway, and the IPv6 gateway is in the first /64.
type pool struct {
	v4, v6   netip.Prefix
	sessions map[uint32]*session
	last     uint32
}

const firstNumber = 2

func (p *pool) size() uint32 {
	return uint32(min(uint64(1)<<(32-p.v4.Bits())-1, uint64(1)<<min(64-p.v6.Bits(), 31)))
}

// allocate goes round the pool, so that an address rests before it is used again.
func (p *pool) allocate(s *session) bool {
	if len(p.sessions) >= int(p.size())-firstNumber {
		return false
	}
	for {
		if p.last++; p.last < firstNumber || p.last >= p.size() {
			p.last = firstNumber
		}
		if p.sessions[p.last] == nil {
			s.number, p.sessions[p.last] = p.last, s
			return true
		}
	}
}

func (p *pool) free(s *session) {
	if p.sessions[s.number] == s { // it is not, after a restart
		delete(p.sessions, s.number)
	}
}

func (p *pool) base4() uint32 {
	octets := p.v4.Masked().Addr().As4()
	return binary.BigEndian.Uint32(octets[:])
}

func upper(a netip.Addr) uint64 {
	octets := a.As16()
	return binary.BigEndian.Uint64(octets[:])
}

func (p *pool) address4(number uint32) netip.Addr {
	var octets [4]byte
	binary.BigEndian.PutUint32(octets[:], p.base4()+number)
	return netip.AddrFrom4(octets)
}

func (p *pool) prefix6(number uint32) (octets [16]byte) {
	binary.BigEndian.PutUint64(octets[:], upper(p.v6.Masked().Addr())+uint64(number))
	return octets
}

func interfaceID(number uint32) (id [8]byte) {
	binary.BigEndian.PutUint32(id[4:], number)
	return id
}

func (p *pool) gateway4() netip.Addr { return p.address4(1) }
func (p *pool) gateway6() netip.Addr { return p.v6.Masked().Addr().Next() }

// owner is the session that has an address, or nil.
func (p *pool) owner(a netip.Addr) *session {
	var s *session
	if p.v4.Contains(a) {
		octets := a.As4()
		s = p.sessions[binary.BigEndian.Uint32(octets[:])-p.base4()]
	} else if n := upper(a) - upper(p.v6.Masked().Addr()); p.v6.Contains(a) && n < uint64(p.size()) {
		s = p.sessions[uint32(n)]
	}
	if s == nil || a.Is4() && !s.kind.HasIPv4() || a.Is6() && !s.kind.HasIPv6() {
		return nil
	}
	return s
}
