package ue

import (
	"github.com/ueemu/ueemu/internal/stack/nas5gmm"
	"github.com/ueemu/ueemu/stack/uac"
)

// smsNAS is the UE as sms.NAS.
type smsNAS struct{ control }

var smsOverNAS = nas5gmm.Service{Purpose: uac.ForSMS, OverNAS: true}

func (n smsNAS) Begin(done func(error)) { n.begin(smsOverNAS, done) }
func (n smsNAS) End()                   { n.end(smsOverNAS) }
func (n smsNAS) Send(cp []byte)         { n.nasLoop.Post(func() { n.mm.SendSMS(cp) }) }
