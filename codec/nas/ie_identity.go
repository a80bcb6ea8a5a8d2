package nas

import (
	"fmt"
	"unicode/utf8"

	"github.com/ueemu/ueemu/codec/ident"
)

// IdentityType is a type of identity (9.11.3.3, 9.11.3.4).
type IdentityType uint8

// The types of identity. IdentityNone cannot be requested.
const (
	IdentityNone IdentityType = iota
	IdentitySUCI
	IdentityGUTI
	IdentityIMEI
	IdentitySTMSI
	IdentityIMEISV
	IdentityMAC
	IdentityEUI64
)

func (t IdentityType) String() string {
	return nameOf(t, 0, "no identity", "SUCI", "5G-GUTI", "IMEI", "5G-S-TMSI", "IMEISV", "MAC address", "EUI-64")
}

func (IdentityType) interpret(v uint8) uint8 { return max(v&7, uint8(IdentitySUCI)) }

// MobileIdentity is a 5GS mobile identity (9.11.3.4). Type says which other field counts;
// the zero value is "no identity".
type MobileIdentity struct {
	Type          IdentityType
	SUCI          SUCI        `json:",omitzero"`
	GUTI          ident.GUTI  `json:",omitzero"`
	STMSI         ident.STMSI `json:",omitzero"`
	IMEI          ident.IMEI
	IMEISV        ident.IMEISV
	Address       Octets // a MAC address or an EUI-64
	MACRestricted bool   // the MAC address is not usable as an equipment identifier
}

const (
	imeiDigits   = 15
	imeisvDigits = 16
	macSize      = 6
	eui64Size    = 8
)

func (m *MobileIdentity) decode(r *reader) {
	first := r.uint8()
	switch m.Type = IdentityType(first & 7); m.Type {
	case IdentityNone:
	case IdentitySUCI:
		m.SUCI.decode(r, SUPIFormat(first>>4&7))
	case IdentityGUTI:
		plmn, region, short := r.plmn(), r.uint8(), r.uint16()
		m.GUTI = ident.GUTI{
			PLMN: plmn, AMFRegion: region, AMFSet: short >> 6, AMFPointer: uint8(short & 0x3f), TMSI: uint32(r.number(4)),
		}
	case IdentitySTMSI:
		m.STMSI = ident.STMSI(r.number(6))
	case IdentityIMEI:
		m.IMEI = ident.IMEI(r.equipmentDigits(first, imeiDigits))
	case IdentityIMEISV:
		m.IMEISV = ident.IMEISV(r.equipmentDigits(first, imeisvDigits))
	case IdentityMAC:
		m.Address, m.MACRestricted = r.octets(macSize), first&8 != 0
	case IdentityEUI64:
		m.Address = r.octets(eui64Size)
	}
}

func (m *MobileIdentity) encode(w *writer) {
	first := w.bits("type of identity", uint8(m.Type), 3)
	switch m.Type {
	case IdentityNone:
		w.put(first)
	case IdentitySUCI:
		w.put(w.bits("SUPI format", uint8(m.SUCI.Format), 2)<<4 | first)
		m.SUCI.encode(w)
	case IdentityGUTI:
		w.fit("AMF set", uint64(m.GUTI.AMFSet), 10)
		w.bits("AMF pointer", m.GUTI.AMFPointer, 6)
		w.put(0xf0 | first)
		w.put(m.GUTI.PLMN[:]...)
		w.put(m.GUTI.AMFRegion)
		w.number(uint64(m.GUTI.STMSI()), 6)
	case IdentitySTMSI:
		w.put(0xf0 | first)
		w.number(w.fit("5G-S-TMSI", uint64(m.STMSI), 48), 6)
	case IdentityIMEI:
		w.equipmentDigits(m.Type, string(m.IMEI), imeiDigits)
	case IdentityIMEISV:
		w.equipmentDigits(m.Type, string(m.IMEISV), imeisvDigits)
	case IdentityMAC:
		w.address(first|flag(m.MACRestricted, 8), m.Address, macSize)
	case IdentityEUI64:
		w.address(first, m.Address, eui64Size)
	}
}

func (w *writer) address(first uint8, address Octets, size int) {
	if len(address) != size {
		w.fail("an address of %d octets, want %d", len(address), size)
	}
	w.put(first)
	w.put(address...)
}

// equipmentDigits reads an IMEI or IMEISV, whose first digit shares an octet with the type.
func (r *reader) equipmentDigits(first uint8, count int) string {
	digits := r.digits([]byte{0xf0 | first>>4}, decimalDigits) + r.digits(r.octets(count/2), decimalDigits)
	if len(digits) < count {
		r.fail("%d digits, want %d", len(digits), count)
		return ""
	}
	return digits[:count]
}

func (w *writer) equipmentDigits(t IdentityType, digits string, count int) {
	if len(digits) != count || !ident.IsDigits(digits) {
		w.fail("%v %q is not %d digits", t, digits, count)
		return
	}
	w.put((digits[0]-'0')<<4 | flag(count%2 == 1, 8) | uint8(t))
	w.digits(digits[1:], decimalDigits, count/2)
}

// SUPIFormat is the kind of permanent identity that a SUCI conceals.
type SUPIFormat uint8

// The SUPI formats. All but SUPIFormatIMSI are carried as an NAI.
const (
	SUPIFormatIMSI SUPIFormat = iota
	SUPIFormatNetworkSpecific
	SUPIFormatGCI
	SUPIFormatGLI
)

