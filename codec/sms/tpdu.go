package sms

import (
	"fmt"
	"time"
)

// Direction is the way that a TPDU travels, without which its type cannot be told.
type Direction uint8

// The directions.
const (
	FromMS Direction = iota // Submit, Command, DeliverReport
	ToMS                    // Deliver, StatusReport, SubmitReport
)

// The first octet (TS 23.040 9.2.2).
const (
	mtiDeliver = 0 // and its report
	mtiSubmit  = 1 // and its report
	mtiStatus  = 2 // and SMS-COMMAND
	mtiMask    = 3

	flagNoMore    = 0x04 // TP-MMS
	flagRD        = 0x04
	flagLP        = 0x08
	flagStatus    = 0x20 // TP-SRR, TP-SRI or TP-SRQ
	flagUDHI      = 0x40
	flagReplyPath = 0x80
)

// maxCommandData is the size of TP-CD (TS 23.040 9.2.2.4).
const maxCommandData = 156

// TPDU is a *Submit, *Deliver, *StatusReport, *Command, *SubmitReport or *DeliverReport.
type TPDU interface {
	// Encode returns the TPDU's octets, or says which field does not fit.
	Encode() ([]byte, error)
	decode(r *reader, first byte)
}

// Decode reads a TPDU. A report is taken to have a failure cause if its second octet is in the range
// of causes; RP.Decode has no need to guess.
func Decode(data []byte, d Direction) (TPDU, error) {
	return decodeTPDU(data, d, len(data) > 1 && data[1] >= 0x80)
}

func decodeTPDU(data []byte, d Direction, failed bool) (TPDU, error) {
	r := reader{rest: data}
	first := r.octet("the TPDU")
	cause := func() FailureCause {
		if !failed {
			return 0
		}
		if c := FailureCause(r.octet("TP-FCS")); c >= 0x80 {
			return c
		}
		return UnspecifiedFailure
	}
	var t TPDU
	switch mti := first & mtiMask; {
	case d == ToMS && mti == mtiSubmit:
		t = &SubmitReport{Cause: cause()}
	case d == ToMS && mti == mtiStatus:
		t = &StatusReport{}
	case d == ToMS: // the reserved type too (TS 23.040 9.2.3.1)
		t = &Deliver{}
	case mti == mtiDeliver:
		t = &DeliverReport{Cause: cause()}
	case mti == mtiSubmit:
		t = &Submit{}
	case mti == mtiStatus:
		t = &Command{}
	default:
		r.failf("TP-MTI 3 is reserved")
	}
	if r.err == nil {
		t.decode(&r, first)
	}
	if r.err != nil {
		return nil, fmt.Errorf("bad SMS TPDU: %w", r.err)
	}
	return t, nil
}

// Submit is an SMS-SUBMIT (TS 23.040 9.2.2.2).
type Submit struct {
	RejectDuplicates bool
	StatusReport     bool // is requested
	ReplyPath        bool
	Reference        uint8
	To               Address
	PID              uint8
	Validity         Validity
	UserData
}

// Encode implements TPDU.
func (m *Submit) Encode() ([]byte, error) {
	var w writer
	w.put(mtiSubmit|bitIf(m.RejectDuplicates, flagRD)|byte(m.Validity.Format)<<3|bitIf(m.StatusReport, flagStatus)|
		m.udhi()|bitIf(m.ReplyPath, flagReplyPath), m.Reference)
	w.address(m.To, "TP-DA")
	w.put(m.PID, byte(m.DCS))
	w.validity(m.Validity)
	w.userData(m.UserData, maxUserData)
	return w.result()
}

func (m *Submit) decode(r *reader, first byte) {
	m.RejectDuplicates, m.StatusReport, m.ReplyPath = first&flagRD != 0, first&flagStatus != 0, first&flagReplyPath != 0
	m.Reference, m.To, m.PID = r.octet("TP-MR"), r.address("TP-DA"), r.octet("TP-PID")
	dcs := DCS(r.octet("TP-DCS"))
	m.Validity = r.validity(ValidityFormat(first >> 3 & 3))
	m.UserData = r.userData(dcs, first, maxUserData)
}

// Deliver is an SMS-DELIVER (TS 23.040 9.2.2.1).
type Deliver struct {
	More           bool // messages wait in the service centre
	LoopPrevention bool
	StatusReport   bool // will go to the sender
	ReplyPath      bool
	From           Address
	PID            uint8
	Time           time.Time // TP-SCTS
	UserData
}

// Encode implements TPDU.
func (m *Deliver) Encode() ([]byte, error) {
	var w writer
	w.put(mtiDeliver | bitIf(!m.More, flagNoMore) | bitIf(m.LoopPrevention, flagLP) | bitIf(m.StatusReport, flagStatus) |
		m.udhi() | bitIf(m.ReplyPath, flagReplyPath))
	w.address(m.From, "TP-OA")
	w.put(m.PID, byte(m.DCS))
	w.time(m.Time)
	w.userData(m.UserData, maxUserData)
	return w.result()
}

func (m *Deliver) decode(r *reader, first byte) {
	m.More, m.LoopPrevention = first&flagNoMore == 0, first&flagLP != 0
	m.StatusReport, m.ReplyPath = first&flagStatus != 0, first&flagReplyPath != 0
	m.From, m.PID = r.address("TP-OA"), r.octet("TP-PID")
	dcs := DCS(r.octet("TP-DCS"))
	m.Time = r.time("TP-SCTS")
	m.UserData = r.userData(dcs, first, maxUserData)
}

// CommandType is TP-CT (TS 23.040 9.2.3.19).
type CommandType uint8

// The commands.
const (
	Enquire CommandType = iota
	CancelStatusReport
	Delete
	EnableStatusReport
)

// Command is an SMS-COMMAND (TS 23.040 9.2.2.4).
type Command struct {
	StatusReport bool // is requested
	HasHeader    bool // Data opens with one
	Reference    uint8
	PID          uint8
	Type         CommandType
	Number       uint8 // the Reference of the message meant
	To           Address
	Data         []byte
}

// Encode implements TPDU.
func (m *Command) Encode() ([]byte, error) {
	var w writer
	w.put(mtiStatus|bitIf(m.StatusReport, flagStatus)|bitIf(m.HasHeader, flagUDHI), m.Reference, m.PID, byte(m.Type), m.Number)
	w.address(m.To, "TP-DA")
	w.lv(m.Data, maxCommandData, "TP-CD")
	return w.result()
}

func (m *Command) decode(r *reader, first byte) {
	m.StatusReport, m.HasHeader = first&flagStatus != 0, first&flagUDHI != 0
	m.Reference, m.PID, m.Type, m.Number = r.octet("TP-MR"), r.octet("TP-PID"), CommandType(r.octet("TP-CT")), r.octet("TP-MN")
	if m.To, m.Data = r.address("TP-DA"), r.lv("TP-CD"); len(m.Data) > maxCommandData {
		r.failf("TP-CD has %d octets, and the limit is %d", len(m.Data), maxCommandData)
	}
}
