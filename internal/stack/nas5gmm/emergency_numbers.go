package nas5gmm

import (
	"slices"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/modem"
)

// EmergencyNumbers is the local emergency numbers that a network has given (5.3.12).
type EmergencyNumbers struct {
	From ident.PLMN `json:"from"`
	// Local and Extended are replaced whole, never changed in place.
	Local    []EmergencyNumber `json:"local,omitempty"`
	Extended []EmergencyNumber `json:"extended,omitempty"`
	// OnlyThere limits Extended to the network that gave it. The rest holds in its country.
	OnlyThere bool `json:"onlyThere,omitempty"`
}

// EmergencyNumber is modem.EmergencyNumber as it is stored.
type EmergencyNumber struct {
	Number      string `json:"number"`
	Category    uint8  `json:"category,omitempty"`
	SubServices string `json:"subServices,omitempty"`
}

// takeEmergencyNumbers keeps a list that the accept leaves out, for as long as it is valid.
func (m *Entity) takeEmergencyNumbers(from ident.PLMN, msg *nas.RegistrationAccept) {
	n := &m.emergencyNumbers
	if !from.SameCountry(n.From) {
		*n = EmergencyNumbers{}
	} else if n.OnlyThere && from != n.From {
		n.Extended, n.OnlyThere = nil, false
	}
	if msg.EmergencyNumberList != nil {
		n.Local = nil
	}
	for _, e := range msg.EmergencyNumberList {
		n.Local = append(n.Local, EmergencyNumber{Number: e.Number, Category: uint8(e.Category)})
	}
	if list := msg.ExtendedEmergencyNumberList; list != nil {
		n.Extended, n.OnlyThere = nil, list.OnlyThisPLMN
		for _, e := range list.Numbers {
			n.Extended = append(n.Extended, EmergencyNumber{Number: e.Number, SubServices: e.SubServices})
		}
	}
	if len(n.Local)+len(n.Extended) > 0 {
		n.From = from
	}
}

// networkServices is what IMS and the user are told of the serving network.
func (m *Entity) networkServices() (s modem.NetworkServices) {
	if m.attached {
		s = m.offered
	}
	if m.cell != nil {
		s.LimitedServiceEmergency, s.ECall = m.cell.IMSEmergency, m.cell.ECall
	}
	n, here := m.emergencyNumbers, m.serving().PLMN
	if !here.IsZero() && !here.SameCountry(n.From) {
		return s
	}
	if n.OnlyThere && here != n.From {
		n.Extended = nil
	}
	s.NumbersFrom = n.From
	for _, e := range slices.Concat(n.Local, n.Extended) {
		s.EmergencyNumbers = append(s.EmergencyNumbers, modem.EmergencyNumber(e))
	}
	return s
}
