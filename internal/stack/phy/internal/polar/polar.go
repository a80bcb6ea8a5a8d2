// Package polar is the polar code of TS 38.212 5.3.1, with its rate matching (5.4.1).
// A bit takes an octet, and a positive soft bit stands for 0.
package polar

import (
	"math/bits"
	"slices"
)

const maxLength = 1024

// Code is the code for one payload and one coded length.
type Code struct {
	n int // N
	// places is where in the encoder's input each bit of the payload goes.
	places []uint16
	// checks is the places of the parity check bits.
	checks []uint16
	// sent is which of the encoder's outputs each coded bit is.
	sent []uint16
	// shortened is the outputs that are not sent because they are known to be zero.
	shortened []uint16
	// free is how many of the first i inputs are not frozen.
	free []uint16
}

// Downlink is the code of PBCH and PDCCH for k bits, CRC included, in e. It needs k <= min(e, 164).
func Downlink(k, e int) *Code {
	c := newCode(k, 0, e, 9)
	ordered := slices.Clone(c.places)
	i, skipped := 0, len(inputPattern)-k
	for _, from := range inputPattern {
		if int(from) >= skipped {
			c.places[int(from)-skipped] = ordered[i]
			i++
		}
	}
	return c
}

// Uplink is the code of control information for k bits, CRC included, in e. It needs 18 <= k <= e-3.
func Uplink(k, e int) *Code {
	checks := 0
	if k <= 25 {
		checks = 3
	}
	c := newCode(k, checks, e, 10)
	// The triangular interleaver of 5.4.1.3 is written by rows, and read by columns.
	side := 0
	for side*(side+1)/2 < e {
		side++
	}
	sent := make([]uint16, 0, e)
	for column := range side {
		for row, start := 0, 0; row < side-column; row, start = row+1, start+side-row {
			if start+column < e {
				sent = append(sent, c.sent[start+column])
			}
		}
	}
	c.sent = sent
	return c
}

func ceilLog2(x int) int { return bits.Len(uint(x - 1)) }

func newCode(k, checks, e, maxLog int) *Code {
	log := ceilLog2(e)
	if 8*e <= 9<<(log-1) && 16*k < 9*e {
		log--
	}
	n := 1 << max(min(log, ceilLog2(8*k), maxLog), 5)
	interleaved := make([]uint16, n)
	for i := range interleaved {
		interleaved[i] = uint16(int(subBlockPattern[32*i/n])*(n/32) + i%(n/32))
	}

	c := &Code{n: n, sent: make([]uint16, e)}
	var unsent []uint16
	first, lowest := 0, 0
	switch {
	case e >= n:
	case 16*k > 7*e:
		unsent, c.shortened = interleaved[e:], interleaved[e:]
	case 4*e >= 3*n:
		unsent, first, lowest = interleaved[:n-e], n-e, (3*n-2*e+3)/4
	default:
		unsent, first, lowest = interleaved[:n-e], n-e, (9*n-4*e+15)/16
	}
	for i := range c.sent {
		c.sent[i] = interleaved[(first+i)%n]
	}

	var best []uint16 // most reliable first
	for _, i := range slices.Backward(reliability[:]) {
		if len(best) < k+checks && int(i) < n && int(i) >= lowest && !slices.Contains(unsent, i) {
			best = append(best, i)
		}
	}
	c.places, c.checks = best[:k], best[k:]
	if checks > 0 && e-k+3 > 192 {
		// One check then takes the most reliable of the rows of least weight.
		lightest := slices.MinFunc(c.places, func(a, b uint16) int { return bits.OnesCount16(a) - bits.OnesCount16(b) })
		c.places[slices.Index(c.places, lightest)], c.checks[0] = c.checks[0], lightest
	}
	slices.Sort(c.places)
	c.free = make([]uint16, n+1)
	for _, i := range best {
		c.free[i+1] = 1
	}
	for i := range n {
		c.free[i+1] += c.free[i]
	}
	return c
}

// Encode fills coded from payload.
func (c *Code) Encode(coded, payload []byte) {
	var u [maxLength]byte
	for i, place := range c.places {
		u[place] = payload[i]
	}
	if len(c.checks) > 0 {
		var register [5]byte
		for i := range c.n {
			if slices.Contains(c.checks, uint16(i)) {
				u[i] = register[i%5]
			} else {
				register[i%5] ^= u[i]
			}
		}
	}
	transform(u[:c.n])
	for i, from := range c.sent {
		coded[i] = u[from]
	}
}

// transform multiplies by the Kronecker power, which is its own inverse.
func transform(u []byte) {
	for half := 1; half < len(u); half *= 2 {
		for block := u; len(block) > 0; block = block[2*half:] {
			for i, b := range block[half : 2*half] {
				block[i] ^= b
			}
		}
	}
}
