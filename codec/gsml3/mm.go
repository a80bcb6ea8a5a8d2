package gsml3

import (
	"strings"
	"time"
	"unicode/utf16"

	"github.com/ueemu/ueemu/codec/gsm7"
	"github.com/ueemu/ueemu/codec/ident"
)

// DeviceProperties is 10.5.7.8.
type DeviceProperties struct{ LowPriority bool }

func (p *DeviceProperties) code(c *coder) {
	c.fixed(0, 3)
	c.flag(&p.LowPriority)
}

// Timer is an MM timer (10.5.3.16): a unit in three bits, and a count in five.
type Timer uint8

func (t *Timer) code(c *coder) { bits(c, t, 8) }

// Duration is zero for a timer that is deactivated.
func (t Timer) Duration() time.Duration {
	const m = time.Minute
	return time.Duration(t&0x1f) * [8]time.Duration{2 * time.Second, m, Decihour, m, m, m, m, 0}[t>>5]
}

// Octets is an element whose value is a string of octets.
type Octets []byte

func (o *Octets) code(c *coder) { c.rest((*[]byte)(o)) }

// AUTN is the authentication token (10.5.3.1.1).
type AUTN [16]byte

func (a *AUTN) code(c *coder) { c.octets(a[:]) }

// AUTS is the resynchronisation token (10.5.3.2.2).
type AUTS [14]byte

func (a *AUTS) code(c *coder) { c.octets(a[:]) }

// PLMNList is 10.5.1.13.
type PLMNList []ident.PLMN

func (l *PLMNList) code(c *coder) {
	for i := 0; i < len(*l) || c.more(); i++ {
		if c.reading {
			*l = append(*l, ident.PLMN{})
		}
		c.octets((*l)[i][:])
	}
}

// EmergencyNumber is a local emergency number.
type EmergencyNumber struct {
	Category ServiceCategory
	Digits   string
}

// EmergencyNumbers is 10.5.3.13.
type EmergencyNumbers []EmergencyNumber

func (l *EmergencyNumbers) code(c *coder) {
	for i := 0; i < len(*l) || c.more(); i++ {
		if c.reading {
			*l = append(*l, EmergencyNumber{})
		}
		c.lv(func(c *coder) {
			c.fixed(0, 3)
			bits(c, &(*l)[i].Category, 5)
			c.digits(&(*l)[i].Digits, dialledDigits)
		})
	}
}

// NetworkName is 10.5.3.5a. It may hold any character.
type NetworkName string

func (n *NetworkName) code(c *coder) {
	const defaultAlphabet, ucs2 = 0, 1
	var scheme, spare uint8
	var text []byte
	if septets, err := gsm7.Encode(string(*n)); err == nil {
		text = gsm7.PackPadded(septets)
		spare = uint8(8*len(text)-7*len(septets)) & 7
	} else {
		scheme = ucs2
		for _, unit := range utf16.Encode([]rune(*n)) {
			text = append(text, byte(unit>>8), byte(unit))
		}
	}
	c.fixed(1, 1)
	bits(c, &scheme, 3)
	c.fixed(0, 1)
	bits(c, &spare, 3)
	switch c.rest(&text); {
	case !c.reading:
	case scheme == defaultAlphabet:
		*n = NetworkName(strings.TrimRight(gsm7.Decode(gsm7.Unpack(text, 0, max(0, 8*len(text)-int(spare))/7)), "\r"))
	case scheme == ucs2:
		units := make([]uint16, len(text)/2)
		for i := range units {
			units[i] = uint16(text[2*i])<<8 | uint16(text[2*i+1])
		}
		*n = NetworkName(utf16.Decode(units))
	default:
		c.fail("coding scheme %d is reserved", scheme)
	}
}

// UpdatingType is the type of a location updating (10.5.3.5).
type UpdatingType uint8

// The types.
const (
	NormalUpdating UpdatingType = iota
	PeriodicUpdating
	IMSIAttach
)

// LocationUpdatingRequest is 9.2.15. It has room for classmark 1 only, which does not tell of A5/3.
type LocationUpdatingRequest struct {
	CKSN       CKSN
	Type       UpdatingType
	LAI        ident.LAI
	Classmark  Classmark
	Identity   Identity
	Properties *DeviceProperties
}

func (m *LocationUpdatingRequest) code(c *coder) {
	m.CKSN.code(c)
	c.fixed(0, 2) // no follow-on request
	bits(c, &m.Type, 2)
	c.lai(&m.LAI)
	m.Classmark.first(c)
	c.lv(m.Identity.code)
	c.options(optional(0xd0, formatHalf, &m.Properties))
}

// LocationUpdatingAccept is 9.2.13.
type LocationUpdatingAccept struct {
	LAI              ident.LAI
	Identity         *Identity
	Equivalent       *PLMNList
	EmergencyNumbers *EmergencyNumbers
}

func (m *LocationUpdatingAccept) code(c *coder) {
	c.lai(&m.LAI)
	c.options(optional(0x17, formatTLV, &m.Identity), optional(0x4a, formatTLV, &m.Equivalent), optional(0x34, formatTLV, &m.EmergencyNumbers))
}

