package trace

import (
	"fmt"

	"github.com/ueemu/ueemu/codec/ident"
)

// GSMTAP is a frame of GSM's air interface, as it is before ciphering.
const GSMTAP Protocol = "gsmtap"

// GSMCellSelected is the UE's move to a GSM cell.
type GSMCellSelected struct {
	PLMN  ident.PLMN `json:"plmn"`
	LAC   uint16     `json:"lac"`
	CI    uint16     `json:"ci"`
	ARFCN uint16     `json:"arfcn"`
	Level int        `json:"level"`
	// Suitable is false in limited service.
	Suitable bool `json:"suitable"`
}

func (GSMCellSelected) Name() string { return "gsm_cell_selected" }

func (e GSMCellSelected) Line() (Level, string) {
	line := fmt.Sprintf("camped on GSM cell %d of %v, LAC %d, ARFCN %d, %d dBm", e.CI, e.PLMN, e.LAC, e.ARFCN, e.Level)
	if !e.Suitable {
		line += ", for emergency calls only"
	}
	return Info, line
}

// RRConnected is the start of a connection on GSM.
type RRConnected struct {
	Cause   string `json:"cause"`
	Channel string `json:"channel"`
}

func (RRConnected) Name() string { return "rr_connected" }

func (e RRConnected) Line() (Level, string) {
	return Detail, fmt.Sprintf("RR connected for %s, on %s", e.Cause, e.Channel)
}

// ChannelAssigned is a connection's move to another channel.
type ChannelAssigned struct {
	Channel string `json:"channel"`
}

func (ChannelAssigned) Name() string { return "channel_assigned" }

func (e ChannelAssigned) Line() (Level, string) { return Detail, "RR moved to " + e.Channel }

// RRReleased is the end of a connection on GSM, or of the attempt at one.
type RRReleased struct {
	Reason  string `json:"reason"`
	Failure bool   `json:"failure"`
}

func (RRReleased) Name() string { return "rr_released" }

func (e RRReleased) Line() (Level, string) {
	if e.Failure {
		return Warning, "RR idle: " + e.Reason
	}
	return Detail, "RR idle: " + e.Reason
}

// LocationUpdated is an accepted registration on GSM.
type LocationUpdated struct {
	Type    string     `json:"type"` // normal, periodic or attach
	PLMN    ident.PLMN `json:"plmn"`
	LAC     uint16     `json:"lac"`
	TMSI    string     `json:"tmsi,omitempty"`
	Roaming bool       `json:"roaming"`
}

func (LocationUpdated) Name() string { return "location_updated" }

func (e LocationUpdated) Line() (Level, string) {
	line := fmt.Sprintf("registered on %v over GSM (%s)", e.PLMN, e.Type)
	if e.Roaming {
		line += ", roaming"
	}
	return Info, line
}
