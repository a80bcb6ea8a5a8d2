package enb

import (
	"slices"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/lterrc"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/sim/core"
	"github.com/ueemu/ueemu/trace"
)

const (
	// heldLimit is how many downlink packets may wait for their DRB to be set up.
	heldLimit = 4096
	maxDRBID  = 32
	firstLCID = 3
)

// userPlane is a connection's radio bearers.
type userPlane struct {
	srb2 bool
	// drbs is by logical channel, from firstLCID on.
	drbs [8]drb
	// lastID is the last DRB identity given out. Another DRB with it would repeat its key stream (TS 36.331 5.3.1.2).
	lastID lterrc.DRBIdentity

	// carried is the sessions whose DRBs the UE has confirmed. The packets of others are held
	// while any call of SetUserPlane is still to be carried out, which planned counts.
	carried nas.PSISet
	held    []*packet.Buffer
	planned int
}

type drb struct {
	id  lterrc.DRBIdentity
	ebi ident.EBI
	link.EPSBearer
}

// firstConfig is that of RRCConnectionSetup: SRB1, MAC's reports, and a resource for scheduling requests.
func firstConfig() lterrc.RadioResourceConfigDedicated {
	return lterrc.RadioResourceConfigDedicated{
		SRBToAddModList: defaultSRB(1),
		MACMainConfig: &lterrc.RadioResourceConfigDedicatedMACMainConfig{ExplicitValue: &lterrc.MACMainConfig{
			ULSCHConfig:                 &lterrc.MACMainConfigULSCHConfig{RetxBSRTimer: lterrc.RetxBSRTimerR12Sf320},
			TimeAlignmentTimerDedicated: lterrc.TimeAlignmentTimerInfinity,
			PhrConfig: &lterrc.MACMainConfigPhrConfig{Setup: &lterrc.MACMainConfigPhrConfigSetup{
				PeriodicPHRTimer: lterrc.MACMainConfigPhrConfigSetupPeriodicPHRTimerSf1000, DLPathlossChange: lterrc.MACMainConfigPhrConfigSetupDLPathlossChangeDB3,
			}},
		}},
		PhysicalConfigDedicated: &lterrc.PhysicalConfigDedicated{SchedulingRequestConfig: &lterrc.SchedulingRequestConfig{
			Setup: &lterrc.SchedulingRequestConfigSetup{SRConfigIndex: 15, DsrTransMax: lterrc.SchedulingRequestConfigSetupDsrTransMaxN64},
		}},
	}
}

func defaultSRB(id int) lterrc.SRBToAddModList {
	return lterrc.SRBToAddModList{{
		SRBIdentity: id, RLCConfig: &lterrc.SRBToAddModRLCConfig{DefaultValue: &uper.Null{}},
		LogicalChannelConfig: &lterrc.SRBToAddModLogicalChannelConfig{DefaultValue: &uper.Null{}},
	}}
}

// addition configures a DRB. A dedicated bearer carries media, so it is in UM and goes first.
func (c *connection) addition(b drb, lcid int) lterrc.DRBToAddMod {
	channel := &lterrc.LogicalChannelConfigULSpecificParameters{Priority: 6, LogicalChannelGroup: new(1), PrioritisedBitRate: lterrc.LogicalChannelConfigULSpecificParametersPrioritisedBitRateInfinity}
	if b.Default {
		channel.Priority, channel.LogicalChannelGroup, channel.PrioritisedBitRate = 12, new(2), lterrc.LogicalChannelConfigULSpecificParametersPrioritisedBitRateKBps8
	}
	add := lterrc.DRBToAddMod{
		EPSBearerIdentity: new(int(b.ebi)), DRBIdentity: b.id, LogicalChannelIdentity: &lcid, LogicalChannelConfig: &lterrc.LogicalChannelConfig{ULSpecificParameters: channel},
		PDCPConfig: &lterrc.PDCPConfig{HeaderCompression: lterrc.PDCPConfigHeaderCompression{NotUsed: &uper.Null{}}}, RLCConfig: &lterrc.RLCConfig{},
	}
	if b.Default && !c.enb.config.Bearer.UM {
		add.PDCPConfig.RLCAM = &lterrc.PDCPConfigRLCAM{}
		add.RLCConfig.AM = &lterrc.RLCConfigAM{
			ULAMRLC: lterrc.ULAMRLC{TPollRetransmit: lterrc.TPollRetransmitMs80, PollPDU: lterrc.PollPDUP32, PollByte: lterrc.PollByteKB125, MaxRetxThreshold: lterrc.ULAMRLCMaxRetxThresholdT32},
			DLAMRLC: lterrc.DLAMRLC{TReordering: lterrc.TReorderingMs35},
		}
		return add
	}
	pdcpSN, rlcSN := lterrc.PDCPConfigRLCUMPDCPSNSizeLen12bits, lterrc.SNFieldLengthSize10
	if c.enb.config.Bearer.ShortSN {
		pdcpSN, rlcSN = lterrc.PDCPConfigRLCUMPDCPSNSizeLen7bits, lterrc.SNFieldLengthSize5
	}
	add.PDCPConfig.RLCUM = &lterrc.PDCPConfigRLCUM{PDCPSNSize: pdcpSN}
	add.RLCConfig.UMBiDirectional = &lterrc.RLCConfigUMBiDirectional{
		ULUMRLC: lterrc.ULUMRLC{SNFieldLength: rlcSN}, DLUMRLC: lterrc.DLUMRLC{SNFieldLength: rlcSN, TReordering: lterrc.TReorderingMs35},
	}
	return add
}

