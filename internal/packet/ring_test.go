package packet

import (
	"math/rand/v2"
	"testing"
)

func TestRingIsAQueue(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var r Ring[int]
	var model []int
	for n := 1; n < 20_000; n++ {
		if random.IntN(8) == 0 {
			i := len(model) + random.IntN(12)
			model = append(model, make([]int, i+1-len(model))...)
			*r.Reach(i), model[i] = n, n
		} else if len(model) > 0 {
			if got := r.Pop(); got != model[0] || r.Len() != len(model)-1 {
				t.Fatalf("step %d: popped %d, want %d", n, got, model[0])
			}
			model = model[1:]
		}
	}
}

func TestRingGivesMemoryBack(t *testing.T) {
	var r Ring[int]
	for r.Reach(9999); r.Len() > 0; {
		r.Pop()
	}
	for range slackLimit + 1 {
		r.Push(1)
		r.Pop()
	}
	if len(r.slots) != minRing {
		t.Errorf("%d slots are left", len(r.slots))
	}
}
