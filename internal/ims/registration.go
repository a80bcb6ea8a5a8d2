package ims

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
)

const (
	defaultExpires = 600_000 * time.Second
	// emergencyRegistrationTime and emergencyRetryTime are emerg-reg and emerg-reg-retry (table 7.8.1).
	emergencyRegistrationTime = 10 * time.Second
	emergencyRetryTime        = 4 * time.Second
	// addressTime is how long to wait for the router advertisement that brings an IPv6 address.
	addressTime = 10 * time.Second
	// maxRounds bounds the REGISTERs of one attempt at one P-CSCF.
	maxRounds = 8

	mmtel    = `+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mmtel"`
	mmtelURN = "urn:urn-7:3gpp-service.ims.icsi.mmtel"
)

// registration is the UE's standing with the IMS on one session (5.1.1), and its way to the P-CSCF.
type registration struct {
	layer    *Layer
	access   *access
	endpoint *sip.Endpoint
	// closed is true once the session has gone.
	closed bool

	subscriber subscriber
	pcscf      netip.AddrPort
	flow       sip.Flow
	agreement

	registered bool
	// rejected stops automatic registration, after the network has thrown the UE out.
	rejected     bool
	identities   []string
	serviceRoute []string
	// first is the REGISTER whose Call-ID and tag the later ones keep.
	first        *sip.Message
	seq          uint32
	credentials  *credentials
	subscription *subscription

	attempt         *attempt // nil between procedures
	waiters         []func(error)
	retry           backOff
	refresh, expiry *loop.Timer
	// unreachable waits for an IPv6 address.
	unreachable     []func(error)
	addressPatience *loop.Timer
}

// attempt is one run of the registration, refresh or deregistration procedure.
type attempt struct {
	expires time.Duration // zero to deregister
	grant   *grant
	tx      *sip.ClientTx
	// untried is the P-CSCFs to go on to.
	untried []netip.AddrPort
	rounds  int
	// answered counts the challenges that were answered in earnest, and invalid those that were not.
	answered, invalid int
	// refused is why the UE turned down the last challenge.
	refused error
	offer   *sip.Mechanism // nil when sec-agree is not offered
	// plain is set once the P-CSCF has turned down sec-agree.
	plain              bool
	deadline, patience *loop.Timer
}

func newRegistration(a *access) *registration {
	l := a.layer
	r := &registration{layer: l, access: a, endpoint: a.endpoint}
	r.retry, r.refresh = l.newBackOff(r.due), l.after(r.due)
	r.addressPatience = l.after(r.addressAdded)
	r.expiry = l.after(func() { r.drop("the registration expired") })
	return r
}

// due is the time to register or refresh. An emergency registration is refreshed only during a call (5.1.6.4).
func (r *registration) due() {
	switch {
	case !r.registered:
		r.layer.registerIfDue()
	case !r.layer.stopped && (!r.access.emergency || r.layer.hasCallOn(r)):
		r.start(r.wantedExpires())
	}
}

func (r *registration) wantedExpires() time.Duration {
	return cmp.Or(r.layer.config.Settings.Expires, defaultExpires)
}

// ensure calls then once the UE is registered, or has failed to be.
func (r *registration) ensure(then func(error)) {
	if r.registered {
		then(nil)
		return
	}
	r.waiters = append(r.waiters, then)
	r.start(r.wantedExpires())
}

func (r *registration) start(expires time.Duration) {
	if r.attempt != nil || r.closed {
		return
	}
	l, t := r.layer, &attempt{expires: expires}
	r.attempt = t
	r.retry.stop()
	r.refresh.Stop()
	t.patience = l.after(func() { r.silent(failure(modem.Timeout, "no answer from the P-CSCF at %s", r.pcscf)) })
	t.deadline = l.after(func() {
		r.fail(failure(modem.Timeout, "no emergency registration in %s", emergencyRegistrationTime), 0)
	})
	l.readCard(func(s subscriber) {
		switch {
		case r.attempt != t:
		case !s.present:
			r.fail(failure(modem.NotAllowed, "there is no usable USIM"), 0)
		case r.access.emergency:
			// The call has been through the access check already.
			t.deadline.Start(emergencyRegistrationTime)
			r.allowed(s)
		default:
			t.grant = l.begin(Registration, func(err error) {
				if err != nil {
					r.fail(err, 0)
					return
				}
				r.allowed(s)
			})
		}
	})
}

