package config

import (
	"net/netip"
	"time"

	"github.com/ueemu/ueemu/codec/msd"
)

// IMS is how a UE registers and calls. The zero value is a phone with a USIM and no ISIM.
type IMS struct {
	// Disabled turns off normal registration. Emergency calls still work.
	Disabled bool

	// Domain, PrivateID and PublicID stand for an ISIM. Each one left empty is derived from the
	// IMSI (TS 23.003 13), under Domain if that is given. PublicID is a sip: URI.
	Domain, PrivateID, PublicID string
	// Password answers plain digest challenges, as lab servers send them.
	Password Password
	// PCSCFs replace those of the PDU session. A port of zero means 5060.
	PCSCFs []netip.AddrPort
	// TCP carries SIP over TCP in place of UDP. It needs wall time.
	TCP   bool
	IPsec IPsec
	// Expires is the registration time to ask for. Zero means 600,000 s (TS 24.229 5.1.1.2.1).
	Expires time.Duration

	// NoPreconditions leaves QoS preconditions out of the UE's offers and answers.
	NoPreconditions bool
	// NoVideo and NoSMS leave those services out of the registration.
	NoVideo, NoSMS bool

	// EmergencyNumbers are the ME's own, beside those of TS 22.101 10.1.1.
	EmergencyNumbers []string
	// Location is where the UE is, for emergency calls and the MSD. Nil means unknown.
	Location *Location
	Vehicle  Vehicle
}

// Password is text that fmt and JSON do not show.
type Password string

func (Password) String() string { return "(hidden)" }

// GoString hides the password from %#v.
func (p Password) GoString() string { return p.String() }

// MarshalText writes a placeholder.
func (p Password) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// IPsec says whether SIP is protected by ESP (TS 33.203).
type IPsec uint8

// The policies.
const (
	IPsecOffered  IPsec = iota // used if the P-CSCF takes it up
	IPsecRequired              // no registration without it
	IPsecOff
)

// Location is a point on WGS 84.
type Location struct {
	Latitude, Longitude float64 // degrees north and east
	// Radius is the uncertainty in metres, or zero if it is unknown.
	Radius float64
}

// Vehicle is what an eCall's minimum set of data says about the vehicle (EN 15722).
type Vehicle struct {
	// MSDVersion is 2 or 3. Zero means 3.
	MSDVersion int
	// VIN has 17 characters. Empty means all zeros.
	VIN string
	// Class is M1 if zero, and Propulsion gasoline.
	Class      msd.VehicleClass
	Propulsion msd.Propulsion
	// Occupants is zero if unknown.
	Occupants int
	// Heading is in degrees from north. Nil means unknown.
	Heading *int
}
