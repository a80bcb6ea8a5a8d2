package ims

import "github.com/ueemu/ueemu/ims/sip"

// decorate adds what every request from the UE bears (5.1.2A.1.1, RFC 3329 2.3.1).
func (l *Layer) decorate(m *sip.Message, secAgree bool, verify []string) *sip.Message {
	if m.Method != sip.Ack && (secAgree || len(verify) > 0) {
		m.Add("Require", "sec-agree").Add("Proxy-Require", "sec-agree").Add("Security-Verify", verify...)
	}
	return m.Add("P-Access-Network-Info", l.accessNetworkInfo()).Add("User-Agent", "ueemu")
}

// newRequest starts a request outside a dialog, on the route that the registration gave.
func (r *registration) newRequest(method sip.Method, uri string) *sip.Message {
	from, first := anonymous, "<sip:"+r.flow.Remote.String()+";lr>"
	if r.registered {
		from = r.identities[0]
	}
	if r.flow.TCP {
		first = "<sip:" + r.flow.Remote.String() + ";transport=tcp;lr>"
	}
	m := r.endpoint.NewRequest(method, uri, from, uri).Add("Route", first)
	if !r.access.emergency {
		m.Add("Route", r.serviceRoute...)
	}
	if !r.registered {
		return hideCaller(m)
	}
	return m.Add("P-Preferred-Identity", "<"+from+">")
}

const anonymous = "sip:anonymous@anonymous.invalid"

// hideCaller makes From anonymous (RFC 3323 4.1.1.3).
func hideCaller(m *sip.Message) *sip.Message {
	return m.Set("From", `"Anonymous" <`+anonymous+">;tag="+m.FromTag())
}

// transact sends a request through the P-CSCF.
func (r *registration) transact(m *sip.Message, handle func(*sip.Message)) *sip.ClientTx {
	return r.endpoint.Request(r.layer.decorate(m.Clone(), false, r.verify), r.flow, handle)
}

// request sends a request other than INVITE, and answers a digest challenge to it. d is its
// dialog, or nil. final, which may be nil, gets the final response, unless the session goes first.
func (r *registration) request(m *sip.Message, d *sip.Dialog, final func(*sip.Message)) {
	r.transact(m, func(response *sip.Message) {
		if again := r.authorize(m, response); again != nil {
			r.request(renumber(again, d), d, final)
		} else if response.Status.Final() && final != nil {
			final(response)
		}
	})
}

// renumber gives a request that is sent again its next sequence number. d is its dialog, or nil.
func renumber(m *sip.Message, d *sip.Dialog) *sip.Message {
	if d != nil {
		d.LocalSeq++
		return m.SetCSeq(d.LocalSeq)
	}
	seq, _ := m.CSeq()
	return m.SetCSeq(seq + 1)
}
