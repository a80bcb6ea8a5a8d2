package nas

import (
	"fmt"
	"math"
	"math/bits"
	"net/netip"
	"strings"

	"github.com/ueemu/ueemu/codec/ident"
)

// dnnValue is a DNN as a run of labels (9.11.2.1B, TS 23.003 9.1).
type dnnValue ident.DNN

// validLabel is wider than TS 23.003, as networks do use names with '_' and '*'.
func validLabel(label string) bool {
	return label != "" && len(label) <= 63 &&
		!strings.ContainsFunc(label, func(c rune) bool { return c <= ' ' || c > '~' || c == '.' })
}

func (v *dnnValue) decode(r *reader) {
	var labels []string
	for len(labels) == 0 || r.more() {
		label := string(r.lv())
		if !validLabel(label) {
			r.fail("%q is not a label of a DNN", label)
		}
		labels = append(labels, label)
	}
	*v = dnnValue(strings.Join(labels, "."))
}

func (v *dnnValue) encode(w *writer) {
	for label := range strings.SplitSeq(string(*v), ".") {
		if !validLabel(label) {
			w.fail("%q is not dotted labels of 1 to 63 printable ASCII characters", string(*v))
		}
		w.lv([]byte(label))
	}
}

// PDUSessionType is the kind of packets that a session carries (9.11.4.11).
type PDUSessionType uint8

// The PDU session types.
const (
	SessionIPv4 PDUSessionType = iota + 1
	SessionIPv6
	SessionIPv4v6
	SessionUnstructured
	SessionEthernet
)

func (t PDUSessionType) String() string {
	return nameOf(t, 1, "IPv4", "IPv6", "IPv4v6", "Unstructured", "Ethernet")
}

// HasIPv4 reports whether a session of type t carries IPv4.
func (t PDUSessionType) HasIPv4() bool { return t == SessionIPv4 || t == SessionIPv4v6 }

// HasIPv6 reports whether a session of type t carries IPv6.
func (t PDUSessionType) HasIPv6() bool { return t == SessionIPv6 || t == SessionIPv4v6 }

func (PDUSessionType) interpret(v uint8) uint8 {
	if v &= 7; v == 0 || v == 6 {
		return uint8(SessionIPv4v6)
	}
	return v
}

// SSCMode is a session and service continuity mode (9.11.4.16).
type SSCMode uint8

// The SSC modes.
const (
	SSCMode1 SSCMode = iota + 1
	SSCMode2
	SSCMode3
)

func (SSCMode) interpret(v uint8) uint8 {
	if v &= 7; v >= 4 && v <= 6 {
		return v - 3
	}
	return v
}

// AllowedSSCMode lists the modes that the UE may ask for after a reject (9.11.4.5).
type AllowedSSCMode struct {
	SSC1 bool `bits:"1"`
	SSC2 bool `bits:"2"`
	SSC3 bool `bits:"3"`
}

// ReattemptIndicator says where a rejected request may not be repeated (9.11.4.17).
type ReattemptIndicator struct {
	NotInS1Mode         bool `bits:"1"` // RATC
	NotInEquivalentPLMN bool `bits:"2"` // EPLMNC
}

// CongestionReattemptIndicator says where a back-off timer applies (9.11.4.21).
type CongestionReattemptIndicator struct {
	AllPLMNs          bool `bits:"1"` // ABO
	CurrentAccessOnly bool `bits:"2"` // CATBO
}

// PDUAddress holds the addresses of a session (9.11.4.10).
type PDUAddress struct {
	Type         PDUSessionType
	IPv4         netip.Addr `json:",omitzero"`
	InterfaceID  [8]byte    `json:",omitzero"` // of the IPv6 link-local address
	SMFLinkLocal netip.Addr `json:",omitzero"`
}

// LinkLocal returns the UE's IPv6 link-local address, or the zero Addr if the session has no IPv6.
func (a PDUAddress) LinkLocal() netip.Addr {
	if !a.Type.HasIPv6() {
		return netip.Addr{}
	}
	address := [16]byte{0xfe, 0x80}
	copy(address[8:], a.InterfaceID[:])
	return netip.AddrFrom16(address)
}

func (a *PDUAddress) decode(r *reader) {
	first := r.uint8()
	if a.Type = PDUSessionType(first & 7); !a.Type.HasIPv4() && !a.Type.HasIPv6() {
		r.fail("a session of type %v has no address", a.Type)
	}
	if a.Type.HasIPv6() {
		r.fill(a.InterfaceID[:])
	}
	if a.Type.HasIPv4() {
		a.IPv4 = r.ip(ipv4Size)
	}
	if first&8 != 0 {
		a.SMFLinkLocal = r.ip(ipv6Size)
	}
}

