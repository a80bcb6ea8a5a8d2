package trace

import (
	"fmt"
	"net/netip"
)

// SIP is a SIP message, as it is before ESP protects it.
const SIP Protocol = "sip"

// SIPMessage is a SIP message sent or received.
type SIPMessage struct {
	Uplink  bool   `json:"uplink"`
	Message string `json:"message"`
}

func (SIPMessage) Name() string { return "sip_message" }

func (e SIPMessage) Line() (Level, string) {
	if e.Uplink {
		return Detail, "sip: sent " + e.Message
	}
	return Detail, "sip: received " + e.Message
}

// SIPDropped is a SIP message that was thrown away, or refused as malformed.
type SIPDropped struct {
	Reason string `json:"reason"`
}

func (SIPDropped) Name() string { return "sip_dropped" }

func (e SIPDropped) Line() (Level, string) { return Warning, "sip: dropped " + e.Reason }

// IMSRegistered is an accepted IMS registration, or its refresh.
type IMSRegistered struct {
	Identity  string         `json:"identity"`
	PCSCF     netip.AddrPort `json:"pcscf"`
	Expires   Seconds        `json:"expires"`
	Emergency bool           `json:"emergency"`
	Refresh   bool           `json:"refresh"`
	// IPsec names ESP's algorithms, or is empty.
	IPsec string `json:"ipsec,omitempty"`
}

func (IMSRegistered) Name() string { return "ims_registered" }

func (e IMSRegistered) Line() (Level, string) {
	level, what, protection := Info, "registered with the IMS", "without IPsec"
	switch {
	case e.Refresh:
		level, what = Detail, "IMS registration refreshed"
	case e.Emergency:
		what += " for an emergency"
	}
	if e.IPsec != "" {
		protection = "with IPsec " + e.IPsec
	}
	return level, fmt.Sprintf("%s as %q through %s, %s", what, e.Identity, e.PCSCF, protection)
}

// IMSRegistrationFailed is an IMS registration that was refused, barred or not answered.
type IMSRegistrationFailed struct {
	Reason    string  `json:"reason"`
	Emergency bool    `json:"emergency"`
	Retry     Seconds `json:"retry,omitempty"`
}

func (IMSRegistrationFailed) Name() string { return "ims_registration_failed" }

func (e IMSRegistrationFailed) Line() (Level, string) {
	line := "IMS registration failed: " + e.Reason
	if e.Retry > 0 {
		line += "; next attempt in " + e.Retry.String()
	}
	return Warning, line
}

// IMSDeregistered is the end of an IMS registration.
type IMSDeregistered struct {
	Reason string `json:"reason"`
}

func (IMSDeregistered) Name() string { return "ims_deregistered" }

func (e IMSDeregistered) Line() (Level, string) {
	return Info, "no longer registered with the IMS: " + e.Reason
}

// CallChanged is a call's move to another state, or a change of its media.
type CallChanged struct {
	Call      uint8  `json:"call"`
	State     string `json:"state"`
	Peer      string `json:"peer"`
	Video     bool   `json:"video"`
	Emergency bool   `json:"emergency"`
}

func (CallChanged) Name() string { return "call_state" }

func (e CallChanged) Line() (Level, string) {
	kind := "call"
	switch {
	case e.Emergency:
		kind = "emergency call"
	case e.Video:
		kind = "video call"
	}
	return Info, fmt.Sprintf("%s %d with %q: %s", kind, e.Call, e.Peer, e.State)
}

// CallEnded is the end of a call, or of the attempt at one.
type CallEnded struct {
	Call    uint8  `json:"call"`
	Reason  string `json:"reason"`
	Failure bool   `json:"failure"`
}

func (CallEnded) Name() string { return "call_ended" }

func (e CallEnded) Line() (Level, string) {
	if e.Failure {
		return Warning, fmt.Sprintf("call %d failed: %s", e.Call, e.Reason)
	}
	return Info, fmt.Sprintf("call %d ended: %s", e.Call, e.Reason)
}

// MSDDelivery is the fate of an eCall's minimum set of data.
type MSDDelivery struct {
	Call uint8 `json:"call"`
	// Message is the MSD's message identifier, which is 1 in the INVITE.
	Message  int  `json:"message"`
	Received bool `json:"received"`
}

func (MSDDelivery) Name() string { return "msd_delivery" }

func (e MSDDelivery) Line() (Level, string) {
	if e.Received {
		return Info, fmt.Sprintf("call %d: the PSAP has MSD %d", e.Call, e.Message)
	}
	return Warning, fmt.Sprintf("call %d: the PSAP did not acknowledge MSD %d, and there is no in-band modem to send it by", e.Call, e.Message)
}

// CallMedia is the figures of one of a call's streams, at its end.
type CallMedia struct {
	Call     uint8  `json:"call"`
	Kind     string `json:"kind"`
	Codec    string `json:"codec"`
	Sent     uint64 `json:"sent"`
	Received uint64 `json:"received"`
	Lost     uint64 `json:"lost"`
	// Jitter is in milliseconds.
	Jitter float64 `json:"jitter_ms"`
}

func (CallMedia) Name() string { return "call_media" }

func (e CallMedia) Line() (Level, string) {
	return Info, fmt.Sprintf("call %d %s (%s): %d packets sent, %d received, %d lost, jitter %.1f ms",
		e.Call, e.Kind, e.Codec, e.Sent, e.Received, e.Lost, e.Jitter)
}

// DTMFReceived is a key that the other party pressed.
type DTMFReceived struct {
	Call uint8  `json:"call"`
	Key  string `json:"key"`
}

func (DTMFReceived) Name() string { return "dtmf_received" }

func (e DTMFReceived) Line() (Level, string) {
	return Info, fmt.Sprintf("call %d: the other party pressed %s", e.Call, e.Key)
}
