package mac

import (
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/lterrc"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
)

// E-UTRA's MAC (TS 36.321) has NR's procedures. What differs is its formats and its configuration.

// eutraLevels is TS 36.321 table 6.1.3.1-1. The index past its end stands for anything more.
var eutraLevels = []int{
	0, 10, 12, 14, 17, 19, 22, 26, 31, 36, 42, 49, 57, 67, 78, 91,
	107, 125, 146, 171, 200, 234, 274, 321, 376, 440, 515, 603, 706, 826, 967, 1132,
	1326, 1552, 1817, 2127, 2490, 2915, 3413, 3995, 4677, 5476, 6411, 7505, 8787, 10287, 12043, 14099,
	16507, 19325, 22624, 26487, 31009, 36304, 42502, 49759, 58255, 68201, 79846, 93479, 109439, 128125, 150000,
}

const (
	eutraGroups    = 4
	eutraLevelBits = 6
	eutraLongSize  = 3
)

// assembleEUTRA is assemble (TS 36.321 5.4.3).
func (m *Entity) assembleEUTRA(g phyadapter.Grant, msg3 bool) *phyadapter.Block {
	now := m.Loop.Now()
	m.noteNewData(now)
	block := phyadapter.NewBlock(min(g.Size, phyadapter.MaxBlock))
	b := eutraBuilder{dst: block.Data, uplink: true}
	b.pull(CCCH, &m.ccch)

	var elements []SubPDU
	connected := m.crnti != 0
	if b.reserve(msg3 && connected, 2) {
		elements = append(elements, SubPDU{CRNTI, []byte{byte(m.crnti >> 8), byte(m.crnti)}})
	}
	before := b.reserved
	periodic := !m.periodicBSR.IsZero() && !now.Before(m.periodicBSR)
	b.reserve(m.regularBSR || periodic, len(m.volumes().eutraReport().Body))
	forBSR := b.reserved - before
	if b.reserve(connected && m.headroomDue(g, now), 1) {
		const lowest = -23 // dB (TS 36.133 9.1.8.4)
		elements = append(elements, SubPDU{SingleEntryPHR, []byte{byte(min(max(int(g.Headroom)-lowest, 0), 63))}})
		m.headroomReported(g, now)
	}
	if connected {
		b.multiplex(m.channels, now)
	}

	// Whatever triggered it, the BSR is the fullest that fits.
	b.reserved -= forBSR
	left := m.volumes()
	report := left.eutraReport()
	whole := b.reserve(connected, len(report.Body))
	if whole {
		elements = append(elements, report)
	} else if i := slices.IndexFunc(m.channels, func(c *Channel) bool { return c.Group != None && c.Source.Pending() > 0 }); b.reserve(i >= 0, 1) {
		elements = append(elements, left.eutraShort(eutraTruncatedBSR, int(m.channels[i].Group)))
	}
	m.afterAssembly(left, whole, now)
	return block.Shrink(b.finish(elements, true))
}

// eutraReport is the short or long BSR (TS 36.321 6.1.3.1).
func (v volumes) eutraReport() SubPDU {
	if v.groups() <= 1 {
		return v.eutraShort(eutraShortBSR, max(0, slices.IndexFunc(v[:], func(octets int) bool { return octets > 0 })))
	}
	var bits uint32
	for _, octets := range v[:eutraGroups] {
		bits = bits<<eutraLevelBits | uint32(levelIndex(eutraLevels, octets))
	}
	return SubPDU{eutraLongBSR, []byte{byte(bits >> 16), byte(bits >> 8), byte(bits)}}
}

func (v volumes) eutraShort(id LCID, group int) SubPDU {
	return SubPDU{id, []byte{byte(group)<<eutraLevelBits | levelIndex(eutraLevels, v[group])}}
}

func eutraReportedOctets(body []byte) (octets int) {
	const levelMask = 1<<eutraLevelBits - 1
	if len(body) < eutraLongSize {
		return levelOctets(eutraLevels, body[0]&levelMask)
	}
	for bits := uint32(body[0])<<16 | uint32(body[1])<<8 | uint32(body[2]); bits != 0; bits >>= eutraLevelBits {
		octets += levelOctets(eutraLevels, byte(bits&levelMask))
	}
	return octets
}

// WithSIB2 returns c with an E-UTRA cell's common configuration. Preamble group B is left unused.
func (c Config) WithSIB2(sib2 *lterrc.SystemInformationBlockType2) Config {
	rach := sib2.RadioResourceConfigCommon.RACHConfigCommon
	c.RACH = RACH{
		Preambles: number(rach.PreambleInfo.NumberOfRAPreambles), TransMax: number(rach.RASupervisionInfo.PreambleTransMax),
		TargetPower:          number(rach.PowerRampingParameters.PreambleInitialReceivedTargetPower),
		RampingStep:          number(rach.PowerRampingParameters.PowerRampingStep),
		ContentionResolution: milliseconds(rach.RASupervisionInfo.MACContentionResolutionTimer),
	}
	if a := rach.PreambleInfo.PreamblesGroupAConfig; a != nil {
		c.Preambles = number(a.SizeOfRAPreamblesGroupA)
	}
	c.commonAlignment, c.numerology = milliseconds(sib2.TimeAlignmentTimerCommon), 0
	return c.InCell(c)
}

// WithEUTRA returns c with a delta applied (TS 36.331 5.3.10.4, 5.3.10.6), after the defaults of
// 9.2.2 if it is the connection's first. DRX is left out, as in NR.
func (c Config) WithEUTRA(d *lterrc.RadioResourceConfigDedicated, first bool) Config {
	if main := d.MACMainConfig; first || main != nil && main.DefaultValue != nil {
		c.PeriodicBSR, c.RetxBSR, c.PHR = 0, 2560*time.Millisecond, PHR{}
	}
	if d.MACMainConfig != nil && d.MACMainConfig.ExplicitValue != nil {
		c.setEUTRAMain(d.MACMainConfig.ExplicitValue)
	}
	if p := d.PhysicalConfigDedicated; p != nil && p.SchedulingRequestConfig != nil {
		c.SR[0], c.SRResources[0] = SR{}, SRResource{}
		if sr := p.SchedulingRequestConfig.Setup; sr != nil {
			// TS 36.213 table 10.1.5-1: each period has as many indexes as subframes.
			row, _ := slices.BinarySearch([]int{4, 14, 34, 74, 154, 156}, sr.SRConfigIndex)
			c.SR[0].TransMax, c.SRResources[0].Slots = number(sr.DsrTransMax), [...]uint16{5, 10, 20, 40, 80, 2, 1}[row]
			c.pucchSerial++
		}
	}
	return c
}

func (c *Config) setEUTRAMain(m *lterrc.MACMainConfig) {
	c.TimeAlignment, c.dedicatedTAG = milliseconds(m.TimeAlignmentTimerDedicated), true
	if ul := m.ULSCHConfig; ul != nil {
		if retx := milliseconds(ul.RetxBSRTimer); retx > 0 {
			c.RetxBSR = retx
		}
		if ul.PeriodicBSRTimer != nil {
			c.PeriodicBSR = milliseconds(*ul.PeriodicBSRTimer)
		}
	}
	if m.PhrConfig != nil {
		c.PHR = PHR{}
		if p := m.PhrConfig.Setup; p != nil {
			c.PHR = PHR{true, milliseconds(p.PeriodicPHRTimer), milliseconds(p.ProhibitPHRTimer), number(p.DLPathlossChange)}
		}
	}
}
