package mac

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/stack/rrc/rrcmsg"
)

// Config is what RRC sets in a UE's MAC. A zero duration is infinity, or no timer.
type Config struct {
	RACH
	TimeAlignment                 time.Duration
	PeriodicBSR, RetxBSR, SRDelay time.Duration
	SkipUplink                    bool
	PHR                           PHR
	SR                            [8]SR // by SchedulingRequestId
	// SRResources are the PUCCH resources for SR, by SchedulingRequestResourceId less one.
	SRResources [8]SRResource

	commonAlignment time.Duration
	dedicatedTAG    bool
	numerology      uint8
	pucchSerial     uint8 // changes whenever SR resources are configured
}

// RACH is RACH-ConfigCommon as far as it lies above the physical layer.
type RACH struct {
	// Preambles is the contention-based preambles of an SSB, and GroupA those in group A if there is a group B.
	Preambles, GroupA, Msg3BitsGroupA int
	TransMax                          int
	TargetPower, RampingStep          int // dBm and dB
	ContentionResolution              time.Duration
}

// PHR is PHR-Config.
type PHR struct {
	Enabled            bool
	Periodic, Prohibit time.Duration
	PathLossChange     int // dB, or 0 for infinity
}

// SR is one scheduling request configuration. A zero TransMax is none.
type SR struct {
	Prohibit time.Duration
	TransMax int
}

// SRResource is the period of an SR configuration's occasions. Zero slots is no resource.
type SRResource struct {
	ID    int8
	Slots uint16
}

// DefaultConfig is TS 38.331 9.2.2, with random access parameters that serve until SIB1's are known.
func DefaultConfig() Config {
	return Config{RACH: RACH{
		Preambles: 4, TransMax: 10, TargetPower: -100, RampingStep: 2, ContentionResolution: 64 * time.Millisecond,
	}}.Defaults()
}

// Defaults returns c with only what is common to the cell, and the rest as in TS 38.331 9.2.2.
func (c Config) Defaults() Config {
	const ms = time.Millisecond
	return Config{
		RACH: c.RACH, TimeAlignment: c.commonAlignment, PeriodicBSR: 10 * ms, RetxBSR: 80 * ms,
		PHR:             PHR{Enabled: true, Periodic: 10 * ms, Prohibit: 10 * ms, PathLossChange: 1},
		commonAlignment: c.commonAlignment, numerology: c.numerology,
	}
}

// InCell returns c with what is common to the cell taken from other.
func (c Config) InCell(other Config) Config {
	c.RACH, c.commonAlignment, c.numerology = other.RACH, other.commonAlignment, other.numerology
	if !c.dedicatedTAG {
		c.TimeAlignment = c.commonAlignment
	}
	return c
}

func (c *Config) srPeriod(id int8) time.Duration {
	for _, r := range c.SRResources {
		if r.ID == id && r.Slots > 0 {
			return time.Duration(r.Slots) * time.Millisecond >> c.numerology
		}
	}
	return 0
}

// number is the number in an identifier, or 0 for infinity and spares.
func number[E uper.Enumerated](e E) int {
	if n, ok := rrcmsg.Number(e); ok {
		return n
	}
	return 0
}

func milliseconds[E uper.Enumerated](e E) time.Duration {
	return time.Duration(number(e)) * time.Millisecond
}

// WithSIB returns c with a cell's common configuration.
func (c Config) WithSIB(common *nrrrc.ServingCellConfigCommonSIB) Config {
	if common == nil || common.UplinkConfigCommon == nil {
		return c
	}
	c.commonAlignment = milliseconds(common.UplinkConfigCommon.TimeAlignmentTimerCommon)
	c.setBWP(&common.UplinkConfigCommon.InitialUplinkBWP)
	return c.InCell(c)
}

func (c *Config) setBWP(bwp *nrrrc.BWPUplinkCommon) {
	c.numerology = uint8(bwp.GenericParameters.SubcarrierSpacing)
	if bwp.RACHConfigCommon == nil || bwp.RACHConfigCommon.Setup == nil {
		return
	}
	rach := bwp.RACHConfigCommon.Setup
	c.RACH = RACH{
		Preambles: max(1, contentionPreambles(rach)), TransMax: number(rach.RACHConfigGeneric.PreambleTransMax),
		TargetPower: rach.RACHConfigGeneric.PreambleReceivedTargetPower, RampingStep: number(rach.RACHConfigGeneric.PowerRampingStep),
		ContentionResolution: milliseconds(rach.RAContentionResolutionTimer),
	}
	if b := rach.GroupBconfigured; b != nil {
		c.GroupA, c.Msg3BitsGroupA = b.NumberOfRAPreamblesGroupA, number(b.RAMsg3SizeGroupA)
	}
}

