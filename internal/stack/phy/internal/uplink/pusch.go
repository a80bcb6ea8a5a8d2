package uplink

import (
	"crypto/subtle"
	"math"
	"slices"

	"github.com/ueemu/ueemu/internal/stack/phy/internal/dsp"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/ldpc"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/ofdm"
)

// Offsets is how much of PUSCH control information takes (TS 38.213 9.3).
type Offsets struct {
	// ACK is β for up to 2 bits, up to 11, and more. CSI is β for up to 11 bits, and more.
	ACK [3]float64
	CSI [2]float64
	// Scaling is α.
	Scaling float64
}

// PUSCH is one transmission, on blocks in a row.
type PUSCH struct {
	nr.Shared
	// Precoded is transform precoding. Pilots.ID is then n_ID^RS.
	Precoded bool
	Offsets  Offsets
	ACK, CSI Bits
}

// Scrambling keeps a scrambling sequence, a modulation symbol in each octet. PUSCH's is the same in each slot.
type Scrambling struct {
	init    uint32
	symbols [4][]byte // for each modulation
}

func (s *Scrambling) words(init uint32, width, n int) []byte {
	if init != s.init {
		s.init = init
		for i := range s.symbols {
			s.symbols[i] = s.symbols[i][:0]
		}
	}
	kept := &s.symbols[width/2-1]
	if len(*kept) < n {
		sequence := nr.NewGold(init)
		for *kept = (*kept)[:0]; len(*kept) < 1<<nr.CeilLog2(n); {
			*kept = append(*kept, byte(sequence.Next(width)))
		}
	}
	return (*kept)[:n]
}

// elements is how many resource elements of symbol l carry data or control information.
func (p *PUSCH) elements(l int) int {
	n := len(p.Blocks) * nr.Subcarriers
	if p.Pilots.Symbols.Has(l) {
		return n / 2 * (2 - p.Pilots.Groups)
	}
	return n
}

// PUSCH adds a transmission of a transport block to the modulator's slot.
func (t *Transmitter) PUSCH(m *ofdm.Modulator, p *PUSCH, f *ldpc.Format, block []byte, s *Scrambling, power float64) {
	total := 0
	for l := p.Time.Start; l < p.Time.Start+p.Time.Count; l++ {
		total += p.elements(l)
	}
	t.symbols = slices.Grow(t.symbols[:0], total)[:total]
	scrambling := s.words(p.Scrambling, p.MCS.Bits, total)
	if p.ACK.Len+p.CSI.Len == 0 {
		t.encoder.Encode(t.symbols, f, block, p.RV, p.MCS.Bits)
		subtle.XORBytes(t.symbols, t.symbols, scrambling)
	} else {
		t.multiplex(p, f, block, scrambling)
	}

	n := len(p.Blocks) * nr.Subcarriers
	row, symbols, a := t.row[:n], t.symbols, amplitude(power, n)
	var points [256]complex64
	copy(points[:], nr.Constellation(p.MCS.Bits))
	for l := p.Time.Start; l < p.Time.Start+p.Time.Count; l++ {
		out, gain := row, a
		if p.Pilots.Symbols.Has(l) {
			t.pilots(row, p, m.Slot, l)
			for k, word := range symbols[:p.elements(l)] {
				row[2*k+1] = points[word]
			}
		} else {
			for k, word := range symbols[:n] {
				row[k] = points[word]
			}
			if p.Precoded {
				out, gain = t.spare[:n], a/float32(math.Sqrt(float64(n)))
				t.transform(n).Forward(out, row)
			}
		}
		symbols = symbols[p.elements(l):]
		m.Emit(l, p.Blocks[0]*nr.Subcarriers, out, gain)
	}
}

// pilots is TS 38.211 6.4.1.1.
func (t *Transmitter) pilots(row []complex64, p *PUSCH, slot, l int) {
	r := t.spare[:len(row)/2]
	if p.Precoded {
		lowPAPR(r, p.Pilots.ID%30)
	} else {
		sequence := nr.PilotSequence(slot, l, p.Pilots.ID, p.Pilots.SCID)
		sequence.Skip(12 * p.Blocks[0])
		sequence.QPSK(r)
	}
	clear(row)
	gain := float32(math.Sqrt(float64(p.Pilots.Groups)))
	for i, v := range r {
		row[2*i+p.Pilots.Comb()] = dsp.Scale(v, gain*float32(1-2*(i&p.Pilots.Port&1)))
	}
}

// role is what a resource element carries.
type role uint8

