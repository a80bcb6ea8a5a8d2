package rrc

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/rrc/rrcmsg"
)

// context is what RRC holds of a connection. It is a value, so a copy is what a failed handover
// goes back to, and what RRC_INACTIVE stores.
type context struct {
	secure bool
	chain  keyChain
	// pci and crnti name the UE in a request to re-establish or resume.
	pci   uint16
	crnti link.RNTI

	srb2 bool
	drbs nas.PSISet
	// epsDRBs takes its place in E-UTRA.
	epsDRBs epsDRBs
	// dedicatedRLF is rlf-TimersAndConstants, or nil for those of SIB1.
	dedicatedRLF *nrrrc.RLFTimersAndConstants
	meas         measConfig
}

// configuring is the state of a configuration that the link has yet to confirm.
type configuring struct {
	confirm func(link.ConfigCnf)
	// abandoned counts the answers to come that are for a connection that has ended.
	abandoned int
}

// change is the part that RRCSetup, RRCReconfiguration and RRCResume have in common.
type change struct {
	link.ConfigReq
	// next is the context once the link has complied.
	next context
}

// plan checks a configuration as far as RRC can, and changes nothing.
func (r *Layer) plan(req link.ConfigReq, group uper.Containing[nrrrc.CellGroupConfig], meas *nrrrc.MeasConfig) (c change, err error) {
	c = change{req, r.context}
	if req.Full { // TS 38.331 5.3.5.11
		c.next.dedicatedRLF, c.next.meas = nil, measConfig{}
	}
	if group != nil {
		if c.CellGroup, err = group.Decode(); err != nil {
			return c, fmt.Errorf("masterCellGroup: %w", err)
		}
		if len(c.CellGroup.SCellToAddModList) > 0 {
			return c, errors.New("carrier aggregation is not supported")
		}
		if sp := c.CellGroup.SpCellConfig; sp != nil && sp.RLFTimersAndConstants != nil {
			c.next.dedicatedRLF = sp.RLFTimersAndConstants.Setup
		}
	}
	c.next.srb2 = c.next.srb2 || addsSRB2(req.Bearers)
	c.next.meas, err = c.next.meas.with(meas)
	return c, err
}

func addsSRB2(b *nrrrc.RadioBearerConfig) bool {
	return b != nil && slices.ContainsFunc(b.SRBToAddModList, func(s nrrrc.SRBToAddMod) bool { return s.SRBIdentity == 2 })
}

// apply hands a change to the link, which holds later messages back meanwhile. complete, if not
// nil, is sent only if the link complies.
func (r *Layer) apply(c change, complete *nrrrc.ULDCCHMessageTypeC1, done func(link.ConfigCnf)) {
	var msg *nrrrc.ULDCCHMessage
	if complete != nil {
		msg = &nrrrc.ULDCCHMessage{Message: nrrrc.ULDCCHMessageType{C1: complete}}
		c.Complete = r.encode(msg)
	}
	r.Link.Send(c.ConfigReq)
	r.confirm = func(cnf link.ConfigCnf) {
		if cnf.Err == nil {
			if c.Complete != nil {
				r.record(link.ULDCCH, msg, c.Complete)
			}
			r.commit(c, cnf)
		}
		done(cnf)
	}
}

func (r *Layer) commit(c change, cnf link.ConfigCnf) {
	before := r.context
	c.next.pci, c.next.crnti = r.pci, r.crnti
	for _, psi := range cnf.Added {
		c.next.drbs = c.next.drbs.With(psi)
	}
	for _, psi := range cnf.Released {
		c.next.drbs &^= nas.PSISet(0).With(psi)
	}
	r.context, r.srb2Suspended = c.next, false
	if c.Keys != nil {
		r.useKeys(r.chain)
	}
	if r.dedicatedRLF != before.dedicatedRLF {
		r.resetMonitoring()
	}
	if r.drbs != before.drbs {
		r.NAS(BearersInd{r.drbs})
	}
	r.renewMeasurements()
}

func (r *Layer) onConfigured(cnf link.ConfigCnf) {
	if r.abandoned > 0 {
		r.abandoned--
	} else if confirm := r.confirm; confirm != nil {
		r.confirm = nil
		confirm(cnf)
	}
}

func (r *Layer) abandonConfiguration() {
	if r.confirm != nil {
		r.confirm = nil
		r.abandoned++
	}
}

