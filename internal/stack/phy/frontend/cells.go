package frontend

import (
	"bytes"
	"fmt"
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
	"github.com/ueemu/ueemu/internal/stack/phyadapter/air"
	"github.com/ueemu/ueemu/trace"
)

// The places of a cell's messages, as air.Server.SetCell has them.
const mib, sib1, maxMessages = 0, 1, 32

// sameOccasion is how long a short message is taken for the last one, heard by another UE.
const sameOccasion = 10 * time.Millisecond

// cells keeps the server's cells as the radio hears them, through a port that never camps.
type cells struct {
	phyadapter.Handler // for what such a port never reports
	loop               *loop.Loop
	server             *air.Server
	port               phyadapter.Adapter
	trace              *trace.Tracer
	heard              func(link.CellID, bool)
	all                map[link.CellID]*cell
}

type cell struct {
	rsrp     int
	messages [][]byte
	// lastShort is when a short message was last passed on.
	lastShort time.Time
}

func (s *cells) Measured(id link.CellID, rsrp int) {
	if s.all[id] == nil {
		s.all[id] = &cell{messages: make([][]byte, sib1+1)}
	}
	s.all[id].rsrp = rsrp
	s.publish(id)
}

func (s *cells) Lost(id link.CellID) {
	if c := s.all[id]; c != nil && c.messages[sib1] != nil {
		s.server.RemoveCell(id)
		s.heard(id, false)
	}
	delete(s.all, id)
}

func (s *cells) Broadcast(id link.CellID, channel link.Channel, pdu []byte) {
	c := s.all[id]
	switch {
	case c == nil || slices.ContainsFunc(c.messages, func(old []byte) bool { return bytes.Equal(old, pdu) }):
		return
	case channel == link.BCCHBCH:
		c.messages[mib] = pdu
	case isSIB1(pdu):
		if c.messages[sib1] == nil {
			s.heard(id, true)
		}
		c.messages = append(c.messages[:sib1], pdu)
		s.port.ReadSI(id) // a client's own is answered from what the server holds
	case len(c.messages) == maxMessages:
		c.messages = append(slices.Delete(c.messages, sib1+1, sib1+2), pdu)
	default:
		c.messages = append(c.messages, pdu)
	}
	s.publish(id)
}

func isSIB1(pdu []byte) bool {
	var m nrrrc.BCCHDLSCHMessage
	return uper.Unmarshal(pdu, &m) == nil && m.Message.C1 != nil && m.Message.C1.SystemInformationBlockType1 != nil
}

func (s *cells) publish(id link.CellID) {
	if c := s.all[id]; c.messages[sib1] != nil {
		if err := s.server.SetCell(id, c.rsrp, c.messages); err != nil {
			s.trace.Emit(trace.Notice{Text: fmt.Sprintf("cell %d cannot be served: %v", id.PCI, err)})
		}
	}
}

func (s *cells) ShortMessage(id link.CellID, m link.ShortMessage) {
	if c, now := s.all[id], s.loop.Now(); c != nil && now.Sub(c.lastShort) >= sameOccasion {
		c.lastShort = now
		s.port.ReadSI(id)
		s.server.ShortMessage(id, m)
	}
}