func (f SUPIFormat) String() string {
	return nameOf(f, 0, "IMSI", "network specific identifier", "GCI", "GLI")
}

// ProtectionScheme is the way a SUCI conceals its SUPI (TS 33.501 annex C).
type ProtectionScheme uint8

// The standard protection schemes; 12 to 15 are the operator's.
const (
	SchemeNull ProtectionScheme = iota
	SchemeProfileA
	SchemeProfileB
)

// SUCI is a subscription concealed identifier. Unless Format is SUPIFormatIMSI, NAI is all of it.
type SUCI struct {
	Format           SUPIFormat
	PLMN             ident.PLMN
	RoutingIndicator string // 1 to 4 digits; "0" when none is configured
	Scheme           ProtectionScheme
	KeyID            uint8
	Output           Octets // with SchemeNull, the MSIN in BCD
	NAI              string
}

// NullSUCI returns the SUCI that carries msin in the clear.
func NullSUCI(home ident.PLMN, routingIndicator, msin string) (SUCI, error) {
	if !ident.IsDigits(msin) || len(msin) > 10 {
		return SUCI{}, fmt.Errorf("MSIN %q is not 1 to 10 digits", msin)
	}
	var w writer
	w.digits(msin, decimalDigits, (len(msin)+1)/2)
	return SUCI{PLMN: home, RoutingIndicator: routingIndicator, Output: w.out}, nil
}

// IMSI returns the identity in a SUCI of the null scheme, and false for any other.
func (s SUCI) IMSI() (ident.IMSI, bool) {
	var r reader
	msin := r.digits(s.Output, decimalDigits)
	imsi := s.PLMN.MCC() + s.PLMN.MNC() + msin
	if s.Format != SUPIFormatIMSI || s.Scheme != SchemeNull || r.err != nil ||
		msin == "" || len(imsi) > 15 || !ident.IsDigits(imsi) {
		return "", false
	}
	return ident.IMSI(imsi), true
}

func (s *SUCI) decode(r *reader, format SUPIFormat) {
	if format == SUPIFormatIMSI || format > SUPIFormatGLI {
		s.PLMN, s.RoutingIndicator = r.plmn(), r.digits(r.octets(2), decimalDigits)
		s.Scheme, s.KeyID, s.Output = ProtectionScheme(r.uint8()&0xf), r.uint8(), r.all()
		return
	}
	if s.Format, s.NAI = format, string(r.all()); !utf8.ValidString(s.NAI) {
		r.fail("the NAI is not UTF-8")
	}
}

func (s *SUCI) encode(w *writer) {
	if s.Format != SUPIFormatIMSI {
		w.put([]byte(s.NAI)...)
		return
	}
	w.put(s.PLMN[:]...)
	w.digits(s.RoutingIndicator, decimalDigits, 2)
	w.put(w.bits("protection scheme", uint8(s.Scheme), 4), s.KeyID)
	w.put(s.Output...)
}

func (s SUCI) view() object {
	if s.Format != SUPIFormatIMSI {
		return object{{"format", s.Format}, {"nai", s.NAI}}
	}
	imsi, _ := s.IMSI()
	return object{
		{"format", s.Format}, {"plmn", s.PLMN}, {"routingIndicator", s.RoutingIndicator},
		{"scheme", s.Scheme}, {"keyID", s.KeyID}, {"output", s.Output}, {"imsi", imsi},
	}
}

// identity reads a 5GS mobile identity in a place where only one type is allowed.
func (r *reader) identity(want IdentityType) (m MobileIdentity) {
	if m.decode(r); m.Type != want {
		r.fail("holds %v, want %v", m.Type, want)
	}
	return m
}

type (
	gutiValue   ident.GUTI
	stmsiValue  ident.STMSI
	imeisvValue ident.IMEISV
)

func (v *gutiValue) decode(r *reader)   { *v = gutiValue(r.identity(IdentityGUTI).GUTI) }
func (v *stmsiValue) decode(r *reader)  { *v = stmsiValue(r.identity(IdentitySTMSI).STMSI) }
func (v *imeisvValue) decode(r *reader) { *v = imeisvValue(r.identity(IdentityIMEISV).IMEISV) }

func (v *gutiValue) encode(w *writer) {
	(&MobileIdentity{Type: IdentityGUTI, GUTI: ident.GUTI(*v)}).encode(w)
}

func (v *stmsiValue) encode(w *writer) {
	(&MobileIdentity{Type: IdentitySTMSI, STMSI: ident.STMSI(*v)}).encode(w)
}

func (v *imeisvValue) encode(w *writer) { w.equipmentDigits(IdentityIMEISV, string(*v), imeisvDigits) }

// NID is the network identifier of an SNPN (9.11.3.79, TS 23.003 12.7): 11 hex digits,
// of which the first is the assignment mode.
type NID uint64

const nidDigits = 11

func (n NID) String() string { return fmt.Sprintf("%011x", uint64(n)) }

func (n *NID) decode(r *reader) {
	var b [6]byte
	r.fill(b[:])
	for i := range nidDigits {
		*n = *n<<4 | NID(b[i/2]>>(i%2*4)&0xf)
	}
}

func (n *NID) encode(w *writer) {
	var b [6]byte
	v := w.fit("NID", uint64(*n), 4*nidDigits)
	for i := range nidDigits {
		b[i/2] |= byte(v>>(4*(nidDigits-1-i))) & 0xf << (i % 2 * 4)
	}
	w.put(b[:]...)
}
