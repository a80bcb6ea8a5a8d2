package ue_test

import (
	"encoding/binary"
	"slices"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/ue"
)

const carrierA, carrierB = 632628, 640000

// twoCells are too close in level for the UE to leave either by itself. It starts in cell 1.
func twoCells(c *config.Config) {
	c.Network.Cells = []config.Cell{{RSRP: -80}, {RSRP: -81}}
	c.Network.Inactivity = config.Never
}

func twoCellsAnd(edit func(*config.Network)) func(*config.Config) {
	return func(c *config.Config) {
		twoCells(c)
		edit(&c.Network)
	}
}

// tap is the UE's link, with a way to add to what comes up from it and to change that.
type tap struct {
	link.Link
	up     link.Upper
	change func(link.Indication) link.Indication
}

func (t *tap) Start(up link.Upper) {
	t.up = up
	t.Link.Start(link.Upper{ReceivePackets: up.ReceivePackets, Indicate: func(ind link.Indication) {
		if t.change != nil {
			ind = t.change(ind)
		}
		up.Indicate(ind)
	}})
}

// tapped replaces the UE with one whose link has a tap. edit may be nil.
func (r *rig) tapped(edit func(*ue.Options)) *tap {
	r.must(r.ue.Close())
	t, options := &tap{}, r.options()
	options.Dial = func(env link.Env) (_ link.Link, err error) {
		t.Link, err = r.net.Dial(env)
		return t, err
	}
	if edit != nil {
		edit(&options)
	}
	r.startUE(options)
	return t
}

func (r *rig) attach() {
	r.t.Helper()
	r.ue.SwitchOn()
	r.awaitService(time.Second)
	r.run(time.Second)
	r.clear()
}

func (r *rig) level(pci uint16, rsrp int) {
	r.must(r.gnb.Change(pci, func(c *config.Cell) { c.RSRP = rsrp }))
}

func (r *rig) expectCell(pci uint16) {
	r.t.Helper()
	expect(r.t, "the cell", uint16(r.ue.Status().Cell.NCI-0x10+1), pci)
}

func (r *rig) expectCount(name string, n int) {
	r.t.Helper()
	expect(r.t, "the number of "+name, len(r.times(name)), n)
}

func (r *rig) handOver(pci uint16) trace.Handover {
	r.t.Helper()
	r.events = nil
	r.must(r.gnb.Handover(r.context(), pci))
	return awaitEvent[trace.Handover](r, 2*time.Second)
}

func (r *rig) suspend() {
	r.t.Helper()
	r.events = nil
	r.must(r.gnb.Suspend(r.context()))
	awaitEvent[trace.RRCSuspended](r, time.Second)
	r.run(time.Second)
	r.clear()
}

// pushes sends a packet from the data network, and reports whether it came within a second.
func (r *rig) pushes() bool {
	p := udp(gateway, r.session(1).IPv4, 9, r.clock.Now().String())
	r.core.FromHost([]*packet.Buffer{packet.From(p)})
	return r.awaitPacket(p, time.Second)
}

// uplink lists the UL-DCCH messages.
func (r *rig) uplink() (list []*nrrrc.ULDCCHMessageTypeC1) {
	for _, p := range r.pdus {
		var msg nrrrc.ULDCCHMessage
		if p.Protocol == "nr-rrc.ul.dcch" && uper.Unmarshal(p.Data, &msg) == nil {
			list = append(list, msg.Message.C1)
		}
	}
	return list
}

func (r *rig) reconfigure(ies nrrrc.RRCReconfigurationIEs) {
	r.t.Helper()
	r.must(r.gnb.Send(r.context(), nrrrc.DLDCCHMessageTypeC1{RRCReconfiguration: &nrrrc.RRCReconfiguration{
		CriticalExtensions: nrrrc.RRCReconfigurationCriticalExtensions{RRCReconfiguration: &ies},
	}}))
	r.run(0)
}

func (r *rig) expectCategories(want ...int) {
	r.t.Helper()
	var got []int
	for _, e := range events[trace.AccessCheck](r) {
		if got = append(got, int(e.Category)); e.Barred {
			got[len(got)-1] *= -1
		}
	}
	if !slices.Equal(got, want) {
		r.t.Errorf("the categories checked were %v, want %v (negative if barred)", got, want)
	}
}

// stream is numbered packets in both directions, each of which must come once and in order.
type stream struct {
	*rig
	sent, up, down int
}

func newStream(t testing.TB, r *rig) *stream {
	s := &stream{rig: r}
	r.core.Host = func(p []byte) {
		if n := int(binary.BigEndian.Uint32(p[28:])); n != s.up {
			t.Fatalf("uplink packet %d came in place of %d", n, s.up)
		}
		s.up++
	}
	return s
}

// flow sends n packets each way, ten a millisecond, with at most 500 on their way.
func (s *stream) flow(n int) {
	s.t.Helper()
	address := s.session(1).IPv4
	for range n {
		payload := string(binary.BigEndian.AppendUint32(nil, uint32(s.sent))) + string(make([]byte, s.sent*7919%1200))
		s.ue.Send(1, udp(address, gateway, 9, payload))
		s.core.FromHost([]*packet.Buffer{packet.From(udp(gateway, address, 9, payload))})
		if s.sent++; s.sent%10 == 0 {
			s.run(time.Millisecond)
			s.catchUp(500)
		}
	}
}

func (s *stream) catchUp(slack int) {
	s.t.Helper()
	s.await("the delivery of the packets", 10*time.Second, func() bool {
		for _, p := range s.received {
			if n := int(binary.BigEndian.Uint32(p[28:])); n != s.down {
				s.t.Fatalf("downlink packet %d came in place of %d", n, s.down)
			}
			s.down++
		}
		s.received = nil
		return min(s.up, s.down) >= s.sent-slack
	})
}
