package du

import "time"

// Budget lets so many things happen each second, and a tenth of a second's worth at once. The zero value is full.
type Budget struct{ spentUntil time.Time }

// Spend reports whether there is room for one more. A rate of zero has no limit.
func (b *Budget) Spend(now time.Time, perSecond int) bool {
	const burst = 100 * time.Millisecond
	if perSecond == 0 {
		return true
	}
	if b.spentUntil.Before(now) {
		b.spentUntil = now
	}
	if b.spentUntil.Sub(now) >= burst {
		return false
	}
	b.spentUntil = b.spentUntil.Add(time.Second / time.Duration(perSecond))
	return true
}