var errNoPCSCF = failure(modem.NoService, "the network named no P-CSCF that the session can reach: set one in the config")

// whenReachable calls then once the session has the address that its P-CSCFs need, or has waited long enough for it.
func (r *registration) whenReachable(then func(error)) {
	if s := r.access.session; len(r.access.pcscfs()) > 0 || s.Type == modem.IPv4 || s.IPv6.IsValid() {
		then(nil)
		return
	}
	r.unreachable = append(r.unreachable, then)
	r.addressPatience.Start(addressTime)
}

func (r *registration) addressAdded() {
	r.addressPatience.Stop()
	notify(&r.unreachable, nil)
}

func (r *registration) allowed(s subscriber) {
	t := r.attempt
	r.whenReachable(func(error) {
		if r.attempt != t {
			return
		}
		switch t.untried = r.access.pcscfs(); {
		case r.registered:
			t.untried = slices.DeleteFunc(t.untried, func(p netip.AddrPort) bool { return p == r.pcscf })
			r.newOffer()
			r.send("")
		case len(t.untried) == 0:
			r.fail(errNoPCSCF, 0)
		default:
			// A P-CSCF that failed last time comes last.
			if i := slices.Index(t.untried, r.pcscf); i >= 0 && r.retry.failures > 0 {
				t.untried = slices.Concat(t.untried[i+1:], t.untried[:i+1])
			}
			r.subscriber = s
			r.nextPCSCF()
		}
	})
}

// nextPCSCF starts an initial registration (5.1.1.2) at the next P-CSCF.
func (r *registration) nextPCSCF() {
	t := r.attempt
	r.usePCSCF(t.untried[0])
	t.untried, t.rounds, t.answered, t.invalid, t.plain = t.untried[1:], 0, 0, 0, false
	s := r.subscriber
	r.first, r.seq = r.endpoint.NewRequest(sip.Register, "sip:"+s.domain, s.public, s.public), 0
	if r.access.emergency && len(t.untried) > 0 {
		t.patience.Start(emergencyRetryTime)
	}
	r.newOffer()
	r.send("")
}

// usePCSCF turns to a P-CSCF's unprotected port.
func (r *registration) usePCSCF(p netip.AddrPort) {
	r.agreement.close()
	r.pcscf, r.flow, r.credentials = p, sip.Flow{Port: sip.DefaultPort, Remote: p, TCP: r.layer.config.Settings.TCP}, nil
}

// send sends a REGISTER. An empty authorization stands for the usual one.
func (r *registration) send(authorization string) {
	t, flow, verify := r.attempt, r.flow, r.verify
	if t.rounds++; t.rounds > maxRounds {
		r.fail(failure(modem.SIPReject, "the registrar has answered %d REGISTERs without accepting or refusing one", maxRounds), 0)
		return
	}
	if r.temporary != nil {
		flow, verify = r.temporary.Flow(flow.TCP), r.temporaryVerify
	}
	r.seq++
	m := r.first.Clone().SetCSeq(r.seq)
	m.Add("Contact", r.registeredContact(flow)).Add("Expires", sip.DeltaSeconds(t.expires))
	m.Add("Supported", "path").Add("Allow", allowed)
	if authorization == "" {
		r.authorizeRegister(m)
	} else {
		m.Add("Authorization", authorization)
	}
	if t.offer != nil {
		m.Add("Security-Client", strings.Join(offers(*t.offer), ", "))
	}
	r.layer.decorate(m, t.offer != nil, verify)
	t.tx = r.endpoint.Request(m, flow, r.answered)
}

