package phy

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/ueemu/ueemu/internal/stack/phy/internal/dci"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/settings"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/uplink"
)

// maxAcks leaves room in uplink.Bits for an SR and a CSI report.
const maxAcks = 64 - 4 - settings.MaxReport - 1

// acks is one slot's dynamic HARQ-ACK codebook (TS 38.213 9.1.3), and the last DCI, which picks the resource.
type acks struct {
	uplink.Bits
	// config is the one under which that DCI's block was decoded. The block may change the UE's,
	// but the gNB keeps to the old one until it has the answer.
	config               *settings.UE
	indicator, cce, cces int
	temporary            bool
}

// add leaves a NACK for each assignment that the counter shows to have been missed.
func (k *acks) add(ack bool, config *settings.UE, a *dci.Assignment, cce, cces int, temporary bool) {
	place := min(k.Len+(a.Counter-k.Len)&3, maxAcks)
	if ack {
		k.Word |= 1 << place
	}
	k.Len, k.config, k.indicator, k.cce, k.cces, k.temporary = place+1, config, a.Indicator, cce, cces, temporary
}

// cqiThresholds is the SINR in dB from which each CQI of TS 38.214 tables 5.2.2.1-2 to 5.2.2.1-4
// is reported: Shannon's for its efficiency, and 3 dB more.
var cqiThresholds = [...][]float64{
	nr.QAM64:      {-6.5, -4.5, -2.2, 0.1, 2.2, 4, 5.5, 7.4, 9.3, 10.5, 12.5, 14.4, 16.4, 18.3, 19.6},
	nr.QAM256:     {-6.5, -2.2, 2.2, 5.5, 7.4, 9.3, 10.5, 12.5, 14.4, 16.4, 18.3, 19.6, 21.7, 23.8, 25.3},
	nr.QAM64LowSE: {-10.8, -8.5, -6.5, -4.5, -2.2, 0.1, 2.2, 4, 5.5, 7.4, 9.3, 10.5, 12.5, 14.4, 16.4},
}

// leftFirst is a field whose highest bit is sent first.
func leftFirst(value, length int) uplink.Bits {
	return uplink.Bits{Word: uint64(bits.Reverse8(uint8(value)) >> (8 - length)), Len: length}
}

// report is the CSI report that is due in a slot, if one is.
func (p *Port) report(config *settings.UE, slot int) (*uplink.Resource, uplink.Bits) {
	for _, r := range config.PUCCH.Reports {
		if r.Due(slot) && r.Resource.SymbolSet()&config.Barred(slot) == 0 {
			if r.Beams != nil {
				return r.Resource, p.levels(&r)
			}
			cqi, _ := slices.BinarySearch(cqiThresholds[r.Table], p.cell.sinr())
			return r.Resource, leftFirst(cqi, 4)
		}
	}
	return nil, uplink.Bits{}
}

// levels is a report of L1-RSRP (TS 38.212 table 6.3.1.1.2-8). The UE measures one SSB, so any
// other beam that it must name gets the lowest level there is.
func (p *Port) levels(r *settings.Report) (b uplink.Bits) {
	best := max(0, slices.Index(r.Beams, p.cell.Index))
	for i := range r.Count {
		b = b.Append(leftFirst((best+i)%len(r.Beams), nr.CeilLog2(len(r.Beams))))
	}
	b = b.Append(leftFirst(max(16, min(p.cell.rsrp+157, 113)), 7)) // TS 38.133 table 10.1.6.1-1
	for range r.Count - 1 {
		b = b.Append(leftFirst(15, 4))
	}
	return b
}

// request is the resource of a scheduling request that has an occasion in the slot, and the bits
// that say which is positive, if any is (TS 38.213 9.2.5.1).
func (p *Port) request(config *settings.UE, slot int) (r *uplink.Resource, field uplink.Bits) {
	count, positive := 0, 0
	for _, s := range config.PUCCH.Requests {
		if !s.Due(slot) || s.Resource.SymbolSet()&config.Barred(slot) != 0 {
			continue
		}
		if count++; positive == 0 {
			if r = s.Resource; p.requests>>s.ID&1 != 0 {
				positive, p.requests = count, p.requests&^(1<<s.ID)
			}
		}
	}
	return r, leftFirst(positive, bits.Len(uint(count)))
}

func overlap(a, b *uplink.Resource) bool {
	return a != nil && b != nil && a.SymbolSet()&b.SymbolSet() != 0
}

// controls appends the slot's PUCCHs. Those that would overlap become one (TS 38.213 9.2.5).
// It leaves the HARQ-ACK and CSI bits in the plan's grant too, where they overlap that.
func (p *Port) controls(all []uplink.PUCCH, plan *plan) []uplink.PUCCH {
	k, ue := &plan.acks, cmp.Or(plan.acks.config, p.config)
	config := &ue.PUCCH
	var sr, csi *uplink.Resource
	var srBits, csiBits uplink.Bits
	if p.crnti != 0 && p.tcrnti == 0 {
		sr, srBits = p.request(ue, plan.slot)
		csi, csiBits = p.report(ue, plan.slot)
	}
	add := func(r uplink.Resource, b uplink.Bits, request bool) {
		all = append(all, uplink.PUCCH{Resource: r, Sequences: config.Sequences, RNTI: max(p.crnti, p.tcrnti), Bits: b, Request: request})
	}
	harq, found := uplink.Resource{}, false
	if k.Len > 0 {
		harq, found = ue.ForHARQ(k.Len, k.cce, k.cces, k.indicator)
	}
	if found && overlap(&harq, csi) && !config.Simultaneous {
		csi = nil
	}

	if plan.granted {
		g, shared := &plan.grant, &uplink.Resource{Start: plan.grant.Time.Start, Symbols: plan.grant.Time.Count}
		if k.Len > 0 && (!found || overlap(&harq, shared)) {
			g.ACK, found = k.Bits, false
		}
		if overlap(csi, shared) {
			g.CSI, csi = csiBits, nil
		}
		if overlap(sr, shared) {
			sr = nil
		}
		if g.Total != dci.NoTotal && !found {
			g.ACK.Len += (g.Total + 1 - g.ACK.Len) & 3
		}
		if g.Process == msg3Process {
			g.ACK, g.CSI = uplink.Bits{}, uplink.Bits{}
		}
	}

	if found {
		payload, request := k.Bits, false
		withCSI := overlap(&harq, csi)
		switch withSR := overlap(&harq, sr) || withCSI && overlap(csi, sr); {
		case !withSR:
		case withCSI || harq.Format == 2:
			payload, sr = payload.Append(srBits), nil
		case harq.Format == 1 && sr.Format == 1 && srBits.Word != 0:
			harq, sr = *sr, nil
		default:
			request, sr = harq.Format == 0 && srBits.Word != 0, nil
		}
		if withCSI {
			payload, csi = payload.Append(csiBits), nil
		}
		if payload.Len > k.Len {
			harq, found = ue.ForHARQ(payload.Len, k.cce, k.cces, k.indicator)
		}
		// With HARQ-ACK, format 2 takes no more blocks than its code rate needs.
		for harq.Blocks > 1 && 100*payload.Protected() <= (harq.Blocks-1)*16*harq.Symbols*config.MaxRate {
			harq.Blocks--
		}
		if found {
			add(harq, payload, request)
		}
	}
	if overlap(csi, sr) {
		csiBits, sr = srBits.Append(csiBits), nil
	}
	if csi != nil {
		add(*csi, csiBits, false)
	}
	if sr != nil && srBits.Word != 0 {
		add(*sr, uplink.Bits{}, false)
	}
	return all
}
