package ims

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/internal/datapath/ipstack"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
)

// access is one PDU session, the IMS or the emergency one, and what lives on it.
type access struct {
	layer     *Layer
	emergency bool

	// asked is true from OpenSession until CloseSession or a failure, and opening until NAS answers.
	asked, opening bool
	// epoch counts the closings, so that a late answer from NAS is known for one.
	epoch   int
	cid     modem.CID
	waiters []func(error)
	retry   backOff
	// linger delays the release of the emergency session.
	linger *loop.Timer

	// These are nil while the session is down.
	session      *modem.Session
	stack        *ipstack.Stack
	endpoint     *sip.Endpoint
	registration *registration
}

func newAccess(l *Layer, emergency bool) *access {
	a := &access{layer: l, emergency: emergency, retry: l.newBackOff(l.registerIfDue)}
	a.linger = l.after(func() { a.close("the emergency call is over") })
	return a
}

// open brings the session up, if it is down. then may be nil.
func (a *access) open(then func(error)) {
	a.linger.Stop()
	if then != nil {
		a.waiters = append(a.waiters, then)
	}
	switch {
	case a.session != nil:
		notify(&a.waiters, nil)
	case !a.opening:
		a.asked, a.opening = true, true
		a.retry.stop()
		epoch := a.epoch
		a.layer.config.NAS.OpenSession(a.emergency, func(s modem.Session, err error) {
			a.layer.post(func() {
				if epoch == a.epoch {
					a.opened(s, err)
				}
			})
		})
	}
}

func (a *access) opened(s modem.Session, err error) {
	a.opening = false
	if err == nil {
		a.cid = s.CID
		// The status is as new as the answer or newer, and may have the global IPv6 address.
		if latest := a.find(); latest != nil {
			s = *latest
		}
		err = a.use(s)
	}
	if err == nil {
		a.retry.reset()
	} else if a.asked = false; !a.emergency {
		a.layer.retryLater(&a.retry, "no IMS session: "+err.Error(), err, 0)
	}
	notify(&a.waiters, err)
	a.layer.registerIfDue()
}

func (a *access) find() *modem.Session {
	for i, s := range a.layer.status.Sessions {
		if s.CID == a.cid {
			return &a.layer.status.Sessions[i]
		}
	}
	return nil
}

// follow keeps up with NAS's view of the session.
func (a *access) follow() {
	if !a.asked || a.opening {
		return
	}
	if s := a.find(); s != nil {
		if err := a.use(*s); err != nil {
			a.down(err.Error())
		}
		return
	}
	a.down("the PDU session was lost")
	if a.emergency || !a.layer.status.Attached {
		a.asked = false
	}
}

// use builds the IP stack for a session, or brings it up to date.
func (a *access) use(s modem.Session) (err error) {
	if s.IPv6.IsLinkLocalUnicast() {
		s.IPv6 = netip.Addr{}
	}
	if old := a.session; old != nil && (old.IPv4 != s.IPv4 || old.IPv6.IsValid() && old.IPv6 != s.IPv6) {
		a.down("the UE's address changed")
	}
	var added []netip.Addr
	switch {
	case a.session == nil:
		added, err = []netip.Addr{s.IPv4, s.IPv6}, a.build(s)
	case a.session.IPv6 != s.IPv6:
		added, err = []netip.Addr{s.IPv6}, a.stack.AddAddress(s.IPv6)
	}
	for _, address := range added {
		if address.IsValid() && err == nil {
			err = a.endpoint.Listen(netip.AddrPortFrom(address, sip.DefaultPort))
		}
	}
	if err != nil {
		return failure(modem.NoService, "the IMS session cannot be used: %v", err)
	}
	a.session = &s
	if len(added) > 0 {
		a.registration.addressAdded()
	}
	return nil
}

func (a *access) build(s modem.Session) (err error) {
	c := a.layer.config
	a.stack, err = ipstack.New(ipstack.Config{
		Loop: c.Loop, Random: c.Random, IPv4: s.IPv4, IPv6: s.IPv6, MTU: s.MTU, TCP: c.Settings.TCP,
		Send: func(packet []byte) { c.NAS.SendPacket(s.CID, packet) },
	})
	if err != nil {
		return err
	}
	a.endpoint = sip.NewEndpoint(sip.Config{
		Loop: c.Loop, Random: c.Random, Stack: a.stack, Request: a.receive,
		Trace: func(m *sip.Message, wire []byte, sent bool) {
			c.Tracer.Capture(trace.SIP, sent, wire)
			if m != nil {
				c.Tracer.Emit(trace.SIPMessage{Uplink: sent, Message: m.String()})
			}
		},
		Dropped: func(reason string) { c.Tracer.Emit(trace.SIPDropped{Reason: reason}) },
	})
	a.registration = newRegistration(a)
	return nil
}

