package trace

import "fmt"

// SMSSent is a short message, or a part of one, that the service centre has taken.
type SMSSent struct {
	Over      string `json:"over"` // IMS or NAS
	To        string `json:"to"`
	Reference uint8  `json:"reference"`
	Text      string `json:"text"`
	SMSPart
}

// SMSPart places a part in a concatenated message. It is zero for a whole one.
type SMSPart struct {
	Part  uint8 `json:"part,omitempty"`
	Parts uint8 `json:"parts,omitempty"`
}

func (p SMSPart) noun() string {
	if p.Parts == 0 {
		return "SMS"
	}
	return fmt.Sprintf("SMS part %d of %d", p.Part, p.Parts)
}

func (SMSSent) Name() string { return "sms_sent" }

func (e SMSSent) Line() (Level, string) {
	return Info, fmt.Sprintf("%s sent to %q over %s: %q", e.noun(), e.To, e.Over, e.Text)
}

// SMSFailed is a short message that could not be sent.
type SMSFailed struct {
	To     string `json:"to"`
	Cause  uint8  `json:"cause,omitempty"`
	Reason string `json:"reason"`
}

func (SMSFailed) Name() string { return "sms_failed" }

func (e SMSFailed) Line() (Level, string) {
	return Warning, fmt.Sprintf("SMS to %q failed: %s", e.To, e.Reason)
}

// SMSReceived is a short message, or a part of one, that the UE has accepted.
type SMSReceived struct {
	Over string `json:"over"`
	From string `json:"from"`
	Text string `json:"text"`
	// Index is its place in the store, or zero if it was not stored.
	Index int `json:"index,omitempty"`
	SMSPart
}

func (SMSReceived) Name() string { return "sms_received" }

func (e SMSReceived) Line() (Level, string) {
	return Info, fmt.Sprintf("%s from %q over %s: %q", e.noun(), e.From, e.Over, e.Text)
}

// SMSStatusReport is the service centre's word on a message that the UE sent.
type SMSStatusReport struct {
	To        string `json:"to"`
	Reference uint8  `json:"reference"`
	// Status is TP-ST (TS 23.040 9.2.3.15).
	Status uint8 `json:"status"`
}

func (SMSStatusReport) Name() string { return "sms_status_report" }

func (e SMSStatusReport) Line() (Level, string) {
	level, fate := Warning, "was not delivered"
	switch {
	case e.Status < 0x20:
		level, fate = Info, "was delivered"
	case e.Status < 0x40:
		level, fate = Info, "is still being tried"
	}
	return level, fmt.Sprintf("SMS %d to %q %s (status %d)", e.Reference, e.To, fate, e.Status)
}

// SMSDropped is a CP or RP message, or a TPDU, that was thrown away.
type SMSDropped struct {
	Reason string `json:"reason"`
}

func (SMSDropped) Name() string { return "sms_dropped" }

func (e SMSDropped) Line() (Level, string) { return Detail, "sms: dropped a message: " + e.Reason }
