package du_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/sim/du"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phyadapter/air"
	"github.com/ueemu/ueemu/trace"
)

var usual = du.DRB{ID: 1, PSI: 1, Default: true}

func failed(cause link.Failure) func(link.FailureInd) bool {
	return func(f link.FailureInd) bool { return f.Cause == cause }
}

func says(text string) func(link.DataInd) bool {
	return func(ind link.DataInd) bool { return string(ind.PDU) == text }
}

func TestBroadcasts(t *testing.T) {
	w := newWorld(t, 0)
	p, other := w.switchOn("ue"), w.switchOn("other")
	p.link.Send(link.PagingReq{STMSI: 1024 + 7, Valid: true})
	other.link.Send(link.PagingReq{STMSI: 8, Valid: true})
	w.virtual.Settle()
	p.inds, other.inds = nil, nil
	a, b := w.du.Cell(cellA), w.du.Cell(cellB)
	w.do(func() {
		for _, cell := range []*du.Cell{a, b} {
			c := cell.Config()
			c.SIB1 = fmt.Append(nil, "new ", c.ID.PCI)
			w.check(cell.Update(c))
		}
		a.Page(7, []byte("page"))
		b.PageAll([]byte("elsewhere"))
		a.ShortMessage(link.SystemInfoModification)
		b.SetUELevel("other", -145)
		b.SetLevel(-70)
	})
	neighbour := link.DataInd{Cell: cellB, Channel: link.BCCHDLSCH, PDU: []byte("new 2")}
	short := link.ShortMessageInd{Message: link.SystemInfoModification}
	for p, want := range map[*phone][]link.Indication{
		p:     {neighbour, link.DataInd{Cell: cellA, Channel: link.PCCH, PDU: []byte("page")}, short, link.MeasureInd{Cell: cellB, RSRP: -70}},
		other: {neighbour, short, link.LostInd{Cell: cellB}},
	} {
		if fmt.Sprintf("%#v", p.inds) != fmt.Sprintf("%#v", want) {
			t.Errorf("got %+v, want %+v", p.inds, want)
		}
	}
	p.link.Send(link.ReadSIReq{Cell: cellA})
	expect(w, p, says("new 1"))
	expect(w, p, says(string(sib2)))
	w.do(func() { b.ClearUELevel("other") })
	expect(w, other, func(m link.MeasureInd) bool { return m == link.MeasureInd{Cell: cellB, RSRP: -70} })
	w.do(b.Remove)
	expect(w, p, func(l link.LostInd) bool { return l.Cell == cellB })
}

func TestPacketsWaitForTheirDRB(t *testing.T) {
	w := newWorld(t, 0)
	p := w.switchOn("ue")
	p.link.SendPackets(batchOf(0, 200, 100))
	expect(w, p, func(ind link.PendingDataInd) bool { return ind.PSI == 1 })
	p.net.onPacket = (&flow{t: t, size: 100}).receive
	w.bringUp(p, usual)
	w.virtual.Run(time.Second)
	if p.net.packets != 128 || p.trace.Drops(trace.SDAP) != 72 {
		t.Errorf("%d packets arrived and %d were dropped", p.net.packets, p.trace.Drops(trace.SDAP))
	}
}

// A UM bearer would not make up for what the UE dropped while RRC was still at work.
func TestPacketsRightBehindTheirConfiguration(t *testing.T) {
	w := newWorld(t, 0)
	p := w.connect("ue")
	r := new(du.Delta).AddDRB(du.DRB{ID: 2, PSI: 1, Default: true, UM: true}).Request(link.Reconfiguration, nil)
	w.command(p, r)
	w.do(func() { p.net.ue.SendPackets(batchOf(0, 50, 1000)) })
	if cnf := w.apply(p, r); !slices.Equal(cnf.Added, []ident.PSI{1}) || p.packets.Load() != 50 {
		t.Errorf("got %+v and %d packets", cnf, p.packets.Load())
	}
	if cnf := w.reconfigure(p, new(du.Delta).ReleaseDRB(2).Request(link.Reconfiguration, nil)); !slices.Equal(cnf.Released, []ident.PSI{1}) {
		t.Errorf("got %+v", cnf)
	}
}

