// Package arfcn is NR's global frequency raster in FR1 (TS 38.104 5.4.2.1).
package arfcn

// Max is the highest NR-ARFCN of FR1, at 7125 MHz.
const Max = 875_000

// Frequency is an NR-ARFCN in Hz.
func Frequency(arfcn int) float64 {
	if arfcn < 600_000 {
		return 5e3 * float64(arfcn)
	}
	return 3e9 + 15e3*float64(arfcn-600_000)
}

// Nearest is the NR-ARFCN nearest to a frequency.
func Nearest(hz float64) int {
	if hz < 3e9 {
		return int(hz/5e3 + 0.5)
	}
	return 600_000 + int((hz-3e9)/15e3+0.5)
}
