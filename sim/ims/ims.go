// Package ims is the built-in network's IMS: P-CSCF, registrar and proxy in one, with an echo
// service, a PSAP and an SMS centre. It knows a UE only by its IP packets, and by what the core
// says of it. Clause numbers are those of TS 24.229.
//
// Everything here runs on the network's loop.
package ims

import (
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/msd"
	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/internal/datapath/ipstack"
	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/security"
)

// The numbers that the network answers itself.
const (
	EchoNumber = "600"
	// TestNumber and ReconfigurationNumber reach the PSAP, as does any other call with an MSD.
	TestNumber            = "123456"
	ReconfigurationNumber = "654321"
	// SMSCentre is the number that messages come from. Those to any centre's number are taken.
	SMSCentre = "+15550000000"
)

const msisdnPrefix = "1555"

// MSISDN is a subscriber's number, without its "+".
func MSISDN(imsi ident.IMSI) string { return msisdnPrefix + string(imsi[max(len(imsi)-7, 0):]) }

// Config is what a Network is made from. The callbacks run on the loop.
type Config struct {
	Loop   *loop.Loop
	Random *entropy.Source
	// IPv4 and IPv6 are the P-CSCF's addresses. One may be invalid.
	IPv4, IPv6 netip.Addr
	MTU        int
	// TCP adds SIP over TCP, which needs wall time.
	TCP bool
	// Send takes each packet for a UE. It is valid during the call only.
	Send func(packet []byte)

	// Subscriber says whose session has an address.
	Subscriber func(ue netip.Addr) (ident.IMSI, bool)
	// Vector makes a subscriber's next authentication vector.
	Vector func(ident.IMSI) (security.Vector, error)
	// Resynchronise sets a subscriber's SQN from an AUTS.
	Resynchronise func(ident.IMSI, security.RAND, security.AUTS) error
	// SetFlows, if set, is told of all the media of all the calls at a UE's address, each time that
	// changes, and gives them dedicated QoS flows. With none, it releases those.
	SetFlows func(ue netip.Addr, flows []MediaFlow)
	// DeliverOverNAS, if set, takes an RP-DATA for a subscriber that has no SMS over IP. It calls
	// done, on the loop, with the RP-ACK or RP-ERROR, or with nil if the UE cannot be reached.
	DeliverOverNAS func(imsi ident.IMSI, rp []byte, done func(answer []byte))
	// Log, if set, is told of each registration, call, MSD and short message.
	Log func(line string)
}

// Script lets a test or a study depart from what the IMS would do. It may be changed at any time.
type Script struct {
	// Request sees each new request but ACK and CANCEL, and returns true if it will answer it.
	Request func(t *sip.ServerTx) bool
	// Response may change each response of the registrar, echo service and PSAP, before it is sent.
	Response func(request, response *sip.Message)
	// Trace sees each SIP message that parses.
	Trace func(m *sip.Message, uplink bool)
	// MSD sees each MSD that the PSAP receives.
	MSD func(*Call, *msd.MSD)

	// NoIPsec leaves sec-agree aside.
	NoIPsec bool
	// Integrity and Cipher are ESP's algorithms. By default they are the UE's first choice.
	Integrity ipstack.Integrity
	Cipher    ipstack.Cipher
	// Reauthenticate challenges protected refreshes too.
	Reauthenticate bool
	// MaxExpires bounds a registration. Zero grants what is asked for.
	MaxExpires time.Duration
	// RingTime is how long the echo service and the PSAP ring.
	RingTime time.Duration
	// NoPreconditions makes them ignore preconditions.
	NoPreconditions bool
}

// Network is the IMS.
type Network struct {
	Script Script

	config   Config
	stack    *ipstack.Stack
	endpoint *sip.Endpoint

	// bindings has every address that has tried to register, and byNumber the normal registrations.
	bindings map[netip.Addr]*binding
	byNumber map[string]*binding
	lastSPI  uint32

	calls []*Call
	qos   qosState
	// mailboxes holds the short messages that wait, by number.
	mailboxes map[string]*mailbox
	stored    int
}

