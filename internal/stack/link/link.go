// Package link is the contract between RRC and the data path above, and whatever carries
// their PDUs below.
package link

import (
	"github.com/ueemu/ueemu/codec/lterrc"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/internal/packet"
)

// Link carries one UE's RRC PDUs and user packets. Its methods may be called from any
// goroutine, and only Close waits.
type Link interface {
	// Start is called once, before any other method.
	Start(up Upper)
	Send(r Request)
	// SendPackets sends uplink packets, each marked with its session and QoS flow.
	SendPackets(batch []*packet.Buffer)
	Traits() Traits
	Close()
}

// Upper is where a link delivers, from any goroutine.
type Upper struct {
	Indicate       func(Indication)
	ReceivePackets func(batch []*packet.Buffer)
}

// Traits is what the layers above must know about a link.
type Traits struct {
	// SilenceHint says what to check when no cell is heard.
	SilenceHint string
	// BarringHint explains barring that the other end is known for.
	BarringHint string
	// IPv6Hint warns of an other end that is known not to carry IPv6.
	IPv6Hint string
	// Bearers is true of a link with radio bearers and AS security. One without them ignores
	// the requests of connection.go, answers none, and sends none of its indications.
	Bearers bool
	// OnlyGSM is true of a link that hears no NR or E-UTRA cell.
	OnlyGSM bool
	// EUTRA is true of a link that can use E-UTRA cells too.
	EUTRA bool
}

// CellID names a cell as the radio finds it.
type CellID struct {
	ARFCN uint32
	PCI   uint16
	RAT   RAT
}

// Channel is a logical channel that carries RRC (TS 38.331 6.2.1).
type Channel uint8

// The logical channels.
const (
	BCCHBCH Channel = iota
	BCCHDLSCH
	PCCH
	DLCCCH
	DLDCCH
	ULCCCH
	ULCCCH1
	ULDCCH
)

// String is the channel's name on the command line.
func (c Channel) String() string {
	return [...]string{"bcch-bch", "bcch-dl-sch", "pcch", "dl-ccch", "dl-dcch", "ul-ccch", "ul-ccch1", "ul-dcch"}[c]
}

// Uplink reports whether the UE sends on c.
func (c Channel) Uplink() bool { return c >= ULCCCH }

// Request is a primitive from RRC.
type Request interface{ request() }

// SearchReq switches the radio on. The link then reports each cell that it hears, with its
// MIB and SIB1.
type SearchReq struct{}

// StopReq switches the radio off, once what was already asked for has been sent.
// It is answered with StopCnf, within StopLimit even if the network acknowledges nothing.
type StopReq struct{}

// CampReq makes a cell the serving cell.
type CampReq struct {
	Cell CellID
	// Common is from the cell's SIB1, and sets up random access and the physical layer. Send the
	// request again when SIB1 changes: for the serving cell it disturbs no connection.
	Common *nrrrc.ServingCellConfigCommonSIB
	// SIB2 takes its place in an E-UTRA cell.
	SIB2 *lterrc.SystemInformationBlockType2
}

// DataReq sends an RRC PDU to the serving cell.
// One on ULCCCH or ULCCCH1 starts random access.
type DataReq struct {
	Channel Channel
	// SRB is the bearer for ULDCCH. Zero means SRB1.
	SRB SRB
	PDU []byte
}

// ReleaseReq ends the connection, or the attempt at one. Local is true unless the network
// ordered it, so the network may still hold the UE's context. A link with bearers drops them
// and the keys; unless Local, it first stays for ReleaseDelay.
type ReleaseReq struct{ Local bool }

func (SearchReq) request()  {}
func (StopReq) request()    {}
func (CampReq) request()    {}
func (DataReq) request()    {}
func (ReleaseReq) request() {}

// Indication is a primitive to RRC.
type Indication interface{ indication() }

// MeasureInd reports a cell that is newly heard, or whose level has changed.
type MeasureInd struct {
	Cell CellID
	RSRP int // dBm
	// PlainStart marks a gNB that finds an AMF only for an unprotected REGISTRATION REQUEST
	// with a requested NSSAI in the clear, and drops every other initial NAS message.
	PlainStart bool
}

// LostInd reports that a cell is no longer heard. What was read from it is void.
type LostInd struct{ Cell CellID }

// DataInd delivers an RRC PDU. System information may come before its cell's MeasureInd.
type DataInd struct {
	Cell    CellID
	Channel Channel
	PDU     []byte // may be shared with other UEs, so it is not to be changed
	// SRB is the bearer of a PDU on DLDCCH.
	SRB SRB
	// Held says that the link keeps back what came after this PDU until a ContinueReq.
	Held bool
	// Unverified is set for a PDU on DLDCCH whose integrity the link has not checked.
	Unverified *Seal
}

// StopCnf answers StopReq.
type StopCnf struct{}

func (StopCnf) indication()    {}
func (MeasureInd) indication() {}
func (LostInd) indication()    {}
func (DataInd) indication()    {}
