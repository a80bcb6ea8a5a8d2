package nas

import (
	"bytes"
	"errors"
	"math/bits"
	"net/netip"
)

// FilterDirection is the traffic to which a packet filter applies.
type FilterDirection uint8

// The packet filter directions.
const (
	FilterDownlink FilterDirection = iota + 1
	FilterUplink
	FilterBidirectional
)

func (d FilterDirection) String() string {
	return nameOf(d, 1, "downlink only", "uplink only", "bidirectional")
}

// PacketFilter matches the packets that meet all of its components (table 9.11.4.13.1).
// A nil component is absent. Encode writes them in the order of their type identifiers.
type PacketFilter struct {
	ID        uint8           // 0 to 15
	Direction FilterDirection `json:",omitzero"`
	MatchAll  bool            // allows no other component

	Remote, Local           *AddressMatch
	Protocol                *uint8
	LocalPorts, RemotePorts *PortRange
	SPI                     *uint32
	TrafficClass            *TrafficClass
	FlowLabel               *uint32

	DestinationMAC, SourceMAC  *MACRange
	CTagVID, STagVID           *uint16
	CTagPriority, STagPriority *uint8 // PCP in bits 4 to 2, DEI in bit 1
	Ethertype                  *uint16
}

// AddressMatch is an IP address under a mask. An IPv6 mask must be that of a prefix.
type AddressMatch struct {
	Addr, Mask netip.Addr
}

// MatchPrefix returns the match for the addresses of p.
func MatchPrefix(p netip.Prefix) *AddressMatch {
	ones, _ := netip.AddrFromSlice(bytes.Repeat([]byte{0xff}, p.Addr().BitLen()/8))
	mask := netip.PrefixFrom(ones, p.Bits()).Masked().Addr()
	return &AddressMatch{p.Addr(), mask}
}

// Contains reports whether a is of the same family and agrees with m.Addr under the mask.
func (m AddressMatch) Contains(a netip.Addr) bool {
	got, want, mask := a.As16(), m.Addr.As16(), m.Mask.As16()
	for i := range mask {
		if (got[i]^want[i])&mask[i] != 0 {
			return false
		}
	}
	return a.BitLen() == m.Addr.BitLen()
}

// PortRange is the ports from Low to High. It is coded as a single port when they are equal.
type PortRange struct {
	Low, High uint16
}

// TrafficClass is an IPv4 type of service or IPv6 traffic class under a mask.
type TrafficClass struct {
	Value, Mask uint8
}

// MACRange is the addresses from Low to High. It is coded as a single address when they are equal.
type MACRange struct {
	Low, High [macSize]byte
}

// The packet filter component type identifiers.
const (
	componentMatchAll            = 0x01
	componentRemoteIPv4          = 0x10
	componentLocalIPv4           = 0x11
	componentRemoteIPv6Masked    = 0x20 // in a TFT only
	componentRemoteIPv6          = 0x21
	componentLocalIPv6           = 0x23
	componentProtocol            = 0x30
	componentLocalPort           = 0x40
	componentLocalPortRange      = 0x41
	componentRemotePort          = 0x50
	componentRemotePortRange     = 0x51
	componentSPI                 = 0x60
	componentTrafficClass        = 0x70
	componentFlowLabel           = 0x80
	componentDestinationMAC      = 0x81
	componentSourceMAC           = 0x82
	componentCTagVID             = 0x83
	componentSTagVID             = 0x84
	componentCTagPriority        = 0x85
	componentSTagPriority        = 0x86
	componentEthertype           = 0x87
	componentDestinationMACRange = 0x88
	componentSourceMACRange      = 0x89
)

