package trace

import (
	"cmp"
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/modem"
)

// Seconds is a duration as a JSON number.
type Seconds float64

// InSeconds converts a duration, to the millisecond.
func InSeconds(d time.Duration) Seconds {
	return Seconds(d.Round(time.Millisecond).Milliseconds()) / 1000
}

func (s Seconds) String() string { return fmt.Sprintf("%.1f s", float64(s)) }

// Notice is advice that fits no other event.
type Notice struct {
	Text string `json:"text"`
}

// StateChanged is a layer's move from one of its spec's states to another.
type StateChanged struct {
	Layer Layer  `json:"layer"`
	From  string `json:"from"`
	To    string `json:"to"`
}

// Message is a signalling message sent or received.
type Message struct {
	Layer   Layer  `json:"layer"`
	Uplink  bool   `json:"uplink"`
	Message string `json:"message"`
}

// Dropped is a signalling message that was thrown away.
type Dropped struct {
	Layer  Layer  `json:"layer"`
	Reason string `json:"reason"`
}

// CellSelected is the UE's move to a cell.
type CellSelected struct {
	PLMN ident.PLMN `json:"plmn"`
	TAC  ident.TAC  `json:"tac"`
	NCI  ident.NCI  `json:"nci"`
	PCI  uint16     `json:"pci"`
	RSRP int        `json:"rsrp"`
	// Suitable is false in limited service.
	Suitable bool      `json:"suitable"`
	RAT      modem.RAT `json:"rat"`
}

// NoCell is a search that has found nothing to camp on.
type NoCell struct {
	Reason string `json:"reason"`
}

// RRCConnected is the start of an RRC connection.
type RRCConnected struct {
	Cause string `json:"cause"`
}

// RRCReleased is the end of an RRC connection, or of the attempt at one.
type RRCReleased struct {
	Reason  string  `json:"reason"`
	Failure bool    `json:"failure"`
	T302    Seconds `json:"t302,omitempty"`
}

// SecurityMode is a security context taken into use.
type SecurityMode struct {
	Layer     Layer  `json:"layer"`
	Ciphering string `json:"ciphering"`
	Integrity string `json:"integrity"`
}

// AuthenticationFailed is a challenge that the UE refused, or an answer that the network refused.
type AuthenticationFailed struct {
	Cause  uint8  `json:"cause,omitempty"`
	Reason string `json:"reason"`
}

// Registered is an accepted registration.
type Registered struct {
	Type    string     `json:"type"` // initial, mobility, periodic or emergency
	PLMN    ident.PLMN `json:"plmn"`
	TAC     ident.TAC  `json:"tac"`
	GUTI    string     `json:"guti"`
	Roaming bool       `json:"roaming"`
	RAT     modem.RAT  `json:"rat"`
}

// RegistrationFailed is a registration that was rejected or not answered.
type RegistrationFailed struct {
	Cause  uint8   `json:"cause,omitempty"`
	Reason string  `json:"reason"`
	Retry  Seconds `json:"retry,omitempty"`
}

// ServiceFailed is a service request that was rejected or not answered.
type ServiceFailed struct {
	Cause  uint8  `json:"cause,omitempty"`
	Reason string `json:"reason"`
}

// Deregistered is the end of a registration.
type Deregistered struct {
	Reason string `json:"reason"`
}

// SessionUp is a PDU session that is ready for traffic.
type SessionUp struct {
	CID uint8     `json:"cid"`
	PSI ident.PSI `json:"psi"`
	DNN ident.DNN `json:"dnn"`
	// IP is the IPv4 address, or the IPv6 address of a session that has no other.
	IP    netip.Addr   `json:"ip"`
	IPv6  netip.Addr   `json:"ipv6,omitzero"`
	MTU   int          `json:"mtu"`
	DNS   []netip.Addr `json:"dns,omitempty"`
	PCSCF []netip.Addr `json:"pcscf,omitempty"`
	TUN   string       `json:"tun,omitempty"`
}

// IPv6Address is a global address that came after its session was reported as up.
type IPv6Address struct {
	CID  uint8      `json:"cid"`
	IPv6 netip.Addr `json:"ipv6"`
}

// SessionModified is a change of a PDU session's QoS that the UE has applied.
type SessionModified struct {
	CID   uint8     `json:"cid"`
	PSI   ident.PSI `json:"psi"`
	Rules int       `json:"qos_rules"`
}

// SessionFailed is a PDU session that could not be established.
type SessionFailed struct {
	CID    uint8     `json:"cid"`
	DNN    ident.DNN `json:"dnn"`
	Cause  uint8     `json:"cause,omitempty"`
	Reason string    `json:"reason"`
	Retry  Seconds   `json:"retry,omitempty"`
}

// SessionDown is the end of a PDU session.
type SessionDown struct {
	CID    uint8     `json:"cid"`
	PSI    ident.PSI `json:"psi"`
	Reason string    `json:"reason"`
}

