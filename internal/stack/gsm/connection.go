package gsm

import (
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/gsm/lapdm"
	"github.com/ueemu/ueemu/internal/stack/gsm/um"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/security/a5"
	"github.com/ueemu/ueemu/trace"
)

// t3110 is how long the mobile waits for the answer to its DISC.
const t3110 = 1500 * time.Millisecond

var errReleased = failure(modem.NoService, "the network released the channel")

type rrState uint8

const (
	idle rrState = iota
	requesting
	// seizing lasts until contention is resolved.
	seizing
	dedicated
	// changing lasts until the data link is up on another channel, or again on the old one.
	changing
	releasing
)

func (s rrState) String() string {
	return [...]string{"idle", "random access", "contention resolution", "dedicated", "channel change", "release"}[s]
}

// setting is how a dedicated channel is used.
type setting struct {
	description gsml3.Channel
	mode        gsml3.ChannelMode
	cipher      um.Cipher
}

// connection is the state of RR.
type connection struct {
	rr      rrState
	purpose purpose
	channel *um.Dedicated
	setting setting
	// fallback is the old channel, during an assignment.
	fallback *setting
	// held is the messages that wait for a change of channel to end.
	held [][]byte
	// sequence is V(SD).
	sequence uint8
	t3110    *loop.Timer
	// ending is why the channel is being released.
	ending *modem.Failure
}

func (m *Mobile) enterRR(s rrState) {
	if s != m.rr {
		m.config.Trace.Emit(trace.StateChanged{Layer: trace.RR, From: m.rr.String(), To: s.String()})
		m.rr = s
	}
}

var layers = map[gsml3.Protocol]trace.Layer{gsml3.RR: trace.RR, gsml3.MM: trace.CircuitMM, gsml3.CC: trace.CC}

// encode numbers a message (TS 24.007 11.2.3.2.3), or returns nil if it cannot be sent.
func (m *Mobile) encode(msg gsml3.Message) []byte {
	layer := layers[gsml3.ProtocolOf(msg)]
	b, err := gsml3.Encode(msg)
	if err != nil {
		m.config.Trace.Drop(layer, err.Error())
		return nil
	}
	if gsml3.SetSequence(b, m.sequence) {
		if m.sequence = (m.sequence + 1) % 4; !m.cell.si.Control.Release99 {
			m.sequence %= 2
		}
	}
	m.config.Trace.Emit(trace.Message{Layer: layer, Uplink: true, Message: gsml3.Name(msg)})
	return b
}

func (m *Mobile) send(msg gsml3.Message) {
	switch m.rr {
	case changing:
		m.held = append(m.held, m.encode(msg))
	case seizing, dedicated:
		if !m.channel.Link.Send(m.encode(msg)) {
			m.config.Trace.CountDrops(trace.LAPDm, 1)
		}
	}
}

// tune leaves any channel for another, and starts the data link there.
func (m *Mobile) tune(s setting, first []byte) {
	if m.channel != nil {
		unsent := m.channel.Close()
		if m.rr == dedicated {
			m.held = unsent
		}
	}
	m.setting = s
	m.channel = um.NewDedicated(um.DedicatedConfig{
		Loop: m.config.Loop, Trace: m.config.Trace, Channel: s.description, Timing: &m.cell.timing, Options: m.cell.si.Options,
		Send: m.config.Radio.Send, Hear: m.hear,
		Report: func() gsml3.Message {
			return &gsml3.MeasurementReport{Level: uint8(min(max(m.cell.level-um.MinLevel, 0), um.MaxRXLEV))}
		},
		Upper: lapdm.Upper{
			Established: func([]byte) { m.onEstablished(); m.step() },
			Message:     func(b []byte) { m.onMessage(b); m.step() },
			Ended:       func(err error) { m.onLinkEnded(err); m.step() },
		},
	})
	m.applyCipher()
	m.channel.Link.Establish(first)
}

func (m *Mobile) applyCipher() {
	if m.cell.ciphers {
		m.channel.SetCipher(m.setting.cipher)
	}
}

func (m *Mobile) seize(c gsml3.Channel) {
	m.sequence = 0
	m.tune(setting{description: c}, m.encode(m.first))
	m.enterRR(seizing)
}

func (m *Mobile) onEstablished() {
	before := m.rr
	m.enterRR(dedicated)
	if before == seizing {
		m.config.Trace.Emit(trace.RRConnected{Cause: string(attempts[m.purpose].cause), Channel: m.setting.description.String()})
		if m.cell.si.EarlyClassmark {
			m.send(&gsml3.ClassmarkChange{Classmark: m.classmark()})
		}
		m.onConnected()
		return
	}
	if m.fallback != nil {
		m.config.Trace.Emit(trace.ChannelAssigned{Channel: m.setting.description.String()})
		m.send(&gsml3.AssignmentComplete{})
	} else {
		m.send(&gsml3.AssignmentFailure{Cause: gsml3.RRProtocolError})
	}
	for _, b := range m.held {
		m.channel.Link.Send(b)
	}
	m.fallback, m.held = nil, nil
	m.connectSpeech()
}

func (m *Mobile) onLinkEnded(err error) {
	switch {
	case m.rr == releasing:
		m.leaveChannel(m.ending)
	case m.fallback != nil: // TS 44.018 3.4.3.3
		old := *m.fallback
		m.fallback = nil
		m.tune(old, nil)
	case err == nil:
		m.leaveChannel(errReleased)
	default:
		m.leaveChannel(failure(modem.NoService, "%v", err))
	}
}