// decode reads the contents of a filter and leaves any fault in r.
func (f *PacketFilter) decode(r *reader) {
	size := len(r.rest)
	if f.Direction == 0 {
		r.fail("its direction is reserved")
	}
	for f.decodeComponent(r); r.more(); {
		f.decodeComponent(r)
	}
	if f.MatchAll && size > 1 {
		r.fail("match-all comes with other components")
	}
	if err := r.err; err != nil {
		r.err = nil
		r.qosFault(SMSyntacticalErrorInPacketFilter, "packet filter %d: %v", f.ID, err)
	} else if err := f.contradiction(); err != nil {
		r.qosFault(SMSemanticErrorInPacketFilter, "packet filter %d: %v", f.ID, err)
	}
}

func (f *PacketFilter) decodeComponent(r *reader) {
	switch t := r.uint8(); t {
	case componentMatchAll:
		f.MatchAll = true
	case componentRemoteIPv4, componentRemoteIPv6:
		setOnce(r, &f.Remote, r.addressMatch(t == componentRemoteIPv4))
	case componentLocalIPv4, componentLocalIPv6:
		setOnce(r, &f.Local, r.addressMatch(t == componentLocalIPv4))
	case componentProtocol:
		setOnce(r, &f.Protocol, r.uint8())
	case componentLocalPort, componentLocalPortRange:
		setOnce(r, &f.LocalPorts, r.ports(t == componentLocalPortRange))
	case componentRemotePort, componentRemotePortRange:
		setOnce(r, &f.RemotePorts, r.ports(t == componentRemotePortRange))
	case componentSPI:
		setOnce(r, &f.SPI, uint32(r.number(4)))
	case componentTrafficClass:
		setOnce(r, &f.TrafficClass, TrafficClass{r.uint8(), r.uint8()})
	case componentFlowLabel:
		setOnce(r, &f.FlowLabel, uint32(r.number(3)&0xfffff))
	case componentDestinationMAC, componentDestinationMACRange:
		setOnce(r, &f.DestinationMAC, r.macs(t == componentDestinationMACRange))
	case componentSourceMAC, componentSourceMACRange:
		setOnce(r, &f.SourceMAC, r.macs(t == componentSourceMACRange))
	case componentCTagVID:
		setOnce(r, &f.CTagVID, r.uint16()&0xfff)
	case componentSTagVID:
		setOnce(r, &f.STagVID, r.uint16()&0xfff)
	case componentCTagPriority:
		setOnce(r, &f.CTagPriority, r.uint8()&0xf)
	case componentSTagPriority:
		setOnce(r, &f.STagPriority, r.uint8()&0xf)
	case componentEthertype:
		setOnce(r, &f.Ethertype, r.uint16())
	default:
		if t != componentRemoteIPv6Masked || !r.eps {
			r.fail("component type 0x%02x is reserved", t)
		}
		setOnce(r, &f.Remote, r.maskedIPv6())
	}
}

func setOnce[T any](r *reader, component **T, v T) {
	if *component != nil {
		r.fail("a component comes twice")
	}
	*component = &v
}

// contradiction finds components that no packet can meet.
func (f *PacketFilter) contradiction() error {
	for _, p := range []*PortRange{f.LocalPorts, f.RemotePorts} {
		if p != nil && p.Low > p.High {
			return errors.New("a port range is empty")
		}
	}
	for _, m := range []*MACRange{f.DestinationMAC, f.SourceMAC} {
		if m != nil && bytes.Compare(m.Low[:], m.High[:]) > 0 {
			return errors.New("a MAC address range is empty")
		}
	}
	if f.Remote != nil && f.Local != nil && f.Remote.Addr.Is4() != f.Local.Addr.Is4() {
		return errors.New("one address is IPv4 and the other IPv6")
	}
	return nil
}

func (r *reader) addressMatch(ipv4 bool) AddressMatch {
	if ipv4 {
		return AddressMatch{r.ip(ipv4Size), r.ip(ipv4Size)}
	}
	prefix := netip.PrefixFrom(r.ip(ipv6Size), int(r.uint8()))
	if !prefix.IsValid() {
		r.fail("an IPv6 prefix is longer than 128 bits")
	}
	return *MatchPrefix(prefix)
}

