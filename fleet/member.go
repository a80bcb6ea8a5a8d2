package fleet

import (
	"cmp"
	"slices"
	"time"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/ue"
)

// state is where a UE stands.
type state uint8

const (
	waiting  state = iota // for its turn to be switched on
	starting              // on, and not up yet
	up                    // registered, with its sessions and, if it is to have one, its IMS registration
	down                  // it has been up
	off                   // between two cycles
	failed                // it has not come up in time
	stateCount
)

var stateNames = [stateCount]string{"waiting", "starting", "up", "down", "off", "failed"}

// service is what a UE has of the network.
type service struct {
	registered, ims bool
	contexts        uint64 // a bit for each CID with a session
}

func needsOf(c config.UE) service {
	s := service{registered: true, ims: !c.IMS.Disabled}
	for _, session := range c.Sessions {
		if session.Auto {
			s.contexts |= 1 << session.CID
		}
	}
	return s
}

// member is one UE, as the fleet's loop knows it.
type member struct {
	fleet  *Fleet
	group  *group
	number int // in the whole fleet, from 1
	name   string
	ue     *ue.UE
	unmade error // why there is no UE
	stored bool

	state      state
	since      time.Time // when it was last switched on
	has, needs service
	deadline   *loop.Timer // for coming up
	// lastFailure is the best guess at why it is not up.
	lastFailure         string
	hasBeenUp, finished bool

	observation
	*activities // nil if its group has none
}

func (f *Fleet) newMember(i int, o ue.Options) *member {
	c := f.roster.UE(i)
	m := &member{fleet: f, group: f.groups[f.roster.GroupOf(i)], number: i + 1, name: string(c.USIM.IMSI), needs: needsOf(c), stored: c.State != ""}
	m.deadline = f.loop.NewTimer(func() { m.giveUp(cmp.Or(m.lastFailure, "the network did not answer in time")) })
	if o.Seed != nil {
		o.Seed = new(*o.Seed + uint64(i))
	}
	o.Sinks.Events = append(slices.Clip(o.Sinks.Events), m.record)
	if m.activities = newActivities(m); m.group.Data.Every > 0 {
		o.Receive = func(_ modem.CID, ip []byte) { m.receiveEcho(ip) }
	}
	m.ue, m.unmade = ue.New(c, o)
	return m
}

func (m *member) enter(s state) {
	m.fleet.advance()
	m.group.states[m.state]--
	m.group.states[s]++
	m.state = s
}

func (m *member) switchOn() {
	m.enter(starting)
	if m.unmade != nil {
		m.giveUp(m.unmade.Error())
		return
	}
	m.since, m.lastFailure, m.has, m.observation = m.fleet.loop.Now(), "", service{}, observation{}
	m.deadline.Start(m.fleet.roster.Timeout)
	m.ue.SwitchOn()
}

// review follows each change of what the UE has.
func (m *member) review(now time.Time) {
	served := m.has.registered && !m.uncovered && (m.has.ims || !m.needs.ims) && m.needs.contexts&^m.has.contexts == 0
	switch {
	case served && m.state == starting:
		m.group.succeeded(Attach, now.Sub(m.since))
		fallthrough
	case served && (m.state == down || m.state == failed):
		m.enter(up)
		m.hasBeenUp = true
		if m.deadline != nil {
			m.deadline.Stop()
			m.resume()
		}
	case !served && m.state == up:
		m.enter(down)
	}
}

// giveUp counts the UE as failed. It carries on as its spec says, and so may yet come up.
func (m *member) giveUp(reason string) {
	if m.state != failed && !m.fleet.stopping {
		m.deadline.Stop()
		m.enter(failed)
		m.fleet.failed(m, Attach, reason)
		m.finish()
	}
}

func (m *member) finish() {
	if f := m.fleet; !m.finished && f.roster.Once {
		m.finished = true
		if f.finished++; f.finished == len(f.members) {
			f.end()
		}
	}
}
