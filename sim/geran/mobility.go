package geran

import (
	"bytes"
	"slices"

	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/security/a5"
)

// visitor is the VLR's record of a subscriber.
type visitor struct {
	imsi     ident.IMSI
	tmsi     ident.TMSI
	lai      ident.LAI
	attached bool
	cksn     gsml3.CKSN
	// connection is the one that has been secured, and paged the call that waits for one.
	connection *Connection
	paged      *call
}

func (n *Network) find(fits func(*visitor) bool) *visitor {
	if i := slices.IndexFunc(n.visitors, fits); i >= 0 {
		return n.visitors[i]
	}
	return nil
}

func (n *Network) visitor(id gsml3.Identity) *visitor {
	return n.find(func(v *visitor) bool { return id == gsml3.ByIMSI(v.imsi) || id == gsml3.ByTMSI(v.tmsi) })
}

// Restart has the VLR forget every mobile.
func (n *Network) Restart() { n.visitors = nil }

// transaction is what the MSC knows of a connection.
type transaction struct {
	// request is the message that began it.
	request        gsml3.Message
	identity       gsml3.Identity
	classmark      gsml3.Classmark
	vector         *security.Vector
	resynchronised bool
	visitor        *visitor
	// accepted is true once the request has been granted.
	accepted bool
	call     *call
}

func (c *Connection) onMessage(msg gsml3.Message) {
	if c.request == nil {
		c.onRequest(msg)
		return
	}
	switch msg := msg.(type) {
	case *gsml3.ClassmarkChange:
		c.classmark = msg.Classmark
	case *gsml3.IdentityResponse:
		if c.identity.Type == gsml3.TMSI && msg.Identity.Type == gsml3.IMSI {
			c.identify(msg.Identity)
		}
	case *gsml3.AuthenticationResponse:
		c.onResponse(msg)
	case *gsml3.AuthenticationFailure:
		if c.vector != nil && msg.AUTS != nil && !c.resynchronised &&
			c.cell.network.hlr.Resynchronise(ident.IMSI(c.identity.Digits), c.vector.RAND, security.AUTS(*msg.AUTS)) == nil {
			c.resynchronised = true
			c.challenge()
		} else {
			c.refuse(&gsml3.AuthenticationReject{}, "the UE refused the challenge with cause "+msg.Cause.String())
		}
	case *gsml3.CipheringModeComplete:
		if c.visitor != nil && !c.accepted {
			c.accept()
		}
	case *gsml3.TMSIReallocationComplete, *gsml3.CMServiceAbort:
		if c.call == nil {
			c.Release()
		}
	case *gsml3.AssignmentComplete, *gsml3.ChannelModeModifyAcknowledge:
		c.call.onAssigned()
	case *gsml3.AssignmentFailure:
		c.call.clear(gsml3.NoChannel)
	case gsml3.CallMessage:
		c.onCC(msg)
	}
}

func (c *Connection) onRequest(msg gsml3.Message) {
	c.request = msg
	switch msg := msg.(type) {
	case *gsml3.LocationUpdatingRequest:
		c.classmark = msg.Classmark
		c.identify(msg.Identity)
	case *gsml3.CMServiceRequest:
		c.classmark = msg.Classmark
		c.identify(msg.Identity)
	case *gsml3.PagingResponse:
		c.classmark = msg.Classmark
		c.identify(msg.Identity)
	case *gsml3.IMSIDetachIndication:
		if v := c.cell.network.visitor(msg.Identity); v != nil {
			v.attached = false
			c.cell.network.logf(gsml3.ByIMSI(v.imsi), "detached from GSM")
		}
		c.Release()
	default:
		c.Release()
	}
}

func (c *Connection) refuse(msg gsml3.Message, why string) {
	c.cell.network.logf(c.identity, "refused on GSM: %s", why)
	c.vector = nil
	c.Send(msg)
	c.Release()
}

