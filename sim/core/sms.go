package core

import (
	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/codec/sms"
)

// transactions is the number of CP transaction identifiers (TS 24.007 11.2.3.1.3).
const transactions = 7

// smsState is the SMSF's side of TS 24.011 clause 5. The SMS centre repeats what is lost.
type smsState struct {
	allowed bool
	// delivered takes the answer to the delivery under way, whose transaction is ti.
	delivered func(answer []byte)
	ti        uint8
}

func (u *UE) sendCP(m sms.CP) {
	if container, err := m.Encode(); err == nil {
		u.Send(&nas.DLNASTransport{PayloadContainerType: nas.PayloadSMS, PayloadContainer: container})
	}
}

func (u *UE) onSMS(container []byte) {
	m, err := sms.DecodeCP(container)
	if err != nil || !u.sms.allowed || m.Type != sms.CPData {
		return
	}
	u.sendCP(sms.CP{Type: sms.CPAck, TI: m.TI, TIFlag: !m.TIFlag})
	if !m.TIFlag {
		if answer := u.core.IMS.SubmitRP(u.imsi, m.RP); answer != nil {
			u.sendCP(sms.CP{Type: sms.CPData, TI: m.TI, TIFlag: true, RP: answer})
		}
	} else if done := u.sms.delivered; done != nil && m.TI == u.sms.ti {
		u.sms.delivered = nil
		done(m.RP)
	}
}

// DeliverSMS sends a subscriber an RP-DATA over NAS. done gets the answer, or nil if the UE is
// not registered for SMS. It is not called for a UE that stays silent.
func (c *Core) DeliverSMS(imsi ident.IMSI, rp []byte, done func(answer []byte)) {
	u := c.byIMSI[imsi]
	if u == nil || !u.registered || !u.sms.allowed {
		c.loop.Post(func() { done(nil) })
		return
	}
	u.Reach(func() {
		u.sms.delivered, u.sms.ti = done, (u.sms.ti+1)%transactions
		u.sendCP(sms.CP{Type: sms.CPData, TI: u.sms.ti, RP: rp})
	})
}
