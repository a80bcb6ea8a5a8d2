package um

import (
	"errors"
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/gsm/lapdm"
	"github.com/ueemu/ueemu/security/a5"
	"github.com/ueemu/ueemu/trace"
)

// ReportSize is what a SACCH block holds behind its two octets of layer 1, its address and its control field.
const ReportSize = lapdm.BlockSize - 4

// DedicatedConfig is what one end of a dedicated channel needs.
type DedicatedConfig struct {
	Loop  *loop.Loop
	Trace *trace.Tracer
	// Channel must be Supported.
	Channel gsml3.Channel
	// Network is true of the network's end.
	Network bool
	Timing  *Timing
	Options gsml3.CellOptions
	Send    func(Frame)

	// Ended is also told when the radio link fails.
	lapdm.Upper
	// Report gives the next message for the SACCH. Nil sends none.
	Report func() gsml3.Message
	Hear   func(speech []byte)
}

// Dedicated is one end of an SDCCH or a TCH/F, with its SACCH and its data link.
type Dedicated struct {
	Link *lapdm.Link

	config     DedicatedConfig
	main, slow blocks
	speak      func() []byte
	closed     bool

	cipher Cipher
	// expecting is true while the network sends in the clear, and waits for the first ciphered block.
	expecting bool

	// credit is the radio link counter S of TS 45.008 5.2.
	credit    int
	heardSlow bool
}

// blocks wakes a channel for its next block.
type blocks struct {
	schedule Schedule
	timer    *loop.Timer
	number   uint32
}

// NewDedicated tunes to a channel.
func NewDedicated(c DedicatedConfig) *Dedicated {
	d := &Dedicated{config: c, heardSlow: true}
	d.credit = d.fullCredit()
	d.main.schedule, d.slow.schedule = schedules(c.Channel, !c.Network)
	d.main.timer, d.slow.timer = c.Loop.NewTimer(d.sendMain), c.Loop.NewTimer(d.sendSlow)
	// T200 leaves room for a peer that is a process, and prepares its blocks well ahead.
	link := lapdm.Config{Loop: c.Loop, Network: c.Network, T200: 700 * time.Millisecond, N200: 23, Wake: d.wake, Upper: c.Upper}
	if c.Channel.Type == gsml3.TCHF {
		link.T200, link.N200 = 300*time.Millisecond, 34
	}
	d.Link = lapdm.New(link)
	d.await(&d.slow)
	return d
}

// Channel is the channel's description.
func (d *Dedicated) Channel() gsml3.Channel { return d.config.Channel }

// SetCipher starts ciphering both ways.
func (d *Dedicated) SetCipher(c Cipher) { d.cipher, d.expecting = c, false }

// ExpectCipher starts deciphering, and ciphers from the first block that deciphers.
func (d *Dedicated) ExpectCipher(c Cipher) { d.cipher, d.expecting = c, c.Algorithm != a5.None }

// Ciphered reports whether only ciphered blocks are sent and taken.
func (d *Dedicated) Ciphered() bool { return d.cipher.Algorithm != a5.None && !d.expecting }

// Speak has a traffic channel take a frame from next for each block that signalling leaves. Nil stops that.
func (d *Dedicated) Speak(next func() []byte) {
	if d.config.Channel.Type == gsml3.TCHF {
		d.speak = next
		d.wake()
	}
}

// Close leaves the channel, and returns the messages that the peer has not acknowledged.
func (d *Dedicated) Close() [][]byte {
	d.closed = true
	d.main.timer.Stop()
	d.slow.timer.Stop()
	return d.Link.Abandon()
}

func (d *Dedicated) fullCredit() int { return 4 * (int(d.config.Options.RadioLinkTimeout) + 1) }

func (d *Dedicated) await(b *blocks) {
	now := d.config.Loop.Now()
	number, wait := d.config.Timing.Next(now, b.schedule, 0)
	if number == b.number { // the clock has been set back since that block
		number, wait = d.config.Timing.Next(now, b.schedule, 1)
	}
	b.number = number
	b.timer.Start(wait)
}

func (d *Dedicated) wake() {
	if !d.closed && !d.main.timer.Running() && (d.Link.Pending() || d.speak != nil) {
		d.await(&d.main)
	}
}

func (d *Dedicated) sendMain() {
	if block := d.Link.Pull(); block != nil {
		d.send(kindOf(d.config.Channel), d.main.number, block)
	} else if d.speak != nil {
		if speech := d.speak(); speech != nil {
			d.send(Speech, d.main.number, speech)
		}
	}
	d.wake()
}

func (d *Dedicated) sendSlow() {
	if d.credit--; d.heardSlow {
		d.credit = min(d.credit+3, d.fullCredit())
	}
	if d.heardSlow = false; d.credit <= 0 {
		d.config.Ended(errors.New("the radio link failed"))
		return
	}
	d.await(&d.slow)
	report := d.config.Report()
	if report == nil {
		return
	}
	// A UI frame on SAPI 0. The pseudo length of the downlink has the form of the uplink's length.
	const powerLevel, timingAdvance, ui = 5, 0, 3
	address := byte(1)
	if d.config.Network {
		address = 3
	}
	if body, err := gsml3.EncodeBlock(report, ReportSize); err == nil {
		d.send(kindOf(d.config.Channel)|SACCH, d.slow.number, slices.Concat([]byte{powerLevel, timingAdvance, address, ui}, body))
	}
}

func (d *Dedicated) send(kind Kind, number uint32, data []byte) {
	c := d.config.Channel
	f := Frame{ARFCN: c.ARFCN, Uplink: !d.config.Network, Kind: kind, Timeslot: c.Timeslot, Subchannel: c.Subchannel, Number: number, Data: data}
	if Capture(d.config.Trace, f); d.Ciphered() {
		f.Data = d.cipher.seal(f)
	}
	d.config.Send(f)
}

// Receive takes a frame, and ignores it if it is not of this channel.
func (d *Dedicated) Receive(f Frame) {
	c := d.config.Channel
	if d.closed || f.Uplink != d.config.Network || f.ARFCN != c.ARFCN || f.Timeslot != c.Timeslot || f.Subchannel != c.Subchannel ||
		f.Kind&^SACCH != kindOf(c) && (f.Kind != Speech || c.Type != gsml3.TCHF) {
		return
	}
	if d.cipher.Algorithm != a5.None {
		if plain, ok := d.cipher.open(f); ok {
			f.Data, d.expecting = plain, false
		} else if !d.expecting {
			d.config.Trace.CountDrops(trace.Radio, 1)
			return
		}
	}
	if lapdm.IsFill(f.Data) && f.Kind&SACCH == 0 {
		return
	}
	Capture(d.config.Trace, f)
	switch {
	case f.Kind == Speech:
		d.config.Hear(f.Data)
	case f.Kind&SACCH != 0:
		d.heardSlow = d.heardSlow || len(f.Data) == lapdm.BlockSize
	default:
		if err := d.Link.Receive(f.Data); err != nil {
			d.config.Trace.Drop(trace.LAPDm, err.Error())
		}
	}
}

// Capture records a frame that is in its plain form.
func Capture(t *trace.Tracer, f Frame) {
	if t.CapturingSignalling() {
		f.Ciphers = false
		t.Capture(trace.GSMTAP, f.Uplink, f.Append(nil))
	}
}
