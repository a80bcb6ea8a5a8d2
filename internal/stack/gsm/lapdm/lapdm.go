// Package lapdm is GSM's data link (TS 44.006) on SAPI 0, for either end. Its window is one frame.
// The channel pulls a frame whenever it has a block to fill.
package lapdm

import (
	"bytes"
	"errors"
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/internal/loop"
)

const (
	// unnumberedTries is N200 for SABM and DISC.
	unnumberedTries = 5
	// maxQueue bounds the messages that wait for a peer which asks for more than it takes.
	maxQueue = 64
)

// Upper is layer 3. It may call the link from these.
type Upper struct {
	// Established gives the network the message that came in the SABM, if any.
	Established func(first []byte)
	Message     func([]byte)
	// Ended has nil for a release that either end asked for.
	Ended func(error)
}

// Config is what a Link needs.
type Config struct {
	Loop *loop.Loop
	// Network is true of the network's end.
	Network bool
	T200    time.Duration
	N200    int
	// Wake says that there may be a frame to pull.
	Wake func()
	Upper
}

var errContention = errors.New("the channel went to another mobile")

type state uint8

const (
	idle state = iota
	establishing
	established
	releasing
)

// Link is one end of a data link.
type Link struct {
	config Config
	state  state
	// first is the message of the SABM, which resolves contention.
	first []byte

	// queue begins with the message that is under way, of which acked octets have been acknowledged.
	queue [][]byte
	acked int
	// outstanding is true while the frame numbered va waits for its acknowledgement, and due while
	// that frame, a SABM or a DISC is to be sent again.
	outstanding, due bool
	va, vr           uint8
	tries            int
	t200             *loop.Timer

	partial              []byte
	owesAck, hasRejected bool
	response             *frame
}

// New makes a link that is idle.
func New(c Config) *Link {
	l := &Link{config: c}
	l.t200 = c.Loop.NewTimer(l.expire)
	return l
}

// Establish sends SABM. first is empty, or a message that fits in it.
func (l *Link) Establish(first []byte) {
	l.enter(establishing)
	l.first, l.due = first, true
	l.config.Wake()
}

// Release sends DISC, and gives up what has not been sent.
func (l *Link) Release() {
	l.enter(releasing)
	l.due = true
	l.config.Wake()
}

// Abandon ends the link with no word to the peer, and returns the messages that it has not acknowledged.
func (l *Link) Abandon() [][]byte {
	unsent := l.queue
	l.enter(idle)
	l.queue, l.response = nil, nil
	return unsent
}

// Withdraw takes messages out of the queue. It is for a link that has just been established again.
func (l *Link) Withdraw(unwanted func(message []byte) bool) {
	l.queue = slices.DeleteFunc(l.queue, unwanted)
}

// Send queues a message, also before the link is established. It reports false if too many wait.
func (l *Link) Send(message []byte) bool {
	if len(message) == 0 || len(l.queue) >= maxQueue {
		return false
	}
	l.queue = append(l.queue, message)
	l.config.Wake()
	return true
}

func (l *Link) enter(s state) {
	l.t200.Stop()
	l.state, l.va, l.vr, l.tries, l.acked, l.partial = s, 0, 0, 0, 0, nil
	l.outstanding, l.due, l.owesAck, l.hasRejected = false, false, false, false
}

func (l *Link) end(err error) {
	l.enter(idle)
	l.config.Ended(err)
}

// Pending reports whether Pull has a frame.
func (l *Link) Pending() bool { return l.response != nil || l.commandDue() || l.owesAck }

func (l *Link) commandDue() bool {
	return l.due || l.state == established && !l.outstanding && len(l.queue) > 0
}

// Pull returns the next frame, or nil.
func (l *Link) Pull() []byte {
	var f frame
	switch {
	case l.response != nil:
		f, l.response = *l.response, nil
	case l.commandDue():
		f = l.command()
		l.due = false
		l.t200.Start(l.config.T200)
	case l.owesAck:
		f.kind = rr
	default:
		return nil
	}
	if f.kind&3 != 3 {
		f.nr, l.owesAck = l.vr, false
	}
	return f.encode(l.config.Network)
}

