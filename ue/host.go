package ue

import (
	"slices"

	"github.com/ueemu/ueemu/internal/datapath"
	"github.com/ueemu/ueemu/internal/stack/nas5gmm"
	"github.com/ueemu/ueemu/internal/stack/nas5gsm"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/stack/uac"
)

// host is the state of the host loop.
type host struct {
	devices
	// fromNAS is the status as NAS knows it, without what the data path adds.
	fromNAS modem.Status
	rats    modem.RATs
	// ready is the sessions that can carry traffic, IMS's own among them.
	ready   []modem.Session
	waiting []readiness
}

// readiness is an activation whose session still waits for its IPv6 address.
type readiness struct {
	cid  modem.CID
	done func()
}

func (u *UE) fromSM(ind nas5gsm.Indication) {
	switch ind := ind.(type) {
	case nas5gsm.SessionInd:
		u.path.Set(ind.Session, ind.Rules)
	case nas5gsm.ReleaseInd:
		u.path.Remove(ind.PSI, ind.Reason)
	}
}

func (u *UE) fromMM(ind nas5gmm.Indication) {
	switch ind := ind.(type) {
	case nas5gmm.StatusInd:
		u.fromNAS = ind.Status
		u.publish()
	case nas5gmm.UserPlaneInd:
		u.path.SetUserPlane(datapath.UserPlane(ind))
	case nas5gmm.AlleviationInd:
		if ind.Category != uac.MOData { // which IMS signalling never is (TS 24.501 4.5.2)
			u.ims.BarringAlleviated()
		}
	case nas5gmm.SMSInd:
		u.sms.ReceiveCP(ind.Message)
	}
}

// publish shows the sessions that are ready for traffic, with the addresses that they really have.
func (u *UE) publish() {
	status := u.fromNAS
	status.Sessions, status.RATs = nil, u.rats
	var unready []modem.CID
	for _, s := range u.fromNAS.Sessions {
		var ready bool
		if s.IPv6, ready = u.path.IPv6(s.PSI); ready {
			status.Sessions = append(status.Sessions, s)
		} else {
			unready = append(unready, s.CID)
		}
	}
	u.ready = status.Sessions
	u.ims.Update(status)
	status.Sessions = slices.DeleteFunc(slices.Clone(u.ready), func(s modem.Session) bool { return s.CID > modem.MaxCID })
	u.sms.Update(status)
	status = u.withGSM(status)
	u.configureNets(status)
	u.status.Store(&status)
	u.changes.announce(false)
	u.at.Update(status)
	u.waiting = slices.DeleteFunc(u.waiting, func(r readiness) bool {
		settled := !slices.Contains(unready, r.cid)
		if settled {
			r.done()
		}
		return settled
	})
}

// catchUp calls then once all that NAS and IMS have reported so far, as events too, is on its way to AT.
func (u *UE) catchUp(then func()) {
	u.nasLoop.Post(func() { u.hostLoop.Post(func() { u.imsLoop.Post(then) }) })
}

func (u *UE) whenReady(cid modem.CID, done func()) {
	u.waiting = append(u.waiting, readiness{cid, done})
	u.publish()
}
