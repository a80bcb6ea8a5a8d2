package modem

import (
	"net/netip"

	"github.com/ueemu/ueemu/codec/ident"
)

// CID names a PDP context, 1 to MaxCID.
type CID uint8

// MaxCID is the highest context number. At most 15 contexts are active at once.
const MaxCID CID = 32

// IPType is the IP versions that a session carries.
type IPType uint8

// The PDU session types.
const (
	IPv4 IPType = iota
	IPv6
	IPv4v6
)

func (t IPType) String() string {
	switch t {
	case IPv6:
		return "IPv6"
	case IPv4v6:
		return "IPv4v6"
	default:
		return "IPv4"
	}
}

// Context is a PDU session as the user asks for it (+CGDCONT).
type Context struct {
	CID   CID
	Type  IPType
	DNN   ident.DNN     // empty for the network's default
	Slice *ident.SNSSAI // nil for the network's default
	// Emergency asks for an emergency PDU session.
	Emergency bool
	// Auto has the UE bring the session up whenever it is registered.
	Auto bool
	// App is the application that uses the session, for operator-defined access categories.
	App ident.App
	// OverrideEAB keeps the UE out of access category 1 while the session lasts, if the USIM allows that.
	OverrideEAB bool
}

// Session is a PDU session as the network granted it.
type Session struct {
	CID   CID
	PSI   ident.PSI
	EBI   ident.EBI // its default EPS bearer, or zero if it cannot move to EPS
	Type  IPType
	DNN   ident.DNN
	Slice *ident.SNSSAI
	IPv4  netip.Addr // invalid if there is none
	// IPv6 is the link-local address until a router advertisement brings the prefix.
	IPv6  netip.Addr
	DNS   []netip.Addr
	PCSCF []netip.Addr
	MTU   int
}

// The contexts of the UE's own IMS. They are beyond the user's numbers, and only events show them.
const (
	IMSContext       = MaxCID + 1
	EmergencyContext = MaxCID + 2
)

// AttachContext is the connection to the default APN that an attach to EPS asks for when no other is wanted.
const AttachContext = MaxCID + 3
