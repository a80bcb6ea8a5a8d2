package nas5gmm

import (
	"slices"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/internal/stack/rrc"
)

// stricken returns the UE's own network for which n, a forbidden PLMN, offers disaster roaming:
// the "MS determined PLMN with disaster condition" of TS 23.122 4.4.3.1.1 q1 and q2.
func (m *Entity) stricken(n ident.NetworkID) (ident.PLMN, bool) {
	if !m.config.DisasterRoaming || n.SNPN || m.networks.has(n) || !m.networkForbidden(n) {
		return ident.PLMN{}, false
	}
	for _, own := range slices.Concat([]ident.NetworkID{{PLMN: m.location.GUTI.PLMN}}, m.preferred()) {
		offered := func(c rrc.Cell) bool { return c.Network == n && c.Disaster.Covers(own.PLMN, n.PLMN) }
		if !own.PLMN.IsZero() && !m.networkForbidden(own) && slices.ContainsFunc(m.cells, offered) {
			return own.PLMN, true
		}
	}
	return ident.PLMN{}, false
}

// disasterRoaming reports whether the UE would be in n for disaster roaming services, and so has access identity 3.
func (m *Entity) disasterRoaming(n ident.NetworkID) bool {
	_, offered := m.stricken(n)
	return offered
}

// markDisasterRoaming makes a request one for disaster roaming, where it is (5.5.1.2.2, 5.5.1.3.2).
func (m *Entity) markDisasterRoaming(req *nas.RegistrationRequest) {
	stricken, offered := m.stricken(m.serving())
	switch kind := &req.RegistrationType.Kind; {
	case offered && *kind == nas.InitialRegistration:
		*kind = nas.DisasterRoamingInitialRegistration
	case offered && *kind == nas.MobilityRegistration:
		*kind = nas.DisasterRoamingMobilityRegistration
	default:
		return
	}
	named := m.location.GUTI.PLMN // the network that the request's identity points to
	if m.location.GUTI.IsZero() {
		named = m.subscription.HPLMN
	}
	if stricken != named {
		req.DisasterPLMN = &stricken
	}
}
