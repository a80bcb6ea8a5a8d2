package air

import (
	"sync"

	"github.com/ueemu/ueemu/internal/loop"
)

// queue brings values to a loop in order, without the allocation of a closure for each.
type queue[T any] struct {
	loop    *loop.Loop
	limit   int
	consume func(T)
	drain   func()

	mu      sync.Mutex
	waiting []T
	weight  int
	spare   []T // the loop's
}

func newQueue[T any](l *loop.Loop, limit int, consume func(T)) *queue[T] {
	q := &queue[T]{loop: l, limit: limit, consume: consume}
	q.drain = q.deliver
	return q
}

// put reports false if v would take the queue's weight past its limit. What must not be lost weighs nothing.
func (q *queue[T]) put(v T, weight int) bool {
	q.mu.Lock()
	fits := q.weight+weight <= q.limit
	wake := fits && len(q.waiting) == 0
	if fits {
		q.waiting, q.weight = append(q.waiting, v), q.weight+weight
	}
	q.mu.Unlock()
	if wake {
		q.loop.Post(q.drain)
	}
	return fits
}

func (q *queue[T]) deliver() {
	q.mu.Lock()
	batch := q.waiting
	q.waiting, q.weight = q.spare[:0], 0
	q.mu.Unlock()
	for _, v := range batch {
		q.consume(v)
	}
	clear(batch)
	q.spare = batch
}
