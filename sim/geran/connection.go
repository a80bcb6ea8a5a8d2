package geran

import (
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/gsm/lapdm"
	"github.com/ueemu/ueemu/internal/stack/gsm/um"
	"github.com/ueemu/ueemu/security/a5"
	"github.com/ueemu/ueemu/trace"
)

const (
	// seizeTime is T3101, and releaseTime T3109.
	seizeTime, releaseTime = 3 * time.Second, 5 * time.Second
	// lingerTime is T3111, for which a channel stays to answer the DISC.
	lingerTime = 500 * time.Millisecond
	// answerTime is how long a mobile may take over any step that needs no user.
	answerTime = 30 * time.Second
	amr12k2    = 1 << 7
)

// Connection is one mobile's RR connection.
type Connection struct {
	cell *Cell
	// target is the channel that the mobile has been told to move to, until it has.
	channel, target *um.Dedicated
	cipher          um.Cipher
	mode            gsml3.ChannelMode
	guard           *loop.Timer
	// releasing is true once CHANNEL RELEASE has been sent, and over once the mobile has gone.
	releasing, over bool
	// sequence is the N(SD) last taken, plus one.
	sequence uint8
	reports  int
	speak    func() []byte

	transaction
}

func newConnection(cell *Cell, description gsml3.Channel) *Connection {
	c := &Connection{cell: cell}
	c.channel, c.guard = c.activate(description), cell.network.loop.NewTimer(c.expire)
	c.guard.Start(seizeTime)
	return c
}

func (c *Connection) activate(description gsml3.Channel) (d *um.Dedicated) {
	n := c.cell.network
	d = um.NewDedicated(um.DedicatedConfig{
		Loop: n.loop, Trace: n.trace, Channel: description, Network: true, Timing: &c.cell.timing, Options: options,
		Send: c.cell.transmit, Report: c.report, Hear: c.hear,
		Upper: lapdm.Upper{
			Established: func(first []byte) { c.established(d, first) },
			Message:     c.receive,
			Ended: func(error) {
				if d == c.channel {
					c.end()
				}
			},
		},
	})
	d.SetCipher(c.cipher)
	c.cell.channels = append(c.cell.channels, d)
	return d
}

func (c *Connection) report() gsml3.Message {
	if c.reports++; c.releasing || c.over {
		return nil
	} else if c.reports%2 == 0 {
		return &gsml3.SystemInformation5{Neighbours: c.cell.neighbours()}
	}
	return &gsml3.SystemInformation6{Cell: c.cell.config.CI, LAI: c.cell.LAI(), Options: options, NCCPermitted: 0xff}
}

func (c *Connection) established(d *um.Dedicated, first []byte) {
	// A mobile does not acknowledge the command that takes it off a channel, so that is not sent again.
	command := func(b []byte) bool { return gsml3.Protocol(b[0]&0xf) == gsml3.RR }
	switch {
	case d == c.target:
		for _, b := range slices.DeleteFunc(c.close(c.channel), command) {
			d.Link.Send(b)
		}
		c.channel, c.target = d, nil
		d.Speak(c.speak)
	case c.target != nil:
		d.Link.Withdraw(command)
	case len(first) > 0:
		c.guard.Start(answerTime)
		c.receive(first)
	}
}

func (c *Connection) close(d *um.Dedicated) [][]byte {
	c.cell.vacate(d)
	return d.Close()
}

func (c *Connection) dropTarget() {
	if c.target != nil {
		c.close(c.target)
		c.target = nil
	}
}

func (c *Connection) receive(b []byte) {
	msg, err := gsml3.Decode(b)
	if err != nil {
		c.cell.network.trace.Drop(trace.RR, err.Error())
		return
	}
	// A mobile repeats on a new channel what the old one did not acknowledge (TS 24.007 11.2.3.2.3).
	if n, numbered := gsml3.Sequence(b); numbered {
		if n+1 == c.sequence {
			return
		}
		c.sequence = n + 1
	}
	if _, failed := msg.(*gsml3.AssignmentFailure); failed {
		c.dropTarget()
	}
	if script := c.cell.network.Script.Uplink; c.over || script != nil && script(c, msg) {
		return
	}
	if !c.releasing {
		c.onMessage(msg)
	}
}

