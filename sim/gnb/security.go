package gnb

import (
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/rrc/rrcmsg"
	"github.com/ueemu/ueemu/security"
)

// keying is a connection's AS security (TS 33.501 6.9.2).
type keying struct {
	nea     security.NEA
	nia     security.NIA
	nextHop func() security.Key
	// hops is how many next hop keys have been used up, and stale says that the last change of
	// key used none.
	hops  int
	stale bool
	// anchors is the keys that the UE may hold, the newest last. There are several from when a
	// change is ordered until the UE has confirmed it.
	anchors []anchor
}

// source is where a UE was last served.
type source struct {
	pci  uint16
	rnti link.RNTI
}

// anchor is a KgNB, and where it is used.
type anchor struct {
	source
	kgnb security.Key
	hops int
}

func (a anchor) ncc() nrrrc.NextHopChainingCount { return nrrrc.NextHopChainingCount(a.hops % 8) }

func (c *connection) keysOf(a anchor) link.Keys { return link.NewKeys(a.kgnb, c.nea, c.nia) }

func (c *connection) newest() anchor { return c.anchors[len(c.anchors)-1] }

func (c *connection) keys() link.Keys { return c.keysOf(c.newest()) }

func (c *connection) addAnchor(a anchor) {
	c.anchors = append(c.anchors, a)
	c.gnb.bySource[a.source] = c
}

// confirmKeys follows a message under the newest keys.
func (c *connection) confirmKeys() {
	a := c.newest()
	c.forgetSources()
	c.anchors = nil
	c.addAnchor(a)
}

func (c *connection) forgetSources() {
	for _, a := range c.anchors {
		if c.gnb.bySource[a.source] == c {
			delete(c.gnb.bySource, a.source)
		}
	}
}

// derive gives the UE's next anchor. Every other one is derived vertically, so that no key is
// made twice from one that the UE may have gone back to.
func (c *connection) derive(from anchor, target *cell, rnti link.RNTI) anchor {
	if c.stale = !c.stale && from.hops == c.hops; !c.stale {
		from = c.hop()
	}
	return c.moveKey(from, target, rnti)
}

// hop takes the next NH.
func (c *connection) hop() anchor {
	c.hops++
	return anchor{kgnb: c.nextHop(), hops: c.hops}
}

func (c *connection) moveKey(from anchor, target *cell, rnti link.RNTI) anchor {
	a := anchor{source{target.PCI, rnti}, security.KNGRANStar(from.kgnb, target.PCI, target.ARFCN), from.hops}
	c.addAnchor(a)
	c.usedIDs = c.drbIDs()
	return a
}

// proves reports whether a shortMAC-I or resumeMAC-I was made with an anchor's key.
func (c *connection) proves(mac uper.BitString, a anchor, target *cell) bool {
	return uint16(mac.Uint64()) == rrcmsg.ShortMAC(c.keysOf(a), a.pci, a.rnti, target.NCI)
}

// secure cannot fail, as the config admits known algorithms only.
func (c *connection) secure(send, receive link.Protection) { _ = c.du.Secure(c.keys(), send, receive) }

// Secure implements core.Connection, with TS 38.331 5.3.4.
func (c *connection) Secure(kgnb security.Key, nextHop func() security.Key, capability nas.UESecurityCapability) {
	c.queue(func() {
		c.nea, c.nia = c.gnb.config.Algorithms(capability)
		c.nextHop = nextHop
		c.addAnchor(anchor{source: source{c.cell.PCI, c.du.RNTI()}, kgnb: kgnb})
		ies := &nrrrc.SecurityModeCommandIEs{}
		ies.SecurityConfigSMC.SecurityAlgorithmConfig = nrrrc.SecurityAlgorithmConfig{
			CipheringAlgorithm: nrrrc.CipheringAlgorithm(c.nea), IntegrityProtAlgorithm: new(nrrrc.IntegrityProtAlgorithm(c.nia)),
		}
		c.secure(link.IntegrityOnly, link.Unprotected)
		c.send(1, nrrrc.DLDCCHMessageTypeC1{SecurityModeCommand: &nrrrc.SecurityModeCommand{
			RRCTransactionIdentifier: c.newTransaction(), CriticalExtensions: nrrrc.SecurityModeCommandCriticalExtensions{SecurityModeCommand: ies},
		}})
		c.await(c.onSecurityMode)
	})
}

func (c *connection) onSecurityMode(m *nrrrc.ULDCCHMessageTypeC1) bool {
	switch {
	case m.SecurityModeFailure != nil:
		c.release(&nrrrc.RRCReleaseIEs{})
	case m.SecurityModeComplete == nil:
		return false
	default:
		if c.secure(link.Ciphered, link.Ciphered); c.ue != nil && c.ue.RadioCapability == nil {
			c.enquireCapability()
		}
	}
	return true
}

// enquireCapability is TS 38.331 5.6.1.
func (c *connection) enquireCapability() {
	var filter nrrrc.UECapabilityRequestFilterNR
	for _, b := range servedBands() {
		filter.FrequencyBandListFilter = append(filter.FrequencyBandListFilter, nrrrc.FreqBandInformation{BandInformationNR: &nrrrc.FreqBandInformationNR{BandNR: *b.FreqBandIndicatorNR}})
	}
	c.send(1, nrrrc.DLDCCHMessageTypeC1{UECapabilityEnquiry: &nrrrc.UECapabilityEnquiry{
		RRCTransactionIdentifier: c.newTransaction(),
		CriticalExtensions: nrrrc.UECapabilityEnquiryCriticalExtensions{UECapabilityEnquiry: &nrrrc.UECapabilityEnquiryIEs{
			UECapabilityRATRequestList: nrrrc.UECapabilityRATRequestList{{RATType: nrrrc.RATTypeNr, CapabilityRequestFilter: encode(&filter)}},
		}},
	}})
	c.await(func(m *nrrrc.ULDCCHMessageTypeC1) bool {
		if m.UECapabilityInformation == nil {
			return false
		}
		if ies := m.UECapabilityInformation.CriticalExtensions.UECapabilityInformation; ies != nil && ies.UECapabilityRATContainerList != nil && c.ue != nil {
			for _, container := range *ies.UECapabilityRATContainerList {
				if container.RATType == nrrrc.RATTypeNr {
					c.ue.RadioCapability = container.UECapabilityRATContainer
				}
			}
		}
		return true
	})
}
