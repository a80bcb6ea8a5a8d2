package nr

import (
	"math/bits"
	"slices"
)

// MCS is a modulation and a code rate.
type MCS struct {
	Bits int // Q_m
	Rate int // in 2048ths, or zero for an index that only retransmissions use
}

// MCSTable is one of TS 38.214's tables of them.
type MCSTable uint8

// The tables.
const (
	QAM64 MCSTable = iota
	QAM256
	QAM64LowSE
	PrecodedQAM64
)

// Lookup is the entry for an index of 5 bits.
func (t MCSTable) Lookup(index int) MCS { return mcsTables[t][index] }

// BlockSize is the transport block size of TS 38.214 5.1.3.2, in bits, for so many resource
// elements. halvings is the TB scaling field.
func BlockSize(elements int, m MCS, halvings int) int {
	const fraction = 13 // the bits of N_info below the point
	info := int64(elements) * int64(m.Rate*m.Bits) << (2 - halvings)
	if info <= 3824<<fraction {
		whole := int(info >> fraction)
		n := max(3, bits.Len(uint(whole))-7)
		i, _ := slices.BinarySearch(smallBlocks, max(24, whole>>n<<n))
		return smallBlocks[i]
	}
	info -= 24 << fraction
	n := bits.Len64(uint64(info)) - 6
	rounded := max(3840, int((info+1<<(n-1))>>n<<n>>fraction))
	blocks := 1
	if 4*m.Rate <= 2048 {
		blocks = CeilDiv(rounded+24, 3816)
	} else if rounded > 8424 {
		blocks = CeilDiv(rounded+24, 8424)
	}
	return 8*blocks*CeilDiv(rounded+24, 8*blocks) - 24
}

// BufferLimit is TBS_LBRM (TS 38.212 5.4.2.1), for a bandwidth part of so many blocks.
func BufferLimit(blocks, modulationBits, layers int) int {
	steps := []int{32, 66, 107, 135, 162, 217, 273}
	i, _ := slices.BinarySearch(steps, min(blocks, 273))
	return BlockSize(156*steps[i]*layers, MCS{modulationBits, 2 * 948}, 0)
}

// TimeAllocation is a row of a time domain resource allocation table.
type TimeAllocation struct {
	Delay        int // K0 or K2
	TypeB        bool
	Start, Count int // symbols
}

// Symbols is those that it takes.
func (t TimeAllocation) Symbols() SymbolSet { return SymbolRange(t.Start, t.Count) }

// PilotSymbols is the symbols of single-symbol DM-RS (TS 38.211 tables 7.4.1.1.2-3 and
// 6.4.1.1.3-3). typeA is dmrs-TypeA-Position, and additional is dmrs-AdditionalPosition.
func (t TimeAllocation) PilotSymbols(typeA, additional int, uplink bool) SymbolSet {
	var more [3]SymbolSet // for one, two and three additional positions
	switch d := t.Start + t.Count; {
	case t.TypeB:
		more = typeBPilots(t.Count, uplink)
	case d >= 13:
		more = [...]SymbolSet{1 << 11, 1<<7 | 1<<11, 1<<5 | 1<<8 | 1<<11}
	case d == 12:
		more = [...]SymbolSet{1 << 9, 1<<6 | 1<<9, 1<<5 | 1<<8 | 1<<11}
	case d >= 10:
		more = [...]SymbolSet{1 << 9, 1<<6 | 1<<9, 1<<6 | 1<<9}
	case d >= 8:
		more = [...]SymbolSet{1 << 7, 1 << 7, 1 << 7}
	}
	var set SymbolSet
	if additional > 0 {
		set = more[additional-1]
	}
	if t.TypeB {
		return (set | 1) << t.Start
	}
	return set | 1<<typeA
}

func typeBPilots(d int, uplink bool) [3]SymbolSet {
	const every3 = 1<<3 | 1<<6 | 1<<9
	switch {
	case d < 5:
		return [3]SymbolSet{}
	case d < 8:
		return [...]SymbolSet{1 << 4, 1 << 4, 1 << 4}
	case d == 8 || d == 9 && uplink:
		return [...]SymbolSet{1 << 6, 1<<3 | 1<<6, 1<<3 | 1<<6}
	case d < 11 && !uplink:
		return [...]SymbolSet{1 << 7, 1<<4 | 1<<7, 1<<4 | 1<<7}
	case d < 12:
		return [...]SymbolSet{1 << 8, 1<<4 | 1<<8, every3}
	case uplink:
		return [...]SymbolSet{1 << 10, 1<<5 | 1<<10, every3}
	}
	return [...]SymbolSet{1 << 9, 1<<5 | 1<<9, every3}
}

// Pilots is the DM-RS of a shared channel: configuration type 1, single symbols, and one port.
type Pilots struct {
	Symbols SymbolSet
	Port    int // 0 to 3
	// Groups is the CDM groups without data, 1 or 2.
	Groups   int
	ID, SCID int
	// Origin is the block where the sequence starts.
	Origin int
}

// Comb is the first subcarrier of a block that has a pilot.
func (p *Pilots) Comb() int { return p.Port / 2 }

// Shared is one transmission of PDSCH or PUSCH.
type Shared struct {
	Time TimeAllocation
	// Blocks is the common resource blocks, in the order in which they are filled.
	Blocks []int
	Pilots Pilots
	MCS    MCS
	RV     int
	// Scrambling is c_init.
	Scrambling uint32
}

// Elements is N_RE of TS 38.214 5.1.3.2, with the overhead that RRC names.
func (s *Shared) Elements(overhead int) int {
	return max(0, min(156, Subcarriers*s.Time.Count-6*s.Pilots.Groups*s.Pilots.Symbols.Count()-overhead)) * len(s.Blocks)
}

// counting is every common resource block's number: a carrier may start at 2199.
var counting = func() (all [2200 + 2*MaxBlocks]int) {
	for i := range all {
		all[i] = i
	}
	return all
}()

// List is the span's blocks. It is not to be changed.
func (s Span) List() []int { return counting[s.Start:s.End():s.End()] }
