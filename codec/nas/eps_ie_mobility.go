package nas

import (
	"fmt"

	"github.com/ueemu/ueemu/codec/ident"
)

// Clause numbers in this file are those of TS 24.301.

// EPSIdentityType is a type of identity in EPS. The numbers are those of a mobile identity
// (9.9.2.3), and of an identity request (9.9.3.17).
type EPSIdentityType uint8

// The types of identity.
const (
	EPSIdentityNone   EPSIdentityType = 0
	EPSIdentityIMSI   EPSIdentityType = 1
	EPSIdentityIMEI   EPSIdentityType = 2
	EPSIdentityIMEISV EPSIdentityType = 3
	EPSIdentityTMSI   EPSIdentityType = 4
	EPSIdentityGUTI   EPSIdentityType = 6
)

func (t EPSIdentityType) String() string {
	return nameOf(t, 0, "no identity", "IMSI", "IMEI", "IMEISV", "TMSI", "TMGI", "GUTI")
}

func (EPSIdentityType) interpret(v uint8) uint8 {
	if v &= 7; v == 0 || v > uint8(EPSIdentityTMSI) {
		return uint8(EPSIdentityIMSI)
	}
	return v
}

// EPSIdentity is an EPS mobile identity (9.9.3.12) or a mobile identity (9.9.2.3). At most one field is set.
type EPSIdentity struct {
	GUTI   ident.EPSGUTI `json:",omitzero"`
	IMSI   ident.IMSI
	IMEI   ident.IMEI
	IMEISV ident.IMEISV
	TMSI   *uint32
}

// mobileIdentityMax is the longest value of a mobile identity. An EPS mobile identity is longer,
// and gives an IMEI the number that an IMEISV has there.
const (
	mobileIdentityMax            = 9
	minIMSIDigits, maxIMSIDigits = 6, 15
)

func (p place) imeiType() EPSIdentityType {
	if p.maxSize > mobileIdentityMax {
		return EPSIdentityIMEISV
	}
	return EPSIdentityIMEI
}

func (m *EPSIdentity) decode(r *reader) {
	first := r.uint8()
	switch t := EPSIdentityType(first & 7); {
	case t == EPSIdentityGUTI:
		if m.GUTI = (ident.EPSGUTI{PLMN: r.plmn(), MMEGroup: r.uint16(), MMECode: r.uint8(), TMSI: uint32(r.number(4))}); m.GUTI.IsZero() {
			r.fail("the GUTI is all zeros")
		}
	case t == EPSIdentityIMSI:
		rest := r.all()
		m.IMSI = ident.IMSI(r.digits([]byte{0xf0 | first>>4}, decimalDigits) + r.digits(rest, decimalDigits))
		if len(m.IMSI) < minIMSIDigits || len(m.IMSI) > maxIMSIDigits || len(m.IMSI)/2 != len(rest) {
			r.fail("an IMSI of %d digits in %d octets", len(m.IMSI), 1+len(rest))
		}
	case t == r.imeiType():
		m.IMEI = ident.IMEI(r.equipmentDigits(first, imeiDigits))
	case t == EPSIdentityIMEISV:
		m.IMEISV = ident.IMEISV(r.equipmentDigits(first, imeisvDigits))
	case r.maxSize > mobileIdentityMax:
		r.fail("type of identity %d is reserved", t)
	case t == EPSIdentityTMSI:
		m.TMSI = new(uint32(r.number(4)))
	case t == EPSIdentityNone:
		r.octets(2)
	default:
		r.fail("type of identity %d is reserved", t)
	}
}

func (m *EPSIdentity) encode(w *writer) {
	switch {
	case !m.GUTI.IsZero():
		w.put(0xf0 | byte(EPSIdentityGUTI))
		w.put(m.GUTI.PLMN[:]...)
		w.number(uint64(m.GUTI.MMEGroup)<<40|uint64(m.GUTI.MMECode)<<32|uint64(m.GUTI.TMSI), 7)
	case m.IMSI != "":
		w.equipmentDigits(IdentityType(EPSIdentityIMSI), string(m.IMSI), min(len(m.IMSI), maxIMSIDigits))
	case m.IMEI != "":
		w.equipmentDigits(IdentityType(w.imeiType()), string(m.IMEI), imeiDigits)
	case m.IMEISV != "":
		w.equipmentDigits(IdentityType(EPSIdentityIMEISV), string(m.IMEISV), imeisvDigits)
	case m.TMSI != nil:
		w.put(0xf0 | byte(EPSIdentityTMSI))
		w.number(uint64(*m.TMSI), 4)
	default:
		w.put(byte(EPSIdentityNone), 0, 0) // TS 24.008 10.5.1.4
	}
}

// EPSTAI is a tracking area identity whose TAC has 16 bits (9.9.3.32).
type EPSTAI ident.TAI

func (v *EPSTAI) decode(r *reader) { (*taiValue)(v).decode(r) }
func (v *EPSTAI) encode(w *writer) { (*taiValue)(v).encode(w) }

// EPSAttachType is the purpose of an attach (9.9.3.11).
type EPSAttachType uint8

// The attach types.
const (
	EPSAttach          EPSAttachType = 1
	CombinedAttach     EPSAttachType = 2
	EPSEmergencyAttach EPSAttachType = 6
)