// onReconfiguration is TS 38.331 5.3.5.3.
func (r *Layer) onReconfiguration(m *nrrrc.RRCReconfiguration) bool {
	ies := m.CriticalExtensions.RRCReconfiguration
	if ies == nil {
		return false
	}
	ext := cmp.Or(ies.NonCriticalExtension, &nrrrc.RRCReconfigurationV1530IEs{})
	c, err := r.plan(link.ConfigReq{Full: ext.FullConfig != nil, Bearers: ies.RadioBearerConfig}, ext.MasterCellGroup, ies.MeasConfig)
	sync := rrcmsg.Sync(c.CellGroup)
	if !r.secure && (sync != nil || addsSRB2(c.Bearers) || c.Bearers != nil && len(c.Bearers.DRBToAddModList) > 0) {
		return false // B.1
	}
	if err = cmp.Or(unsupported(ies), err); err == nil {
		err = r.planKeys(&c, ext.MasterKeyUpdate)
	}
	if err != nil {
		r.cannotComply(err)
		return true
	}
	source := r.context
	r.apply(c, &nrrrc.ULDCCHMessageTypeC1{RRCReconfigurationComplete: &nrrrc.RRCReconfigurationComplete{
		RRCTransactionIdentifier: m.RRCTransactionIdentifier,
		CriticalExtensions:       nrrrc.RRCReconfigurationCompleteCriticalExtensions{RRCReconfigurationComplete: &nrrrc.RRCReconfigurationCompleteIEs{}},
	}}, func(cnf link.ConfigCnf) {
		if cnf.Err != nil {
			r.cannotComply(cnf.Err)
			return
		}
		if sync != nil && !r.startHandover(source, cnf.Cell, sync) {
			return
		}
		r.takeDedicatedSI(ext)
		for _, pdu := range ext.DedicatedNASMessageList {
			r.NAS(DataInd{pdu})
		}
	})
	return true
}

// unsupported names a feature that the UE has not claimed.
func unsupported(ies *nrrrc.RRCReconfigurationIEs) error {
	errDual := errors.New("dual connectivity is not supported")
	if ies.SecondaryCellGroup != nil {
		return errDual
	}
	v1530 := cmp.Or(ies.NonCriticalExtension, &nrrrc.RRCReconfigurationV1530IEs{})
	v1540 := cmp.Or(v1530.NonCriticalExtension, &nrrrc.RRCReconfigurationV1540IEs{})
	v1560 := cmp.Or(v1540.NonCriticalExtension, &nrrrc.RRCReconfigurationV1560IEs{})
	switch scg, v1610 := v1560.MRDCSecondaryCellGroupConfig, v1560.NonCriticalExtension; {
	case scg != nil && scg.Setup != nil || v1560.RadioBearerConfig2 != nil || v1560.SKCounter != nil:
		return errDual
	case v1610 != nil && v1610.ConditionalReconfigurationR16 != nil:
		return errors.New("conditional reconfiguration is not supported")
	}
	return nil
}

// planKeys is TS 38.331 5.3.5.7.
func (r *Layer) planKeys(c *change, update *nrrrc.MasterKeyUpdate) (err error) {
	chain := r.chain
	if c.Bearers != nil && c.Bearers.SecurityConfig != nil && r.secure {
		s := c.Bearers.SecurityConfig
		if s.KeyToUse != nil && *s.KeyToUse != nrrrc.SecurityConfigKeyToUseMaster {
			return errors.New("there is no secondary key")
		}
		if s.SecurityAlgorithmConfig != nil {
			named := *s.SecurityAlgorithmConfig
			named.IntegrityProtAlgorithm = cmp.Or(named.IntegrityProtAlgorithm, new(nrrrc.IntegrityProtAlgorithm(chain.keys.NIA)))
			if chain.keys.NEA, chain.keys.NIA, err = r.algorithms(named); err != nil {
				return fmt.Errorf("securityConfig: %w", err)
			}
		}
	}
	sync := rrcmsg.Sync(c.CellGroup)
	switch {
	case update == nil && chain.keys != r.chain.keys:
		return errors.New("the algorithms change without masterKeyUpdate")
	case update == nil:
		return nil
	case sync == nil:
		return errors.New("masterKeyUpdate comes without reconfigurationWithSync")
	case update.NasContainer != nil:
		return errors.New("a change of the NAS security context in a handover is not supported")
	}
	ncc := update.NextHopChainingCount
	if update.KeySetChangeIndicator { // TS 33.501 6.9.4.4
		chain, ncc = newKeyChain(*r.root, chain.keys.NEA, chain.keys.NIA), 0
	}
	c.next.chain = chain.next(ncc, rrcmsg.Target(r.serving.id, sync))
	c.Keys = new(c.next.chain.keys)
	return nil
}

// cannotComply is TS 38.331 5.3.5.8.2.
func (r *Layer) cannotComply(err error) {
	r.reestablish(nrrrc.ReestablishmentCauseReconfigurationFailure, "the UE cannot comply with RRCReconfiguration: "+err.Error())
}
