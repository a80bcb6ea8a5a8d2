package sms

import "time"

// The sizes of TP-UD in the reports (TS 23.040 9.2.2.1a, 9.2.2.2a, 9.2.2.3). A failure cause takes one off.
const (
	maxDeliverReportData = 159
	maxSubmitReportData  = 152
	maxStatusReportData  = 143
)

// The bits of TP-PI (TS 23.040 9.2.3.27).
const (
	hasPID = 0x01
	hasDCS = 0x02
	hasUDL = 0x04
	morePI = 0x80
)

// FailureCause is TP-FCS (TS 23.040 9.2.3.22), from 0x80 up. Zero means success: a report for an RP-ACK.
type FailureCause uint8

// Some failure causes.
const (
	AlphabetNotSupported FailureCause = 0x90
	CommandUnsupported   FailureCause = 0xa1
	TPDUNotSupported     FailureCause = 0xb0
	ServiceCentreBusy    FailureCause = 0xc0
	InvalidSMEAddress    FailureCause = 0xc3
	DuplicateRejected    FailureCause = 0xc5
	USIMStorageFull      FailureCause = 0xd0
	ErrorInMS            FailureCause = 0xd2
	MemoryFull           FailureCause = 0xd3
	UnspecifiedFailure   FailureCause = 0xff
)

// Status is TP-ST (TS 23.040 9.2.3.15).
type Status uint8

// Some statuses.
const (
	Delivered       Status = 0x00
	StillTrying     Status = 0x22 // no response from the recipient
	NotObtainable   Status = 0x43
	ValidityExpired Status = 0x46
	DeletedBySender Status = 0x47
	NoSuchMessage   Status = 0x49
)

// Parameters is the optional end of a report. A field that is zero is not sent.
type Parameters struct {
	PID uint8
	UserData
}

func (p *Parameters) indicator() byte {
	data := len(p.Header) > 0 || len(p.Body) > 0
	return bitIf(p.PID != 0, hasPID) | bitIf(p.DCS != 0 || data, hasDCS) | bitIf(data, hasUDL)
}

func (w *writer) parameters(p *Parameters, limit int) {
	pi := p.indicator()
	if pi&hasPID != 0 {
		w.put(p.PID)
	}
	if pi&hasDCS != 0 {
		w.put(byte(p.DCS))
	}
	if pi&hasUDL != 0 {
		w.userData(p.UserData, limit)
	}
}

func (r *reader) indicator() byte {
	pi := r.octet("TP-PI")
	for last := pi; last&morePI != 0; {
		last = r.octet("TP-PI")
	}
	return pi
}

func (r *reader) parameters(pi, first byte, limit int) (p Parameters) {
	if pi&hasPID != 0 {
		p.PID = r.octet("TP-PID")
	}
	if pi&hasDCS != 0 {
		p.DCS = DCS(r.octet("TP-DCS"))
	}
	if pi&hasUDL != 0 {
		p.UserData = r.userData(p.DCS, first, limit)
	}
	return p
}

// size is the octets that the cause takes.
func (c FailureCause) size() int { return int(min(c, 1)) }

func (w *writer) reportHead(mti byte, cause FailureCause, p *Parameters) {
	w.put(mti | p.udhi())
	if cause >= 0x80 {
		w.put(byte(cause))
	} else if cause != 0 {
		w.failf("TP-FCS %#x is reserved: causes begin at 0x80", uint8(cause))
	}
	w.put(p.indicator())
}

// DeliverReport is an SMS-DELIVER-REPORT (TS 23.040 9.2.2.1a).
type DeliverReport struct {
	Cause FailureCause
	Parameters
}

// Encode implements TPDU.
func (m *DeliverReport) Encode() ([]byte, error) {
	var w writer
	w.reportHead(mtiDeliver, m.Cause, &m.Parameters)
	w.parameters(&m.Parameters, maxDeliverReportData-m.Cause.size())
	return w.result()
}

func (m *DeliverReport) decode(r *reader, first byte) {
	m.Parameters = r.parameters(r.indicator(), first, maxDeliverReportData-m.Cause.size())
}

// SubmitReport is an SMS-SUBMIT-REPORT (TS 23.040 9.2.2.2a).
type SubmitReport struct {
	Cause FailureCause
	Time  time.Time // TP-SCTS
	Parameters
}

// Encode implements TPDU.
func (m *SubmitReport) Encode() ([]byte, error) {
	var w writer
	w.reportHead(mtiSubmit, m.Cause, &m.Parameters)
	w.time(m.Time)
	w.parameters(&m.Parameters, maxSubmitReportData-m.Cause.size())
	return w.result()
}

func (m *SubmitReport) decode(r *reader, first byte) {
	pi := r.indicator()
	m.Time = r.time("TP-SCTS")
	m.Parameters = r.parameters(pi, first, maxSubmitReportData-m.Cause.size())
}

// StatusReport is an SMS-STATUS-REPORT (TS 23.040 9.2.2.3).
type StatusReport struct {
	More           bool // messages wait in the service centre
	LoopPrevention bool
	ForCommand     bool // and not for a Submit
	Reference      uint8
	Recipient      Address
	Time           time.Time // TP-SCTS: when the service centre took the message
	Discharged     time.Time
	Status         Status
	Parameters
}

// Encode implements TPDU.
func (m *StatusReport) Encode() ([]byte, error) {
	var w writer
	w.put(mtiStatus|bitIf(!m.More, flagNoMore)|bitIf(m.LoopPrevention, flagLP)|bitIf(m.ForCommand, flagStatus)|m.udhi(), m.Reference)
	w.address(m.Recipient, "TP-RA")
	w.time(m.Time)
	w.time(m.Discharged)
	w.put(byte(m.Status))
	if pi := m.indicator(); pi != 0 {
		w.put(pi)
		w.parameters(&m.Parameters, maxStatusReportData)
	}
	return w.result()
}

func (m *StatusReport) decode(r *reader, first byte) {
	m.More, m.LoopPrevention, m.ForCommand = first&flagNoMore == 0, first&flagLP != 0, first&flagStatus != 0
	m.Reference, m.Recipient = r.octet("TP-MR"), r.address("TP-RA")
	m.Time, m.Discharged, m.Status = r.time("TP-SCTS"), r.time("TP-DT"), Status(r.octet("TP-ST"))
	if len(r.rest) > 0 && r.rest[0] != 0xff { // a USIM pads its records with 0xff
		m.Parameters = r.parameters(r.indicator(), first, maxStatusReportData)
	}
}
