package ofdm

import (
	"github.com/ueemu/ueemu/internal/stack/phy/internal/dsp"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
)

// Noise is the variance of the noise on evenly spaced raw estimates, of which there are three or
// more. Second differences leave little of a channel that is smooth.
func Noise(raw []complex64) float32 {
	var sum float32
	for i := 2; i < len(raw); i++ {
		sum += dsp.Norm(raw[i] - raw[i-1] - raw[i-1] + raw[i-2])
	}
	return sum / float32(6*(len(raw)-2))
}

// Estimator is the working memory for estimating a channel across frequency.
type Estimator struct {
	sums   [nr.MaxBlocks*nr.Subcarriers/2 + 1]complex64
	smooth [2][nr.MaxBlocks * nr.Subcarriers / 2]complex64
}

// Estimate fills h from raw estimates at h[first], h[first+spacing] and so on. It takes the moving
// average whose expected error is least, by Stein's estimate, and interpolates that.
func (e *Estimator) Estimate(h, raw []complex64, first, spacing int, noise float32) {
	n := len(raw)
	for i, v := range raw {
		e.sums[i+1] = e.sums[i] + v
	}
	best, least := raw, 2*noise*float32(n)
	for turn, reach := range [...]int{1, 3, 7, 15} {
		smooth, risk := e.smooth[turn&1][:n], float32(0)
		for i := range smooth {
			low, high := max(0, i-reach), min(n, i+reach+1)
			weight := 1 / float32(high-low)
			smooth[i] = dsp.Scale(e.sums[high]-e.sums[low], weight)
			risk += dsp.Norm(raw[i]-smooth[i]) + 2*noise*weight
		}
		if risk >= least {
			break
		}
		best, least = smooth, risk
	}

	for k := range first {
		h[k] = best[0]
	}
	k, fraction := first, 1/float32(spacing)
	for i, v := range best[:n-1] {
		step := dsp.Scale(best[i+1]-v, fraction)
		for range spacing {
			h[k], v, k = v, v+step, k+1
		}
	}
	for ; k < len(h); k++ {
		h[k] = best[n-1]
	}
}
