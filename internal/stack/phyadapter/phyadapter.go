// Package phyadapter is the air interface as MAC sees it: cells, slots, grants, transport blocks
// and the physical layer's configuration.
//
// What must meet a slot deadline lies below it: HARQ buffers and feedback, the PRACH and SR
// occasions, the response window, and padding for a grant that MAC answers late or never.
// So no call waits, and MAC hears nothing of a slot in which nothing happens.
package phyadapter

import (
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/link"
)

// Adapter is one UE's radio. After Start, its methods are called on MAC's loop.
type Adapter interface {
	// Start is called once, first. The adapter calls h on l, and never from within its own methods.
	Start(l *loop.Loop, h Handler)
	// SilenceHint says what to check when no cell is heard. Any goroutine may call it.
	SilenceHint() string

	// Search switches the radio on. It then reports each cell, with its MIB and SIB1.
	Search()
	// Stop switches it off, and makes it forget all that it was told.
	Stop()
	// ReadSI has all the system information of a cell delivered again.
	ReadSI(cell link.CellID)

	Tuner

	// SendPreamble sends a preamble at the next PRACH occasion. It is answered with one Response.
	SendPreamble(p Preamble)
	// RequestGrant signals a scheduling request at the next occasion of that SR configuration.
	RequestGrant(id uint8)
	// Transmit takes over the block that answers a grant, which has the grant's cell, RNTI and
	// slot. A block that ends in a padding subheader may be short: the rest is zeros.
	Transmit(b *Block)
}

// Tuner is the part of an adapter that holds settings.
type Tuner interface {
	// Camp sets the serving cell.
	Camp(cell link.CellID)
	Configure(c Config)
	// SetRNTI sets the C-RNTI, which may be none, and discards the temporary one.
	SetRNTI(crnti link.RNTI)
	SetPaging(p Paging)
	// AdvanceTiming applies a timing advance command, from 0 to 63 (TS 38.213 4.2).
	AdvanceTiming(command uint8)
	Reset(r Reset)
}

// Handler is what an adapter reports to. Slices are not to be changed, and may be kept.
type Handler interface {
	// Measured reports a cell that is newly heard or whose level, in dBm, has changed.
	Measured(cell link.CellID, rsrp int)
	Lost(cell link.CellID)
	// Broadcast delivers a message on BCCH or PCCH.
	Broadcast(cell link.CellID, c link.Channel, pdu []byte)
	ShortMessage(cell link.CellID, m link.ShortMessage)
	// Sync reports a change in the serving cell's radio link quality (TS 38.213 5).
	Sync(inSync bool)

	// Order is a PDCCH order for random access. Preamble 0 leaves the choice to MAC.
	Order(preamble uint8)
	Response(r Response)
	Grant(g Grant)
	// Receive hands over a downlink block.
	Receive(b *Block)
}

// Remote is a Handler whose MAC is elsewhere, and answers after its methods have returned.
type Remote interface {
	Handler
	// Settle calls done, then or later, once MAC has answered all grants or is not worth waiting for.
	Settle(done func())
}

// Slot is a moment on a cell's air interface.
type Slot struct {
	SFN    uint16
	Number uint8 // within the frame
}

// Config is a change to the physical layer's configuration, as RRC got it. Either part may be nil.
type Config struct {
	Common *nrrrc.ServingCellConfigCommonSIB
	// CellGroup is a delta on those before it.
	CellGroup *nrrrc.CellGroupConfig
}

// Reset is a set of things for the physical layer to let go of, in the order of their values.
type Reset uint8

// The resets.
const (
	// FlushHARQ empties the HARQ buffers, and cancels a preamble or SR that waits for its occasion.
	FlushHARQ Reset = 1 << iota
	// ReleaseUplink releases PUCCH, SR and SRS resources (TS 38.331 5.3.12).
	ReleaseUplink
	// StoreDedicated keeps a copy of the dedicated configuration, for RRC_INACTIVE.
	StoreDedicated
	// ReleaseDedicated returns to the common configuration.
	ReleaseDedicated
	// RestoreDedicated takes the stored copy into use.
	RestoreDedicated
)

// Paging sets the paging occasions to monitor (TS 38.304 7.1).
type Paging struct {
	// UEID is the 5G-S-TMSI mod 1024, or AnyUE.
	UEID uint16
	// Cycle is the UE's own paging cycle in radio frames, or zero.
	Cycle uint16
}

// AnyUE stands for every UE_ID.
const AnyUE = 0xffff

// Preamble is one attempt at random access.
type Preamble struct {
	// Attempt comes back in the Response.
	Attempt uint8
	// Index counts from the first contention-based preamble of the SSB that the adapter chooses.
	Index uint8
	// Dedicated are contention-free preambles. The adapter uses one instead if its SSB is good enough.
	Dedicated []DedicatedPreamble
	// TargetPower is PREAMBLE_RECEIVED_TARGET_POWER in dBm, before DELTA_PREAMBLE.
	TargetPower int16
	// Aligned says that timeAlignmentTimer runs, so a contention-based response's advance is ignored.
	Aligned bool
}

// DedicatedPreamble is a contention-free preamble for one SSB.
type DedicatedPreamble struct{ SSB, Index uint8 }

// AnySSB stands for the SSB in use.
const AnySSB = 0xff

// Response ends an attempt: a response has named the preamble, or the window has closed. In the
// first case the adapter has applied the timing advance, and monitors the temporary C-RNTI.
type Response struct {
	Attempt uint8
	// RAPID is the preamble that was sent, and Dedicated whether it was contention-free.
	RAPID     uint8
	Dedicated bool
	RARNTI    link.RNTI
	// PDU is the last MAC PDU that came for the RA-RNTI, if any did.
	PDU []byte
	// Grant is the response's uplink grant, worked out. Its size is zero if there is none.
	Grant Grant
}

// Grant is leave to send one transport block.
type Grant struct {
	Cell link.CellID
	RNTI link.RNTI
	Slot Slot
	Size int // octets
	// Retransmission says that HARQ has used the grant. MAC hears of it only for Msg3.
	Retransmission bool
	// Headroom and PathLoss are in dB and PCMax is in dBm, for this transmission (TS 38.213 7.7).
	Headroom, PCMax int8
	PathLoss        uint8
}
