package link

import (
	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/security"
)

// EPSBearersReq says which session each EPS bearer belongs to, by EBI. E-UTRA has no SDAP: a packet
// takes the bearer of its session whose EBI is its QFI, or else the session's default bearer.
// It holds until the next, whatever becomes of the connection.
type EPSBearersReq [ident.MaxEBI + 1]EPSBearer

// EPSBearer is a bearer's place in its session. A zero PSI is no bearer.
type EPSBearer struct {
	PSI     ident.PSI
	Default bool
}

func (EPSBearersReq) request() {}

// NewEUTRAKeys derives the keys of a KeNB. E-UTRA protects the integrity of no DRB.
func NewEUTRAKeys(kenb security.Key, eea security.NEA, eia security.NIA) Keys {
	k := Keys{NEA: eea, NIA: eia}
	k.RRCEnc, k.RRCInt, k.UPEnc = security.EUTRAKeys(kenb, eea, eia)
	return k
}