// SetUserPlane implements core.Connection.
func (c *connection) SetUserPlane(sessions []core.UserPlane, pdu []byte) {
	var wanted link.EPSBearersReq
	for _, s := range sessions {
		for i, ebi := range s.EBIs {
			if ebi != 0 {
				wanted[ebi] = link.EPSBearer{PSI: s.PSI, Default: i == 0}
			}
		}
	}
	c.planned++
	c.queue(func() { c.changeBearers(wanted, pdu) })
}

// changeBearers is TS 36.331 5.3.5. Once the DRB identities are used up, only a new connection has new keys.
func (c *connection) changeBearers(wanted link.EPSBearersReq, pdu []byte) {
	d := &lterrc.RadioResourceConfigDedicated{}
	for i, b := range c.drbs {
		if b.id != 0 && wanted[b.ebi] != b.EPSBearer {
			d.DRBToReleaseList, c.drbs[i] = append(d.DRBToReleaseList, b.id), drb{}
		}
	}
	for i, bearer := range wanted {
		ebi, free := ident.EBI(i), slices.Index(c.drbs[:], drb{})
		switch {
		case bearer.PSI == 0 || free < 0 || slices.ContainsFunc(c.drbs[:], func(b drb) bool { return b.ebi == ebi }):
		case c.lastID == maxDRBID:
			c.release(nil)
			return
		default:
			c.lastID++
			c.drbs[free] = drb{c.lastID, ebi, bearer}
			d.DRBToAddModList = append(d.DRBToAddModList, c.addition(c.drbs[free], firstLCID+free))
		}
	}
	if d.DRBToAddModList == nil && d.DRBToReleaseList == nil {
		if c.bearersChanged(); pdu != nil {
			c.transfer(pdu)
		}
		return
	}
	if !c.srb2 {
		c.srb2, d.SRBToAddModList = true, defaultSRB(2)
	}
	ies, id := &lterrc.RRCConnectionReconfigurationR8IEs{RadioResourceConfigDedicated: d}, c.newTransaction()
	if pdu != nil {
		ies.DedicatedInfoNASList = []lterrc.DedicatedInfoNAS{pdu}
	}
	c.send(1, lterrc.DLDCCHMessageTypeC1{RRCConnectionReconfiguration: &lterrc.RRCConnectionReconfiguration{
		RRCTransactionIdentifier: id,
		CriticalExtensions: lterrc.RRCConnectionReconfigurationCriticalExtensions{
			C1: &lterrc.RRCConnectionReconfigurationCriticalExtensionsC1{RRCConnectionReconfigurationR8: ies},
		},
	}})
	c.du.MapEPS(wanted)
	_ = c.du.Configure(link.ConfigReq{EUTRA: d}) // it fails only for a UE whose loss is about to be reported
	c.await(func(m *lterrc.ULDCCHMessageTypeC1) bool {
		complete := m.RRCConnectionReconfigurationComplete != nil && m.RRCConnectionReconfigurationComplete.RRCTransactionIdentifier == id
		if complete {
			c.bearersChanged()
		}
		return complete
	})
}

func (c *connection) bearersChanged() {
	c.carried = 0
	c.planned--
	for _, b := range c.drbs {
		c.carried = c.carried.With(b.PSI)
	}
	held := c.held
	c.held = nil
	c.SendPackets(held)
}

// SendPackets implements core.Connection.
func (c *connection) SendPackets(batch []*packet.Buffer) {
	for i, b := range batch {
		switch {
		case c.carried.Has(b.PSI):
			c.du.SendPackets(batch[i : i+1])
		case c.planned > 0 && len(c.held) < heldLimit:
			c.held = append(c.held, b)
		default:
			b.Release()
			c.enb.du.Trace.CountDrops(trace.PDCP, 1)
		}
	}
}

func (c *connection) receivePackets(batch []*packet.Buffer) {
	if c.ue == nil {
		packet.ReleaseAll(batch)
	} else {
		c.ue.ReceivePackets(c, batch)
	}
}