// New makes an IMS that listens on port 5060.
func New(c Config) (*Network, error) {
	const reservedSPIs = 4096
	n := &Network{
		config: c, bindings: map[netip.Addr]*binding{}, byNumber: map[string]*binding{}, lastSPI: reservedSPIs,
		qos: qosState{calls: map[string]*mediaPair{}, at: map[netip.Addr][]*mediaPair{}}, mailboxes: map[string]*mailbox{},
	}
	var err error
	n.stack, err = ipstack.New(ipstack.Config{Loop: c.Loop, Random: c.Random, IPv4: c.IPv4, IPv6: c.IPv6, MTU: c.MTU, TCP: c.TCP, Send: c.Send})
	if err != nil {
		return nil, err
	}
	n.endpoint = sip.NewEndpoint(sip.Config{
		Loop: c.Loop, Random: c.Random, Stack: n.stack, Request: n.receive, Ack: n.forwardAck, Trace: n.observe,
		Dropped: func(reason string) { n.logf("dropped %s", reason) },
	})
	for _, a := range []netip.Addr{c.IPv4, c.IPv6} {
		if !a.IsValid() {
			continue
		}
		if err := n.endpoint.Listen(netip.AddrPortFrom(a, sip.DefaultPort)); err != nil {
			n.stack.Close()
			return nil, err
		}
	}
	return n, nil
}

// Receive takes a packet for one of the IMS's addresses, which also answer ping. It does not keep it.
func (n *Network) Receive(packet []byte) { n.stack.Receive(packet) }

// Endpoint lets a script send requests of its own, on the flow that a ServerTx came by or that Contact gives.
func (n *Network) Endpoint() *sip.Endpoint { return n.endpoint }

// Release forgets the registration and calls at a UE's address, whose PDU session has gone.
func (n *Network) Release(ue netip.Addr) {
	for _, c := range n.Calls() {
		if c.flow.Remote.Addr() == ue {
			c.end()
		}
	}
	n.forgetFlows(ue)
	if b := n.bindings[ue]; b != nil {
		n.unbind(b)
		b.close()
		delete(n.bindings, ue)
	}
}

// Close stops all calls and frees the IP stack.
func (n *Network) Close() {
	n.endpoint.Close()
	n.stack.Close()
	for _, c := range n.Calls() {
		c.end()
	}
}

func (n *Network) logf(format string, args ...any) {
	if n.config.Log != nil {
		n.config.Log("IMS: " + fmt.Sprintf(format, args...))
	}
}

func (n *Network) observe(m *sip.Message, _ []byte, sent bool) {
	if m == nil {
		return
	}
	if n.Script.Trace != nil {
		n.Script.Trace(m, !sent)
	}
	// Each message of a call is either passed on or answered, so what is sent tells how it went.
	if sent || m.SDP() != nil || m.Status != 0 {
		n.followMedia(m)
	}
}

func (n *Network) respond(t *sip.ServerTx, r *sip.Message) { t.Respond(n.scripted(t, r)) }

func (n *Network) scripted(t *sip.ServerTx, r *sip.Message) *sip.Message {
	if n.Script.Response != nil {
		n.Script.Response(t.Request, r)
	}
	return r
}

// receive routes a request.
func (n *Network) receive(t *sip.ServerTx) {
	if n.Script.Request != nil && n.Script.Request(t) {
		return
	}
	request, sender := t.Request, n.sender(t.Flow)
	switch c := n.callOf(t); {
	case request.Method == sip.Register:
		n.register(t)
	case c != nil:
		c.receive(t)
	case request.Method == sip.Invite && request.ToTag() == "" && isEmergency(request.URI):
		n.answer(t, sender, PSAP)
	case sender == nil || sender.emergency:
		t.Reply(sip.Forbidden)
	case request.Method == sip.Subscribe:
		n.subscribe(t, sender)
	case request.ToTag() != "":
		n.forwardInDialog(t)
	case request.Method == sip.Instant:
		n.receiveMessage(t, sender)
	case request.Method == sip.Invite:
		n.route(t, sender)
	case request.Method == sip.Options:
		t.Reply(sip.OK)
	default:
		t.Reply(sip.MethodNotAllowed)
	}
}

// sender is the registration that a request came under, or nil.
func (n *Network) sender(f sip.Flow) *binding {
	b := n.bindings[f.Remote.Addr()]
	if b == nil || !b.registered {
		return nil
	}
	if s := n.endpoint.Security(f); b.security != nil && (s == nil || s == b.temporary) {
		return nil
	}
	return b
}

func isEmergency(uri string) bool {
	const sos = "urn:service:sos"
	uri = strings.ToLower(uri)
	return uri == sos || strings.HasPrefix(uri, sos+".")
}

// ownURI is the IMS's address as the peer of a flow knows it.
func (n *Network) ownURI(user string, f sip.Flow) string {
	if user != "" {
		user += "@"
	}
	uri := "sip:" + user + n.endpoint.Address(f).String()
	if f.TCP {
		uri += ";transport=tcp"
	}
	return uri
}