func (l *Link) command() frame {
	switch l.state {
	case establishing:
		return frame{kind: sabm, command: true, poll: true, data: l.first}
	case releasing:
		return frame{kind: disc, command: true, poll: true}
	}
	l.outstanding = true
	rest := l.queue[0][l.acked:]
	return frame{kind: information, command: true, ns: l.va, poll: l.tries > 0, more: len(rest) > n201, data: rest[:min(len(rest), n201)]}
}

func (l *Link) expire() {
	limit := unnumberedTries
	if l.state == established {
		limit = l.config.N200
	}
	if l.tries++; l.tries > limit {
		l.end(errors.New("the data link got no answer"))
		return
	}
	l.due = true
	l.config.Wake()
}

// Receive takes a block. It returns why that was discarded, if it is not a valid frame.
func (l *Link) Receive(block []byte) error {
	f, err := parse(block, !l.config.Network)
	if err != nil {
		return err
	}
	defer l.config.Wake()
	switch {
	case f.kind == ui:
	case f.sapi != 0: // SAPI 3 is for short messages, and is refused
		if f.command && f.poll && l.response == nil {
			l.response = &frame{kind: dm, sapi: f.sapi, poll: true}
		}
	case f.kind == sabm:
		l.onSABM(f)
	case f.kind == ua, f.kind == dm:
		l.onAnswer(f)
	case l.state == idle:
		if f.command && f.poll {
			l.response = &frame{kind: dm, poll: true}
		}
	case f.kind == disc:
		l.response = &frame{kind: ua, poll: f.poll}
		l.end(nil)
	case l.state == established:
		l.onNumbered(f)
	}
	return nil
}

// onSABM is the network's, as only a mobile establishes SAPI 0.
func (l *Link) onSABM(f frame) {
	switch {
	case !l.config.Network:
	case l.state == idle, l.state == established && len(f.data) == 0: // the second is a mobile that has come back
		l.enter(established)
		l.first = bytes.Clone(f.data)
		l.response = &frame{kind: ua, poll: f.poll, data: l.first}
		l.config.Established(l.first)
	case l.state == established:
		// Either the UA was lost, or this is a second mobile, which learns so from the first one's message.
		l.response = &frame{kind: ua, poll: f.poll, data: l.first}
	}
}

func (l *Link) onAnswer(f frame) {
	switch {
	case l.state == established && f.kind == dm:
		l.end(errors.New("the peer has left the data link"))
	case !f.poll:
	case l.state == releasing:
		l.end(nil)
	case l.state != establishing:
	case f.kind == dm:
		l.end(errors.New("the peer refused the data link"))
	case !bytes.Equal(f.data, l.first):
		l.end(errContention)
	default:
		l.enter(established)
		l.config.Established(nil)
	}
}

func (l *Link) onNumbered(f frame) {
	switch {
	case l.outstanding && f.nr == (l.va+1)%8:
		l.t200.Stop()
		l.va, l.outstanding, l.due, l.tries = f.nr, false, false, 0
		if l.acked += n201; l.acked >= len(l.queue[0]) {
			l.queue, l.acked = l.queue[1:], 0
		}
	case f.nr != l.va:
		l.end(errors.New("the peer acknowledged a frame that was not sent"))
		return
	case l.outstanding && f.kind == rej && l.t200.Stop():
		if l.expire(); l.state != established {
			return
		}
	}
	if f.command && f.poll {
		l.response = &frame{kind: rr, poll: true}
	}
	if f.kind != information {
		return
	}
	if f.ns != l.vr {
		if !l.hasRejected {
			l.response, l.hasRejected = &frame{kind: rej, poll: f.poll}, true
		}
		return
	}
	l.vr, l.owesAck, l.hasRejected = (l.vr+1)%8, true, false
	message := append(l.partial, f.data...) //nolint:gocritic // partial is set below
	switch l.partial = nil; {
	case len(message) > gsml3.MaxSize:
		l.end(errors.New("the peer sent a message that is too long"))
	case f.more:
		l.partial = message
	default:
		l.config.Message(message)
	}
}