func (t EPSAttachType) String() string {
	if t == EPSEmergencyAttach {
		return "EPS emergency attach"
	}
	return nameOf(t, 1, "EPS attach", "combined EPS/IMSI attach", "EPS RLOS attach")
}

func (EPSAttachType) interpret(v uint8) uint8 {
	if v &= 7; v == 0 || v == 4 || v == 5 {
		return uint8(EPSAttach)
	}
	return v
}

// EPSAttachResult is 1 for EPS only, and 2 for a combined attach (9.9.3.10).
type EPSAttachResult uint8

// EPSOnly is the result of an attach that is not combined.
const EPSOnly EPSAttachResult = 1

// EPSUpdateKind is the purpose of a tracking area update (9.9.3.14).
type EPSUpdateKind uint8

// The kinds that a UE without CS services uses.
const (
	TAUpdating       EPSUpdateKind = 0
	PeriodicUpdating EPSUpdateKind = 3
)

func (k EPSUpdateKind) String() string {
	return nameOf(k, 0, "TA updating", "combined TA/LA updating", "combined TA/LA updating with IMSI attach", "periodic updating")
}

// EPSUpdateType is the EPS update type (9.9.3.14).
type EPSUpdateType struct {
	Kind EPSUpdateKind `bits:"1-3"`
	// Active asks for the bearers to be set up.
	Active bool `bits:"4"`
}

// DetachKind is a type of detach (9.9.3.7). Its meaning depends on who sends it.
type DetachKind uint8

// The kinds from the UE, and those from the network.
const (
	EPSDetach DetachKind = 1

	ReattachRequired    DetachKind = 1
	ReattachNotRequired DetachKind = 2
	NetworkIMSIDetach   DetachKind = 3
)

// DetachType is the detach type (9.9.3.7).
type DetachType struct {
	Kind      DetachKind `bits:"1-3"`
	SwitchOff bool       `bits:"4"` // from the UE only
}

// GUTIType says whether a GUTI is mapped from a P-TMSI (9.9.3.45). One that is mapped from a 5G-GUTI counts as native.
type GUTIType struct {
	Mapped bool `bits:"1"`
}

// UENetworkCapability is the UE network capability (9.9.3.34). It stays octets, as its first ones
// are compared with what the network replays.
type UENetworkCapability []byte

// The octets of the value part, and the bits in them.
const (
	ePCOOctet, ePCOBit     = 5, 0x80
	n1ModeOctet, n1ModeBit = 6, 0x20
)

// NewUENetworkCapability is the capability of a UE without UTRAN that has extended PCO.
func NewUENetworkCapability(eea, eia AlgorithmSet, n1Mode bool) UENetworkCapability {
	return UENetworkCapability{byte(eea), byte(eia), ePCOOctet: ePCOBit, n1ModeOctet: flag(n1Mode, n1ModeBit)}
}

// EEA returns the ciphering algorithms.
func (c UENetworkCapability) EEA() AlgorithmSet { return UESecurityCapability(c).octet(0) }

// EIA returns the integrity algorithms.
func (c UENetworkCapability) EIA() AlgorithmSet { return UESecurityCapability(c).octet(1) }

// N1Mode reports whether the UE has N1 mode.
func (c UENetworkCapability) N1Mode() bool {
	return UESecurityCapability(c).octet(n1ModeOctet)&n1ModeBit != 0
}

func (c UENetworkCapability) view() object {
	return object{{"eea", c.EEA().List()}, {"eia", c.EIA().List()}, {"n1Mode", c.N1Mode()}, {"octets", Octets(c)}}
}

// EPSNetworkFeatureSupport is the EPS network feature support (9.9.3.12A).
type EPSNetworkFeatureSupport struct {
	IMSVoPS          bool  `bits:"1"`
	EmergencyBearers bool  `bits:"2"`
	EPCLCS           bool  `bits:"3"`
	CSLCS            uint8 `bits:"4-5"`
	ESRPS            bool  `bits:"6"`
	WithoutPDN       bool  `bits:"7"`
	CPCIoT           bool  `bits:"8"`

	UPCIoT         bool `bits:"2:1"`
	S1UData        bool `bits:"2:2"`
	HCCPCIoT       bool `bits:"2:3"`
	ExtendedPCO    bool `bits:"2:4"`
	RestrictEC     bool `bits:"2:5"`
	RestrictDCNR   bool `bits:"2:6"`
	IWKN26         bool `bits:"2:7"` // interworking without N26
	FifteenBearers bool `bits:"2:8"`

	MUSIM uint8 `bits:"3:1-5"`
	EDC   bool  `bits:"3:6"`

	// Length is the number of octets received. Encode writes at least so many, and as
	// many as the set fields need.
	Length uint8 `bits:"length" json:"-"`
}

// EBISet is a set of EPS bearers: the EPS bearer context status (9.9.2.1).
type EBISet uint16

// Has reports whether e is in s.
func (s EBISet) Has(e ident.EBI) bool { return PSISet(s).Has(ident.PSI(e)) }

// With returns s and e.
func (s EBISet) With(e ident.EBI) EBISet { return EBISet(PSISet(s).With(ident.PSI(e))) }

func (s EBISet) String() string    { return fmt.Sprint(PSISet(s)) }
func (s *EBISet) decode(r *reader) { (*PSISet)(s).decode(r) }
func (s *EBISet) encode(w *writer) { (*PSISet)(s).encode(w) }
