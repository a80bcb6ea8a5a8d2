package rlc

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/trace"
)

const ms = time.Millisecond

// end is an entity with a stand-in for PDCP.
type end struct {
	Entity
	queue, got        [][]byte
	octets            int
	taken             int64
	confirmed, failed int
}

type upper end

func (u *upper) Queued() (int, int) { return len(u.queue), u.octets }
func (u *upper) Delivered(int64)    { u.confirmed++ }

func (u *upper) Next() (*packet.Buffer, int64) {
	if len(u.queue) == 0 {
		return nil, 0
	}
	b := packet.From(u.queue[0])
	u.queue, u.octets, u.taken = u.queue[1:], u.octets-b.Len(), u.taken+1
	return b, u.taken
}

func (u *upper) Receive(b *packet.Buffer) {
	u.got = append(u.got, bytes.Clone(b.Bytes()))
	b.Release()
}

func newEnd(v *loop.Virtual, am bool, bits uint8) *end {
	e := &end{}
	e.Entity = New(Config{AM: am, TxSNBits: bits, RxSNBits: bits, TReassembly: 35 * ms, TPollRetransmit: 45 * ms, MaxRetxThreshold: 4},
		Owner{Loop: loop.New(v), Trace: trace.New("", v.Now, trace.Sinks{}), Upper: (*upper)(e), Ready: func() {}, Failed: func() { e.failed++ }})
	return e
}

func (e *end) send(sdu []byte) { e.queue, e.octets = append(e.queue, sdu), e.octets+len(sdu) }

func (e *end) pull(room int) []byte {
	b := make([]byte, room)
	return b[:e.Pull(b)]
}

func octets(s string) []byte {
	b, _ := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	return b
}

func (e *end) expect(t *testing.T, room int, want string) {
	t.Helper()
	if got := e.pull(room); !bytes.Equal(got, octets(want)) {
		t.Errorf("got % x, want %s", got, want)
	}
}

// The octets follow TS 38.322 figures 6.2.2.3-1 to -5 and 6.2.2.4-1 to -4.
func TestDataPDUs(t *testing.T) {
	for _, c := range []struct {
		am   bool
		bits uint8
		pdus []string
	}{
		{false, 6, []string{"00 aa", "40 0102", "c0 0002 03", "80 0003 0405", "41 01"}},
		{false, 12, []string{"00 aa", "4000 0102", "c000 0002 03", "8000 0003 0405", "4001 01"}},
		{true, 12, []string{"8000 aa", "9001 0102", "b001 0002 03", "a001 0003 0405", "9002 01", "e002 0001 020304"}},
		{true, 18, []string{"800000 aa", "900001 0102", "b00001 0002 03", "a00001 0003 0405", "900002 01", "e00002 0001 020304"}},
	} {
		v := loop.NewVirtual()
		tx, rx := newEnd(v, c.am, c.bits), newEnd(v, c.am, c.bits)
		for _, sdu := range []string{"aa", "0102030405", "01020304"} {
			tx.send(octets(sdu))
		}
		for _, pdu := range c.pdus {
			tx.expect(t, len(octets(pdu)), pdu)
		}
		for _, i := range []int{0, 3, 1, 1, 2} {
			rx.Receive(octets(c.pdus[i]))
		}
		if got := fmt.Sprintf("%x", rx.got); got != "[aa 0102030405]" {
			t.Errorf("%+v: reassembled %s", c, got)
		}
	}
}

// The octets follow figures 6.2.2.5-1 and -2. SN 0 has come, 1 to 3 have not, and 4 lacks octet 1
// and its end.
func TestStatusPDUs(t *testing.T) {
	for bits, c := range map[uint8]struct {
		received      []string
		status, short string
		again         []string
	}{
		12: {
			[]string{"8000 00", "9004 00", "b004 0002 02", "c005 00"},
			"0006 80  001a 03  004c 0001 0001  0044 0003 ffff", "0004 80 0012 03",
			[]string{"8001 0001020304", "9002 000102", "a002 0003 0304", "8003 0001020304", "b004 0001 01", "e004 0003 0304"},
		},
		18: {
			[]string{"800000 00", "900004 00", "b00004 0002 02", "c00005 00"},
			"00001a  000068 03  000130 0001 0001  000110 0003 ffff", "000012 000048 03",
			[]string{"800001 0001020304", "900002 000102", "a00002 0003 0304", "800003 0001020304", "b00004 0001 01", "e00004 0003 0304"},
		},
	} {
		v := loop.NewVirtual()
		tx, rx := newEnd(v, true, bits), newEnd(v, true, bits)
		for _, pdu := range c.received {
			rx.Receive(octets(pdu))
		}
		rx.expect(t, 100, "") // the poll waits for t-Reassembly
		v.Run(70 * ms)
		if rx.Pending() != len(octets(c.status)) {
			t.Errorf("%d octets are pending", rx.Pending())
		}
		rx.expect(t, 100, c.status)
		rx.Receive(octets(c.received[3]))
		rx.expect(t, len(octets(c.short)), c.short)

		for range 6 {
			tx.send([]byte{0, 1, 2, 3, 4})
			tx.pull(100)
		}
		tx.Receive(octets(c.status))
		for _, pdu := range c.again {
			tx.expect(t, len(octets(pdu)), pdu)
		}
		if tx.confirmed != 2 || tx.Pending() != 0 {
			t.Errorf("%d SDUs were confirmed, and %d octets are pending", tx.confirmed, tx.Pending())
		}
	}
}

