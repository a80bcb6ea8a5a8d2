package bearer

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/stack/mac"
	"github.com/ueemu/ueemu/internal/stack/pdcp"
	"github.com/ueemu/ueemu/internal/stack/rlc"
	"github.com/ueemu/ueemu/internal/stack/rrc/rrcmsg"
	"github.com/ueemu/ueemu/internal/stack/sdap"
)

// id names a radio bearer.
type id struct {
	srb    bool
	number uint8
}

var srb1 = id{true, 1}

func (i id) String() string {
	if i.srb {
		return fmt.Sprintf("SRB%d", i.number)
	}
	return fmt.Sprintf("DRB%d", i.number)
}

// settings is all that RRC has set for one radio bearer, as this end sees it.
type settings struct {
	id      id
	hasPDCP bool
	pdcp    pdcp.Config
	psi     ident.PSI
	ebi     ident.EBI   // in E-UTRA, in place of psi and sdap
	sdap    sdap.Config // with the flows of the latest delta

	// An RLC bearer is there if channel.LCID is not zero.
	rlc     rlc.Config
	channel mac.ChannelConfig

	// What the latest delta asks for.
	newPDCP, newRLC, reestablishPDCP, recoverPDCP, discardPDCP, reestablishRLC bool
}

// Plan is a configuration of all of a UE's bearers that has been checked and not yet applied.
type Plan struct {
	network bool
	bearers []settings
}

func (p *Plan) find(i id) *settings {
	if n := slices.IndexFunc(p.bearers, func(s settings) bool { return s.id == i }); n >= 0 {
		return &p.bearers[n]
	}
	return nil
}

func (p *Plan) findOrAdd(i id) *settings {
	if p.find(i) == nil {
		p.bearers = append(p.bearers, settings{id: i})
	}
	return p.find(i)
}

func (p *Plan) findChannel(lcid nrrrc.LogicalChannelIdentity) *settings {
	if n := slices.IndexFunc(p.bearers, func(s settings) bool { return s.channel.LCID == mac.LCID(lcid) }); n >= 0 {
		return &p.bearers[n]
	}
	return nil
}

// txRx sorts an uplink and a downlink value into what this end sends and receives.
func txRx[T any](p *Plan, ul, dl T) (tx, rx T) {
	if p.network {
		return dl, ul
	}
	return ul, dl
}

// setDefaultPDCP and setDefaultRLC are TS 38.331 9.2.1.
func (s *settings) setDefaultPDCP() {
	s.hasPDCP, s.pdcp = true, pdcp.Config{SRB: true, ID: s.id.number, TxSNBits: 12, RxSNBits: 12, TReordering: pdcp.Infinity}
}

func (s *settings) setDefaultRLC() {
	s.rlc = rlc.Config{
		AM: true, TxSNBits: 12, RxSNBits: 12, MaxRetxThreshold: 8,
		TPollRetransmit: 45 * time.Millisecond, TReassembly: 35 * time.Millisecond,
	}
	s.channel = mac.ChannelConfig{LCID: mac.LCID(s.id.number), Priority: 1, Rate: mac.Unlimited, SR: mac.None}
	if s.id.number == 2 {
		s.channel.Priority = 3
	}
}

// clearDedicated is TS 38.331 5.3.5.11. The SRBs keep their PDCP entities, and so their COUNTs.
func (p *Plan) clearDedicated(radio *nrrrc.RadioBearerConfig) {
	p.bearers = slices.DeleteFunc(p.bearers, func(s settings) bool { return !s.id.srb })
	for i := range p.bearers {
		p.bearers[i].setDefaultPDCP()
		p.bearers[i].setDefaultRLC()
	}
	if radio == nil {
		return
	}
	for _, add := range radio.SRBToAddModList {
		s := p.findOrAdd(id{true, uint8(add.SRBIdentity)})
		s.setDefaultRLC()
		s.newRLC = true
	}
}

// applyCellGroup is TS 38.331 5.3.5.5.3 and 5.3.5.5.4.
func (p *Plan) applyCellGroup(g *nrrrc.CellGroupConfig) error {
	for _, lcid := range g.RLCBearerToReleaseList {
		if s := p.findChannel(lcid); s != nil {
			s.rlc, s.channel = rlc.Config{}, mac.ChannelConfig{}
		}
	}
	for i := range g.RLCBearerToAddModList {
		add := &g.RLCBearerToAddModList[i]
		if err := p.applyRLCBearer(add, g.SpCellConfig != nil && g.SpCellConfig.ReconfigurationWithSync != nil); err != nil {
			return fmt.Errorf("logical channel %d: %w", add.LogicalChannelIdentity, err)
		}
	}
	return nil
}

