package link

// This file is the part of the contract that only a link with Traits.Bearers has.
//
// The link carries out requests in the order sent. RRC's procedures use them so:
//
//	camping         CampReq, PagingReq; on ShortMessageInd, ReadSIReq
//	RRCSetup        DataReq on ULCCCH; ConfigReq{Kind: Setup}; DataReq
//	security mode   check DataInd.Unverified; SecurityReq{Send: IntegrityOnly};
//	                DataReq with SecurityModeComplete; SecurityReq{Send and Receive: Ciphered}
//	reconfiguration ConfigReq with its Complete; ConfigCnf
//	handover        the same, with Keys if they change; RandomAccessInd stops T304
//	re-establishing SuspendReq; CampReq; RestartReq; DataReq on ULCCCH; check DataInd.Unverified;
//	                SecurityReq{Ciphered}; DataReq; the next ConfigReq resumes SRB2 and the DRBs
//	RRC_INACTIVE    SuspendReq{Inactive: true}; later RestartReq; SecurityReq{Ciphered} with the
//	                new keys; DataReq on ULCCCH or ULCCCH1; ConfigReq{Kind: Resume}
//	release         ReleaseReq
//
// Every DataInd that is Held needs one ContinueReq, after the requests that it led to.

import (
	"encoding/binary"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/lterrc"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/security"
)

const (
	// ReleaseDelay is how long the link stays on after the network's release, so that its
	// acknowledgement gets out (TS 38.331 5.3.8.3). Later requests wait meanwhile, so RRC
	// needs no delay of its own.
	ReleaseDelay = 60 * time.Millisecond
	// StopLimit is the longest that StopReq waits for signalling to be acknowledged.
	StopLimit = 500 * time.Millisecond
)

// RAT is a radio access technology.
type RAT = modem.RAT

// The technologies.
const (
	NR    = modem.NR
	EUTRA = modem.EUTRA
	GSM   = modem.GSM
)

// SRB is the number of a signalling radio bearer.
type SRB uint8

// RNTI is a radio network temporary identifier. Zero is none.
type RNTI uint16

// Keys is an AS security context as PDCP needs it (TS 33.501 6.5, 6.6).
type Keys struct {
	NEA                          security.NEA
	NIA                          security.NIA
	RRCEnc, RRCInt, UPEnc, UPInt security.Key128
}

// NewKeys derives the keys of a KgNB.
func NewKeys(kgnb security.Key, nea security.NEA, nia security.NIA) Keys {
	k := Keys{NEA: nea, NIA: nia}
	k.RRCEnc, k.RRCInt = security.RRCKeys(kgnb, nea, nia)
	k.UPEnc, k.UPInt = security.UPKeys(kgnb, nea, nia)
	return k
}

// Protection is what PDCP does in one direction of the SRBs.
type Protection uint8

// The levels of protection.
const (
	Unprotected Protection = iota
	IntegrityOnly
	Ciphered // and integrity protected
)

// Seal is what PDCP had around a message that came before its keys.
type Seal struct {
	SRB       SRB
	Direction security.Direction
	Count     uint32
	Header    uint16
	MACI      uint32
	// EUTRA says that only the first octet of Header counts.
	EUTRA bool
}

// Verify reports whether the message was integrity protected with k. A nil seal is not.
func (s *Seal) Verify(k Keys, message []byte) bool {
	integrity, err := security.NewIntegrity(k.NIA, k.RRCInt)
	if s == nil || err != nil {
		return false
	}
	covered := binary.BigEndian.AppendUint16(nil, s.Header)
	if s.EUTRA {
		covered = covered[:1]
	}
	covered = append(covered, message...)
	return k.NIA == security.NIA0 || integrity.MAC(s.Count, uint8(s.SRB-1), s.Direction, covered) == s.MACI
}

// SecurityReq sets the keys, and the SRBs' protection from the next message on. A DRB takes
// the keys when it is next established or its PDCP is re-established.
type SecurityReq struct {
	Keys          Keys
	Send, Receive Protection
}

// ContinueReq answers a DataInd that was Held. The PDUs behind it are then read with the keys
// and bearers that RRC has set since.
type ContinueReq struct{}

// ConfigKind is the message that a configuration came in.
type ConfigKind uint8

// The kinds.
const (
	Reconfiguration ConfigKind = iota
	// Setup first drops any bearers and keys, as RRCSetup may answer a request to resume or
	// re-establish (TS 38.331 5.3.3.4).
	Setup
	// Resume first restores the cell group that was in use before RRC_INACTIVE (5.3.13.4).
	Resume
)

