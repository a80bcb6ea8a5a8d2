package ldpc

import (
	"math"
	"slices"

	"github.com/ueemu/ueemu/internal/stack/phy/internal/crc"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/dsp"
)

const (
	maxIterations = 16
	// maxMessage keeps the checks' messages well below where a belief saturates.
	maxMessage = 40
	// lanes is the width of the widest vector, which may be read and written past the end of a column.
	lanes        = 64
	columnStride = 2*maxLifting + 2*lanes
)

// Soft is the soft buffer of one HARQ process.
type Soft struct {
	Format
	bits []int8
	// reach is how far each code block's circular buffer has been written, or decoded.
	reach []int
	whole []byte
}

const decoded = -1

// Reset empties the buffer for a new transport block.
func (s *Soft) Reset(f Format) {
	s.Format = f
	s.bits = resize(s.bits, f.blocks*f.buffer)
	s.reach = resize(s.reach, f.blocks)
	s.whole = resize(s.whole, f.Octets+f.crc.Len/8)
	clear(s.reach)
}

func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// edge is where a layer reads a column of beliefs, and where it writes it back.
type edge struct{ read, write int32 }

// core is a layered min-sum decoder's working memory.
//
// A column of beliefs is held twice over, so that any rotation of it is a run. A layer writes it
// back as it read it, and the decoder keeps count of how far each column has been turned.
type core struct {
	beliefs  [maxColumns * columnStride]int8
	messages [maxEntries * maxLifting]int8
	scratch  [(maxDegree + 3) * maxLifting]int8
	turned   [maxColumns]int
	flat     [22 * maxLifting]int8
	octets   [22 * maxLifting / 8]byte
}

// combine adds a transmission's share to code block r, and decodes that. It returns the iterations it took.
func (d *core) combine(t *transmission, r int) int {
	s, planes := t.soft, t.planes
	buffer, reach := s.bits[r*s.buffer:][:s.buffer], &s.reach[r]
	if *reach == decoded {
		return 0
	}
	for before := range r {
		planes = planes[s.share(before, t.symbols):]
	}
	s.selection(t.rv, t.width, s.share(r, t.symbols), func(bit, symbol, place, n int) {
		run := planes[bit*t.stride+symbol:][:n]
		if place >= *reach {
			clear(buffer[*reach:place])
			*reach = place + copy(buffer[place:], run)
			return
		}
		if end := place + n; end > *reach {
			clear(buffer[*reach:end])
			*reach = end
		}
		dsp.Combine(buffer[place:], run)
	})
	iterations, ok := d.decodeBlock(&s.Format, buffer[:*reach], maxIterations)
	if ok {
		copy(s.whole[r*s.payload():], d.octets[:s.payload()])
		*reach = decoded
	}
	return iterations
}

// decodeBlock uses only the rows whose parity has been received, and stops once the CRC holds.
func (d *core) decodeBlock(f *Format, soft []int8, most int) (iterations int, ok bool) {
	z, k := f.z, f.graph.information
	rows := f.graph.rows[:max(coreRows, 2+(len(soft)+z-1)/z-k)]
	for c := range k + len(rows) {
		column, n := d.beliefs[c*columnStride:][:2*z], 0
		if from := (c - 2) * z; c >= 2 && from < len(soft) {
			n = copy(column[:z], soft[from:])
		}
		clear(column[n:z])
		for i := max(0, f.filled-c*z); c < k && i < z; i++ {
			column[i] = math.MaxInt8
		}
		copy(column[z:], column[:z])
		d.turned[c] = 0
	}
	check, padded := f.crc, (z+lanes-1)&^(lanes-1)
	if f.blocks > 1 {
		check = crc.CRC24B
	}
	for iteration := range most {
		messages := d.messages[:]
		for _, row := range rows {
			if iteration == 0 {
				clear(messages[:len(row)*padded])
			}
			d.layer(f, row, messages)
			messages = messages[len(row)*padded:]
		}
		for c := range k {
			copy(d.flat[c*z:][:z], d.beliefs[c*columnStride+z-d.turned[c]:])
		}
		// Bits of which nothing is known would come out as zeros, which pass any CRC.
		if octets := d.octets[:f.filled/8]; dsp.Decide(octets, d.flat[:]) && check.Octets(octets) == 0 {
			return iteration + 1, true
		}
	}
	return most, false
}

func (d *core) layer(f *Format, row []entry, messages []int8) {
	var edges [maxDegree]edge
	for i := range row {
		c, shift := int(row[i].column), f.shift(&row[i])
		turn := shift - d.turned[c]
		if d.turned[c] = shift; turn < 0 {
			turn += f.z
		}
		edges[i] = edge{int32(c*columnStride + turn), int32(c * columnStride)}
	}
	switch {
	case dsp.HasAVX512 && f.z > lanes/2:
		layerAVX512(&d.beliefs[0], &edges[0], len(row), &messages[0], &d.scratch[0], f.z)
	case dsp.HasAVX2:
		layerAVX2(&d.beliefs[0], &edges[0], len(row), &messages[0], &d.scratch[0], f.z)
	default:
		layerGo(d.beliefs[:], edges[:len(row)], messages, d.scratch[:], f.z)
	}
}

// layerGo updates the z checks of one row, by min-sum with a factor of 3/4.
func layerGo(beliefs []int8, edges []edge, messages, scratch []int8, z int) {
	degree := len(edges)
	for i := range z {
		for j, e := range edges {
			scratch[i*degree+j] = dsp.Saturate(int(beliefs[int(e.read)+i]) - int(messages[i*degree+j]))
		}
	}
	for i := range z {
		inputs := scratch[i*degree:][:degree]
		least, second, signs := math.MaxUint8, math.MaxUint8, int8(0)
		for _, t := range inputs {
			size := max(int(t), -int(t))
			least, second, signs = min(least, size), min(second, max(least, size)), signs^t
		}
		for j, t := range inputs {
			m := least
			if max(int(t), -int(t)) == least {
				m = second
			}
			if m = min(m-m>>2, maxMessage); signs^t < 0 {
				m = -m
			}
			belief, at := dsp.Saturate(int(t)+m), int(edges[j].write)+i
			messages[i*degree+j], beliefs[at], beliefs[at+z] = int8(m), belief, belief
		}
	}
}
