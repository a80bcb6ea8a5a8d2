package gsm

import (
	"time"

	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
)

const (
	// toneAnswerTime is T336 and T337.
	toneAnswerTime = 10 * time.Second
	defaultTone    = 100 * time.Millisecond
)

type tonePhase uint8

const (
	noTone tonePhase = iota
	toneStarting
	toneSounding
	toneStopping
)

// tones is the state of 5.5.7.
type tones struct {
	keys      string
	duration  time.Duration
	phase     tonePhase
	toneTimer *loop.Timer
	tonesDone func(error)
}

// DTMF has the network sound keys to the other party. A zero duration is the default.
func (m *Mobile) DTMF(keys string, duration time.Duration, done func(error)) {
	m.post(func() {
		switch c := m.call; {
		case c == nil || c.state != gsml3.Active:
			m.answer(done, errNoCall)
		case c.phase != noTone:
			m.answer(done, failure(modem.NotAllowed, "other tones are being sent"))
		default:
			c.keys, c.duration, c.tonesDone = keys, max(duration, defaultTone), done
			m.nextTone()
		}
	})
}

func (m *Mobile) nextTone() {
	c := m.call
	if c.keys == "" {
		m.finishTones(nil)
		return
	}
	m.sendCC(&gsml3.StartDTMF{Key: gsml3.Key(c.keys[0])})
	c.keys, c.phase = c.keys[1:], toneStarting
	c.toneTimer.Start(toneAnswerTime)
}

func (m *Mobile) finishTones(f *modem.Failure) {
	c := m.call
	if c.tonesDone != nil {
		m.answer(c.tonesDone, f)
	}
	c.toneTimer.Stop()
	c.tones = tones{toneTimer: c.toneTimer}
}

func (m *Mobile) toneExpired() {
	c := m.call
	if c.phase != toneSounding {
		m.finishTones(failure(modem.Timeout, "the network did not answer the tone"))
		return
	}
	m.sendCC(&gsml3.StopDTMF{})
	c.phase = toneStopping
	c.toneTimer.Start(toneAnswerTime)
}

// onToneAnswer reports whether the answer was expected.
func (m *Mobile) onToneAnswer(msg gsml3.CallMessage) bool {
	c := m.call
	reject, rejected := msg.(*gsml3.StartDTMFReject)
	switch _, stopped := msg.(*gsml3.StopDTMFAcknowledge); {
	case stopped && c.phase == toneStopping:
		m.nextTone()
	case stopped || c.phase != toneStarting:
		return false
	case rejected:
		m.finishTones(failure(modem.CallReject, "the network refused the tone with cause %v", reject.Cause.Value))
	default:
		c.phase = toneSounding
		c.toneTimer.Start(c.duration)
	}
	return true
}