func contentionPreambles(rach *nrrrc.RACHConfigCommon) int {
	if p := rach.SSBPerRACHOccasionAndCBPreamblesPerSSB; p != nil {
		switch {
		case p.OneEighth != nil:
			return number(*p.OneEighth)
		case p.OneFourth != nil:
			return number(*p.OneFourth)
		case p.OneHalf != nil:
			return number(*p.OneHalf)
		case p.One != nil:
			return number(*p.One)
		case p.Two != nil:
			return number(*p.Two)
		}
		return *cmp.Or(p.Four, p.Eight, p.Sixteen, new(1))
	}
	return *cmp.Or(rach.TotalNumberOfRAPreambles, new(64))
}

// WithCellGroup returns c with a delta applied (TS 38.331 5.3.5.5.5, 5.3.5.5.7). DRX is left
// out: a UE that always listens misses nothing.
func (c Config) WithCellGroup(g *nrrrc.CellGroupConfig) (Config, error) {
	if g == nil {
		return c, nil
	}
	if len(g.SCellToAddModList) > 0 {
		return c, errors.New("secondary cells are not supported: switch off carrier aggregation")
	}
	if sp := g.SpCellConfig; sp != nil {
		if sync := sp.ReconfigurationWithSync; sync != nil && sync.SpCellConfigCommon != nil {
			if ul := sync.SpCellConfigCommon.UplinkConfigCommon; ul != nil && ul.InitialUplinkBWP != nil {
				c.setBWP(ul.InitialUplinkBWP)
			}
		}
		if d := sp.SpCellConfigDedicated; d != nil && d.UplinkConfig != nil {
			c.setPUCCH(d.UplinkConfig.InitialUplinkBWP)
			for _, bwp := range d.UplinkConfig.UplinkBWPToAddModList {
				c.setPUCCH(bwp.BWPDedicated)
			}
		}
	}
	if g.MACCellGroupConfig == nil {
		return c, nil
	}
	err := c.setMAC(g.MACCellGroupConfig)
	return c, err
}

func (c *Config) setMAC(m *nrrrc.MACCellGroupConfig) error {
	c.SkipUplink = m.SkipUplinkTxDynamic
	if sr := m.SchedulingRequestConfig; sr != nil {
		for _, id := range sr.SchedulingRequestToReleaseList {
			c.SR[id&7] = SR{}
		}
		for _, add := range sr.SchedulingRequestToAddModList {
			s := SR{TransMax: number(add.SrTransMax)}
			if add.SrProhibitTimer != nil {
				s.Prohibit = milliseconds(*add.SrProhibitTimer)
			}
			c.SR[add.SchedulingRequestId&7] = s
		}
	}
	if bsr := m.BSRConfig; bsr != nil {
		c.PeriodicBSR, c.RetxBSR, c.SRDelay = milliseconds(bsr.PeriodicBSRTimer), milliseconds(bsr.RetxBSRTimer), 0
		if c.RetxBSR == 0 {
			return errors.New("retxBSR-Timer has a spare value")
		}
		if bsr.LogicalChannelSRDelayTimer != nil {
			c.SRDelay = milliseconds(*bsr.LogicalChannelSRDelayTimer)
		}
	}
	if m.TAGConfig != nil {
		for _, tag := range m.TAGConfig.TAGToAddModList {
			if tag.TAGId == 0 {
				c.TimeAlignment, c.dedicatedTAG = milliseconds(tag.TimeAlignmentTimer), true
			}
		}
	}
	if m.PHRConfig != nil {
		c.PHR = PHR{}
		if p := m.PHRConfig.Setup; p != nil {
			if p.MultiplePHR {
				return errors.New("multiplePHR is not supported: it is for more than one serving cell")
			}
			c.PHR = PHR{true, milliseconds(p.PHRPeriodicTimer), milliseconds(p.PHRProhibitTimer), number(p.PHRTxPowerFactorChange)}
		}
	}
	return nil
}

func (c *Config) setPUCCH(bwp *nrrrc.BWPUplinkDedicated) {
	if bwp == nil || bwp.PUCCHConfig == nil {
		return
	}
	pucch := bwp.PUCCHConfig.Setup
	if pucch == nil {
		c.SRResources = [8]SRResource{}
		return
	}
	for _, id := range pucch.SchedulingRequestResourceToReleaseList {
		c.SRResources[(id-1)&7] = SRResource{}
	}
	for _, r := range pucch.SchedulingRequestResourceToAddModList {
		have := &c.SRResources[(r.SchedulingRequestResourceId-1)&7]
		have.ID = int8(r.SchedulingRequestID)
		if p := r.PeriodicityAndOffset; p != nil {
			// The periods of a slot or less match none of these.
			i := slices.IndexFunc([]*int{p.SL2, p.SL4, p.SL5, p.SL8, p.SL10, p.SL16, p.SL20, p.SL40, p.SL80, p.SL160, p.SL320, p.SL640},
				func(offset *int) bool { return offset != nil })
			have.Slots = [...]uint16{1, 2, 4, 5, 8, 10, 16, 20, 40, 80, 160, 320, 640}[i+1]
		}
		c.pucchSerial++
	}
}