// down drops all that lives on the session, without a word to the network.
func (a *access) down(reason string) {
	if a.stack == nil {
		return
	}
	r := a.registration
	a.endpoint.Close()
	a.stack.Close()
	a.session, a.stack, a.endpoint, a.registration = nil, nil, nil, nil
	r.close(reason)
}

// close gives the session back to NAS.
func (a *access) close(reason string) {
	a.down(reason)
	if a.asked && !a.layer.closed {
		a.layer.config.NAS.CloseSession(a.emergency)
	}
	a.asked, a.opening = false, false
	a.epoch++
	a.retry.reset()
	a.linger.Stop()
	notify(&a.waiters, failure(modem.NotAllowed, "%s", reason))
}

// pcscfs lists the P-CSCFs that the session's addresses can reach (9.2.1).
func (a *access) pcscfs() []netip.AddrPort {
	list := slices.Clone(a.layer.config.Settings.PCSCFs)
	if len(list) == 0 {
		for _, address := range a.session.PCSCF {
			list = append(list, netip.AddrPortFrom(address, 0))
		}
	}
	for i, p := range list {
		if p.Port() == 0 {
			list[i] = netip.AddrPortFrom(p.Addr(), sip.DefaultPort)
		}
	}
	return slices.DeleteFunc(list, func(p netip.AddrPort) bool { return !a.stack.Source(p.Addr()).IsValid() })
}

// receive sorts the requests from the network.
func (a *access) receive(t *sip.ServerTx) {
	l, r, request := a.layer, a.registration, t.Request
	inDialog := request.ToTag() != ""
	// Once there is an agreement nothing else is trusted, and until then only the P-CSCF may start a dialog (5.1.2A.2).
	if r.security != nil && a.endpoint.Security(t.Flow) == nil || !inDialog && t.Flow.Remote.Addr() != r.flow.Remote.Addr() {
		t.Reply(sip.Forbidden)
		return
	}
	if unknown := slices.DeleteFunc(request.List("Require"), l.supports); len(unknown) > 0 {
		t.Respond(t.Response(sip.BadExtension).Add("Unsupported", unknown...))
		return
	}
	switch {
	case request.Method == sip.Notify:
		r.notified(t)
	case inDialog:
		l.inDialog(a, t)
	case request.Method == sip.Options:
		t.Respond(t.Response(sip.OK).Add("Allow", allowed).Add("Accept", sip.SDP))
	case request.Method == sip.Invite && r.registered:
		l.incoming(a, t)
	case request.Method == sip.Instant && r.registered:
		l.receiveMessage(r, t)
	case request.Method == sip.Invite || request.Method == sip.Instant:
		t.Reply(sip.TemporarilyUnavailable)
	case slices.Contains([]sip.Method{sip.Bye, sip.Prack, sip.Update, sip.Info}, request.Method):
		t.Reply(sip.CallDoesNotExist)
	default:
		t.Respond(t.Response(sip.MethodNotAllowed).Add("Allow", allowed))
	}
}

const allowed = "INVITE, ACK, CANCEL, BYE, PRACK, UPDATE, INFO, MESSAGE, NOTIFY, OPTIONS"

func (l *Layer) supports(option string) bool {
	return slices.Contains([]string{"100rel", "timer", "sec-agree"}, option) || option == "precondition" && !l.config.Settings.NoPreconditions
}

// accessNetworkInfo is the value of P-Access-Network-Info (7.2A.4.3).
func (l *Layer) accessNetworkInfo() string {
	const accessType = "3GPP-NR-FDD"
	c := l.status.Cell
	switch {
	case c == nil:
		return accessType
	case l.status.RAT == modem.EUTRA:
		return fmt.Sprintf("3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=%s%s%04X%07X", c.TAI.PLMN.MCC(), c.TAI.PLMN.MNC(), uint32(c.TAI.TAC), uint64(c.NCI))
	}
	return fmt.Sprintf("%s;utran-cell-id-3gpp=%s%s%06X%09X", accessType, c.TAI.PLMN.MCC(), c.TAI.PLMN.MNC(), uint32(c.TAI.TAC), uint64(c.NCI))
}
