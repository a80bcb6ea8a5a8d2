// Package dci reads downlink control information (TS 38.212 7.3.1), and works out the
// transmission that it schedules (TS 38.214 5.1 and 6.1).
package dci

import (
	"errors"
	"slices"

	"github.com/ueemu/ueemu/internal/stack/phy/internal/downlink"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/settings"
)

// What a DCI may ask for in vain.
var (
	ErrInvalid   = errors.New("a DCI that does not fit the configuration")
	ErrLayers    = errors.New("several layers")
	ErrLater     = errors.New("PDSCH in a later slot than its DCI")
	ErrHopping   = errors.New("PUSCH frequency hopping")
	ErrScattered = errors.New("PUSCH with resource allocation type 0")
	ErrReport    = errors.New("aperiodic CSI reports")
)

// Message is a DCI, and where it was found.
type Message struct {
	// Payload has its last bit lowest.
	Payload uint64
	Size    int
	RNTI    uint16
	Space   *downlink.SearchSpace
}

// IsDownlink reads the identifier of a DCI for a C-RNTI or a temporary one.
func (m Message) IsDownlink() bool { return m.take(1) == 1 }

// take reads the next field. Past the end there are zeros.
func (m *Message) take(n int) int {
	if m.Size -= n; m.Size < 0 {
		return 0
	}
	return int(m.Payload >> m.Size & (1<<n - 1))
}

func (m *Message) flag(present bool) bool { return present && m.take(1) == 1 }

func count(present bool, bits int) int {
	if present {
		return bits
	}
	return 0
}

// runBits is the size of a resource indication value.
func runBits(blocks int) int { return nr.CeilLog2(blocks * (blocks + 1) / 2) }

// groups is N_RBG.
func groups(s *settings.Shared, part nr.Span) int {
	return nr.CeilDiv(part.Count+part.Start%s.Group, s.Group)
}

func frequencyBits(s *settings.Shared, part nr.Span) int {
	return max(count(s.Bitmap, groups(s, part)), count(s.Run, runBits(part.Count))) + count(s.Bitmap && s.Run, 1)
}

// The bits of formats 1_0 and 0_0, but for the frequency domain resource assignment.
const fixed10, fixed00 = 28, 20

// CommonSize is the size of any DCI in a common search space.
func CommonSize(c *settings.Cell) int { return fixed10 + runBits(c.ZeroBlocks) }

// Sizes is those to look for in a search space (TS 38.212 7.3.1.0).
func Sizes(u *settings.UE, s *downlink.SearchSpace) []int {
	if s.Common {
		return []int{CommonSize(u.Cell)}
	}
	fallback := max(fixed10+runBits(u.Downlink.Count), fixed00+runBits(u.Uplink.Part.Count))
	if s.Fallback {
		return []int{fallback}
	}
	var sizes []int
	for _, size := range []int{size11(u, s), size01(u)} {
		// The bit that keeps a format apart from the fallback is needed only if some search space
		// has the fallback. Some gNBs add it anyway.
		if sizes = append(sizes, size); size == fallback {
			sizes = append(sizes, size+1)
		}
	}
	slices.Sort(sizes)
	return slices.DeleteFunc(slices.Compact(sizes), func(size int) bool { return size > downlink.MaxDCI })
}

func pickTime(times []nr.TimeAllocation, index int) (nr.TimeAllocation, error) {
	if index >= len(times) || times[index].Count == 0 {
		return nr.TimeAllocation{}, ErrInvalid
	}
	return times[index], nil
}

func mapping(t nr.TimeAllocation) int { return count(t.TypeB, 1) }

// checked makes sure that there are blocks, and pilots among the symbols.
func checked(s *nr.Shared) error {
	if len(s.Blocks) == 0 || s.Pilots.Symbols&^s.Time.Symbols() != 0 || s.Elements(0) == 0 {
		return ErrInvalid
	}
	return nil
}

// Transport is what a DCI says of a transport block.
type Transport struct {
	// Bits is its size, or zero if that is left to an earlier transmission. Limit is TBS_LBRM.
	Bits, Limit int
	Process     int
	NDI         bool
}

func (t *Transport) size(s *nr.Shared, overhead, halvings int) {
	if s.MCS.Rate > 0 {
		t.Bits = nr.BlockSize(s.Elements(overhead), s.MCS, halvings)
	}
}
