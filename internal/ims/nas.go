package ims

import (
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/usim"
)

// Service is what IMS wants the network for (TS 24.501 4.5.5, TS 24.229 U.3.1.7).
type Service uint8

// The services.
const (
	Registration Service = iota // also refreshes, the reg event subscription and deregistration
	MOVoice
	MOVideo
	MOSMS
	MTVoice
	MTVideo
	MTSMS
	EmergencyCall
	ManualECall
	AutomaticECall
	TestECall
	ReconfigurationECall
)

func (s Service) String() string {
	return [...]string{
		"IMS registration", "MO voice call", "MO video call", "MO SMS", "MT voice call", "MT video call", "MT SMS",
		"emergency call", "manual eCall", "automatic eCall", "test eCall", "reconfiguration eCall",
	}[s]
}

// Emergency reports whether the service runs on the emergency PDU session.
func (s Service) Emergency() bool {
	return s == EmergencyCall || s == ManualECall || s == AutomaticECall
}

// NAS is what IMS needs from the layers below. No method blocks. Each callback is called exactly
// once, from any goroutine, and its error is a *modem.Failure.
type NAS interface {
	// OpenSession asks for the IMS or the emergency PDU session, registering first if it must.
	// NAS then keeps the IMS session up, and shows its loss or its new address to Layer.Update,
	// under the CID given here. A status without the session must not follow done unless the
	// session is gone.
	OpenSession(emergency bool, done func(modem.Session, error))
	// CloseSession releases the session, or gives up opening it.
	CloseSession(emergency bool)
	// Begin is the access check, and says that the service has started. Each Begin that succeeds
	// is followed by one End, and several of one service may overlap. IMS does not wait for the
	// answer to an MT service. It calls Begin before OpenSession for a call, and after it for a
	// registration.
	Begin(s Service, done func(error))
	// End says that the service has ended.
	End(s Service)
	// UseSIM calls f on the goroutine that owns the card, which is nil if there is none or it is locked.
	UseSIM(f func(*usim.Card))
	// SendPacket takes an uplink IP packet, which is valid during the call only.
	SendPacket(cid modem.CID, packet []byte)
}

// grant is a service that NAS has been told of, until its end.
type grant struct {
	layer          *Layer
	service        Service
	allowed, ended bool
}

// begin asks NAS for a service. then, which may be nil, is not called once the grant has been ended.
func (l *Layer) begin(s Service, then func(error)) *grant {
	g := &grant{layer: l, service: s}
	l.config.NAS.Begin(s, func(err error) {
		l.post(func() {
			switch g.allowed = err == nil; {
			case g.ended && g.allowed:
				l.config.NAS.End(s)
			case !g.ended && then != nil:
				then(err)
			}
		})
	})
	return g
}

// end does nothing to a grant that is nil or has ended.
func (g *grant) end() {
	if g == nil || g.ended {
		return
	}
	if g.ended = true; g.allowed && !g.layer.closed {
		g.layer.config.NAS.End(g.service)
	}
}
