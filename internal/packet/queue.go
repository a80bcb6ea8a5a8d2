package packet

import (
	"sync"

	"github.com/ueemu/ueemu/internal/loop"
)

// Queue carries packets to a loop in batches. Any goroutine writes it, the loop alone reads
// it, and it needs no closing. It is bounded, so a slow reader costs packets and not memory.
type Queue struct {
	loop    *loop.Loop
	limit   int
	consume func([]*Buffer)
	drain   func()

	mu      sync.Mutex
	waiting []*Buffer
	spare   []*Buffer // the loop's
}

// NewQueue makes a queue of at most limit packets, which it hands to consume on l.
func NewQueue(l *loop.Loop, limit int, consume func([]*Buffer)) *Queue {
	q := &Queue{loop: l, limit: limit, consume: consume}
	q.drain = q.deliver
	return q
}

// Put queues a batch. It releases what does not fit, and returns how many that was.
func (q *Queue) Put(batch []*Buffer) (dropped int) {
	q.mu.Lock()
	fit := min(len(batch), q.limit-len(q.waiting))
	wake := len(q.waiting) == 0 && fit > 0
	q.waiting = append(q.waiting, batch[:fit]...)
	q.mu.Unlock()
	if wake {
		q.loop.Post(q.drain)
	}
	ReleaseAll(batch[fit:])
	return len(batch) - fit
}

func (q *Queue) deliver() {
	q.mu.Lock()
	batch := q.waiting
	q.waiting = q.spare[:0]
	q.mu.Unlock()
	q.consume(batch)
	clear(batch)
	q.spare = batch
}
