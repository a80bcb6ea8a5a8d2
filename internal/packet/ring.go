package packet

// Ring is a queue with indexed access, for the windows of layer 2. It grows on demand and
// gives memory back once bursts have stayed small. The zero value is empty.
type Ring[T any] struct {
	slots   []T // a power of two of them, zero outside the queue
	head, n int32
	peak    int32 // the greatest length since the ring was last empty
	slack   int32 // how many times in a row the peak has been far below the capacity
}

const (
	minRing    = 2
	slackLimit = 64
)

// Len is the number of elements.
func (r *Ring[T]) Len() int { return int(r.n) }

// At is element i, counted from the front. The pointer is valid until the ring changes length.
func (r *Ring[T]) At(i int) *T { return &r.slots[(int(r.head)+i)&(len(r.slots)-1)] }

// Reach is At, after adding as many zero elements as it takes for i to exist.
func (r *Ring[T]) Reach(i int) *T {
	if i >= len(r.slots) {
		size := max(minRing, len(r.slots))
		for size <= i {
			size *= 2
		}
		slots := make([]T, size)
		copy(slots[copy(slots, r.slots[r.head:]):], r.slots[:r.head])
		r.slots, r.head = slots, 0
	}
	r.n = max(r.n, int32(i+1))
	r.peak = max(r.peak, r.n)
	return r.At(i)
}

// Push adds an element at the back.
func (r *Ring[T]) Push(v T) { *r.Reach(r.Len()) = v }

// Pop removes the front element. An empty ring yields the zero value.
func (r *Ring[T]) Pop() (v T) {
	if r.n == 0 {
		return v
	}
	v, r.slots[r.head] = r.slots[r.head], v
	r.head = (r.head + 1) & int32(len(r.slots)-1)
	if r.n--; r.n > 0 {
		return v
	}
	if r.slack++; int(r.peak)*32 >= len(r.slots) {
		r.slack = 0
	}
	if r.peak = 0; r.slack == slackLimit {
		*r = Ring[T]{}
	}
	return v
}
