package rrc

import (
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/stack/uac"
)

// Request is a primitive from NAS.
type Request interface{ request() }

// PowerReq switches the radio on or off. Off is answered with PowerOffCnf.
type PowerReq struct{ On bool }

// SelectReq says which cells are suitable (TS 38.304 4.5).
type SelectReq struct {
	// Networks is the selected network, then its equivalents. With none, any cell is only acceptable.
	Networks  []ident.NetworkID
	Forbidden []ident.TAI
	// Reserved is the networks in which access identity 11 or 15 opens a reserved cell (TS 38.304 5.3.1).
	Reserved []ident.NetworkID
}

// IdentityReq says who the UE is, for paging and for access attempts that RRC starts itself.
type IdentityReq struct {
	GUTI       ident.GUTI // zero unless registered
	Identities uac.Identities
}

// AccessReq puts an attempt through access control and, if it passes while there is no
// connection, sets one up. It is answered with AccessCnf, and only one may be open at a time.
type AccessReq struct {
	Attempt uac.Attempt
	GUTI    ident.GUTI // zero if there is none
	// InRegistrationArea chooses between the GUTI's 5G-S-TMSI and its AMF (TS 24.501 5.3.1.1).
	InRegistrationArea bool
	Slices             []ident.SNSSAI
}

// DataReq sends a NAS message. The first of a new connection goes in RRCSetupComplete.
type DataReq struct{ PDU []byte }

// ReleaseReq ends the connection, or the attempt at one, locally. It is answered with
// ReleaseCnf, and with nothing for an open AccessReq.
type ReleaseReq struct {
	// BarCell says that the network failed authentication (TS 24.501 5.4.1.3.7 g).
	BarCell bool
}

func (PowerReq) request()    {}
func (SelectReq) request()   {}
func (IdentityReq) request() {}
func (AccessReq) request()   {}
func (DataReq) request()     {}
func (ReleaseReq) request()  {}

// Indication is a primitive to NAS.
type Indication interface{ indication() }

// Cell is a cell as one of its networks offers it.
type Cell struct {
	Network ident.NetworkID
	TAC     ident.TAC
	NCI     ident.NCI
	PCI     uint16
	RSRP    int // dBm
	// Reserved is cellReservedForOperatorUse.
	Reserved bool
	// IMSEmergency is ims-EmergencySupport: emergency calls work in limited service.
	IMSEmergency bool
	// PlainStart is the fault that link.MeasureInd describes.
	PlainStart bool
}

// TAI is the cell's tracking area.
func (c Cell) TAI() ident.TAI { return ident.TAI{PLMN: c.Network.PLMN, TAC: c.TAC} }

// CellsInd lists what could be camped on, strongest first, whenever that changes.
type CellsInd struct{ Cells []Cell }

// CampInd names the serving cell whenever it, or anything about it, changes. It may be a cell
// that is only acceptable, and is nil when there is none.
type CampInd struct{ Cell *Cell }

// AccessResult is the outcome of an AccessReq.
type AccessResult uint8

// The outcomes.
const (
	// Allowed means that the existing connection may be used.
	Allowed AccessResult = iota
	// Established means that there is a new connection, which waits for an initial NAS message.
	Established
	// Barred is followed by an AlleviationInd for the attempt's category.
	Barred
	// Failed means that no connection could be set up.
	Failed
)

// AccessCnf answers AccessReq.
type AccessCnf struct {
	Result AccessResult
	Wait   time.Duration // Barred: the time left on T390 or T302
	Reason string        // Failed
}

// AlleviationInd ends the barring of a category that was reported as barred (TS 38.331 5.3.14.4).
type AlleviationInd struct{ Category uac.Category }

// DataInd delivers a NAS message.
type DataInd struct{ PDU []byte }

// PagingInd reports a page from the core network.
type PagingInd struct{}

// ReleaseInd reports the end of the connection.
type ReleaseInd struct {
	// Failure is the release cause "RRC connection failure", which asks NAS to recover.
	Failure bool
}

// ReleaseCnf answers ReleaseReq. What came before it was about the old connection.
type ReleaseCnf struct{}

// PowerOffCnf reports that the radio has sent what it had, and is off.
type PowerOffCnf struct{}

func (CellsInd) indication()       {}
func (CampInd) indication()        {}
func (AccessCnf) indication()      {}
func (AlleviationInd) indication() {}
func (DataInd) indication()        {}
func (PagingInd) indication()      {}
func (ReleaseInd) indication()     {}
func (ReleaseCnf) indication()     {}
func (PowerOffCnf) indication()    {}
