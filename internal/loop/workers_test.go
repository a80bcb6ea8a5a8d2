package loop

import (
	"sync"
	"testing"
	"time"
)

func TestHandlersThatBlockHoldUpNoOtherLoop(t *testing.T) {
	var entered, left sync.WaitGroup
	count := 10 * enough
	entered.Add(count)
	left.Add(count)
	for range count {
		New(Wall{}).Post(func() {
			entered.Done()
			entered.Wait()
			left.Done()
		})
	}
	left.Wait()
}

func TestWallTimersExpireInOrderWhateverWasStopped(t *testing.T) {
	l, fired := New(Wall{}), make(chan int, 4)
	defer l.Close()
	l.Post(func() {
		l.After(time.Hour, func() { fired <- 0 })
		l.After(time.Millisecond, func() { fired <- 0 }).Stop()
		l.After(0, func() { fired <- 1 })
		l.After(5*time.Millisecond, func() {
			fired <- 2
			l.After(time.Millisecond, func() { fired <- 3 })
		})
	})
	for want := 1; want <= 3; want++ {
		if got := <-fired; got != want {
			t.Fatalf("timer %d fired in place %d", got, want)
		}
	}
}
