package loop

import (
	"runtime"
	"sync"
)

// workers runs the loops that have mail, first come first served. A goroutine goes on from one
// loop to the next, since growing a new stack for each would cost as much as the handlers do.
//
// While any loop waits, one more goroutine is on its way. So a handler that blocks holds up no other.
var workers crew

type crew struct {
	mu          sync.Mutex
	first, last *Loop // those that wait, linked by next
	working     int
	coming      bool
	work        func() // bound once
}

// enough is the goroutines beyond which one leaves the waiting loops to the others.
var enough = 2 * runtime.NumCPU()

func (c *crew) wake(l *Loop) {
	c.mu.Lock()
	if c.first == nil {
		c.first = l
	} else {
		c.last.next = l
	}
	c.last = l
	c.summonAndUnlock()
}

func (c *crew) summonAndUnlock() {
	if c.work == nil {
		c.work = c.run
	}
	summon := c.first != nil && !c.coming
	c.coming = c.coming || summon
	c.mu.Unlock()
	if summon {
		go c.work()
	}
}

func (c *crew) run() {
	c.mu.Lock()
	c.coming = false
	c.working++
	for fresh := true; c.first != nil && (fresh || c.working <= enough); fresh = false {
		l := c.first
		if c.first, l.next = l.next, nil; c.first == nil {
			c.last = nil
		}
		c.summonAndUnlock()
		l.run()
		c.mu.Lock()
	}
	c.working--
	c.mu.Unlock()
}
