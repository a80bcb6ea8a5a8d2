package conformance

import (
	"fmt"
	"time"

	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/stack/gsm/um"
	"github.com/ueemu/ueemu/sim/geran"
)

// GSMCell is GSM Cell n of the home PLMN, in a location area. n is its PCI among the case's cells, and its ARFCN.
func GSMCell(n, lac uint16) Cell {
	return Cell{Name: fmt.Sprintf("GSM Cell %d", n), Cell: config.Cell{PCI: n}, GSM: &config.GSMCell{ARFCN: n, CI: n, LAC: lac}}
}

// gsmSimulator is the SS's GSM side.
type gsmSimulator struct {
	// gsmCells is by ARFCN.
	gsmCells map[uint16]*geran.Cell
	// connection is the one that the UE last used, and speaking the last on which it has sent speech.
	connection, speaking *geran.Connection
}

// speechFrame is the first that the UE sends on a connection.
type speechFrame []byte

func (ss *simulator) hookGSM(n *geran.Network) {
	if n == nil {
		return
	}
	ss.gsmCells = map[uint16]*geran.Cell{}
	for _, c := range n.Cells() {
		ss.gsmCells[c.ARFCN()] = c
		c.Switch(false)
	}
	offer := func(arfcn uint16, m *message) bool {
		ss.pci = arfcn
		return ss.offer(m)
	}
	n.Script.Common = func(c *geran.Cell, body gsml3.Message) { offer(c.ARFCN(), &message{body: body}) }
	n.Script.Access = func(c *geran.Cell, r gsml3.RequestReference) bool {
		return offer(c.ARFCN(), &message{name: "CHANNEL REQUEST", body: r.Request, detail: fmt.Sprintf("%08b", r.Request), uplink: true, starts: true})
	}
	n.Script.Uplink = func(c *geran.Connection, body gsml3.Message) bool {
		m := &message{body: body, uplink: true, ciphered: c.Ciphered(), inSABM: c != ss.connection}
		switch ss.connection = c; body.(type) {
		case *gsml3.Setup, *gsml3.EmergencySetup, *gsml3.Disconnect, *gsml3.RRStatus, *gsml3.MMStatus, *gsml3.Status:
			m.starts = true
		}
		return offer(c.Channel().ARFCN, m)
	}
	n.Script.Downlink = func(c *geran.Connection, body gsml3.Message) bool {
		return offer(c.Channel().ARFCN, &message{body: body})
	}
	n.Script.Speech = func(c *geran.Connection, frame []byte) {
		if c != ss.speaking {
			ss.speaking = c
			offer(c.Channel().ARFCN, &message{name: "a speech frame", body: speechFrame(frame), uplink: true, ciphered: c.Ciphered()})
		}
	}
}

func (s *Step) gsmCell(c Cell) *geran.Cell {
	cell := s.t.ss.gsmCells[c.PCI]
	if cell == nil {
		s.Fail("a GSM cell of the case", c.Name)
	}
	return cell
}

func (s *Step) powerGSM(c Cell, l Level) *Step {
	if l == Off {
		s.act("%s goes off", c.Name)
	} else {
		s.ChangeGSM(c, fmt.Sprintf("its level is %d dBm", l), func(cell *config.GSMCell) { cell.Level = int(l) })
	}
	s.gsmCell(c).Switch(l != Off)
	return s
}

// ChangeGSM edits a GSM cell's settings, which it then broadcasts once. what says how, for the report.
func (s *Step) ChangeGSM(c Cell, what string, edit func(*config.GSMCell)) *Step {
	s.act("%s: %s", c.Name, what)
	s.gsmCell(c).Change(edit)
	return s
}

// ChannelRequest is an access burst whose leading bits are a cause of TS 44.018 table 9.1.8.1, such as "101".
// An empty cause stands for any.
func ChannelRequest(cause string) Pattern {
	var checks []Check[gsml3.ChannelRequest]
	if cause != "" {
		checks = append(checks, Field("establishment cause", cause, func(r gsml3.ChannelRequest) string { return fmt.Sprintf("%08b", r)[:min(len(cause), 8)] }))
	}
	return pattern("CHANNEL REQUEST", true, nil, checks)
}

// Speech is the first frame of AMR that the UE sends on its traffic channel.
func Speech() Pattern {
	return pattern("a speech frame", true, nil, []Check[speechFrame]{Holds("AMR", func(f speechFrame) bool { return um.UnpackAMR(f) != nil })})
}

func (p Pattern) carried(how string, test func(*message) bool) Pattern {
	p.checks = append(p.checks[:len(p.checks):len(p.checks)], Holds(how, test))
	return p
}

// Enciphered has a GSM message come enciphered.
func (p Pattern) Enciphered() Pattern {
	return p.carried("ciphering", func(m *message) bool { return m.ciphered })
}

// InSABM has a GSM message come in the SABM that establishes the link.
func (p Pattern) InSABM() Pattern {
	return p.carried("its place in the SABM", func(m *message) bool { return m.inSABM })
}

// UpdateLocation checks a location updating from its channel request to the release. It returns the TMSI that the UE is given.
func (s *Step) UpdateLocation(c Cell) ident.TMSI {
	s.Expect(c, ChannelRequest("0000")).Expect(c, Uplink[*gsml3.LocationUpdatingRequest]().InSABM()).Expect(c, Downlink[*gsml3.LocationUpdatingAccept]())
	tmsi := Last[*gsml3.LocationUpdatingAccept](s.t).Identity.TMSI
	s.Expect(c, Uplink[*gsml3.TMSIReallocationComplete]()).ChannelReleased(c)
	return tmsi
}

// ClearCall has the SS send DISCONNECT for the UE's call on GSM.
func (s *Step) ClearCall(c Cell) *Step {
	s.act("the SS clears the call")
	if s.t.ss.connection == nil {
		s.Fail("a call on GSM", "no connection")
	}
	s.t.ss.connection.Clear(gsml3.NormalClearing)
	return s.Expect(c, Downlink[*gsml3.Disconnect]())
}

// ChannelReleased checks that the SS sends CHANNEL RELEASE, and that the UE then releases the main signalling link.
func (s *Step) ChannelReleased(c Cell) *Step {
	s.Expect(c, Downlink[*gsml3.ChannelRelease]()).Wait(linkReleaseTime)
	if !s.t.ss.connection.Over() {
		s.Fail("DISC on the main signalling link", "none")
	}
	return s
}

// linkReleaseTime is less than T3109, after which the SS would end the connection itself.
const linkReleaseTime = 2 * time.Second