func (p *Plan) applyRLCBearer(add *nrrrc.RLCBearerConfig, withSync bool) error {
	if add.LogicalChannelIdentity < 1 || add.LogicalChannelIdentity > nrrrc.LogicalChannelIdentity(mac.MaxLCID) {
		return errors.New("its identity is out of range")
	}
	s := p.findChannel(add.LogicalChannelIdentity)
	if s == nil {
		switch served := add.ServedRadioBearer; {
		case served != nil && served.SRBIdentity != nil:
			s = p.findOrAdd(id{true, uint8(*served.SRBIdentity)})
		case served != nil && served.DRBIdentity != nil && add.RLCConfig != nil && add.MACLogicalChannelConfig != nil:
			s = p.findOrAdd(id{false, uint8(*served.DRBIdentity)})
		default:
			return errors.New("it is new, but lacks servedRadioBearer, rlc-Config or mac-LogicalChannelConfig")
		}
		if s.channel.LCID != 0 {
			return fmt.Errorf("%v has an RLC bearer already, and duplication is not supported", s.id)
		}
		if s.newRLC = true; s.id.srb {
			s.setDefaultRLC()
		}
		s.channel.LCID = mac.LCID(add.LogicalChannelIdentity)
	}
	s.reestablishRLC = add.ReestablishRLC != nil
	if add.RLCConfig != nil {
		old := s.rlc
		if err := p.setRLC(&s.rlc, add); err != nil {
			return err
		}
		if !sameFormat(old, s.rlc) && !s.newRLC && !s.reestablishRLC && !withSync {
			return errors.New("its RLC mode or SN length changes without reestablishRLC")
		}
	}
	if c := add.MACLogicalChannelConfig; c != nil {
		setChannel(&s.channel, c.ULSpecificParameters)
	}
	return nil
}

func sameFormat(a, b rlc.Config) bool {
	return a.AM == b.AM && a.TxSNBits == b.TxSNBits && a.RxSNBits == b.RxSNBits
}

// numbers reads the values of ENUMERATED fields, and remembers any that is a spare.
type numbers struct{ err error }

// value is the number in an identifier such as ms35, kB25 or ms1-v1610, or infinite.
func value[E uper.Enumerated](n *numbers, e E, infinite int) int {
	name, _, _ := strings.Cut(uper.Identifier(e.PER(), uint16(e)), "-")
	if name == "infinity" {
		return infinite
	}
	digits := strings.IndexAny(name, "0123456789")
	if digits < 0 || !uper.Known(e) || strings.HasPrefix(name, "spare") {
		n.err = fmt.Errorf("%T has a spare or unknown value", e)
		return infinite
	}
	v := 0
	for _, c := range name[digits:] {
		if c < '0' || c > '9' {
			return v + 1 // a fraction, rounded up
		}
		v = 10*v + int(c-'0')
	}
	return v
}

func duration[E uper.Enumerated](n *numbers, e E) time.Duration {
	return max(time.Duration(value(n, e, -1))*time.Millisecond, pdcp.Infinity)
}

// snBits is the length that e gives, or the old one if it is absent.
func snBits[E uper.Enumerated](n *numbers, e *E, old uint8) uint8 {
	if e != nil {
		return uint8(value(n, *e, 0))
	}
	if old == 0 {
		n.err = errors.New("an SN length is missing")
	}
	return old
}