func TestInactiveAndResume(t *testing.T) {
	w := newWorld(t, 0)
	p := w.connect("ue", usual)
	w.exchange(p, 10)
	ue := p.net.ue
	w.do(func() {
		w.check(ue.Send(1, down))
		ue.Suspend()
	})
	expect(w, p, on(link.DLDCCH))
	p.link.Send(link.SuspendReq{Inactive: true})
	p.link.Send(link.ContinueReq{})
	p.link.SendPackets(batchOf(0, 3, 100)) // while the acknowledgement goes out
	expect[link.PendingDataInd](w, p, nil)
	w.do(func() { ue.SendPackets(batchOf(0, 4, 100)) })
	w.until("a reason to page", func() bool { return len(p.net.pending) == 1 })

	k := w.newKeys()
	p.link.Send(link.CampReq{Cell: cellB})
	p.link.Send(link.RestartReq{})
	p.link.Send(link.SecurityReq{Keys: k, Send: link.Ciphered, Receive: link.Ciphered})
	fresh := w.access(p, append(slices.Clone(request), 0, 0))
	w.do(func() {
		w.check(ue.MoveTo(fresh))
		w.check(ue.Secure(k, link.Ciphered, link.Ciphered))
	})
	w.reconfigure(p, new(du.Delta).Reestablish([]link.SRB{2}, 1).Request(link.Resume, nil))
	w.until("the packets that waited", func() bool { return p.net.packets == 13 && p.packets.Load() == 14 })
	for _, more := take[link.RandomAccessInd](p, nil); more; {
		_, more = take[link.RandomAccessInd](p, nil)
	}
	w.exchange(p, 5)
	if _, again := take[link.RandomAccessInd](p, nil); again {
		t.Error("the SR resource was not restored")
	}
}

func TestFailedHandoverGoesBack(t *testing.T) {
	w := newWorld(t, 0)
	p := w.connect("ue", usual)
	w.medium.Impair(air.Impairment{Delay: time.Millisecond})
	ul, dl := w.stream(p, 20_000, 200)
	w.do(func() { w.du.Cell(cellB).SetUELevel("ue", -150) })
	r := w.prepare(p, cellB, true).Reestablish(bothSRBs, 1).AddDRB(du.DRB{ID: 2, PSI: 2}).Request(link.Reconfiguration, new(w.newKeys()))
	w.command(p, r)
	p.link.Send(w.recoded(r))
	p.link.Send(link.ContinueReq{})
	w.check(expect[link.ConfigCnf](w, p, nil).Err)
	expect(w, p, failed(link.RandomAccessProblem))
	w.reestablish(p, cellA)
	w.until("the last packets", func() bool { return ul.got == ul.total && dl.got == dl.total })
	if cnf := w.reconfigure(p, new(du.Delta).AddDRB(du.DRB{ID: 2, PSI: 2}).Request(link.Reconfiguration, nil)); len(cnf.Added) != 1 {
		t.Error("the DRB of the failed handover had stayed")
	}
}

func TestFullConfiguration(t *testing.T) {
	w := newWorld(t, 0)
	p := w.connect("ue", usual, du.DRB{ID: 2, PSI: 2, Default: true})
	w.exchange(p, 10)
	r := w.prepare(p, cellB, true).AddDRB(du.DRB{ID: 2, PSI: 1, Default: true, ShortSN: true}).Reestablish(bothSRBs).
		Request(link.Reconfiguration, new(w.newKeys()))
	r.Full = true
	if cnf := w.reconfigure(p, r); len(cnf.Added) != 0 || !slices.Equal(cnf.Released, []ident.PSI{2}) || cnf.Cell != cellB {
		t.Errorf("got %+v", cnf)
	}
	w.exchange(p, 10)
}

