package sip

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/ueemu/ueemu/internal/datapath/ipstack"
	"github.com/ueemu/ueemu/security"
)

// Mechanism is one end's "ipsec-3gpp" offer (RFC 3329, TS 33.203 annex H). The SPIs are those
// that it wants on what comes to its client and server ports.
type Mechanism struct {
	Integrity    ipstack.Integrity
	Cipher       ipstack.Cipher
	SPIC, SPIS   uint32
	PortC, PortS uint16
}

func (m Mechanism) String() string {
	return fmt.Sprintf("ipsec-3gpp;alg=%s;ealg=%s;prot=esp;mod=trans;spi-c=%d;spi-s=%d;port-c=%d;port-s=%d",
		m.Integrity, m.Cipher, m.SPIC, m.SPIS, m.PortC, m.PortS)
}

// Mechanisms returns the elements of a Security-Client, -Server or -Verify that can be used, best first.
func Mechanisms(elements []string) (list []Mechanism) {
	q := func(e string) float64 {
		v, _ := strconv.ParseFloat(ParamValue(e, "q"), 64)
		return v
	}
	for _, e := range slices.SortedStableFunc(slices.Values(elements), func(a, b string) int { return cmp.Compare(q(b), q(a)) }) {
		word := func(name, absent string) string { return cmp.Or(strings.ToLower(ParamValue(e, name)), absent) }
		number := func(name string, bits int) uint64 {
			if n, err := strconv.ParseUint(ParamValue(e, name), 10, bits); err == nil {
				return n
			}
			return 0
		}
		m := Mechanism{
			ipstack.Integrity(word("alg", "")), ipstack.Cipher(word("ealg", "null")),
			uint32(number("spi-c", 32)), uint32(number("spi-s", 32)), uint16(number("port-c", 16)), uint16(number("port-s", 16)),
		}
		if strings.EqualFold(Token(e), "ipsec-3gpp") && word("prot", "esp") == "esp" && word("mod", "trans") == "trans" &&
			(m.Integrity == ipstack.HMACSHA1 || m.Integrity == ipstack.HMACMD5) && (m.Cipher == ipstack.Null || m.Cipher == ipstack.AESCBC) &&
			m.SPIC != 0 && m.SPIS != 0 && m.PortC != 0 && m.PortS != 0 {
			list = append(list, m)
		}
	}
	return list
}

// Security is the four security associations between a UE and its P-CSCF (TS 33.203 7.1).
type Security struct {
	Local, Remote Mechanism

	endpoint     *Endpoint
	peer         netip.Addr
	ports        []netip.AddrPort
	associations []*ipstack.Association
}

// Secure opens the protected ports and sets up the associations, with local's algorithms.
func (e *Endpoint) Secure(local, remote Mechanism, peer netip.Addr, keys security.AKAResult) (*Security, error) {
	s := &Security{Local: local, Remote: remote, endpoint: e, peer: peer}
	if local.PortC == local.PortS {
		return nil, errors.New("the protected client and server ports are the same")
	}
	for _, side := range []struct {
		flow    Flow
		in, out uint32
	}{{s.Flow(false), local.SPIC, remote.SPIS}, {s.inbound(false), local.SPIS, remote.SPIC}} {
		address := e.local(side.flow)
		if err := e.open(address, side.flow.Port == local.PortS); err != nil {
			s.Close()
			return nil, err
		}
		s.ports = append(s.ports, address)
		a, err := e.config.Stack.Associate(ipstack.SA{
			Local: address, Remote: side.flow.Remote, SPIIn: side.in, SPIOut: side.out,
			Integrity: local.Integrity, Cipher: local.Cipher, IK: keys.IK, CK: keys.CK,
		})
		if err != nil {
			s.Close()
			return nil, err
		}
		s.associations = append(s.associations, a)
		e.secured[side.flow] = s
	}
	return s, nil
}

// Security returns the agreement that protects a flow, or nil.
func (e *Endpoint) Security(f Flow) *Security {
	f.TCP = false
	return e.secured[f]
}

// Flow is the path of this end's requests: from its client port to the peer's server port.
func (s *Security) Flow(tcp bool) Flow {
	return Flow{s.Local.PortC, netip.AddrPortFrom(s.peer, s.Remote.PortS), tcp}
}

func (s *Security) inbound(tcp bool) Flow {
	return Flow{s.Local.PortS, netip.AddrPortFrom(s.peer, s.Remote.PortC), tcp}
}

// Close deletes the associations. It does nothing to a nil or closed Security.
func (s *Security) Close() {
	if s == nil {
		return
	}
	e := s.endpoint
	for _, f := range []Flow{s.Flow(false), s.inbound(false)} {
		if e.secured[f] != s {
			continue
		}
		delete(e.secured, f)
		if f.TCP = true; e.conns[f] != nil {
			e.conns[f].Close()
			delete(e.conns, f)
		}
	}
	for _, p := range s.ports {
		e.release(p)
	}
	for _, a := range s.associations {
		a.Close()
	}
	s.ports, s.associations = nil, nil
}