// setRLC has the network use the timers that it gave the UE.
func (p *Plan) setRLC(to *rlc.Config, add *nrrrc.RLCBearerConfig) error {
	var n numbers
	var c rlc.Config
	var ul, dl uint8
	oldUL, oldDL := txRx(p, to.TxSNBits, to.RxSNBits)
	from := add.RLCConfig
	if am := from.AM; am != nil {
		if !to.AM {
			oldUL, oldDL = 0, 0
		}
		ul, dl = snBits(&n, am.ULAMRLC.SNFieldLength, oldUL), snBits(&n, am.DLAMRLC.SNFieldLength, oldDL)
		c = rlc.Config{
			AM: true, TPollRetransmit: duration(&n, am.ULAMRLC.TPollRetransmit), PollPDU: value(&n, am.ULAMRLC.PollPDU, 0),
			PollByte: 1000 * value(&n, am.ULAMRLC.PollByte, 0), MaxRetxThreshold: value(&n, am.ULAMRLC.MaxRetxThreshold, 0),
			TReassembly: duration(&n, am.DLAMRLC.TReassembly), TStatusProhibit: duration(&n, am.DLAMRLC.TStatusProhibit),
		}
		if megabytes, _ := rrcmsg.ByName[nrrrc.PollByte]("mB8"); am.ULAMRLC.PollByte >= megabytes {
			c.PollByte *= 1000
		}
		if ext := add.RLCConfigV1610; ext != nil && ext.DLAMRLCV1610.TStatusProhibitV1610 != nil {
			c.TStatusProhibit = duration(&n, *ext.DLAMRLCV1610.TStatusProhibitV1610)
		}
	} else {
		var up *nrrrc.ULUMRLC
		var down *nrrrc.DLUMRLC
		switch {
		case from.UMBiDirectional != nil:
			up, down = &from.UMBiDirectional.ULUMRLC, &from.UMBiDirectional.DLUMRLC
		case from.UMUniDirectionalUL != nil:
			up, c.TReassembly = &from.UMUniDirectionalUL.ULUMRLC, 35*time.Millisecond
		case from.UMUniDirectionalDL != nil:
			down = &from.UMUniDirectionalDL.DLUMRLC
		default:
			return errors.New("its RLC mode is unknown")
		}
		if to.AM {
			oldUL, oldDL = 0, 0
		}
		if up != nil {
			ul = snBits(&n, up.SNFieldLength, oldUL)
		}
		if down != nil {
			dl, c.TReassembly = snBits(&n, down.SNFieldLength, oldDL), duration(&n, down.TReassembly)
		}
	}
	if ext := add.RLCConfigV1700; ext != nil {
		if t := cmp.Or(ext.DLAMRLCV1700.TReassemblyExtR17, ext.DLUMRLCV1700.TReassemblyExtR17); t != nil {
			c.TReassembly = duration(&n, *t)
		}
	}
	c.TxSNBits, c.RxSNBits = txRx(p, ul, dl)
	*to = c
	return n.err
}

// setChannel gives a channel that has no uplink parameters the lowest priority.
func setChannel(c *mac.ChannelConfig, ul *nrrrc.LogicalChannelConfigULSpecificParameters) {
	*c = mac.ChannelConfig{LCID: c.LCID, Priority: 16, Group: mac.None, SR: mac.None}
	if ul == nil {
		return
	}
	var n numbers // a spare bucket size is no bucket
	c.Priority, c.SRDelay = uint8(ul.Priority), ul.LogicalChannelSRDelayTimerApplied
	c.Rate = max(1000*value(&n, ul.PrioritisedBitRate, -1), mac.Unlimited)
	c.BucketDuration = max(duration(&n, ul.BucketSizeDuration), 0)
	if ul.LogicalChannelGroup != nil {
		c.Group = int8(*ul.LogicalChannelGroup & 7)
	}
	if ul.SchedulingRequestID != nil {
		c.SR = int8(*ul.SchedulingRequestID & 7)
	}
}

// applyRadioBearers is TS 38.331 5.3.5.6.
func (p *Plan) applyRadioBearers(r *nrrrc.RadioBearerConfig) error {
	if len(r.MRBToAddModListR17) > 0 || r.SRB4ToAddModR17 != nil {
		return errors.New("multicast bearers and SRB4 are not supported")
	}
	for _, add := range r.SRBToAddModList {
		if add.SRBIdentity != 1 && add.SRBIdentity != 2 {
			return fmt.Errorf("SRB%d is not supported: it is for dual connectivity", add.SRBIdentity)
		}
		s := p.findOrAdd(id{true, uint8(add.SRBIdentity)})
		if !s.hasPDCP {
			s.setDefaultPDCP()
		}
		s.reestablishPDCP, s.discardPDCP = add.ReestablishPDCP != nil, add.DiscardOnPDCP != nil
		if err := p.setPDCP(s, add.PDCPConfig); err != nil {
			return fmt.Errorf("%v: %w", s.id, err)
		}
	}
	for _, number := range r.DRBToReleaseList {
		if s := p.find(id{false, uint8(number)}); s != nil {
			*s = settings{id: s.id, rlc: s.rlc, channel: s.channel, newRLC: s.newRLC, reestablishRLC: s.reestablishRLC}
		}
	}
	for i := range r.DRBToAddModList {
		if err := p.applyDRB(&r.DRBToAddModList[i]); err != nil {
			return fmt.Errorf("DRB%d: %w", r.DRBToAddModList[i].DRBIdentity, err)
		}
	}
	return nil
}

