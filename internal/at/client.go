package at

import (
	"bytes"
	"slices"
	"strings"
	"sync"

	"github.com/ueemu/ueemu/modem"
)

// MaxQueued is how many octets of input may wait their turn. What comes after them is dropped,
// and the lines that it touched are answered with one ERROR.
const MaxQueued = 16 << 10

// maxHeld is how many unsolicited results wait for a client. The oldest give way.
const maxHeld = 128

// Client is one connection to a layer, with its own settings. Any goroutine may call its methods.
type Client struct {
	layer *Layer
	write func([]byte)
	inbox inbox

	// Only the loop touches these.
	settings
	seat
	editor
	running  *scanner       // the rest of the line being executed, or nil
	failure  error          // why the last failed command failed
	output   []byte         // not yet given to write
	held     []string       // unsolicited results that wait for the end of a response
	events   []string       // +CGEV results buffered under +CGEREP=0
	buffered []string       // +CMTI and +CDSI results buffered under +CNMI=0
	draft    *draft         // the message that the running command waits for, or nil
	dialled  []modem.CallID // the calls made with +CDU
	idle     []func()
	closed   bool
}

// post runs what the terminal asks for, on the loop.
func (c *Client) post(f func()) {
	if l := c.layer; l.catchUp != nil {
		l.catchUp(func() { l.loop.Post(f) })
	} else {
		l.loop.Post(f)
	}
}

// Input takes octets from the terminal. It neither blocks nor keeps p.
func (c *Client) Input(p []byte) {
	if c.inbox.put(p) {
		c.post(func() {
			c.inbox.notice()
			c.advance()
		})
	}
}

// WhenIdle calls f on the loop once all the input so far has been answered. A caller that waits
// for it after every MaxQueued octets loses none. After Close, f is not called.
func (c *Client) WhenIdle(f func()) {
	c.post(func() {
		c.idle = append(c.idle, f)
		c.advance()
	})
}

// Close ends the client. A request already with the modem carries on, but no further command starts.
func (c *Client) Close() {
	l := c.layer
	c.post(func() {
		c.closed = true
		l.clients = slices.DeleteFunc(l.clients, func(other *Client) bool { return other == c })
	})
}

// advance works through the queued input, until it runs out or a command has to wait.
func (c *Client) advance() {
	if c.closed {
		return
	}
	for c.listening() {
		if c.spoiled != nil && c.draft == nil { // the rest of a line that will be refused is passed over in one step
			c.inbox.skipTo(c.terminator, '\n', ctrlU, ctrlX, ctrlZ)
		}
		b, afterLoss, ok := c.inbox.take()
		if !ok {
			break
		}
		if afterLoss {
			c.spoiled = errOverrun
		}
		if c.draft != nil {
			c.writeDraft(b)
		} else {
			c.receive(b)
		}
	}
	c.flush()
	if c.listening() {
		for _, f := range c.idle {
			f()
		}
		c.idle = nil
	}
}

// listening reports whether it is input that the client waits for.
func (c *Client) listening() bool { return c.running == nil || c.draft != nil }

// notifyLines queues an unsolicited result of several lines.
func (c *Client) notifyLines(lines []string) {
	c.notify(strings.Join(lines, string([]byte{c.terminator, c.linefeed})))
}

// notify queues an unsolicited result.
func (c *Client) notify(result string) { c.held = appendBounded(c.held, result) }

func appendBounded(results []string, result string) []string {
	if len(results) == maxHeld {
		results = slices.Delete(results, 0, 1)
	}
	return append(results, result)
}

// flush writes what is ready. Unsolicited results wait from the first character of a command
// line until its final result.
func (c *Client) flush() {
	if c.running == nil && len(c.line) == 0 {
		for _, result := range c.held {
			c.result(result)
		}
		c.held = nil
	}
	if len(c.output) > 0 {
		out := c.output
		c.output = nil
		c.write(out)
	}
}

// inbox is the input that the loop has not looked at yet.
type inbox struct {
	mu     sync.Mutex
	queue  bytes.Buffer
	posted bool // the loop has been told
	// Once the queue overflows, all is lost until it has drained, so that there is one gap. The
	// last octet is kept, since it tells whether the gap ends in mid-line.
	lost bool
	last byte
}

// put reports whether the loop needs telling.
func (in *inbox) put(p []byte) bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	if !in.lost {
		n := min(len(p), MaxQueued-in.queue.Len())
		in.queue.Write(p[:n])
		p = p[n:]
	}
	if len(p) > 0 {
		in.lost, in.last = true, p[len(p)-1]
	}
	tell := !in.posted
	in.posted = true
	return tell
}

func (in *inbox) notice() {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.posted = false
}

// skipTo drops what comes before the first of some octets.
func (in *inbox) skipTo(stops ...byte) {
	in.mu.Lock()
	defer in.mu.Unlock()
	skipped := in.queue.Bytes()
	for _, stop := range stops {
		if i := bytes.IndexByte(skipped, stop); i >= 0 {
			skipped = skipped[:i]
		}
	}
	in.queue.Next(len(skipped))
}

func (in *inbox) take() (b byte, afterLoss, ok bool) {
	in.mu.Lock()
	defer in.mu.Unlock()
	if b, err := in.queue.ReadByte(); err == nil {
		return b, false, true
	}
	lost := in.lost
	in.lost = false
	return in.last, lost, lost
}