// LocationUpdatingReject is 9.2.14.
type LocationUpdatingReject struct {
	Cause MMCause
	T3246 *Timer
}

func (m *LocationUpdatingReject) code(c *coder) {
	bits(c, &m.Cause, 8)
	c.options(optional(0x36, formatTLV, &m.T3246))
}

// IMSIDetachIndication is 9.2.12.
type IMSIDetachIndication struct {
	Classmark Classmark
	Identity  Identity
}

func (m *IMSIDetachIndication) code(c *coder) {
	m.Classmark.first(c)
	c.lv(m.Identity.code)
}

// AuthenticationRequest is 9.2.2. Without AUTN it is a GSM challenge.
type AuthenticationRequest struct {
	CKSN CKSN
	RAND [16]byte
	AUTN *AUTN
}

func (m *AuthenticationRequest) code(c *coder) {
	c.fixed(0, 4)
	m.CKSN.code(c)
	c.octets(m.RAND[:])
	c.options(optional(0x20, formatTLV, &m.AUTN))
}

// AuthenticationResponse is 9.2.3.
type AuthenticationResponse struct {
	// SRES is the first four octets of a longer RES, whose others are in Extension.
	SRES      [4]byte
	Extension *Octets
}

func (m *AuthenticationResponse) code(c *coder) {
	c.octets(m.SRES[:])
	c.options(optional(0x21, formatTLV, &m.Extension))
}

// AuthenticationFailure is 9.2.3a.
type AuthenticationFailure struct {
	Cause MMCause
	AUTS  *AUTS
}

func (m *AuthenticationFailure) code(c *coder) {
	bits(c, &m.Cause, 8)
	c.options(optional(0x22, formatTLV, &m.AUTS))
}

// AuthenticationReject is 9.2.1.
type AuthenticationReject struct{}

func (*AuthenticationReject) code(c *coder) { c.options() }

// IdentityRequest is 9.2.10.
type IdentityRequest struct{ Type IdentityType }

func (m *IdentityRequest) code(c *coder) {
	c.fixed(0, 5)
	if bits(c, &m.Type, 3); m.Type == NoIdentity || m.Type > TMSI {
		c.fail("identity type %d is reserved", m.Type)
	}
	c.options()
}

// IdentityResponse is 9.2.11.
type IdentityResponse struct{ Identity Identity }

func (m *IdentityResponse) code(c *coder) { c.lv(m.Identity.code) }

// TMSIReallocationCommand is 9.2.17. An IMSI takes the TMSI away.
type TMSIReallocationCommand struct {
	LAI      ident.LAI
	Identity Identity
}

func (m *TMSIReallocationCommand) code(c *coder) {
	c.lai(&m.LAI)
	c.lv(m.Identity.code)
	c.options()
}

// TMSIReallocationComplete is 9.2.18.
type TMSIReallocationComplete struct{}

func (*TMSIReallocationComplete) code(c *coder) { c.options() }

// ServiceType is a CM service type (10.5.3.3).
type ServiceType uint8

// The services of call control.
const (
	OriginatingCall ServiceType = 1
	EmergencyCall   ServiceType = 2
)

// CMServiceRequest is 9.2.9.
type CMServiceRequest struct {
	CKSN       CKSN
	Service    ServiceType
	Classmark  Classmark
	Identity   Identity
	Properties *DeviceProperties
}

func (m *CMServiceRequest) code(c *coder) {
	m.CKSN.code(c)
	bits(c, &m.Service, 4)
	c.lv(m.Classmark.code)
	c.lv(m.Identity.code)
	c.options(optional(0xd0, formatHalf, &m.Properties))
}

// CMServiceAccept is 9.2.5.
type CMServiceAccept struct{}

func (*CMServiceAccept) code(c *coder) { c.options() }

// CMServiceReject is 9.2.6.
type CMServiceReject struct {
	Cause MMCause
	T3246 *Timer
}

func (m *CMServiceReject) code(c *coder) {
	bits(c, &m.Cause, 8)
	c.options(optional(0x36, formatTLV, &m.T3246))
}

// CMServiceAbort is 9.2.7.
type CMServiceAbort struct{}

func (*CMServiceAbort) code(c *coder) { c.options() }

// Abort is 9.2.8.
type Abort struct{ Cause MMCause }

func (m *Abort) code(c *coder) {
	bits(c, &m.Cause, 8)
	c.options()
}

// MMStatus is 9.2.16.
type MMStatus struct{ Cause MMCause }

func (m *MMStatus) code(c *coder) { bits(c, &m.Cause, 8) }

// MMInformation is 9.2.15a.
type MMInformation struct{ FullName, ShortName *NetworkName }

func (m *MMInformation) code(c *coder) {
	c.options(optional(0x43, formatTLV, &m.FullName), optional(0x45, formatTLV, &m.ShortName), unused(0x46, 1), unused(0x47, 7))
}