// contactURI is the UE's address on a flow.
func (r *registration) contactURI(f sip.Flow) string {
	uri := "sip:" + r.subscriber.contactUser() + r.endpoint.Address(f).String()
	if f.TCP {
		uri += ";transport=tcp"
	}
	return uri
}

func (r *registration) registeredContact(f sip.Flow) string {
	settings := r.layer.config.Settings
	if r.access.emergency {
		return "<" + r.contactURI(f) + ";sos>;" + r.layer.instanceID() + ";" + mmtel + ";audio"
	}
	contact := "<" + r.contactURI(f) + ">;" + r.layer.instanceID() + ";" + mmtel + ";audio"
	if !settings.NoVideo {
		contact += ";video"
	}
	if !settings.NoSMS {
		contact += ";+g.3gpp.smsip"
	}
	return contact
}

func (r *registration) answered(response *sip.Message) {
	t := r.attempt
	if t.patience.Stop(); !response.Status.Final() {
		return
	}
	retryAfter, _ := sip.Seconds(response.Get("Retry-After"))
	least, _ := sip.Seconds(response.Get("Min-Expires"))
	switch status := response.Status; {
	case status.Success():
		r.accepted(response)
	case status == sip.Unauthorized || status == sip.ProxyAuthenticationRequired:
		r.challenged(response)
	case t.refused != nil:
		r.refusedBy(t.refused, retryAfter)
	case status == sip.IntervalTooBrief && t.expires > 0 && least > t.expires:
		t.expires = least
		r.send("")
	case status == sip.BadExtension && t.offer != nil && r.layer.config.Settings.IPsec != config.IPsecRequired:
		t.plain, t.offer = true, nil
		r.send("")
	case response.Local:
		r.silent(refusal(response))
	case status == sip.UseProxy || status == sip.ServiceUnavailable && len(t.untried) > 0:
		r.silent(refusal(response))
	case r.registered && t.expires > 0 && (status == sip.RequestTimeout || status == sip.ServerInternalError || status == sip.ServerTimeout || status == sip.Forbidden):
		// 5.1.1.4.1: a refresh that fails so leads to an initial registration.
		t.untried = r.access.pcscfs()
		r.silent(refusal(response))
	default:
		r.refusedBy(refusal(response), retryAfter)
	}
}

// silent goes on to the next P-CSCF, if there is one.
func (r *registration) silent(err error) {
	t := r.attempt
	t.tx.Abandon()
	if t.expires == 0 || len(t.untried) == 0 || r.access.emergency && r.registered {
		r.refusedBy(err, 0)
		return
	}
	r.forget(err.Error())
	r.layer.config.Tracer.Emit(trace.Notice{Text: "IMS: " + err.Error() + "; trying the P-CSCF at " + t.untried[0].String()})
	r.nextPCSCF()
}

// refusedBy is a failure after which the network holds no registration that the UE can count on.
func (r *registration) refusedBy(err error, retryAfter time.Duration) {
	r.forget(err.Error())
	r.fail(err, retryAfter)
}

// fail ends the attempt. A registration that is in force stays so until it expires.
func (r *registration) fail(err error, retryAfter time.Duration) {
	t := r.finish()
	t.grant.end()
	r.dropTemporary()
	if r.access.emergency || t.expires == 0 {
		r.layer.config.Tracer.Emit(trace.IMSRegistrationFailed{Reason: err.Error(), Emergency: r.access.emergency})
	} else {
		r.layer.retryLater(&r.retry, err.Error(), err, retryAfter)
	}
	notify(&r.waiters, err)
}

func (r *registration) finish() *attempt {
	t := r.attempt
	r.attempt = nil
	t.tx.Abandon()
	t.deadline.Stop()
	t.patience.Stop()
	return t
}

