// Package nrrrc holds the types of NR RRC, generated from all the ASN.1 modules of
// 3GPP TS 38.331 V17.3.0. Package [github.com/ueemu/ueemu/codec/uper] encodes, decodes and
// prints them, and says how each kind of ASN.1 type looks in Go.
//
// # Names
//
//	UL-CCCH-Message              ULCCCHMessage               hyphens go
//	RRCRelease-v1540-IEs         RRCReleaseV1540IEs          what follows one is capitalised
//	ue-Identity                  UEIdentity                  a field gets its acronym back
//	SIB1.uac-BarringInfo         SIB1UACBarringInfo          an inline type is parent and field
//	mo-Data                      EstablishmentCauseMoData    a constant is type and identifier
//	dB-24                        QOffsetRangeDB_24           in a value, - before a digit is _
//	maxPLMN                      MaxPLMN
//	SetupRelease {PDCCH-Config}  SetupReleasePDCCHConfig
//	ENUMERATED {true}            EnumTrue, constant True     also Supported and Enabled
//
// The inline element of a named list ends in Item. A name that is already taken ends in _.
// A field X with a DEFAULT has a method XOrDefault. A named BIT STRING, such as [CellIdentity],
// is an alias of uper.BitString; its size is checked in the fields that use it.
//
// # Regenerating
//
// The ASN.1 is 3GPP's and is not in this repository. Put the text between each ASN1START and
// ASN1STOP of the specification into one file, and run from the root of the repository:
//
//	go run ./internal/asn1gen -out codec/nrrrc nr-rrc-17.3.0.asn1
package nrrrc
