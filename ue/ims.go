package ue

import (
	"github.com/ueemu/ueemu/internal/ims"
	"github.com/ueemu/ueemu/internal/stack/nas5gmm"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/usim"
)

// imsNAS is the UE as ims.NAS.
type imsNAS struct{ control }

func imsContext(emergency bool) modem.CID {
	if emergency {
		return modem.EmergencyContext
	}
	return modem.IMSContext
}

func (n imsNAS) OpenSession(emergency bool, done func(modem.Session, error)) {
	cid := imsContext(emergency)
	n.Activate(cid, func(err error) {
		for _, s := range n.ready {
			if s.CID == cid && err == nil {
				done(s, nil)
				return
			}
		}
		if err == nil {
			err = &modem.Failure{Kind: modem.NoService, Text: "the network released the session at once"}
		}
		done(modem.Session{}, err)
	})
}

// CloseSession follows a de-registration that waits for IMS, which spares the network a release.
func (n imsNAS) CloseSession(emergency bool) {
	closeIt := func() { n.Deactivate(imsContext(emergency), func(error) {}) }
	if l := &n.leaving; len(l.queue) > 0 {
		l.queue = append(l.queue, closeIt)
	} else {
		closeIt()
	}
}

// nasService is TS 24.229 U.3.1.7. A test eCall is an ordinary voice call to access control.
func nasService(s ims.Service) nas5gmm.Service {
	return [...]nas5gmm.Service{
		ims.Registration:         {Purpose: uac.ForIMSRegistration},
		ims.MOVoice:              {Purpose: uac.ForVoice},
		ims.MOVideo:              {Purpose: uac.ForVideo},
		ims.MOSMS:                {Purpose: uac.ForSMS},
		ims.MTVoice:              {Purpose: uac.ForVoice, Terminating: true},
		ims.MTVideo:              {Purpose: uac.ForVideo, Terminating: true},
		ims.MTSMS:                {Purpose: uac.ForSMS, Terminating: true},
		ims.EmergencyCall:        {Purpose: uac.ForEmergency},
		ims.ManualECall:          {Purpose: uac.ForEmergency, ECall: nas5gmm.EmergencyECall},
		ims.AutomaticECall:       {Purpose: uac.ForEmergency, ECall: nas5gmm.EmergencyECall},
		ims.TestECall:            {Purpose: uac.ForVoice, ECall: nas5gmm.TestECall},
		ims.ReconfigurationECall: {Purpose: uac.ForVoice, ECall: nas5gmm.TestECall},
	}[s]
}

func (n imsNAS) Begin(s ims.Service, done func(error)) { n.begin(nasService(s), done) }
func (n imsNAS) End(s ims.Service)                     { n.end(nasService(s)) }

func (n imsNAS) UseSIM(use func(*usim.Card)) { n.nasLoop.Post(func() { use(n.mm.Credentials()) }) }

func (n imsNAS) SendPacket(cid modem.CID, ip []byte) { n.Send(cid, ip) }

func (c control) begin(s nas5gmm.Service, done func(error)) {
	c.ask(done, func(done func(error)) { c.mm.Begin(s, done) })
}

func (c control) end(s nas5gmm.Service) { c.nasLoop.Post(func() { c.mm.End(s) }) }

// leaving keeps the requests that change the registration in order while IMS says goodbye.
// It lives on the IMS loop.
type leaving struct {
	queue []func()
	// holds counts the requests for whose outcome IMS stays stopped.
	holds int
}

// inTurn is ask. If the request takes the UE off the network, IMS deregisters first (TS 24.229 5.1.1.6.1).
func (c control) inTurn(leaves bool, done func(error), request func(done func(error))) {
	l := &c.leaving
	finish := done
	if leaves {
		finish = func(err error) {
			c.imsLoop.Post(func() {
				if l.holds--; l.holds == 0 {
					c.ims.Start()
				}
			})
			done(err)
		}
	}
	flush := func() {
		for _, next := range l.queue {
			next()
		}
		l.queue = nil
	}
	c.imsLoop.Post(func() {
		l.queue = append(l.queue, func() { c.ask(finish, request) })
		switch {
		case leaves:
			l.holds++
			c.ims.Stop(flush)
		case len(l.queue) == 1:
			flush()
		}
	})
}
