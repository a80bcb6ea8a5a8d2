package nr

import (
	"slices"

	"github.com/ueemu/ueemu/internal/arfcn"
)

// Frequency is an NR-ARFCN in Hz.
func Frequency(n int) float64 { return arfcn.Frequency(n) }

// ARFCN is the NR-ARFCN nearest to a frequency.
func ARFCN(hz float64) int { return arfcn.Nearest(hz) }

// Pattern is where a half frame's SS/PBCH blocks are (TS 38.213 4.1).
type Pattern uint8

// The patterns of FR1.
const (
	CaseA Pattern = iota
	CaseB
	CaseC
)

// Numerology is that of the pattern's blocks.
func (p Pattern) Numerology() Numerology { return Numerology(min(p, 1)) }

// Symbol is where a block starts, in symbols from the start of the half frame.
func (p Pattern) Symbol(index int) int {
	if p == CaseB {
		return [...]int{4, 8, 16, 20}[index%4] + 28*(index/4)
	}
	return 2 + 6*(index%2) + 14*(index/2)
}

// Channel is a place where there may be SS/PBCH blocks.
type Channel struct {
	Hz      float64 // of subcarrier 120
	Pattern Pattern
}

// MaxBlocks is L_max. Every band of case C is unpaired.
func (c Channel) MaxBlocks() int {
	if c.Hz > 3e9 || c.Pattern == CaseC && c.Hz >= 1.88e9 {
		return 8
	}
	return 4
}

// Wide reports whether the band's narrowest channel is 40 MHz, as in n79 and n104 (TS 38.213 13).
func (c Channel) Wide() bool { return c.Hz >= 4.4e9 && c.Hz <= 5e9 || c.Hz >= 6.425e9 }

// rasters is TS 38.104 table 5.4.3.3-1, without the bands of shared spectrum, and with every step taken as 1.
var rasters = []struct {
	band        int
	pattern     Pattern
	first, last int // GSCN
}{
	{1, CaseA, 5279, 5419}, {2, CaseA, 4829, 4969}, {3, CaseA, 4517, 4693}, {5, CaseA, 2177, 2230}, {5, CaseB, 2183, 2224},
	{7, CaseA, 6554, 6718}, {8, CaseA, 2318, 2395}, {12, CaseA, 1828, 1858}, {13, CaseA, 1871, 1885}, {14, CaseA, 1901, 1915},
	{18, CaseA, 2156, 2182}, {20, CaseA, 1982, 2047}, {24, CaseA, 3818, 3892}, {24, CaseB, 3824, 3886}, {25, CaseA, 4829, 4981},
	{26, CaseA, 2153, 2230}, {28, CaseA, 1901, 2002}, {29, CaseA, 1798, 1813}, {30, CaseA, 5879, 5893}, {31, CaseA, 1161, 1162},
	{34, CaseA, 5032, 5054}, {34, CaseC, 5036, 5050}, {38, CaseA, 6432, 6543}, {38, CaseC, 6437, 6538}, {39, CaseA, 4707, 4793},
	{39, CaseC, 4712, 4789}, {40, CaseC, 5762, 5989}, {41, CaseA, 6246, 6717}, {41, CaseC, 6252, 6714}, {48, CaseC, 7884, 7982},
	{50, CaseC, 3590, 3781}, {51, CaseA, 3572, 3574}, {53, CaseA, 6215, 6232}, {53, CaseC, 6221, 6226}, {54, CaseA, 4181, 4182},
	{65, CaseA, 5279, 5494}, {66, CaseA, 5279, 5494}, {66, CaseB, 5285, 5488}, {67, CaseA, 1850, 1888}, {68, CaseA, 1888, 1951},
	{70, CaseA, 4993, 5044}, {71, CaseA, 1547, 1624}, {72, CaseA, 1157, 1159}, {74, CaseA, 3692, 3790}, {75, CaseA, 3584, 3787},
	{76, CaseA, 3572, 3574}, {77, CaseC, 7711, 8329}, {78, CaseC, 7711, 8051}, {79, CaseC, 8475, 8884}, {85, CaseA, 1826, 1858},
	{87, CaseA, 1055, 1057}, {88, CaseA, 1061, 1062}, {90, CaseA, 6245, 6718}, {90, CaseC, 6252, 6714}, {91, CaseA, 3572, 3574},
	{92, CaseA, 3584, 3787}, {93, CaseA, 3572, 3574}, {94, CaseA, 3584, 3787}, {100, CaseA, 2303, 2307}, {101, CaseA, 4754, 4768},
	{101, CaseC, 4760, 4764}, {104, CaseC, 9882, 10358}, {105, CaseA, 1535, 1624}, {109, CaseA, 3584, 3787},
}

// gscn is a GSCN in Hz (TS 38.104 table 5.4.3.1-1).
func gscn(n int) float64 {
	if n >= 7499 {
		return 3e9 + 1.44e6*float64(n-7499)
	}
	return 1.2e6*float64((n+1)/3) + 50e3*float64(2*((n+1)%3)+1)
}

// Raster is the synchronisation raster between two frequencies, in one band, or with band 0 in any.
func Raster(low, high float64, band int) (channels []Channel) {
	for _, r := range rasters {
		for n := r.first; n <= r.last && (band == 0 || band == r.band); n++ {
			if c := (Channel{gscn(n), r.pattern}); c.Hz >= low && c.Hz <= high && !slices.Contains(channels, c) {
				channels = append(channels, c)
			}
		}
	}
	return channels
}
