package rrc

import (
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/internal/stack/rrc/rrcmsg"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/security"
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
	// ForbiddenEPS is the same for E-UTRA, and Closed the networks that the UE may use with one RAT only.
	ForbiddenEPS []ident.TAI
	Closed       []NetworkRAT
	// Reserved is the networks in which access identity 11 or 15 opens a reserved cell (TS 38.304 5.3.1).
	Reserved []ident.NetworkID
}

// NetworkRAT is one technology of a network.
type NetworkRAT struct {
	Network ident.NetworkID
	RAT     modem.RAT
}

// IdentityReq says who the UE is, for paging and for access attempts that RRC starts itself.
type IdentityReq struct {
	GUTI ident.GUTI // zero unless registered
	// EPSGUTI and IMSI are set while the UE is attached in EPS.
	EPSGUTI    ident.EPSGUTI
	IMSI       ident.IMSI
	Identities uac.Identities
	// Emergency says that an emergency service is going on.
	Emergency bool
}

// KeyReq gives what KgNB is derived from (TS 33.501 6.8.1.2). It precedes the NAS message with that COUNT.
// In EPS it has KASME, for KeNB.
type KeyReq struct {
	KAMF       security.Key
	Count      security.NASCount
	Capability nas.UESecurityCapability
	// Unauthenticated says that NAS runs with NIA0, for an emergency.
	Unauthenticated bool
}

// ProceedReq answers ResumeInd, after the NAS message for RRCResumeComplete if there is one.
type ProceedReq struct{}

// AccessReq puts an attempt through access control and, if it passes while there is no
// connection, sets one up or resumes it. It is answered with AccessCnf, and only one may be open at a time.
type AccessReq struct {
	Attempt uac.Attempt
	GUTI    ident.GUTI // zero if there is none
	// InRegistrationArea chooses between the GUTI's 5G-S-TMSI and its AMF (TS 24.501 5.3.1.1).
	InRegistrationArea bool
	Slices             []ident.SNSSAI
	// FromEPS says that GUTI is mapped from that of EPS.
	FromEPS bool
	// EPSGUTI is the GUTI for E-UTRA, and Signalling marks an attach, a detach or an update there.
	EPSGUTI    ident.EPSGUTI
	Signalling bool
}

// DataReq sends a NAS message.
type DataReq struct {
	PDU []byte
	// Initial marks the first of a new connection, which goes in RRCSetupComplete.
	Initial bool
}

// ReleaseReq ends the connection, or the attempt at one, locally. It is answered with
// ReleaseCnf, and with nothing for an open AccessReq.
type ReleaseReq struct {
	// BarCell says that the network failed authentication (TS 24.501 5.4.1.3.7 g).
	BarCell bool
}

func (PowerReq) request()    {}
func (SelectReq) request()   {}
func (IdentityReq) request() {}
func (KeyReq) request()      {}
func (ProceedReq) request()  {}
func (AccessReq) request()   {}
func (DataReq) request()     {}
func (ReleaseReq) request()  {}

// Indication is a primitive to NAS.
type Indication interface{ indication() }

// Cell is a cell as one of its networks offers it.
type Cell struct {
	RAT     modem.RAT
	Network ident.NetworkID
	TAC     ident.TAC
	NCI     ident.NCI // in E-UTRA, the 28-bit cell identity
	PCI     uint16
	RSRP    int // dBm
	// Reserved is cellReservedForOperatorUse.
	Reserved bool
	// IMSEmergency is ims-EmergencySupport: emergency calls work in limited service.
	IMSEmergency bool
	// ECall is eCallOverIMS-Support.
	ECall bool
	// Audience is the UEs whose attempts are in category 1.
	Audience uac.Audience
	// Disaster is what SIB15 offers, once the UE has camped on the cell.
	Disaster rrcmsg.Disaster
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
	// Allowed means that the existing connection may be used. ResumeInd or FallbackInd has come
	// before it, if the connection was suspended.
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
	// Bearers, with Established, says that BearersInd will tell which sessions can send.
	Bearers bool
}

// AlleviationInd ends the barring of a category that was reported as barred (TS 38.331 5.3.14.4).
type AlleviationInd struct{ Category uac.Category }

// DataInd delivers a NAS message.
type DataInd struct{ PDU []byte }

// PagingInd reports a page from the core network.
type PagingInd struct {
	// ByIMSI says that the MME has lost the UE's context (TS 24.301 5.6.2.2.2).
	ByIMSI bool
}

// ReleaseInd reports the end of the connection.
type ReleaseInd struct {
	// Failure is the release cause "RRC connection failure", which asks NAS to recover.
	Failure bool
	// Update asks for a tracking area update.
	Update bool
}

// BearersInd lists the sessions that have a DRB, whenever that changes.
type BearersInd struct{ Sessions nas.PSISet }

// PendingDataInd reports uplink packets that wait in the link for a session's DRB.
type PendingDataInd struct{ PSI ident.PSI }

// SuspendInd reports that the connection has been suspended. It may come in RRC_INACTIVE too.
type SuspendInd struct{}

// ResumeInd reports that the connection has been resumed. It is answered with ProceedReq.
type ResumeInd struct{}

// FallbackInd reports that a new connection has taken the place of one that was to be resumed or
// re-established. It waits for an initial NAS message.
type FallbackInd struct{}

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
func (BearersInd) indication()     {}
func (PendingDataInd) indication() {}
func (SuspendInd) indication()     {}
func (ResumeInd) indication()      {}
func (FallbackInd) indication()    {}
func (ReleaseCnf) indication()     {}
func (PowerOffCnf) indication()    {}