func TestPollingAndProhibit(t *testing.T) {
	v := loop.NewVirtual()
	tx, rx := newEnd(v, true, 12), newEnd(v, true, 12)
	c := Config{AM: true, TxSNBits: 12, RxSNBits: 12, PollPDU: 2, PollByte: 3, TStatusProhibit: 10 * ms, TPollRetransmit: 45 * ms, MaxRetxThreshold: 4}
	tx.Reconfigure(c)
	rx.Reconfigure(c)
	for _, sdu := range []string{"01", "02", "030303", "04", "05"} {
		tx.send(octets(sdu))
	}
	for _, pdu := range []string{"8000 01", "c001 02", "c002 030303", "8003 04", "c004 05"} {
		tx.expect(t, 100, pdu)
	}
	rx.Receive(octets("c000 01"))
	rx.expect(t, 100, "0001 00")
	rx.Receive(octets("c001 02"))
	rx.expect(t, 100, "")
	v.Run(10 * ms)
	rx.expect(t, 100, "0002 00")
	for retxCount := range 5 {
		if tx.failed != 0 {
			t.Fatalf("failed before RETX_COUNT was %d", retxCount)
		}
		v.Run(45 * ms)
		tx.expect(t, 100, "c004 05")
	}
	if tx.failed != 1 {
		t.Errorf("%d failures were reported", tx.failed)
	}
}

func TestWindowStalls(t *testing.T) {
	tx := newEnd(loop.NewVirtual(), true, 12)
	for range 2049 {
		tx.send([]byte{1})
	}
	for range 2047 {
		tx.pull(9)
	}
	tx.expect(t, 9, "c7ff 01")
	tx.expect(t, 9, "")
	tx.Receive(octets("0801 00")) // acknowledges one never sent
	tx.expect(t, 9, "")
	tx.Receive(octets("0001 00"))
	tx.expect(t, 9, "c800 01")
}

// AM must deliver each SDU once. UM must deliver none that was not sent.
func TestRandomChannel(t *testing.T) {
	for seed := range uint64(16) {
		r, v := rand.New(rand.NewPCG(seed, 0)), loop.NewVirtual()
		am := seed%4 < 2
		bits, total := []uint8{12, 18, 6, 12}[seed%4], 5000
		ends := [2]*end{newEnd(v, am, bits), newEnd(v, am, bits)}
		sdu := func(n int) []byte {
			return append(binary.BigEndian.AppendUint16(nil, uint16(n)), bytes.Repeat([]byte{byte(n)}, n%90)...)
		}
		for n := range total {
			ends[0].send(sdu(n))
		}
		air := loop.New(v)
		for tick := 0; tick < 1e5 && (len(ends[0].queue) > 0 || ends[0].Unacknowledged()); tick++ {
			for i, e := range ends {
				pdu := e.pull(r.IntN(120))
				for range []int{0, 1, 1, 1, 2}[r.IntN(5)] * min(len(pdu), 1) {
					air.After(time.Duration(r.IntN(8))*ms, func() { ends[1-i].Receive(pdu) })
				}
			}
			v.Run(ms)
		}
		seen := map[int]int{}
		for _, got := range ends[1].got {
			n := int(binary.BigEndian.Uint16(got))
			if seen[n]++; !bytes.Equal(got, sdu(n)) || am && seen[n] > 1 {
				t.Fatalf("seed %d: SDU %d came as % x, %d times", seed, n, got, seen[n])
			}
		}
		if am && (len(seen) != total || ends[0].confirmed != total) || len(seen) < total/2 {
			t.Errorf("seed %d: %d SDUs arrived and %d were confirmed", seed, len(seen), ends[0].confirmed)
		}
	}
}

func FuzzReceive(f *testing.F) {
	f.Add(uint8(0), octets("0f 000680001a03004c000100010044 0003ffff 05 b004000202 03 900400"))
	f.Add(uint8(3), octets("04 40000102 06 800000020405"))
	f.Fuzz(func(t *testing.T, mode uint8, script []byte) {
		v := loop.NewVirtual()
		e := newEnd(v, mode%4 < 2, []uint8{12, 18, 6, 12}[mode%4])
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