func (p *Plan) applyDRB(add *nrrrc.DRBToAddMod) error {
	s := p.findOrAdd(id{false, uint8(add.DRBIdentity)})
	var flows *nrrrc.SDAPConfig
	if add.CnAssociation != nil {
		flows = add.CnAssociation.SDAPConfig
	}
	switch {
	case add.DRBIdentity < 1 || add.DRBIdentity > 32:
		return errors.New("its identity is out of range")
	case add.DAPSConfigR16 != nil:
		return errors.New("DAPS handover is not supported")
	case !s.hasPDCP && (flows == nil || add.PDCPConfig == nil || add.PDCPConfig.DRB == nil):
		return errors.New("it is new, but lacks sdap-Config or pdcp-Config")
	case !s.hasPDCP:
		s.hasPDCP, s.newPDCP, s.psi = true, true, ident.PSI(flows.PDUSession)
		s.pdcp = pdcp.Config{ID: s.id.number, DiscardTimer: pdcp.Infinity}
	case flows != nil && ident.PSI(flows.PDUSession) != s.psi:
		return errors.New("it cannot move to another PDU session")
	}
	s.reestablishPDCP, s.recoverPDCP = add.ReestablishPDCP != nil, add.RecoverPDCP != nil
	if flows != nil {
		s.sdap = sdap.Config{
			HeaderUL: flows.SDAPHeaderUL == nrrrc.SDAPConfigSDAPHeaderULPresent,
			HeaderDL: flows.SDAPHeaderDL == nrrrc.SDAPConfigSDAPHeaderDLPresent,
			Default:  flows.DefaultDRB, Add: qfis(flows.MappedQoSFlowsToAdd), Release: qfis(flows.MappedQoSFlowsToRelease),
		}
		s.pdcp.TxSDAP, s.pdcp.RxSDAP = txRx(p, s.sdap.HeaderUL, s.sdap.HeaderDL)
		for i := range p.bearers {
			if other := &p.bearers[i]; flows.DefaultDRB && other != s && other.psi == s.psi {
				other.sdap.Default = false
			}
		}
	}
	return p.setPDCP(s, add.PDCPConfig)
}

func qfis(list []nrrrc.QFI) (flows []uint8) {
	for _, qfi := range list {
		flows = append(flows, uint8(qfi))
	}
	return flows
}

func (p *Plan) setPDCP(s *settings, from *nrrrc.PDCPConfig) error {
	if from == nil {
		return nil
	}
	if from.MoreThanOneRLC != nil || from.MoreThanTwoRLCDRBR16 != nil {
		return errors.New("split bearers and duplication are not supported")
	}
	var n numbers
	c := &s.pdcp
	if c.TReordering = pdcp.Infinity; from.TReordering != nil {
		c.TReordering = duration(&n, *from.TReordering)
	}
	drb := from.DRB
	if s.id.srb || drb == nil {
		return n.err
	}
	if drb.HeaderCompression.NotUsed == nil ||
		from.EthernetHeaderCompressionR16 != nil && from.EthernetHeaderCompressionR16.Setup != nil ||
		from.UplinkDataCompressionR17 != nil && from.UplinkDataCompressionR17.Setup != nil {
		return errors.New("header and data compression are not supported: switch off ROHC")
	}
	// These are fixed when the bearer is set up.
	if s.newPDCP {
		c.TxSNBits, c.RxSNBits = txRx(p, snBits(&n, drb.PDCPSNSizeUL, 0), snBits(&n, drb.PDCPSNSizeDL, 0))
		c.Integrity, c.CipheringDisabled = drb.IntegrityProtection != nil, from.CipheringDisabled != nil
		c.OutOfOrderDelivery = drb.OutOfOrderDelivery != nil
	}
	c.StatusReport = drb.StatusReportRequired != nil
	switch ext, ext2 := from.DiscardTimerExtR16, from.DiscardTimerExt2R17; {
	case ext2 != nil && ext2.Setup != nil:
		c.DiscardTimer = duration(&n, *ext2.Setup)
	case ext != nil && ext.Setup != nil:
		c.DiscardTimer = duration(&n, *ext.Setup)
	case drb.DiscardTimer != nil:
		c.DiscardTimer = duration(&n, *drb.DiscardTimer)
	}
	return n.err
}

// finish drops what is left of released bearers, and checks the rest.
func (p *Plan) finish() error {
	for i := range p.bearers {
		s := &p.bearers[i]
		if s.id.srb && s.hasPDCP && s.channel.LCID == 0 && p.findChannel(nrrrc.LogicalChannelIdentity(s.id.number)) == nil {
			s.setDefaultRLC()
		}
		switch {
		case s.newRLC && !s.hasPDCP:
			return fmt.Errorf("logical channel %d serves %v, which is not configured", s.channel.LCID, s.id)
		case s.id.srb && s.hasPDCP && !s.rlc.AM:
			return fmt.Errorf("%v needs RLC AM", s.id)
		case s.channel.LCID != 0:
			s.pdcp.AM = s.rlc.AM
		}
	}
	p.bearers = slices.DeleteFunc(p.bearers, func(s settings) bool { return !s.hasPDCP })
	return nil
}
