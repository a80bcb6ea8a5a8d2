// Package modem is the vocabulary in which a UE is watched and controlled, whether by AT
// commands or from Go. Its numbers are those of TS 27.007.
package modem

import (
	"time"

	"github.com/ueemu/ueemu/codec/ident"
)

// Functionality is the level of +CFUN.
type Functionality uint8

// The levels.
const (
	Minimum  Functionality = 0 // switched off
	Full     Functionality = 1
	Airplane Functionality = 4 // the radio is off
)

// SIMState says whether the USIM can be used.
type SIMState uint8

// The states.
const (
	SIMReady SIMState = iota
	SIMNeedsPIN
	SIMNeedsPUK
	SIMBlocked // the PUK is spent too
	SIMAbsent
)

// Registration is the <stat> of +C5GREG.
type Registration uint8

// The registration states.
const (
	NotSearching  Registration = 0
	Home          Registration = 1
	Searching     Registration = 2
	Denied        Registration = 3
	NoCoverage    Registration = 4
	Roaming       Registration = 5
	EmergencyOnly Registration = 8
)

// Registered reports whether the UE has normal service.
func (r Registration) Registered() bool { return r == Home || r == Roaming }

// SelectionMode is the <mode> of +COPS.
type SelectionMode uint8

// The modes.
const (
	Automatic       SelectionMode = 0
	Manual          SelectionMode = 1
	Deregistered    SelectionMode = 2
	ManualAutomatic SelectionMode = 4 // manual, and automatic if that fails
)

// Selection is how the network is chosen.
type Selection struct {
	Mode SelectionMode
	PLMN ident.PLMN // for the manual modes
}

// Availability is the <stat> of +COPS=?.
type Availability uint8

// The availabilities.
const (
	Available Availability = 1
	Current   Availability = 2
	Forbidden Availability = 3
)

// Network is one result of a network search.
type Network struct {
	PLMN         ident.PLMN
	Availability Availability
	RAT          RAT
}

// Cell is the cell that the UE camps on or is connected to.
type Cell struct {
	TAI  ident.TAI
	NCI  ident.NCI
	RSRP int // dBm
}

// Status is a snapshot of a UE. Nothing that it points to changes afterwards.
type Status struct {
	Functionality Functionality
	SIM           SIMState
	Selection     Selection
	Registration  Registration
	// Attached is true from REGISTRATION ACCEPT until de-registration, even out of coverage.
	Attached bool
	// Connected is true while there is a signalling connection.
	Connected bool
	Cell      *Cell // nil when there is none
	// RAT is the technology of Cell, and RATs those that the user allows.
	RAT  RAT
	RATs RATs
	// GUTI is mapped from that of EPS while the UE is attached there. Its InEPS gives that back.
	GUTI ident.GUTI
	// AllowedNSSAI is the slices that the network allows.
	AllowedNSSAI []ident.SNSSAI
	// RejectCause is the 5GMM cause that last refused a registration, or zero.
	RejectCause uint8
	// FullName and ShortName are what the registered network calls itself. They are its text, unchecked.
	FullName, ShortName string
	// PeriodicUpdate is the value of T3512, or zero if it is off.
	PeriodicUpdate time.Duration
	// Contexts holds the defined PDP contexts, and Sessions the active ones, both by rising CID.
	Contexts []Context
	Sessions []Session
	Services NetworkServices
	// LastFailure is the latest refusal or loss of a registration or session, for +CEER.
	LastFailure *Failure
}
