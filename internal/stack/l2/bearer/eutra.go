package bearer

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/lterrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/mac"
	"github.com/ueemu/ueemu/internal/stack/pdcp"
	"github.com/ueemu/ueemu/internal/stack/rlc"
	"github.com/ueemu/ueemu/trace"
)

// The SN lengths of E-UTRA that need no UE capability.
const eutraSRBSNBits, eutraDRBSNBits, eutraAMSNBits = 5, 12, 10

// MapEPS is link.EPSBearersReq.
func (s *Set) MapEPS(bearers link.EPSBearersReq) { s.eps = bearers }

// epsBearer is the E-UTRA DRB that a packet takes, or nil.
func (s *Set) epsBearer(p *packet.Buffer) (found *bearer) {
	for _, b := range s.bearers {
		switch ebi := b.settings.ebi; {
		case ebi == 0 || s.eps[ebi].PSI != p.PSI:
		case uint8(ebi) == p.QFI:
			return b
		case s.eps[ebi].Default:
			found = b
		}
	}
	return found
}

func (s *Set) receiveEPS(ebi ident.EBI, sdu *packet.Buffer) {
	if sdu.PSI, sdu.QFI = s.eps[ebi].PSI, uint8(ebi); sdu.PSI != 0 {
		s.owner.Packet(sdu)
		return
	}
	sdu.Release()
	s.trace.CountDrops(trace.PDCP, 1)
}

// applyEUTRA is TS 36.331 5.3.10.1 to 5.3.10.3.
func (p *Plan) applyEUTRA(d *lterrc.RadioResourceConfigDedicated) error {
	for _, add := range d.SRBToAddModList {
		if err := p.applyEUTRASRB(add); err != nil {
			return fmt.Errorf("SRB%d: %w", add.SRBIdentity, err)
		}
	}
	p.bearers = slices.DeleteFunc(p.bearers, func(s settings) bool {
		return !s.id.srb && slices.Contains(d.DRBToReleaseList, lterrc.DRBIdentity(s.id.number))
	})
	for i := range d.DRBToAddModList {
		if err := p.applyEUTRADRB(&d.DRBToAddModList[i]); err != nil {
			return fmt.Errorf("DRB%d: %w", d.DRBToAddModList[i].DRBIdentity, err)
		}
	}
	return nil
}

// applyEUTRASRB has the defaults of TS 36.331 9.2.1, which are NR's but for these.
func (p *Plan) applyEUTRASRB(add lterrc.SRBToAddMod) error {
	s, standard := p.findOrAdd(id{true, uint8(add.SRBIdentity)}), settings{id: id{true, uint8(add.SRBIdentity)}}
	standard.setDefaultRLC()
	standard.rlc.EUTRA, standard.rlc.TxSNBits, standard.rlc.RxSNBits, standard.rlc.MaxRetxThreshold = true, eutraAMSNBits, eutraAMSNBits, 4
	standard.channel.SR = 0
	if !s.hasPDCP {
		*s = standard
		s.hasPDCP, s.pdcp = true, pdcp.Config{EUTRA: true, SRB: true, ID: s.id.number, TxSNBits: eutraSRBSNBits, RxSNBits: eutraSRBSNBits}
	}
	if c := add.LogicalChannelConfig; c != nil {
		if s.channel = standard.channel; c.ExplicitValue != nil {
			setEUTRAChannel(&s.channel, c.ExplicitValue)
		}
	}
	if c := add.RLCConfig; c != nil {
		if s.rlc = standard.rlc; c.ExplicitValue != nil {
			return p.setEUTRARLC(s, c.ExplicitValue)
		}
	}
	return nil
}