// ConfigReq applies a cell group and radio bearers (TS 38.331 5.3.5.5, 5.3.5.6), all or
// nothing, and resumes suspended bearers. It is answered with ConfigCnf. The link keeps the
// structs, so they are not to be changed afterwards.
//
// With reconfigurationWithSync the target becomes the serving cell and random access starts.
// T304, like rlf-TimersAndConstants, is RRC's.
type ConfigReq struct {
	Kind      ConfigKind
	Full      bool // fullConfig (5.3.5.11)
	CellGroup *nrrrc.CellGroupConfig
	Bearers   *nrrrc.RadioBearerConfig // its securityConfig is RRC's to turn into Keys
	// EUTRA takes the place of those two in an E-UTRA cell (TS 36.331 5.3.10).
	EUTRA *lterrc.RadioResourceConfigDedicated
	// Keys, if not nil, are for the bearers that this adds or whose PDCP it re-establishes.
	Keys *Keys
	// Complete, if not nil, is sent on SRB1 on success, ahead of any user packet.
	Complete []byte
}

// ConfigCnf answers ConfigReq.
type ConfigCnf struct {
	// Err says what the UE cannot comply with (TS 38.331 5.3.5.8.2). Nothing has changed then.
	Err error
	// Cell is the serving cell, which after reconfigurationWithSync is the target.
	Cell CellID
	// Added and Released are the sessions that got their first DRB, and lost their last.
	Added, Released []ident.PSI
}

// SuspendReq resets MAC and suspends every bearer but SRB0. Uplink packets wait.
//
// For re-establishment (TS 38.331 5.3.7.2) it acts at once, and goes back to the bearers and
// keys of the source cell if a handover's random access has not succeeded (5.3.5.8.3).
type SuspendReq struct {
	// Inactive is for RRCRelease with suspendConfig (5.3.8.3), and for RRCReject in answer to a
	// request to resume. It waits for ReleaseDelay, and suspends the DRBs' PDCP too.
	Inactive bool
}

// RestartReq re-establishes SRB1 with the default configuration and no protection, and resumes
// it, ahead of RRCReestablishmentRequest or RRCResumeRequest (TS 38.331 5.3.7.4, 5.3.13.3).
type RestartReq struct{}

// PagingReq gives the identity that sets the UE's paging occasions (TS 38.304 7.1). Without
// one the link delivers all the paging of the serving cell that it can.
type PagingReq struct {
	STMSI ident.STMSI
	Valid bool
	// Cycle is the UE's own or the RAN paging cycle in radio frames, or zero for the cell's.
	Cycle uint16
}

// ReadSIReq has a cell's MIB, SIB1 and other system information delivered again. Unasked, the
// link delivers MIB and SIB1 when it finds a cell, and when they change in any but the serving cell.
type ReadSIReq struct{ Cell CellID }

// ShortMessageInd is a short message from the serving cell (TS 38.331 6.5).
type ShortMessageInd struct{ Message ShortMessage }

// ShortMessage is the eight bits of a short message.
type ShortMessage uint8

// The bits of a short message.
const (
	SystemInfoModification ShortMessage = 0x80
	ETWSAndCMASIndication  ShortMessage = 0x40
)

// RandomAccessInd reports that random access has succeeded, whatever started it.
type RandomAccessInd struct {
	Cell  CellID
	CRNTI RNTI
}

// FailureInd reports a failure. The link carries on until RRC suspends or releases it.
type FailureInd struct{ Cause Failure }

// Failure is something that RRC may take for radio link failure (TS 38.331 5.3.7.2, 5.3.10.3).
type Failure uint8

// The failures. An integrity failure on a DRB is only counted.
const (
	RandomAccessProblem Failure = iota
	MaxRetransmissions
	IntegrityFailure
)

func (f Failure) String() string {
	return [...]string{"random access problem", "RLC reached its maximum of retransmissions", "integrity check failure"}[f]
}

// SyncInd is an out-of-sync or in-sync indication (TS 38.331 5.3.10.1). After each change they
// come every 10 ms, as many as the largest N310, and then stop. A cell that vanishes also
// gives LostInd, which comes first.
type SyncInd struct{ InSync bool }

// PendingDataInd reports that uplink packets have begun to wait, as their session has no DRB
// or only a suspended one.
type PendingDataInd struct{ PSI ident.PSI }

func (SecurityReq) request() {}
func (ContinueReq) request() {}
func (ConfigReq) request()   {}
func (SuspendReq) request()  {}
func (RestartReq) request()  {}
func (PagingReq) request()   {}
func (ReadSIReq) request()   {}

func (ConfigCnf) indication()       {}
func (ShortMessageInd) indication() {}
func (RandomAccessInd) indication() {}
func (FailureInd) indication()      {}
func (SyncInd) indication()         {}
func (PendingDataInd) indication()  {}
