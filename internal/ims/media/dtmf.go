package media

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"time"
)

const (
	// dtmfKeys is in the order of the event codes (RFC 4733 3.2).
	dtmfKeys = "0123456789*#ABCD"

	// A tone and a pause last at least 65 ms (TS 26.114 G.2).
	minTone     = 65 * time.Millisecond
	defaultTone = 100 * time.Millisecond
	// maxTone fits the duration field at 16 kHz.
	maxTone       = 4 * time.Second
	maxQueuedKeys = 256

	eventEnd    = 0x80
	eventVolume = 10 // -dBm0
	endRepeats  = 3  // RFC 4733 2.5.1.4
)

type keyPress struct {
	event  byte
	length time.Duration
}

type keySender struct {
	queue   []keyPress
	stamp   uint32        // of the event being sent
	elapsed time.Duration // since it began
	ends    int           // final packets sent
}

// SendDTMF queues keys (0-9, *, #, A-D) as RFC 4733 events, each for length, or 100 ms if that is
// zero. They take the place of the audio while they last.
func (s *Session) SendDTMF(keys string, length time.Duration) error {
	st := s.streams[Audio]
	switch {
	case !st.pace.Running():
		return errors.New("DTMF needs a call that is playing audio")
	case st.events.codec == 0:
		return errors.New("the peer did not agree to telephone-event, so DTMF cannot be sent")
	case length < 0 || length > maxTone:
		return fmt.Errorf("a DTMF tone lasts %v at most, not %v", maxTone, length)
	case len(st.keys.queue)+len(keys) > maxQueuedKeys:
		return fmt.Errorf("no more than %d DTMF keys can wait", maxQueuedKeys)
	case length == 0:
		length = defaultTone
	}
	queue := st.keys.queue
	for _, key := range strings.ToUpper(keys) {
		event := strings.IndexRune(dtmfKeys, key)
		if event < 0 {
			return fmt.Errorf("%q is not a DTMF key: use 0-9, *, # or A-D", key)
		}
		queue = append(queue, keyPress{byte(event), max(length, minTone)})
	}
	st.keys.queue = queue
	return nil
}

// sendKey sends this packet time's event packet, if any, and reports whether a tone is sounding.
func (st *stream) sendKey(stamp uint32) bool {
	k := &st.keys
	if len(k.queue) == 0 || st.events.codec == 0 {
		return false
	}
	key, first := k.queue[0], k.elapsed == 0
	if first {
		k.stamp = stamp
	}
	sounding := k.elapsed < key.length
	k.elapsed += time.Duration(st.frames) * frameTime
	if k.ends < endRepeats {
		payload := append(st.session.scratch(), key.event, eventVolume)
		if k.elapsed >= key.length {
			payload[1] |= eventEnd
			k.ends++
		}
		payload = binary.BigEndian.AppendUint16(payload, uint16(min(k.elapsed, key.length).Milliseconds()*int64(st.events.rate)/1000))
		st.sendRTP(st.events.payloadType, first, k.stamp, payload)
	}
	if k.ends == endRepeats && k.elapsed >= key.length+minTone {
		*k = keySender{queue: k.queue[1:]}
	}
	return sounding
}

// keyReceiver tells one key press from the next by its time stamp (RFC 4733 2.5.2.2).
type keyReceiver struct {
	seen     bool
	stamp    uint32
	event    byte
	duration uint16
}

func (st *stream) receiveKey(stamp uint32, payload []byte) bool {
	if len(payload) < 4 {
		return false
	}
	last := st.lastKey
	st.lastKey = keyReceiver{true, stamp, payload[0], binary.BigEndian.Uint16(payload[2:])}
	// A long press goes on in a new segment when its duration field is full (2.5.1.3).
	goesOn := last.event == payload[0] && (stamp == last.stamp || last.duration == 0xffff && stamp-last.stamp == 0xffff)
	if tell := st.session.cfg.OnDTMF; tell != nil && (!last.seen || !goesOn) && int(payload[0]) < len(dtmfKeys) {
		// Posted, so that the handler may change or close the session.
		key := dtmfKeys[payload[0]]
		st.session.loop.Post(func() { tell(key) })
	}
	return true
}
