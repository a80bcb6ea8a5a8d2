// Package fake is a modem for the tests of the AT interface. It grants what it is asked, after a delay.
package fake

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/at"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/sms"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/usim"
)

// Modem is an at.Modem with a layer in front of it. Its fields belong to its loop.
type Modem struct {
	Layer   *at.Layer
	Status  modem.Status
	Delay   time.Duration
	Failure *modem.Failure // what the next request gets
	Calls   []string

	IMS       modem.IMSStatus
	SMS       *sms.Layer
	Submitted [][]byte // the TPDUs that were sent
	reference uint8

	loop, layerLoop *loop.Loop
	card            *usim.Card
}

// New makes a modem that is registered on 001-01, with context 1 defined and not active.
func New(clock loop.Clock, card *usim.Card, identity at.Identity) *Modem {
	m := &Modem{loop: loop.New(clock), layerLoop: loop.New(clock), card: card}
	m.SMS = sms.New(sms.Config{Settings: config.Default().UE.SMS, Loop: m.loop, Tracer: trace.New("", clock.Now, trace.Sinks{}), IMS: m})
	m.Layer = at.New(at.Config{Loop: m.layerLoop, Modem: m, Identity: identity, Calls: m, SMS: m.SMS})
	m.ChangeIMS(func(s *modem.IMSStatus) { *s = modem.IMSStatus{Registered: true, Voice: true, SMS: true} })
	m.Change(func(s *modem.Status) {
		*s = modem.Status{
			Functionality: modem.Full, Registration: modem.Home, Attached: true, RATs: modem.AllRATs,
			Cell:         &modem.Cell{TAI: ident.TAI{PLMN: ident.MustPLMN("00101"), TAC: 195}, NCI: 0x10, RSRP: -80},
			AllowedNSSAI: []ident.SNSSAI{{SST: 1}, ident.NewSNSSAI(2, 0x7b)},
			FullName:     "Test Network", ShortName: "Test",
			Contexts: []modem.Context{{CID: 1, DNN: "internet"}},
		}
	})
	return m
}

// Identity is the equipment of the example in TS 27.007 5.4.
var Identity = at.Identity{Manufacturer: "Maker", Model: "Model 5", Revision: "1.2", IMEI: "490154203237518", IMEISV: "4901542032375107"}

// Close stops both loops.
func (m *Modem) Close() {
	m.loop.Close()
	m.layerLoop.Close()
}

// Change edits the status on the modem's loop, tells the layer, and waits for both.
func (m *Modem) Change(edit func(*modem.Status)) {
	m.loop.Call(func() { m.change(edit) })
	m.layerLoop.Call(func() {})
}

func (m *Modem) change(edit func(*modem.Status)) {
	m.Status.Contexts, m.Status.Sessions = slices.Clone(m.Status.Contexts), slices.Clone(m.Status.Sessions)
	edit(&m.Status)
	m.SMS.Update(m.Status)
	m.Layer.Update(m.Status)
}

func (m *Modem) request(call string, done func(error), edit func(*modem.Status)) {
	m.loop.Post(func() {
		m.Calls = append(m.Calls, call)
		failure := m.Failure
		m.Failure = nil
		m.loop.After(m.Delay, func() {
			if failure != nil {
				done(failure)
				return
			}
			m.change(edit)
			done(nil)
		})
	})
}

func attach(s *modem.Status, on bool) {
	s.Attached, s.Registration = true, modem.Home
	if !on {
		s.Attached, s.Registration, s.Sessions = false, modem.NotSearching, nil
	}
}

// SetFunctionality attaches at the full level, and detaches at the others.
func (m *Modem) SetFunctionality(f modem.Functionality, reset bool, done func(error)) {
	m.request(fmt.Sprint("functionality ", f, reset), done, func(s *modem.Status) {
		s.Functionality = f
		attach(s, f == modem.Full)
	})
}

// SetRATs stays on the same cell.
func (m *Modem) SetRATs(rats modem.RATs, done func(error)) {
	m.request(fmt.Sprint("rats ", rats), done, func(s *modem.Status) { s.RATs = rats })
}

// SelectNetwork stays on the same cell.
func (m *Modem) SelectNetwork(choice modem.Selection, done func(error)) {
	call := fmt.Sprint("select ", choice.Mode)
	if !choice.PLMN.IsZero() {
		call += " " + choice.PLMN.String()
	}
	m.request(call, done, func(s *modem.Status) {
		s.Selection = choice
		attach(s, choice.Mode != modem.Deregistered)
	})
}

// SearchNetworks finds 001-01 and a forbidden 999-070.
func (m *Modem) SearchNetworks(done func([]modem.Network, error)) {
	found := []modem.Network{
		{PLMN: ident.MustPLMN("00101"), Availability: modem.Current},
		{PLMN: ident.MustPLMN("999070"), Availability: modem.Forbidden},
	}
	m.request("search", func(err error) { done(found, err) }, func(*modem.Status) {})
}

// Attach registers or de-registers.
func (m *Modem) Attach(on bool, done func(error)) {
	m.request(fmt.Sprint("attach ", on), done, func(s *modem.Status) { attach(s, on) })
}

// Define adds or replaces a context.
func (m *Modem) Define(c modem.Context, done func(error)) {
	m.request(fmt.Sprint("define ", c.CID), done, func(s *modem.Status) {
		s.Contexts = append(slices.DeleteFunc(s.Contexts, func(old modem.Context) bool { return old.CID == c.CID }), c)
		slices.SortFunc(s.Contexts, func(a, b modem.Context) int { return cmp.Compare(a.CID, b.CID) })
	})
}

// Undefine removes a context.
func (m *Modem) Undefine(cid modem.CID, done func(error)) {
	m.request(fmt.Sprint("undefine ", cid), done, func(s *modem.Status) {
		s.Contexts = slices.DeleteFunc(s.Contexts, func(c modem.Context) bool { return c.CID == cid })
	})
}

// Activate grants the IPv4 address 10.45.0.CID, whatever the context's type.
func (m *Modem) Activate(cid modem.CID, done func(error)) {
	m.request(fmt.Sprint("activate ", cid), done, func(s *modem.Status) {
		s.Sessions = append(without(s.Sessions, cid), modem.Session{
			CID: cid, PSI: 5, DNN: "internet", IPv4: netip.AddrFrom4([4]byte{10, 45, 0, byte(cid)}),
		})
		slices.SortFunc(s.Sessions, func(a, b modem.Session) int { return cmp.Compare(a.CID, b.CID) })
	})
}

// Deactivate removes a session.
func (m *Modem) Deactivate(cid modem.CID, done func(error)) {
	m.request(fmt.Sprint("deactivate ", cid), done, func(s *modem.Status) { s.Sessions = without(s.Sessions, cid) })
}

func without(sessions []modem.Session, cid modem.CID) []modem.Session {
	return slices.DeleteFunc(sessions, func(s modem.Session) bool { return s.CID == cid })
}

// UseSIM lends the card on the modem's loop.
func (m *Modem) UseSIM(use func(*usim.Card)) { m.loop.Post(func() { use(m.card) }) }
