package polar

import "math"

// MaxList is the most paths that a Decoder follows.
const MaxList = 8

// maxDecoded is the longest code of the downlink.
const maxDecoded = 512

// Decoder is a successive cancellation list decoder for the downlink's codes.
//
// Paths are never copied as they fork. A node of the tree returns which path each survivor came
// from, and its parent looks up what it needs by that.
type Decoder struct {
	code        *Code
	list, paths int
	metrics     [MaxList]float32
	// The soft inputs and the hard outputs of the node of size n that is being visited are at [n:2n].
	soft [MaxList][2 * maxDecoded]float32
	hard [MaxList][2 * maxDecoded]byte
	left [MaxList][maxDecoded]byte
}

// origins is, for each path, the one that it came from.
type origins [MaxList]uint8

var unchanged = origins{0, 1, 2, 3, 4, 5, 6, 7}

// Decode follows up to list paths, and returns how many Payload then has, the likeliest first.
func (d *Decoder) Decode(c *Code, soft []float32, list int) int {
	d.code, d.list, d.paths, d.metrics[0] = c, list, 1, 0
	input := d.soft[0][c.n : 2*c.n]
	clear(input)
	var total float32
	for i, to := range c.sent {
		input[to] += soft[i]
		total += abs(soft[i])
	}
	for _, i := range c.shortened {
		input[i] = total
	}
	d.node(0, c.n)
	return d.paths
}

// Payload writes out one path's payload. It may be called once for each.
func (d *Decoder) Payload(dst []byte, path int) {
	u := d.hard[path][d.code.n : 2*d.code.n]
	transform(u)
	for i, place := range d.code.places {
		dst[i] = u[place]
	}
}

const signBit = 1 << 31

func abs(x float32) float32 { return math.Float32frombits(math.Float32bits(x) &^ signBit) }

func (d *Decoder) node(first, n int) origins {
	switch free := int(d.code.free[first+n] - d.code.free[first]); {
	case free == 0:
		for p := range d.paths {
			clear(d.hard[p][n : 2*n])
			for i := n; d.list > 1 && i < 2*n; i++ {
				d.metrics[p] += (abs(d.soft[p][i]) - d.soft[p][i]) / 2
			}
		}
		return unchanged
	case free == n && d.list == 1:
		for i := n; i < 2*n; i++ {
			d.hard[0][i] = byte(math.Float32bits(d.soft[0][i]) >> 31)
		}
		return unchanged
	case n == 1:
		return d.fork()
	}

	half := n / 2
	for p := range d.paths {
		out, a, b := d.soft[p][half:n], d.soft[p][n:][:half], d.soft[p][n+half:][:half]
		for i := range out {
			x, y := math.Float32bits(a[i]), math.Float32bits(b[i])
			out[i] = math.Float32frombits(min(x&^signBit, y&^signBit) | (x^y)&signBit)
		}
	}
	before := d.node(first, half)
	for p := range d.paths {
		from := &d.soft[before[p]]
		out, a, b, decided := d.soft[p][half:n], from[n:][:half], from[n+half:][:half], d.left[p][half:n]
		copy(decided, d.hard[p][half:n])
		for i := range out {
			out[i] = b[i] + math.Float32frombits(math.Float32bits(a[i])^uint32(decided[i])<<31)
		}
	}
	after := d.node(first+half, half)
	for p := range d.paths {
		out, left, right := d.hard[p][n:2*n], d.left[after[p]][half:n], d.hard[p][half:n]
		for i, b := range right {
			out[i], out[half+i] = left[i]^b, b
		}
		after[p] = before[after[p]]
	}
	return after
}

// fork tries both values of a bit on each path, and keeps the best.
func (d *Decoder) fork() (from origins) {
	type branch struct {
		metric    float32
		path, bit uint8
	}
	var best [2 * MaxList]branch
	n := 0
	for p := range d.paths {
		soft := d.soft[p][1]
		likely := uint8(math.Float32bits(soft) >> 31)
		for _, b := range [...]branch{{d.metrics[p], uint8(p), likely}, {d.metrics[p] + abs(soft), uint8(p), likely ^ 1}} {
			i := n
			for ; i > 0 && best[i-1].metric > b.metric; i-- {
				best[i] = best[i-1]
			}
			best[i], n = b, min(n+1, d.list)
		}
	}
	d.paths = n
	for p, b := range best[:n] {
		from[p], d.metrics[p], d.hard[p][1] = b.path, b.metric, b.bit
	}
	return from
}