// identify finds the IMSI. An emergency call needs none.
func (c *Connection) identify(id gsml3.Identity) {
	v := c.cell.network.visitor(id)
	if c.identity = id; v != nil {
		c.identity = gsml3.ByIMSI(v.imsi)
	}
	service, _ := c.request.(*gsml3.CMServiceRequest)
	_, updating := c.request.(*gsml3.LocationUpdatingRequest)
	switch {
	case service != nil && service.Service == gsml3.EmergencyCall && v == nil:
		c.accepted = true
		c.Send(&gsml3.CMServiceAccept{})
	case service != nil && service.Service != gsml3.EmergencyCall && service.Service != gsml3.OriginatingCall:
		c.refuse(&gsml3.CMServiceReject{Cause: gsml3.OptionUnsupported}, "the MSC has only calls")
	case service != nil && v == nil:
		c.refuse(&gsml3.CMServiceReject{Cause: gsml3.IMSIUnknownInVLR}, "it has not registered")
	case updating && c.identity.Type == gsml3.TMSI:
		c.Send(&gsml3.IdentityRequest{Type: gsml3.IMSI})
	case c.identity.Type == gsml3.IMSI && (updating || v != nil):
		c.challenge()
	default:
		c.Release()
	}
}

func (c *Connection) challenge() {
	n := c.cell.network
	vector, err := n.hlr.Vector(ident.IMSI(c.identity.Digits))
	if err != nil {
		c.refuse(&gsml3.LocationUpdatingReject{Cause: gsml3.IMSIUnknownInHLR}, err.Error())
		return
	}
	request := &gsml3.AuthenticationRequest{RAND: vector.RAND}
	if v := n.visitor(c.identity); v != nil {
		request.CKSN = (v.cksn + 1) % gsml3.NoKey
	}
	if !n.config.GSM.Triplets {
		request.AUTN = new(gsml3.AUTN(vector.AUTN))
	}
	c.vector = &vector
	c.Send(request)
}

func (c *Connection) onResponse(r *gsml3.AuthenticationResponse) {
	if c.vector == nil {
		return
	}
	n, got, want := c.cell.network, r.SRES[:], c.vector.RES
	sres, kc := a5.Convert(c.vector.AKAResult)
	if n.config.GSM.Triplets {
		want = sres[:]
	} else if r.Extension != nil {
		got = slices.Concat(got, *r.Extension)
	}
	if c.vector = nil; !bytes.Equal(got, want) {
		c.refuse(&gsml3.AuthenticationReject{}, "its response is wrong")
		return
	}
	if c.visitor = n.visitor(c.identity); c.visitor == nil {
		c.visitor = &visitor{imsi: ident.IMSI(c.identity.Digits), tmsi: ident.NoTMSI}
		n.visitors = append(n.visitors, c.visitor)
	} else {
		c.visitor.cksn = (c.visitor.cksn + 1) % gsml3.NoKey
	}
	for _, a := range n.config.GSM.Ciphering {
		if a == a5.None || a == a5.A51 && c.classmark.A51 || a == a5.A53 && c.classmark.A53 {
			c.Cipher(a, kc)
			return
		}
	}
	c.Release()
}

func (c *Connection) accept() {
	v := c.visitor
	c.accepted, v.connection = true, c
	switch c.request.(type) {
	case *gsml3.LocationUpdatingRequest:
		c.acceptUpdate()
	case *gsml3.PagingResponse:
		if v.paged == nil {
			c.Release()
		} else {
			v.paged.offer(c)
		}
	}
}

func (c *Connection) acceptUpdate() {
	n, v := c.cell.network, c.visitor
	tmsi := ident.NoTMSI
	for tmsi == ident.NoTMSI || n.visitor(gsml3.ByTMSI(tmsi)) != nil {
		tmsi = ident.TMSI(n.random.Uint32() >> 2) // those that begin 11 are an SGSN's (TS 23.003 2.4)
	}
	v.tmsi, v.lai, v.attached = tmsi, c.cell.LAI(), true
	accept := &gsml3.LocationUpdatingAccept{LAI: v.lai, Identity: new(gsml3.ByTMSI(tmsi))}
	if len(n.config.EquivalentPLMNs) > 0 {
		accept.Equivalent = new(gsml3.PLMNList(n.config.EquivalentPLMNs))
	}
	var numbers gsml3.EmergencyNumbers
	for _, e := range n.config.EmergencyNumbers {
		if e.SubServices == "" {
			numbers = append(numbers, gsml3.EmergencyNumber{Category: gsml3.ServiceCategory(e.Category), Digits: e.Number})
			accept.EmergencyNumbers = &numbers
		}
	}
	c.Send(&gsml3.MMInformation{FullName: new(gsml3.NetworkName(n.config.Name))})
	c.Send(accept)
	n.logf(c.identity, "registered on GSM in %v", v.lai)
}

func (c *Connection) leaveMSC() {
	if v := c.visitor; v != nil && v.connection == c {
		v.connection = nil
	}
	if c.call != nil {
		c.call.finish(gsml3.TemporaryFailure)
	}
}