func (r *reader) maskedIPv6() AddressMatch {
	m := AddressMatch{r.ip(ipv6Size), r.ip(ipv6Size)}
	if _, isPrefix := m.prefixLength(); !isPrefix {
		r.fail("%v is not the mask of an IPv6 prefix", m.Mask)
	}
	return m
}

func (m AddressMatch) prefixLength() (ones int, isPrefix bool) {
	for _, b := range m.Mask.AsSlice() {
		ones += bits.OnesCount8(b)
	}
	return ones, m.Mask == MatchPrefix(netip.PrefixFrom(m.Addr, ones)).Mask
}

func (r *reader) ports(isRange bool) PortRange {
	low := r.uint16()
	if isRange {
		return PortRange{low, r.uint16()}
	}
	return PortRange{low, low}
}

func (r *reader) macs(isRange bool) (m MACRange) {
	r.fill(m.Low[:])
	if m.High = m.Low; isRange {
		r.fill(m.High[:])
	}
	return m
}

func (f *PacketFilter) encode(w *writer) {
	if f.MatchAll {
		w.put(componentMatchAll)
	}
	w.addressMatch(componentRemoteIPv4, f.Remote, true)
	w.addressMatch(componentLocalIPv4, f.Local, true)
	w.addressMatch(componentRemoteIPv6, f.Remote, false)
	w.addressMatch(componentLocalIPv6, f.Local, false)
	writeComponent(w, componentProtocol, f.Protocol, 8)
	w.ports(componentLocalPort, componentLocalPortRange, f.LocalPorts)
	w.ports(componentRemotePort, componentRemotePortRange, f.RemotePorts)
	writeComponent(w, componentSPI, f.SPI, 32)
	if c := f.TrafficClass; c != nil {
		w.put(componentTrafficClass, c.Value, c.Mask)
	}
	writeComponent(w, componentFlowLabel, f.FlowLabel, 20)
	w.macs(componentDestinationMAC, f.DestinationMAC, false)
	w.macs(componentSourceMAC, f.SourceMAC, false)
	writeComponent(w, componentCTagVID, f.CTagVID, 12)
	writeComponent(w, componentSTagVID, f.STagVID, 12)
	writeComponent(w, componentCTagPriority, f.CTagPriority, 4)
	writeComponent(w, componentSTagPriority, f.STagPriority, 4)
	writeComponent(w, componentEthertype, f.Ethertype, 16)
	w.macs(componentDestinationMACRange, f.DestinationMAC, true)
	w.macs(componentSourceMACRange, f.SourceMAC, true)
}

func writeComponent[T uint8 | uint16 | uint32](w *writer, component uint8, v *T, width int) {
	if v != nil {
		w.put(component)
		w.number(w.fit("packet filter component", uint64(*v), width), (width+7)/8)
	}
}

// addressMatch writes m if it is of the family that component is for.
func (w *writer) addressMatch(component uint8, m *AddressMatch, ipv4 bool) {
	if m == nil || m.Addr.Is4() != ipv4 {
		return
	}
	w.put(component)
	if ipv4 {
		w.ip(m.Addr, ipv4Size)
		w.ip(m.Mask, ipv4Size)
		return
	}
	ones, isPrefix := m.prefixLength()
	if !isPrefix {
		w.fail("%v is not the mask of an IPv6 prefix", m.Mask)
	}
	w.ip(m.Addr, ipv6Size)
	w.put(byte(ones))
}

func (w *writer) ports(single, ranged uint8, p *PortRange) {
	switch {
	case p == nil:
	case p.Low == p.High:
		writeComponent(w, single, &p.Low, 16)
	default:
		writeComponent(w, ranged, &p.Low, 16)
		w.number(uint64(p.High), 2)
	}
}

// macs writes m if it is of the form that component is for.
func (w *writer) macs(component uint8, m *MACRange, isRange bool) {
	if m == nil || (m.Low != m.High) != isRange {
		return
	}
	w.put(component)
	if w.put(m.Low[:]...); isRange {
		w.put(m.High[:]...)
	}
}