// release ends a connection with a DISC (TS 44.018 3.4.13), and any attempt at one at once.
func (m *Mobile) release(why *modem.Failure) {
	switch m.rr {
	case releasing:
	case dedicated:
		m.ending = why
		m.enterRR(releasing)
		m.guard.Stop()
		m.channel.Speak(nil)
		m.channel.Link.Release()
		m.t3110.Start(t3110)
	default:
		m.leaveChannel(why)
	}
}

// leaveChannel returns to idle mode.
func (m *Mobile) leaveChannel(why *modem.Failure) {
	if m.rr == idle {
		return
	}
	if m.rr == releasing {
		why = m.ending
	}
	if m.channel != nil {
		m.channel.Close()
	}
	m.burst.Stop()
	m.t3110.Stop()
	m.channel, m.setting, m.fallback, m.held = nil, setting{}, nil, nil
	m.config.Trace.Emit(trace.RRReleased{Reason: why.Text, Failure: m.rr != releasing && why.Kind != modem.NotAllowed})
	m.enterRR(idle)
	m.onReleased(why)
}

// onMessage sorts a message of the main data link, and is clause 8 for RR and MM.
func (m *Mobile) onMessage(b []byte) {
	msg, err := gsml3.Decode(b)
	if msg == nil {
		m.config.Trace.Drop(trace.RR, err.Error())
		return
	}
	protocol := gsml3.ProtocolOf(msg)
	if err != nil {
		m.config.Trace.Drop(layers[protocol], err.Error())
	} else {
		m.config.Trace.Emit(trace.Message{Layer: layers[protocol], Message: gsml3.Name(msg)})
	}
	switch protocol {
	case gsml3.RR:
		m.onRR(msg, err == nil)
	case gsml3.MM:
		m.onMM(msg, err == nil)
	default:
		if call, ok := msg.(gsml3.CallMessage); ok {
			m.onCC(call, err == nil)
		}
	}
}

func (m *Mobile) onRR(msg gsml3.Message, valid bool) {
	switch msg.(type) {
	case *gsml3.ChannelRelease: // even without its cause (TS 44.018 8.5.1)
		m.release(errReleased)
		return
	case *gsml3.RRStatus:
		return
	}
	if !valid {
		m.send(&gsml3.RRStatus{Cause: gsml3.RRInvalidMandatory})
		return
	}
	switch msg := msg.(type) {
	case *gsml3.CipheringModeCommand:
		m.onCipheringMode(msg)
	case *gsml3.AssignmentCommand:
		m.onAssignment(msg)
	case *gsml3.ChannelModeModify: // one that cannot be followed is answered with the old mode
		if msg.Channel == m.setting.description && supportsMode(msg.Channel, msg.Mode) {
			m.setting.mode = msg.Mode
			m.connectSpeech()
		}
		m.send(&gsml3.ChannelModeModifyAcknowledge{Channel: m.setting.description, Mode: m.setting.mode})
	case *gsml3.ClassmarkEnquiry:
		m.send(&gsml3.ClassmarkChange{Classmark: m.classmark()})
	case *gsml3.HandoverCommand:
		m.send(&gsml3.HandoverFailure{Cause: gsml3.RRProtocolError})
	default:
		m.send(&gsml3.RRStatus{Cause: gsml3.RRUnknownType})
	}
}

func supportsMode(c gsml3.Channel, mode gsml3.ChannelMode) bool {
	return mode == gsml3.Signalling || c.Type == gsml3.TCHF && slices.Contains([]gsml3.ChannelMode{gsml3.FullRate, gsml3.AMR}, mode)
}

// onCipheringMode is TS 44.018 3.4.7.2.
func (m *Mobile) onCipheringMode(c *gsml3.CipheringModeCommand) {
	algorithm := a5.Algorithm(c.Mode)
	if m.setting.cipher.Algorithm != a5.None || !algorithm.Supported() || algorithm != a5.None && m.cksn() == gsml3.NoKey {
		m.send(&gsml3.RRStatus{Cause: gsml3.RRProtocolError})
		return
	}
	if algorithm != a5.None {
		m.setting.cipher = um.Cipher{Algorithm: algorithm, Key: m.key.Kc}
		m.applyCipher()
	}
	m.config.Trace.Emit(trace.SecurityMode{Layer: trace.RR, Ciphering: algorithm.String(), Integrity: "no integrity"})
	complete := new(gsml3.CipheringModeComplete)
	if c.WantIMEISV {
		complete.IMEISV = new(m.identityOf(gsml3.IMEISV))
	}
	m.send(complete)
	m.onServiceAccepted()
}

// onAssignment is TS 44.018 3.4.3. The mode and the cipher stay as they are unless it names others.
func (m *Mobile) onAssignment(c *gsml3.AssignmentCommand) {
	old, s := m.setting, m.setting
	if s.description = c.Channel; c.Mode != nil {
		s.mode = *c.Mode
	}
	if c.Cipher != nil {
		s.cipher.Algorithm = a5.Algorithm(*c.Cipher)
	}
	switch {
	case c.Channel.Hopping:
		m.send(&gsml3.AssignmentFailure{Cause: gsml3.FrequencyNotImplemented})
	case !um.Supported(c.Channel) || !supportsMode(c.Channel, s.mode):
		m.send(&gsml3.AssignmentFailure{Cause: gsml3.ModeUnacceptable})
	case !s.cipher.Algorithm.Supported() || s.cipher.Algorithm != a5.None && s.cipher.Key == a5.Kc{}:
		m.send(&gsml3.AssignmentFailure{Cause: gsml3.RRProtocolError})
	default:
		m.tune(s, nil)
		m.fallback = &old
		m.enterRR(changing)
	}
}