func (Notice) Name() string               { return "notice" }
func (StateChanged) Name() string         { return "state" }
func (Message) Name() string              { return "message" }
func (Dropped) Name() string              { return "dropped" }
func (CellSelected) Name() string         { return "cell_selected" }
func (NoCell) Name() string               { return "no_cell" }
func (RRCConnected) Name() string         { return "rrc_connected" }
func (RRCReleased) Name() string          { return "rrc_released" }
func (SecurityMode) Name() string         { return "security_mode" }
func (AuthenticationFailed) Name() string { return "authentication_failed" }
func (Registered) Name() string           { return "registered" }
func (RegistrationFailed) Name() string   { return "registration_failed" }
func (ServiceFailed) Name() string        { return "service_failed" }
func (Deregistered) Name() string         { return "deregistered" }
func (SessionUp) Name() string            { return "pdu_session_up" }
func (IPv6Address) Name() string          { return "ipv6_address" }
func (SessionModified) Name() string      { return "pdu_session_modified" }
func (SessionFailed) Name() string        { return "pdu_session_failed" }
func (SessionDown) Name() string          { return "pdu_session_down" }

func (e Notice) Line() (Level, string) { return Warning, e.Text }

func (e StateChanged) Line() (Level, string) {
	return Detail, fmt.Sprintf("%v: %s to %s", e.Layer, e.From, e.To)
}

func (e Message) Line() (Level, string) {
	if e.Uplink {
		return Detail, fmt.Sprintf("%v: -> %s", e.Layer, e.Message)
	}
	return Detail, fmt.Sprintf("%v: <- %s", e.Layer, e.Message)
}

func (e Dropped) Line() (Level, string) {
	return Detail, fmt.Sprintf("%v: dropped: %s", e.Layer, e.Reason)
}

func (e CellSelected) Line() (Level, string) {
	line := fmt.Sprintf("cell %09x of %v, TAC %d, %d dBm", uint64(e.NCI), e.PLMN, e.TAC, e.RSRP)
	if e.RAT != modem.NR {
		line = e.RAT.String() + " " + line
	}
	if !e.Suitable {
		line += " (limited service)"
	}
	return Info, line
}

func (e NoCell) Line() (Level, string) { return Warning, "no cell: " + e.Reason }

func (e RRCConnected) Line() (Level, string) { return Detail, "RRC connected for " + e.Cause }

func (e RRCReleased) Line() (Level, string) {
	line := "RRC idle: " + e.Reason
	if e.T302 > 0 {
		line += fmt.Sprintf("; T302 bars access for %v", e.T302)
	}
	if e.Failure || e.T302 > 0 {
		return Warning, line
	}
	return Detail, line
}

func (e SecurityMode) Line() (Level, string) {
	return Detail, fmt.Sprintf("%v: security on, with %s and %s", e.Layer, e.Ciphering, e.Integrity)
}

func (e AuthenticationFailed) Line() (Level, string) {
	return Warning, "authentication failed: " + e.Reason
}

func (e Registered) Line() (Level, string) {
	line := fmt.Sprintf("registered on %v (%s)", e.PLMN, e.Type)
	if e.RAT != modem.NR {
		line += " in " + e.RAT.String()
	}
	if e.Roaming {
		line += ", roaming"
	}
	return Info, line
}

func (e RegistrationFailed) Line() (Level, string) {
	return Warning, "registration failed: " + e.Reason + retryIn(e.Retry)
}

func (e ServiceFailed) Line() (Level, string) { return Warning, "service request failed: " + e.Reason }

func (e Deregistered) Line() (Level, string) { return Info, "deregistered: " + e.Reason }

func sessionName(cid uint8) string {
	switch modem.CID(cid) {
	case modem.IMSContext:
		return "IMS session"
	case modem.EmergencyContext:
		return "emergency session"
	case modem.AttachContext:
		return "the attach's own PDN connection"
	}
	return fmt.Sprintf("PDU session %d", cid)
}

func (e SessionUp) Line() (Level, string) {
	var line strings.Builder
	fmt.Fprintf(&line, "%s to %s is up: %v", sessionName(e.CID), dnnName(e.DNN), e.IP)
	if e.IPv6.IsValid() && e.IPv6 != e.IP {
		fmt.Fprintf(&line, " and %v", e.IPv6)
	}
	if e.TUN != "" {
		fmt.Fprintf(&line, " on %s", e.TUN)
	}
	fmt.Fprintf(&line, ", MTU %d", e.MTU)
	return Info, line.String()
}

func (e IPv6Address) Line() (Level, string) {
	return Info, fmt.Sprintf("%s has the IPv6 address %v", sessionName(e.CID), e.IPv6)
}

func (e SessionModified) Line() (Level, string) {
	level := Info
	if modem.CID(e.CID) > modem.MaxCID {
		level = Detail // every call does it
	}
	return level, fmt.Sprintf("%s was modified; QoS rules: %d", sessionName(e.CID), e.Rules)
}

func (e SessionFailed) Line() (Level, string) {
	return Warning, fmt.Sprintf("%s to %s failed: %s%s", sessionName(e.CID), dnnName(e.DNN), e.Reason, retryIn(e.Retry))
}

func (e SessionDown) Line() (Level, string) {
	return Info, fmt.Sprintf("%s is down: %s", sessionName(e.CID), e.Reason)
}

func dnnName(dnn ident.DNN) string { return cmp.Or(string(dnn), "the default DNN") }

func retryIn(s Seconds) string {
	if s == 0 {
		return ""
	}
	return fmt.Sprintf("; next try in %v", s)
}
