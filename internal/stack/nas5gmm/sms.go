package nas5gmm

import (
	"slices"

	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/trace"
)

// maxWaitingSMS bounds the CP messages that wait for a connection. Their own timers repeat them.
const maxWaitingSMS = 16

// SMSInd delivers a CP message of TS 24.011.
type SMSInd struct{ Message []byte }

func (SMSInd) indication() {}

// SendSMS sends a CP message of TS 24.011 (5.4.5.2.2 b).
func (m *Entity) SendSMS(message []byte) {
	if !m.attached || !m.offered.SMSOverNAS || len(m.smsOutbox) >= maxWaitingSMS {
		m.config.Trace.Drop(trace.MM, "SMS over NAS is not available")
		return
	}
	m.smsOutbox = append(m.smsOutbox, message)
}

func (m *Entity) smsNeed() need {
	begun := slices.ContainsFunc(m.ongoing, func(s Service) bool { return s.OverNAS })
	return need{purposes: uac.ForSMS, ongoing: begun, start: func() {
		if m.mode != connectedMode {
			m.requestService(nas.ServiceSignalling, nil)
			return
		}
		message := m.smsOutbox[0]
		m.smsOutbox = m.smsOutbox[1:]
		m.send(&nas.ULNASTransport{PayloadContainerType: nas.PayloadSMS, PayloadContainer: message})
	}}
}