func (a *PDUAddress) encode(w *writer) {
	if !a.Type.HasIPv4() && !a.Type.HasIPv6() {
		w.fail("a session of type %v has no address", a.Type)
	}
	w.put(byte(a.Type) | flag(a.SMFLinkLocal.IsValid(), 8))
	if a.Type.HasIPv6() {
		w.put(a.InterfaceID[:]...)
	}
	if a.Type.HasIPv4() {
		w.ip(a.IPv4, ipv4Size)
	}
	if a.SMFLinkLocal.IsValid() {
		w.ip(a.SMFLinkLocal, ipv6Size)
	}
}

const (
	ipv4Size = 4
	ipv6Size = 16
)

func (r *reader) ip(size int) netip.Addr {
	a, _ := netip.AddrFromSlice(r.octets(size))
	return a
}

func (w *writer) ip(a netip.Addr, size int) {
	if a.BitLen() != 8*size {
		w.fail("%v is not an address of %d bits", a, 8*size)
	}
	w.put(a.AsSlice()...)
}

// IntegrityRate is the most that a UE can integrity protect on the user plane (9.11.4.7).
type IntegrityRate uint8

// The rates.
const (
	Integrity64kbps   IntegrityRate = 0
	IntegrityNull     IntegrityRate = 1
	IntegrityFullRate IntegrityRate = 0xff
)

func (v IntegrityRate) String() string {
	if v == IntegrityFullRate {
		return "full data rate"
	}
	return nameOf(v, 0, "64 kbps", "NULL")
}

// IntegrityMaxDataRate is the integrity protection maximum data rate (9.11.4.7).
type IntegrityMaxDataRate struct {
	Uplink, Downlink IntegrityRate
}

func (v *IntegrityMaxDataRate) decode(r *reader) {
	v.Uplink, v.Downlink = IntegrityRate(r.uint8()), IntegrityRate(r.uint8())
}

func (v *IntegrityMaxDataRate) encode(w *writer) { w.put(byte(v.Uplink), byte(v.Downlink)) }

// MaxPacketFilters is the most packet filters that a UE supports in a session, 17 to 1024 (9.11.4.9).
type MaxPacketFilters uint16

func (n *MaxPacketFilters) decode(r *reader) { *n = MaxPacketFilters(r.uint16() >> 5) }
func (n *MaxPacketFilters) encode(w *writer) { w.number(w.fit("number", uint64(*n), 11)<<5, 2) }

// BitRate is a multiple of a unit. The units 1 to 25 are 1, 4, 16, 64 and 256 of kbit/s,
// then of Mbit/s, and so on (9.11.4.14).
type BitRate struct {
	Unit  uint8
	Value uint16
}

const maxRateUnit = 25

// NewBitRate returns the least rate that is not below bitsPerSecond, in the largest unit that gives it.
func NewBitRate(bitsPerSecond uint64) BitRate {
	var best BitRate
	for unit := uint8(1); unit <= maxRateUnit; unit++ {
		size := unitSize(unit)
		value := bitsPerSecond/size + min(bitsPerSecond%size, 1)
		if value == 0 {
			return BitRate{Unit: unit}
		}
		rate := BitRate{unit, uint16(value)}
		if value <= math.MaxUint16 && (best.Unit == 0 || rate.BitsPerSecond() <= best.BitsPerSecond()) {
			best = rate
		}
	}
	return best
}

func unitSize(unit uint8) uint64 {
	n := max(1, min(unit, maxRateUnit)) - 1
	size := uint64(1000) << (n % 5 * 2)
	for range n / 5 {
		size *= 1000
	}
	return size
}

// BitsPerSecond returns the rate, or the largest uint64 if it is larger.
func (b BitRate) BitsPerSecond() uint64 {
	overflow, rate := bits.Mul64(unitSize(b.Unit), uint64(b.Value))
	if overflow != 0 {
		return math.MaxUint64
	}
	return rate
}

func (b BitRate) String() string {
	n := max(1, min(b.Unit, maxRateUnit)) - 1
	return fmt.Sprintf("%d %cbit/s", int(b.Value)<<(n%5*2), "kMGTP"[n/5])
}

func (r *reader) bitRate() BitRate  { return BitRate{r.uint8(), r.uint16()} }
func (w *writer) bitRate(b BitRate) { w.put(b.Unit, byte(b.Value>>8), byte(b.Value)) }

// SessionAMBR is the aggregate maximum bit rate of a session (9.11.4.14).
type SessionAMBR struct {
	Downlink, Uplink BitRate
}

func (a *SessionAMBR) decode(r *reader) { a.Downlink, a.Uplink = r.bitRate(), r.bitRate() }

func (a *SessionAMBR) encode(w *writer) {
	w.bitRate(a.Downlink)
	w.bitRate(a.Uplink)
}