func (p *Plan) applyEUTRADRB(add *lterrc.DRBToAddMod) error {
	s := p.findOrAdd(id{false, uint8(add.DRBIdentity)})
	if !s.hasPDCP {
		if add.EPSBearerIdentity == nil || add.LogicalChannelIdentity == nil || add.PDCPConfig == nil || add.RLCConfig == nil || add.LogicalChannelConfig == nil {
			return errors.New("it is new, but lacks a part of its configuration")
		}
		ebi, lcid := ident.EBI(*add.EPSBearerIdentity), mac.LCID(*add.LogicalChannelIdentity)
		if !ebi.Assigned() || slices.ContainsFunc(p.bearers, func(other settings) bool { return other.ebi == ebi || other.channel.LCID == lcid }) {
			return errors.New("its EPS bearer or its logical channel is reserved, or has a DRB already")
		}
		s.hasPDCP, s.newPDCP, s.newRLC, s.ebi, s.channel.LCID = true, true, true, ebi, lcid
		s.pdcp = pdcp.Config{EUTRA: true, ID: s.id.number, TxSNBits: eutraDRBSNBits, RxSNBits: eutraDRBSNBits, DiscardTimer: pdcp.Infinity}
	}
	if add.LogicalChannelConfig != nil {
		setEUTRAChannel(&s.channel, add.LogicalChannelConfig)
	}
	var n numbers
	if c := add.PDCPConfig; c != nil {
		if c.HeaderCompression.NotUsed == nil || c.PDCPSNSizeV1130 != nil || c.PDCPSNSizeV1310 != nil {
			return errors.New("header compression and extended SNs are not supported")
		}
		if c.RLCUM != nil && c.RLCUM.PDCPSNSize == lterrc.PDCPConfigRLCUMPDCPSNSizeLen7bits && s.newPDCP {
			s.pdcp.TxSNBits, s.pdcp.RxSNBits = 7, 7
		}
		if c.DiscardTimer != nil {
			s.pdcp.DiscardTimer = duration(&n, *c.DiscardTimer)
		}
	}
	if add.RLCConfig != nil {
		return errors.Join(n.err, p.setEUTRARLC(s, add.RLCConfig))
	}
	return n.err
}

// limit is value for the identifiers that end in their infinity, such as pInfinity.
func limit[E uper.Enumerated](n *numbers, e E) int {
	if strings.HasSuffix(uper.Identifier(e.PER(), uint16(e)), "nfinity") {
		return 0
	}
	return value(n, e, 0)
}

func (p *Plan) setEUTRARLC(s *settings, from *lterrc.RLCConfig) error {
	var n numbers
	c := rlc.Config{EUTRA: true}
	var up *lterrc.ULUMRLC
	var down *lterrc.DLUMRLC
	switch am := from.AM; {
	case am != nil:
		c = rlc.Config{
			EUTRA: true, AM: true, TxSNBits: eutraAMSNBits, RxSNBits: eutraAMSNBits,
			TPollRetransmit: duration(&n, am.ULAMRLC.TPollRetransmit), MaxRetxThreshold: value(&n, am.ULAMRLC.MaxRetxThreshold, 0),
			PollPDU: limit(&n, am.ULAMRLC.PollPDU), PollByte: 1000 * limit(&n, am.ULAMRLC.PollByte),
			TReassembly: duration(&n, am.DLAMRLC.TReordering), TStatusProhibit: duration(&n, am.DLAMRLC.TStatusProhibit),
		}
	case from.UMBiDirectional != nil:
		up, down = &from.UMBiDirectional.ULUMRLC, &from.UMBiDirectional.DLUMRLC
	case from.UMUniDirectionalUL != nil:
		up = &from.UMUniDirectionalUL.ULUMRLC
	case from.UMUniDirectionalDL != nil:
		down = &from.UMUniDirectionalDL.DLUMRLC
	default:
		return errors.New("its RLC mode is unknown")
	}
	ul, dl := txRx(p, &c.TxSNBits, &c.RxSNBits)
	if up != nil {
		*ul = snBits(&n, &up.SNFieldLength, 0)
	}
	if down != nil {
		*dl, c.TReassembly = snBits(&n, &down.SNFieldLength, 0), duration(&n, down.TReordering)
	}
	if !s.newRLC && !sameFormat(s.rlc, c) {
		return errors.New("its RLC mode or SN length cannot change")
	}
	s.rlc = c
	return n.err
}

func setEUTRAChannel(c *mac.ChannelConfig, from *lterrc.LogicalChannelConfig) {
	*c = mac.ChannelConfig{LCID: c.LCID, Priority: 16, Group: mac.None}
	if ul := from.ULSpecificParameters; ul != nil {
		var n numbers // a spare bucket size is no bucket
		c.Priority, c.Rate = uint8(ul.Priority), max(1000*value(&n, ul.PrioritisedBitRate, -1), mac.Unlimited)
		if c.BucketDuration = max(duration(&n, ul.BucketSizeDuration), 0); ul.LogicalChannelGroup != nil {
			c.Group = int8(*ul.LogicalChannelGroup & 3)
		}
	}
}
