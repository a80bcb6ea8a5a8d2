package core

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/security"
)

// IMS is what the core needs of the IMS and its SMS centre.
type IMS interface {
	// Receive takes a packet that an IMS or emergency session sent to the gateway.
	Receive(packet []byte)
	// Release says that the session with an address has gone.
	Release(ue netip.Addr)
	// Alert says that a subscriber can take short messages over NAS.
	Alert(ident.IMSI)
	// SubmitRP takes an RP message, and returns its answer or nil.
	SubmitRP(from ident.IMSI, rp []byte) []byte
}

func (c *Core) servesIMS(dnn ident.DNN) bool {
	return dnn == emergencyDNN || strings.EqualFold(string(dnn), string(c.config.IMSDNN))
}

// leaveIMS tells the IMS that a session's addresses are no longer the UE's.
func (s *session) leaveIMS() {
	if c := s.ue.core; s.forIMS && c.IMS != nil {
		for _, address := range s.heard {
			if address.IsValid() {
				c.loop.Post(func() { c.IMS.Release(address) })
			}
		}
	}
}

// toIMS notes the packet's source, as only the UE knows which IPv6 address it took.
func (s *session) toIMS(from netip.Addr, packet []byte) {
	family := 0
	if from.Is6() {
		family = 1
	}
	s.heard[family] = from
	s.ue.core.IMS.Receive(packet)
}

// Subscriber says whose session has an address. An unauthenticated emergency caller is nobody's.
func (c *Core) Subscriber(address netip.Addr) (ident.IMSI, bool) {
	if s := c.owner(address); s != nil && s.ue.imsi != "" {
		return s.ue.imsi, true
	}
	return "", false
}

// Vector makes a subscriber's next vector for IMS AKA, which has no separation bit (TS 33.203 6.1.1).
func (c *Core) Vector(imsi ident.IMSI) (security.Vector, error) {
	s := c.subscription(imsi)
	if s == nil {
		return security.Vector{}, fmt.Errorf("%s is not a subscriber", imsi)
	}
	return c.nextVector(imsi, s, 0), nil
}

// Resynchronise sets a subscriber's SQN from an AUTS (TS 33.102 6.3.5).
func (c *Core) Resynchronise(imsi ident.IMSI, rand security.RAND, auts security.AUTS) error {
	s := c.subscription(imsi)
	if s == nil {
		return fmt.Errorf("%s is not a subscriber", imsi)
	}
	sqn, err := security.OpenAUTS(s.algorithm, rand, auts)
	if err == nil {
		c.sqns[imsi] = sqn
	}
	return err
}