func (c *Connection) hear(frame []byte) {
	if script := c.cell.network.Script.Speech; script != nil {
		script(c, frame)
	}
	if c.call != nil {
		c.call.hear(frame)
	}
}

// Channel is the channel that the mobile is on.
func (c *Connection) Channel() gsml3.Channel { return c.channel.Channel() }

// Ciphered reports whether the channel is ciphered both ways. In Script.Uplink it tells how the message came.
func (c *Connection) Ciphered() bool { return c.channel.Ciphered() }

// Over reports whether the mobile has left the channel.
func (c *Connection) Over() bool { return c.over }

// Send sends a message.
func (c *Connection) Send(msg gsml3.Message) {
	if script := c.cell.network.Script.Downlink; c.over || script != nil && script(c, msg) {
		return
	}
	b, err := gsml3.Encode(msg)
	if err != nil {
		c.cell.network.trace.Drop(trace.RR, err.Error())
		return
	}
	c.SendOctets(b)
}

// SendOctets sends anything as a message.
func (c *Connection) SendOctets(b []byte) { c.channel.Link.Send(b) }

// Cipher sends CIPHERING MODE COMMAND, and starts deciphering.
func (c *Connection) Cipher(algorithm a5.Algorithm, key a5.Kc) {
	c.Send(&gsml3.CipheringModeCommand{Mode: gsml3.CipherMode(algorithm)})
	c.cipher = um.Cipher{Algorithm: algorithm, Key: key}
	c.channel.ExpectCipher(c.cipher)
}

// AssignTraffic sends ASSIGNMENT COMMAND, or CHANNEL MODE MODIFY to a mobile that is on a traffic channel.
// It reports false if none is free.
func (c *Connection) AssignTraffic(mode gsml3.ChannelMode) bool {
	var rates *gsml3.MultiRate
	if c.mode = mode; mode == gsml3.AMR {
		rates = &gsml3.MultiRate{Modes: amr12k2}
	}
	if c.Channel().Type == gsml3.TCHF {
		c.Send(&gsml3.ChannelModeModify{Channel: c.Channel(), Mode: mode, MultiRate: rates})
		return true
	}
	c.dropTarget()
	description, ok := c.cell.free(gsml3.TCHF)
	if ok = ok && !c.over; ok {
		c.target = c.activate(description)
		c.Send(&gsml3.AssignmentCommand{Channel: description, Power: 5, Mode: &mode, MultiRate: rates})
	}
	return ok
}

// Speak has the traffic channel take its downlink speech frames from next. Nil stops that.
func (c *Connection) Speak(next func() []byte) {
	c.speak = next
	c.channel.Speak(next)
}

// Release sends CHANNEL RELEASE.
func (c *Connection) Release() {
	if !c.releasing && !c.over {
		c.releasing = true
		c.Speak(nil)
		c.Send(&gsml3.ChannelRelease{})
		c.guard.Start(releaseTime)
	}
}

func (c *Connection) expire() {
	switch {
	case c.over:
		c.close(c.channel)
	case c.releasing || c.request == nil:
		c.end()
	default:
		c.Release()
	}
}

func (c *Connection) end() {
	if c.over {
		return
	}
	c.over = true
	c.Speak(nil)
	c.dropTarget()
	c.guard.Start(lingerTime)
	c.leaveMSC()
}

// Hold keeps the MSC from releasing a connection on which it hears nothing, for a script that has taken it over.
func (c *Connection) Hold() {
	if !c.releasing && !c.over {
		c.guard.Stop()
	}
}
