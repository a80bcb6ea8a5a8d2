package usim

import (
	"encoding/binary"
	"errors"
	"slices"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/security/a5"
)

// CircuitStatus is the location update status, as EF_LOCI codes it.
type CircuitStatus uint8

// The statuses. The last two are both ROAMING NOT ALLOWED of TS 24.008 4.1.2.2.
const (
	CircuitUpdated CircuitStatus = iota
	CircuitNotUpdated
	CircuitPLMNNotAllowed
	CircuitAreaNotAllowed
)

// CircuitLocation is EF_LOCI (TS 31.102 4.2.17).
type CircuitLocation struct {
	TMSI   ident.TMSI
	LAI    ident.LAI
	Status CircuitStatus
}

// GSMKey is EF_Kc (4.4.3.1). A CKSN of 7 means that there is no key.
type GSMKey struct {
	Kc   a5.Kc
	CKSN uint8
}

var (
	noCircuitLocation = CircuitLocation{TMSI: ident.NoTMSI, LAI: ident.LAI{LAC: ident.DeletedLAC}, Status: CircuitNotUpdated}
	noGSMKey          = GSMKey{a5.Kc(unused(len(a5.Kc{}))), 7}
)

// ErrNoGSMContext means that the card takes only challenges that come with an AUTN.
var ErrNoGSMContext = errors.New("the network sent a GSM challenge, and the USIM lacks service 38, the GSM security context")

// CircuitLocation reads EF_LOCI.
func (c *Card) CircuitLocation() CircuitLocation {
	b := c.read(efCircuitLOCI)
	l := CircuitLocation{ident.TMSI(binary.BigEndian.Uint32(b)), ident.LAI{PLMN: ident.PLMN(b[4:]), LAC: binary.BigEndian.Uint16(b[7:])}, CircuitStatus(b[10] & 7)}
	if !validPLMN(l.LAI.PLMN) || l.Status > CircuitAreaNotAllowed {
		return noCircuitLocation
	}
	return l
}

// SetCircuitLocation writes EF_LOCI.
func (c *Card) SetCircuitLocation(l CircuitLocation) { c.write(efCircuitLOCI, l.encode()) }

func (l CircuitLocation) encode() []byte {
	plmn := l.LAI.PLMN[:]
	if !validPLMN(l.LAI.PLMN) {
		plmn = unused(plmnLen)
	}
	b := append(binary.BigEndian.AppendUint32(nil, uint32(l.TMSI)), plmn...)
	return append(binary.BigEndian.AppendUint16(b, l.LAI.LAC), 0xff, byte(l.Status))
}

// GSMKey reads EF_Kc, and reports whether the card has that file.
func (c *Card) GSMKey() (GSMKey, bool) {
	b := c.read(efKc)
	if b == nil {
		return noGSMKey, false
	}
	return GSMKey{a5.Kc(b), b[len(b)-1] & 7}, true
}

// SetGSMKey writes EF_Kc, if the card has it.
func (c *Card) SetGSMKey(k GSMKey) { c.write(efKc, k.encode()) }

func (k GSMKey) encode() []byte { return slices.Concat(k.Kc[:], []byte{k.CKSN}) }

// AuthenticateGSM is the AUTHENTICATE command in the GSM security context (7.1.1.2). It fails with
// ErrLocked or ErrNoGSMContext.
func (c *Card) AuthenticateGSM(rand security.RAND) (sres [4]byte, kc a5.Kc, err error) {
	switch {
	case !c.allows(needPIN):
		return sres, kc, ErrLocked
	case !c.Has(ServiceGSMContext):
		return sres, kc, ErrNoGSMContext
	case c.uicc != nil:
		return c.uicc.authenticateGSM(rand)
	}
	result, _ := c.auth.alg.F2345(rand)
	sres, kc = a5.Convert(result)
	return sres, kc, nil
}
