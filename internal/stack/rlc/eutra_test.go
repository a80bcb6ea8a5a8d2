package rlc

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/tshark"
	"github.com/ueemu/ueemu/trace"
)

func newEUTRAEnd(v *loop.Virtual, am bool, bits uint8) *end {
	e := &end{}
	e.Entity = New(Config{EUTRA: true, AM: am, TxSNBits: bits, RxSNBits: bits, TReassembly: 35 * ms, TPollRetransmit: 45 * ms, MaxRetxThreshold: 4},
		Owner{Loop: loop.New(v), Trace: trace.New("", v.Now, trace.Sinks{}), Upper: (*upper)(e), Ready: func() {}, Failed: func() { e.failed++ }})
	return e
}

// Wireshark reads concatenation, segmentation, resegmentation and both kinds of NACK.
func TestWiresharkReadsEUTRAPDUs(t *testing.T) {
	v := loop.NewVirtual()
	tx, rx, um5, um10 := newEUTRAEnd(v, true, 10), newEUTRAEnd(v, true, 10), newEUTRAEnd(v, false, 5), newEUTRAEnd(v, false, 10)
	for _, size := range []int{10, 20, 30, 40} {
		for _, e := range []*end{tx, um5, um10} {
			e.send(make([]byte, size))
		}
	}
	first, second, third := tx.pull(40), tx.pull(20), tx.pull(100)
	rx.Receive(third)
	v.Run(35 * ms)
	status := rx.pull(100)
	tx.Receive(status)
	segment := tx.pull(21)
	rx.Receive(segment)
	rx.Receive(second)
	rx.Receive(third)
	partial := rx.pull(100)

	// The framing of Wireshark's rlc_lte_udp heuristic: a mode, an SN length, the channel type DRB, and the PDU.
	frame := func(mode, bits byte, pdu []byte) []byte {
		b := append([]byte("rlc-lte"), mode, 2, bits, 6, 0, 5, 1)
		size := binary.BigEndian.AppendUint16(nil, uint16(8+len(b)+len(pdu)))
		return bytes.Join([][]byte{octets("270f 270f"), size, {0, 0}, b, pdu}, nil)
	}
	const umMode, amMode = 2, 4
	capture := tshark.Capture("udp", frame(amMode, 10, first), frame(amMode, 10, third), frame(amMode, 10, status), frame(amMode, 10, segment),
		frame(amMode, 10, partial), frame(umMode, 5, um5.pull(15)), frame(umMode, 5, um5.pull(200)), frame(umMode, 10, um10.pull(40)))
	rows := tshark.Fields(t, capture, []string{"--enable-heuristic", "rlc_lte_udp"}, "rlc-lte.am.fixed.sn", "rlc-lte.am.fi", "rlc-lte.am.p", "rlc-lte.extension.li",
		"rlc-lte.am.segment.offset", "rlc-lte.am.ack-sn", "rlc-lte.am.nack-sn", "rlc-lte.am.so-start", "rlc-lte.am.so-end", "rlc-lte.um.sn", "rlc-lte.um.fi", "_ws.malformed")
	want := `[["0" "0x01" "0x00" "10,20" "" "" "" "" "" "" "" ""] ["2" "0x02" "0x01" "7" "" "" "" "" "" "" "" ""] ` +
		`["" "" "" "" "" "3" "0,1" "" "" "" "" ""] ["0" "0x01" "0x00" "10" "0" "" "" "" "" "" "" ""] ["" "" "" "" "" "3" "0" "15" "32767" "" "" ""] ` +
		`["" "" "" "10" "" "" "" "" "" "0" "0x01" ""] ["" "" "" "18,30" "" "" "" "" "" "1" "0x02" ""] ["" "" "" "10,20" "" "" "" "" "" "0" "0x01" ""]]`
	if got := fmt.Sprintf("%q", rows); got != want {
		t.Errorf("Wireshark read\n%s, want\n%s", got, want)
	}
}

// AM must deliver each SDU once and in order. UM must keep the order of those that it delivers.
func TestEUTRARandomChannel(t *testing.T) {
	for seed := range uint64(12) {
		r, v := rand.New(rand.NewPCG(seed, 0)), loop.NewVirtual()
		am, bits, room := seed%4 < 2, []uint8{10, 10, 5, 10}[seed%4], []int{120, 120, 6000}[seed%3]
		ends := [2]*end{newEUTRAEnd(v, am, bits), newEUTRAEnd(v, am, bits)}
		sdu := func(n int) []byte {
			return append(binary.BigEndian.AppendUint16(nil, uint16(n)), bytes.Repeat([]byte{byte(n)}, n*7%(room*3/4))...)
		}
		const total = 3000
		for n := range total {
			ends[0].send(sdu(n))
		}
		air := loop.New(v)
		for tick := 0; tick < 1e5 && (len(ends[0].queue) > 0 || ends[0].Unacknowledged()); tick++ {
			for i, e := range ends {
				pdu := e.pull(r.IntN(room))
				for range []int{0, 1, 1, 1, 2}[r.IntN(5)] * min(len(pdu), 1) {
					air.After(time.Duration(r.IntN(8))*ms, func() { ends[1-i].Receive(pdu) })
				}
			}
			v.Run(ms)
		}
		last := -1
		for _, got := range ends[1].got {
			n := int(binary.BigEndian.Uint16(got))
			if !bytes.Equal(got, sdu(n)) || n <= last {
				t.Fatalf("seed %d: SDU %d came after %d, with %d octets", seed, n, last, len(got))
			}
			last = n
		}
		if got := len(ends[1].got); am && got != total || got < total/2 {
			t.Errorf("seed %d: %d SDUs arrived", seed, got)
		}
	}
}

func FuzzReceiveEUTRA(f *testing.F) {
	f.Add(uint8(0), octets("08 0022 0040 0c01 c020 07 8400 0010 aabbcc 07 e001 8001 aabbcc"))
	f.Add(uint8(2), octets("05 20 0010 aabb 03 c1 aabb"))
	f.Fuzz(func(t *testing.T, mode uint8, script []byte) {
		v := loop.NewVirtual()
		e := newEUTRAEnd(v, mode%4 < 2, []uint8{10, 10, 5, 10}[mode%4])
		for len(script) > 0 {
			n := min(int(script[0]&31), len(script)-1)
			e.send(make([]byte, 9))
			e.Receive(script[1 : 1+n])
			if pending := e.Pending(); len(e.pull(int(script[0]>>3))) > 0 && pending <= 0 {
				t.Fatalf("a PDU came out while %d octets were pending", pending)
			}
			v.Run(10 * ms)
			script = script[1+n:]
		}
		e.Reestablish()
	})
}
