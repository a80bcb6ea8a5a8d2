package nas5gmm

import (
	"fmt"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
)

// From release 3.2.7 on, UERANSIM's gNB picks the AMF by the first requested slice of an
// unprotected REGISTRATION REQUEST, which it then takes out, and drops any other initial
// message. A UE that keeps to 4.4.6 never reaches the core through it. In such a cell, and
// only there, this UE begins each connection with a new initial registration of that form.

// plainStart reports whether the next message is the first of a connection in such a cell.
func (m *Entity) plainStart() bool {
	return m.cell != nil && m.cell.PlainStart && m.mode != connectedMode
}

// startAfresh gives up the registration, as no service request or update could get through.
func (m *Entity) startAfresh() {
	if m.plainStart() && m.attached && !m.leaving() {
		m.becomeDeregistered("this gNB (UERANSIM 3.2.7 or later) cannot bring a UE back from idle, so the UE registers anew")
	}
}

// routingSlice is the slice that the gNB is shown.
func (m *Entity) routingSlice() ident.SNSSAI {
	if list, _ := m.slicesToRequest(); len(list) > 0 {
		return list[0].SNSSAI
	}
	return ident.SNSSAI{SST: 1}
}

func (m *Entity) makePlain(cleartext *nas.RegistrationRequest) {
	m.deleteContext()
	cleartext.NgKSI, cleartext.RequestedNSSAI = m.ngKSI(), nas.NewNSSAI(m.routingSlice())
}

// silenceAdvice says what to check when a registration goes unanswered.
func (m *Entity) silenceAdvice() string {
	if m.cell == nil || !m.cell.PlainStart {
		return "check that the gNB reaches its AMF"
	}
	return fmt.Sprintf("check that the gNB reaches an AMF that serves %v, or name another in slices or sessions[].slice", m.routingSlice())
}
