package port

import (
	"context"
	"errors"
	"io"
	"os"
	"sync"
	"time"

	"github.com/ueemu/ueemu/internal/at"
)

// The path of a client's octets: one goroutine reads them and gives them to the layer. The layer's
// loop puts the answer in an outbox, which never blocks it, and a second goroutine writes that out.
// The reader pauses until the layer and the writer have caught up, so a fast sender loses nothing.

const (
	readSize = 4096
	// maxUnsent is how much output may wait for one client.
	maxUnsent = 1 << 20
)

// link is one client's stream.
type link struct {
	stream interface {
		io.WriteCloser
		SetWriteDeadline(time.Time) error
	}
	input io.Reader
	// patience is how long a write may make no progress.
	patience time.Duration
	// discard, if set, drops the output that nobody reads. Without it the client is dropped.
	discard func()
}

// serve runs until the client has gone or the server closes.
func (s *Server) serve(l link) {
	ctx, drop := context.WithCancel(s.ctx)
	var workers sync.WaitGroup
	defer workers.Wait()
	defer drop()

	out := &outbox{ready: make(chan struct{}, 1)}
	client := s.open(func(p []byte) {
		if !out.put(p) && l.discard == nil {
			drop()
		}
	})
	defer func() { client.Close() }()
	workers.Go(func() {
		<-ctx.Done()
		_ = l.stream.Close()
	})
	workers.Go(func() {
		defer drop()
		l.writeFrom(ctx, out)
	})

	catchUp := func() {
		sent := make(chan struct{})
		client.WhenIdle(func() { out.mark(sent) })
		select {
		case <-sent:
		case <-ctx.Done():
		}
	}
	buffer, unanswered := make([]byte, readSize), 0
	var lines selections
	for ctx.Err() == nil {
		n, err := l.input.Read(buffer)
		for rest := buffer[:n]; len(rest) > 0; {
			end, selects := lines.cut(rest)
			client.Input(rest[:end])
			if rest = rest[end:]; !selects {
				break
			}
			if catchUp(); ctx.Err() != nil {
				return
			}
			client = client.Follow()
		}
		if unanswered += n; unanswered > at.MaxQueued/2 {
			catchUp()
			unanswered = 0
		}
		if errors.Is(err, io.EOF) {
			catchUp() // the client may have closed only its own half, as `echo AT | socat` does
		}
		if err != nil {
			return
		}
	}
}

func (l link) writeFrom(ctx context.Context, out *outbox) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-out.ready:
		}
		p, sent := out.take()
		if l.write(p) != nil {
			return
		}
		if sent != nil {
			close(sent)
		}
	}
}

func (l link) write(p []byte) error {
	for len(p) > 0 {
		if err := l.stream.SetWriteDeadline(time.Now().Add(l.patience)); err != nil { //nolint:forbidigo // sockets live in wall time
			return err
		}
		n, err := l.stream.Write(p)
		p = p[n:]
		switch late := errors.Is(err, os.ErrDeadlineExceeded); {
		case late && n > 0:
		case late && l.discard != nil:
			l.discard()
			return nil
		case err != nil:
			return err
		}
	}
	return nil
}

// outbox is output on its way from the loop to the writer.
type outbox struct {
	ready chan struct{} // holds a token while there is something to take

	mu     sync.Mutex
	unsent []byte
	sent   chan struct{} // for the writer to close once unsent has gone
}

// put reports whether there was room.
func (o *outbox) put(p []byte) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.unsent)+len(p) > maxUnsent {
		return false
	}
	o.unsent = append(o.unsent, p...)
	o.wake()
	return true
}

// mark has sent closed once all that was put has gone. One mark is outstanding at a time.
func (o *outbox) mark(sent chan struct{}) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.sent = sent
	o.wake()
}

func (o *outbox) wake() {
	select {
	case o.ready <- struct{}{}:
	default:
	}
}

func (o *outbox) take() (p []byte, sent chan struct{}) {
	o.mu.Lock()
	defer o.mu.Unlock()
	p, sent = o.unsent, o.sent
	o.unsent, o.sent = nil, nil
	return p, sent
}