func TestRefusedConfigurationChangesNothing(t *testing.T) {
	w := newWorld(t, 0)
	p := w.connect("ue", usual)
	for want, spoil := range map[string]func(*du.Delta){
		"ROHC":            func(d *du.Delta) { d.Bearers.DRBToAddModList[0].PDCPConfig.DRB.HeaderCompression.NotUsed = nil },
		"not configured":  func(d *du.Delta) { d.Bearers.DRBToAddModList = nil },
		"SN length":       func(d *du.Delta) { d.CellGroup.RLCBearerToAddModList[0].RLCConfig.AM.ULAMRLC.SNFieldLength = nil },
		"spare":           func(d *du.Delta) { d.CellGroup.RLCBearerToAddModList[0].RLCConfig.AM.ULAMRLC.PollByte = 63 },
		"secondary cells": func(d *du.Delta) { d.CellGroup.SCellToAddModList = make([]nrrrc.SCellConfig, 1) },
		"SRB3":            func(d *du.Delta) { d.AddSRB(3) },
	} {
		d := new(du.Delta).ReleaseDRB(1).AddDRB(du.DRB{ID: 2, PSI: 1})
		spoil(d)
		p.link.Send(d.Request(link.Reconfiguration, nil))
		if err := expect[link.ConfigCnf](w, p, nil).Err; err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		w.exchange(p, 1)
	}
}

func TestReflectiveMapping(t *testing.T) {
	w := newWorld(t, 0)
	p := w.connect("ue", usual, du.DRB{ID: 2, PSI: 1})
	w.exchange(p, 1)
	w.do(func() { p.net.ue.Reflect(1, 2) })
	w.exchange(p, 1)
	// Only on DRB 2 can the flow's packets now get through.
	w.do(func() { w.check(p.net.ue.Configure(new(du.Delta).ReleaseDRB(1).Request(link.Reconfiguration, nil))) })
	w.exchange(p, 1)
}

func TestFailures(t *testing.T) {
	t.Run("integrity", func(t *testing.T) {
		w := newWorld(t, 0)
		p := w.connect("ue")
		w.do(func() {
			w.check(p.net.ue.Secure(w.newKeys(), link.Ciphered, link.Ciphered))
			w.check(p.net.ue.Send(2, down))
		})
		p.link.Send(link.DataReq{Channel: link.ULDCCH, SRB: 2, PDU: up})
		expect(w, p, failed(link.IntegrityFailure))
		w.until("the DU", func() bool { return slices.Contains(p.net.failures, du.IntegrityFailure) })
		if _, got := take(p, on(link.DLDCCH)); got || len(p.net.messages) > 0 {
			t.Error("a message got through")
		}
	})
	t.Run("coverage", func(t *testing.T) {
		w := newWorld(t, 0)
		p := w.connect("ue", usual)
		w.do(func() { w.du.Cell(cellA).SetUELevel("ue", -141) })
		w.do(func() { p.net.ue.SendPackets(batchOf(0, 1, 100)) })
		p.link.SendPackets(batchOf(0, 1, 100))
		expect(w, p, failed(link.RandomAccessProblem))
		for range 20 {
			expect(w, p, func(s link.SyncInd) bool { return !s.InSync })
		}
		w.do(func() { w.du.Cell(cellA).ClearUELevel("ue") })
		expect(w, p, func(s link.SyncInd) bool { return s.InSync })
		w.until("the packets", func() bool { return p.net.packets == 1 && p.packets.Load() == 1 && p.net.accessed > 0 })

		w.do(func() { w.du.Cell(cellA).SetLevel(-141) })
		w.do(func() { p.net.ue.SendPackets(batchOf(0, 1, 100)) })
		w.until("the DU's RLC", func() bool { return slices.Contains(p.net.failures, du.MaxRetransmissions) })
	})
	t.Run("RLC", func(t *testing.T) {
		w := newWorld(t, 0)
		p := w.connect("ue", usual)
		w.do(func() { w.check(p.net.ue.Configure(new(du.Delta).ReleaseDRB(1).Request(link.Reconfiguration, nil))) })
		p.link.SendPackets(batchOf(0, 1, 100))
		expect(w, p, failed(link.MaxRetransmissions))
	})
	t.Run("full cell", func(t *testing.T) {
		w := newWorld(t, 0)
		w.do(func() {
			c := w.du.Cell(cellA).Config()
			c.Capacity = 1
			w.check(w.du.Cell(cellA).Update(c))
		})
		first, p := w.connect("first"), w.switchOn("ue")
		start := w.clock.Now()
		p.link.Send(link.DataReq{Channel: link.ULCCCH, PDU: request})
		expect(w, p, failed(link.RandomAccessProblem))
		if took := w.clock.Now().Sub(start); took < 300*time.Millisecond {
			t.Errorf("ten attempts took %v, so there was no backoff", took)
		}
		w.do(first.net.ue.Release)
		expect[link.RandomAccessInd](w, p, nil)
	})
}

