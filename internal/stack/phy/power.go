package phy

import (
	"math"

	"github.com/ueemu/ueemu/internal/stack/phy/internal/dci"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/dsp"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/settings"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/uplink"
)

// In dB.
const (
	// backoff keeps OFDM's peaks within full scale.
	backoff = 12
	// margin is how far above its nominal level a PUSCH of full width can go.
	margin = 6
	// loopRange bounds a closed loop.
	loopRange = 40
)

// power is the closed loops of TS 38.213 7, in dB. Levels are in dBm.
type power struct{ shared, control float64 }

// steps is TS 38.213 tables 7.1.1-1 and 7.2.1-1, where commands add up.
var steps = [...]float64{-1, 0, 1, 3}

// startClosedLoops follows a random access response: both start from the ramping and its command.
func (p *Port) startClosedLoops(target, command int) {
	p.shared = min(float64(target-p.config.Uplink.PreamblePower+2*command-6), loopRange)
	p.control = p.shared
}

func (p *Port) adjustShared(command int) {
	if p.config.PUSCH.Absolute {
		p.shared = [...]float64{-4, -1, 1, 4}[command]
	} else {
		p.shared = max(-loopRange, min(p.shared+steps[command], loopRange))
	}
}

func (p *Port) adjustControl(command int) {
	p.control = max(-loopRange, min(p.control+steps[command], loopRange))
}

func (p *Port) loops() power {
	if p.radio.tuning.OpenLoop {
		return power{}
	}
	return p.power
}

func (p *Port) pathLoss() float64 { return float64(p.config.SSBPower - p.cell.rsrp) }

func (p *Port) width(blocks int) float64 { return dsp.Decibels(float64(blocks << p.cell.Mu)) }

// digital is a level as a power of samples. It stands in for a transmitter's gain, which is set so
// that the most that the cell should ask for fills the converter's range. That is the same for all UEs.
func (p *Port) digital(level float64) float64 {
	u := p.config.Uplink
	nominal := float64(max(u.PUSCHPower, u.PUCCHPower, u.Msg3Power)) + p.pathLoss() + p.width(u.Part.Count)
	ceiling := min(float64(u.MaxPower), nominal+margin)
	return dsp.FromDecibels(min(level, ceiling) - ceiling - backoff)
}

func (p *Port) preamblePower(delta int) float64 {
	return p.digital(float64(int(p.preamble.TargetPower)+delta) + p.pathLoss())
}

func (p *Port) sharedLevel(g *dci.Grant) float64 {
	target, alpha := p.config.PUSCH.Power, p.config.PUSCH.Alpha
	if g.Process == msg3Process {
		target, alpha = p.config.Uplink.Msg3Power, 1
	}
	return float64(target) + p.width(len(g.Blocks)) + alpha*p.pathLoss() + p.loops().shared
}

func (p *Port) controlPower(c *uplink.PUCCH) float64 {
	var factor float64 // of Δ_TF
	switch density := float64(c.Bits.Protected()) / float64(8*c.Blocks*c.Symbols); {
	case c.Format == 0:
		factor = 2 / float64(c.Symbols)
	case c.Format == 1:
		factor = float64(nr.Symbols*max(1, c.Bits.Len)) / float64(c.Symbols)
	case c.Bits.Len <= 11:
		factor = 6 * density
	default:
		factor = math.Exp2(2.4*density) - 1
	}
	return p.digital(float64(p.config.PUCCH.Power[c.Format]) + p.width(c.Blocks) + p.pathLoss() + dsp.Decibels(factor) + p.loops().control)
}

func (p *Port) soundingPower(s *settings.Sounding) float64 {
	return p.digital(float64(s.Power) + p.width(s.Blocks.Count) + s.Alpha*p.pathLoss() + p.loops().shared)
}
