package nas

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
)

// ExtendedPCO is the extended protocol configuration options (9.11.4.6, TS 24.008 10.5.6.3).
type ExtendedPCO []PCOContainer

// PCOContainer is one protocol option or additional parameter.
type PCOContainer struct {
	ID       PCOID
	Contents Octets
}

// PCOID is a protocol or container identifier. Most are a request from the UE, with no
// contents, and the answer from the network.
type PCOID uint16

// The identifiers that a UE commonly uses.
const (
	PCOPCSCFIPv6          PCOID = 0x0001
	PCOIMCNSignallingFlag PCOID = 0x0002
	PCODNSIPv6            PCOID = 0x0003
	PCOAddressViaNAS      PCOID = 0x000a
	PCOAddressViaDHCPv4   PCOID = 0x000b
	PCOPCSCFIPv4          PCOID = 0x000c
	PCODNSIPv4            PCOID = 0x000d
	PCOIPv4LinkMTU        PCOID = 0x0010
	PCOIPCP               PCOID = 0x8021
)

var pcoNames = map[PCOID]string{
	PCOPCSCFIPv6:           "P-CSCF IPv6 address",
	PCOIMCNSignallingFlag:  "IM CN subsystem signalling flag",
	PCODNSIPv6:             "DNS server IPv6 address",
	PCOAddressViaNAS:       "IP address allocation via NAS signalling",
	PCOAddressViaDHCPv4:    "IPv4 address allocation via DHCPv4",
	PCOPCSCFIPv4:           "P-CSCF IPv4 address",
	PCODNSIPv4:             "DNS server IPv4 address",
	PCOIPv4LinkMTU:         "IPv4 link MTU",
	PCOIPCP:                "IPCP",
	PCOPDUSessionID:        "PDU session ID",
	PCOSNSSAI:              "S-NSSAI",
	PCOQoSRules:            "QoS rules",
	PCOSessionAMBR:         "Session-AMBR",
	PCOQoSFlowDescriptions: "QoS flow descriptions",
}

func (id PCOID) String() string { return fmt.Sprintf("%04x", uint16(id)) }

// lengthOctets follows the note to figure 10.5.136 of TS 24.008, later releases' identifiers included.
func (id PCOID) lengthOctets(downlink bool) int {
	switch id {
	case 0x41, 0x51, 0x56:
		return 2
	case 0x23, 0x24, 0x30, 0x31, 0x32:
		if downlink {
			return 2
		}
	}
	return 1
}

// RequestPCO returns options with an empty container for each of ids: requests and flags.
func RequestPCO(ids ...PCOID) (p ExtendedPCO) {
	for _, id := range ids {
		p = append(p, PCOContainer{ID: id})
	}
	return p
}

// DNSContainer returns the container that names a DNS server of either family.
func DNSContainer(a netip.Addr) PCOContainer { return addressContainer(a, PCODNSIPv4, PCODNSIPv6) }

// PCSCFContainer returns the container that names a P-CSCF of either family.
func PCSCFContainer(a netip.Addr) PCOContainer {
	return addressContainer(a, PCOPCSCFIPv4, PCOPCSCFIPv6)
}

// MTUContainer returns the container that gives the IPv4 link MTU.
func MTUContainer(mtu uint16) PCOContainer {
	return PCOContainer{PCOIPv4LinkMTU, binary.BigEndian.AppendUint16(nil, mtu)}
}

func addressContainer(a netip.Addr, v4, v6 PCOID) PCOContainer {
	if a = a.Unmap(); a.Is4() {
		return PCOContainer{v4, a.AsSlice()}
	}
	return PCOContainer{v6, a.AsSlice()}
}

// Has reports whether p has a container with the given identifier.
func (p ExtendedPCO) Has(id PCOID) bool {
	return slices.ContainsFunc(p, func(c PCOContainer) bool { return c.ID == id })
}

// DNS returns the DNS servers of both families in their order. It does not look into IPCP.
func (p ExtendedPCO) DNS() []netip.Addr { return p.addresses(PCODNSIPv4, PCODNSIPv6) }

// PCSCF returns the P-CSCFs of both families in their order, which is that of priority.
func (p ExtendedPCO) PCSCF() []netip.Addr { return p.addresses(PCOPCSCFIPv4, PCOPCSCFIPv6) }

func (p ExtendedPCO) addresses(v4, v6 PCOID) (list []netip.Addr) {
	for _, c := range p {
		if a, _ := netip.AddrFromSlice(c.Contents); c.ID == v4 && a.Is4() || c.ID == v6 && a.Is6() {
			list = append(list, a)
		}
	}
	return list
}

// IPv4LinkMTU returns the MTU that the network gives, if it does.
func (p ExtendedPCO) IPv4LinkMTU() (mtu uint16, ok bool) {
	for _, c := range p {
		if c.ID == PCOIPv4LinkMTU && len(c.Contents) == 2 {
			return binary.BigEndian.Uint16(c.Contents), true
		}
	}
	return 0, false
}

func (p *ExtendedPCO) decode(r *reader) {
	r.uint8() // every configuration protocol is read as PPP
	*p = readList(r, unlimited, func() PCOContainer {
		c := PCOContainer{ID: PCOID(r.uint16())}
		if size := r.number(c.ID.lengthOctets(r.downlink)); size > 0 {
			c.Contents = r.octets(int(size))
		}
		return c
	})
}

func (p *ExtendedPCO) encode(w *writer) {
	w.put(0x80)
	for _, c := range *p {
		w.number(uint64(c.ID), 2)
		w.withLength(c.ID.lengthOctets(w.downlink), func() { w.put(c.Contents...) })
	}
}

func (c PCOContainer) view() object {
	o, alone := object{{"id", c.ID}, {"name", pcoNames[c.ID]}}, ExtendedPCO{c}
	if list := append(alone.DNS(), alone.PCSCF()...); len(list) > 0 {
		return append(o, member{"address", list[0]})
	}
	if mtu, ok := alone.IPv4LinkMTU(); ok {
		return append(o, member{"mtu", mtu})
	}
	return append(o, member{"contents", c.Contents})
}