const (
	forData role = iota
	// reserved carries data, and may be punctured by one or two bits of HARQ-ACK.
	reserved
	punctured
	forACK
	forCSI
)

// controlSymbols is how many modulation symbols HARQ-ACK has, how many are set aside for it, and
// how many CSI has (TS 38.212 6.3.2.4.1).
func (p *PUSCH) controlSymbols(f *ldpc.Format) (ack, aside, csi int) {
	free, n := p.Time.Symbols()&^p.Pilots.Symbols, len(p.Blocks)*nr.Subcarriers
	all, late := float64(n*free.Count()), float64(n*(free>>p.Pilots.Symbols.First()).Count())
	share := func(b Bits, beta float64) int {
		return int(math.Ceil(float64(b.Protected()) * beta * all / float64(f.CodeBits())))
	}
	o, limit := &p.Offsets, int(math.Ceil(p.Offsets.Scaling*late))
	switch {
	case p.ACK.Len <= 2:
		ack, aside = min(share(p.ACK, o.ACK[0]), limit), min(share(Bits{Len: 2}, o.ACK[0]), limit)
	default:
		ack = min(share(p.ACK, o.ACK[1+min(p.ACK.Len/12, 1)]), limit)
		aside = ack
	}
	return ack, aside, min(share(p.CSI, o.CSI[min(p.CSI.Len/12, 1)]), int(math.Ceil(o.Scaling*all))-aside)
}

// spread gives a role to n elements that have another, in the symbols without DM-RS from first on.
// It fills each symbol, and spaces the last few evenly.
func (t *Transmitter) spread(p *PUSCH, first, n int, from, to role) {
	roles := t.roles
	for l := p.Time.Start; l < p.Time.Start+p.Time.Count && n > 0; l++ {
		row := roles[:p.elements(l)]
		if roles = roles[len(row):]; l < first || p.Pilots.Symbols.Has(l) {
			continue
		}
		free := 0
		for _, r := range row {
			if r == from {
				free++
			}
		}
		step, seen := max(1, free/n), 0
		for k := 0; k < len(row) && n > 0; k++ {
			if row[k] == from {
				if seen%step == 0 {
					row[k], n = to, n-1
				}
				seen++
			}
		}
	}
}

// multiplex is TS 38.212 6.2.7, with the scrambling of TS 38.211 6.3.1.1.
func (t *Transmitter) multiplex(p *PUSCH, f *ldpc.Format, block, scrambling []byte) {
	ack, aside, csi := p.controlSymbols(f)
	t.roles = append(t.roles[:0], make([]role, len(t.symbols))...)
	data, width, late := len(t.symbols)-csi, p.MCS.Bits, p.Pilots.Symbols.First()
	if p.ACK.Len > 2 {
		data -= ack
		t.spread(p, late, ack, forData, forACK)
	} else {
		t.spread(p, late, aside, forData, reserved)
		t.spread(p, late, ack, reserved, punctured)
	}
	t.spread(p, 0, csi, forData, forCSI)

	t.data = slices.Grow(t.data[:0], data)[:data]
	t.encoder.Encode(t.data, f, block, p.RV, width)
	next, short := 0, 0
	for i, r := range t.roles {
		if r <= punctured {
			t.symbols[i], next = t.data[next]^scrambling[i], next+1
		}
		if r == punctured {
			t.symbols[i], short = shortSymbol(p.ACK, short, scrambling[i], width), short+1
		}
	}
	if p.ACK.Len > 2 {
		t.fill(forACK, t.code(p.ACK, ack*width), width, scrambling)
	}
	if csi > 0 {
		t.fill(forCSI, t.code(p.CSI, csi*width), width, scrambling)
	}
}

func (t *Transmitter) fill(which role, coded []byte, width int, scrambling []byte) {
	for i, r := range t.roles {
		if r == which {
			word := scrambling[i]
			for b, bit := range coded[:width] {
				word ^= bit << b
			}
			t.symbols[i], coded = word, coded[width:]
		}
	}
}

// shortSymbol is symbol i of one or two bits (TS 38.212 5.3.3.1, 5.3.3.2), scrambled. Its
// placeholders keep it to the corners of the constellation.
func shortSymbol(b Bits, i int, scrambling byte, width int) byte {
	corner, c0, c1 := byte(1<<width-4), byte(b.Word&1), byte(b.Word>>1&1)
	if b.Len == 1 {
		return corner | (c0^scrambling&1)*3
	}
	cycle := [...]byte{c0, c1, c0 ^ c1}
	return corner | ((cycle[2*i%3]|cycle[(2*i+1)%3]<<1)^scrambling)&3
}