func TestReleaseIsAcknowledged(t *testing.T) {
	w := newWorld(t, 0)
	w.do(func() { w.du.Inactivity = 10 * time.Second })
	p := w.connect("ue", usual)
	w.medium.Impair(air.Impairment{Delay: 2 * time.Millisecond})
	w.until("inactivity", func() bool { return p.net.inactive == 1 })
	w.do(func() {
		c := w.du.Cell(cellA).Config()
		c.Capacity = 1
		w.check(w.du.Cell(cellA).Update(c))
		w.check(p.net.ue.Send(1, down))
		p.net.ue.Release()
	})
	expect(w, p, on(link.DLDCCH))
	p.link.Send(link.ReleaseReq{})
	p.link.Send(link.ContinueReq{})
	p.link.SendPackets([]*packet.Buffer{numbered(0, 100)})
	// The cell has room again only once the DU has the acknowledgement, or has waited a second.
	start := w.clock.Now()
	w.bringUp(p, usual)
	if took := w.clock.Now().Sub(start); took < link.ReleaseDelay || took > 200*time.Millisecond {
		t.Errorf("the next connection took %v", took)
	}
	w.until("the packet sent during the release", func() bool { return p.net.packets == 1 })
}

func TestStopFlushesWithinItsBound(t *testing.T) {
	for _, loss := range []float64{0, 1} {
		w := newWorld(t, 0)
		p := w.connect("ue")
		w.medium.Impair(air.Impairment{Loss: loss, Delay: time.Millisecond})
		start := w.clock.Now()
		p.link.Send(link.DataReq{Channel: link.ULDCCH, SRB: 2, PDU: up})
		p.link.Send(link.StopReq{})
		expect[link.StopCnf](w, p, nil)
		took := w.clock.Now().Sub(start)
		if loss == 0 && (took > 20*time.Millisecond || len(p.net.messages) != 1) || loss == 1 && took != link.StopLimit {
			t.Errorf("with loss %v, stopping took %v and %d messages arrived", loss, took, len(p.net.messages))
		}
		w.medium.Impair(air.Impairment{})
		w.until("the DU to notice", func() bool { return slices.Contains(p.net.failures, du.Detached) })
	}
}

func TestMediumServerRestart(t *testing.T) {
	w := newWorld(t, 0)
	p := w.connect("ue", usual)
	p.inds = nil
	w.do(w.du.Close)
	expect(w, p, func(l link.LostInd) bool { return l.Cell == cellA })
	p.link.Send(link.ReleaseReq{Local: true})
	w.virtual.Run(time.Minute)
	w.startDU(w.medium.Listen(), 0)
	expect(w, p, func(m link.MeasureInd) bool { return m.Cell == cellA })
	w.bringUp(p, usual)
	w.exchange(p, 3)
}