func (r *registration) accepted(response *sip.Message) {
	l, t := r.layer, r.attempt
	if t.expires == 0 {
		r.finish().grant.end()
		r.forget("deregistered")
		notify(&r.waiters, nil)
		return
	}
	if t.refused != nil {
		// A network that failed authentication does not pass it by saying so.
		r.refusedBy(t.refused, 0)
		return
	}
	r.establish()
	if r.security == nil && l.config.Settings.IPsec == config.IPsecRequired {
		r.refusedBy(errNoIPsec, 0)
		return
	}
	expires := r.granted(response, t.expires)
	if expires == 0 {
		r.refusedBy(failure(modem.SIPReject, "the registrar accepted the REGISTER for no time at all"), 0)
		return
	}
	r.finish()
	r.retry.reset()
	r.serviceRoute, r.identities = response.List("Service-Route"), nil
	for _, address := range response.List("P-Associated-URI") {
		if _, err := sip.ParseURI(sip.AddressURI(address)); err == nil {
			r.identities = append(r.identities, sip.AddressURI(address))
		}
	}
	if len(r.identities) == 0 {
		r.identities = []string{r.subscriber.public}
	}
	event := trace.IMSRegistered{
		Identity: r.identities[0], PCSCF: r.pcscf, Expires: trace.InSeconds(expires), Emergency: r.access.emergency, Refresh: r.registered,
	}
	if r.security != nil {
		event.IPsec = string(r.security.Local.Integrity) + " and " + string(r.security.Local.Cipher)
	}
	l.config.Tracer.Emit(event)
	r.registered, r.rejected = true, false
	r.expireIn(expires)
	if r.access.emergency || r.subscription != nil {
		t.grant.end()
	} else {
		r.subscribe(t.grant)
	}
	l.publish()
	notify(&r.waiters, nil)
}

// granted is the time that the registrar gave our contact (RFC 3261 10.2.4).
func (r *registration) granted(response *sip.Message, asked time.Duration) time.Duration {
	for _, contact := range response.List("Contact") {
		if d, ok := sip.Seconds(sip.ParamValue(contact, "expires")); ok && r.isOurs(sip.AddressURI(contact)) {
			return d
		}
	}
	if d, ok := sip.Seconds(response.Get("Expires")); ok {
		return d
	}
	return asked
}

func (r *registration) isOurs(contact string) bool {
	u, _ := sip.ParseURI(contact)
	address, ok := u.AddrPort()
	return ok && address == r.endpoint.Address(r.flow)
}

func (r *registration) expireIn(d time.Duration) {
	r.expiry.Start(d)
	r.refresh.Start(refreshAfter(d))
}

// deregister is 5.1.1.6. It takes the place of any attempt under way.
func (r *registration) deregister(then func(error)) {
	r.abort("IMS is stopping")
	if !r.registered {
		then(nil)
		return
	}
	r.waiters = append(r.waiters, then)
	r.start(0)
}

func (r *registration) abort(reason string) {
	if r.attempt != nil {
		r.finish().grant.end()
		r.dropTemporary()
	}
	notify(&r.waiters, failure(modem.NoService, "%s", reason))
}

// forget ends the registration at this end, and all that depends on it.
func (r *registration) forget(reason string) {
	if r.access.emergency && !r.closed && r.layer.hasCallOn(r) {
		// An emergency call outlives its registration.
		r.registered = false
		return
	}
	r.layer.abandon(r, reason)
	if r.registered && !r.access.emergency {
		r.layer.config.Tracer.Emit(trace.IMSDeregistered{Reason: reason})
	}
	r.registered, r.identities, r.serviceRoute = false, nil, nil
	r.refresh.Stop()
	r.expiry.Stop()
	r.unsubscribe()
	r.usePCSCF(r.pcscf)
	r.layer.publish()
}

// drop is forget from outside a procedure. A new registration follows, unless a back-off runs.
func (r *registration) drop(reason string) {
	r.forget(reason)
	r.abort(reason)
	r.layer.post(r.layer.registerIfDue)
}

func (r *registration) close(reason string) {
	r.closed = true
	r.drop(reason)
	r.retry.stop()
	r.addressAdded()
}
