package lapdm

import (
	"bytes"
	"encoding/hex"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/internal/loop"
)

// end is a link with what it has told layer 3.
type end struct {
	*Link
	got   [][]byte
	ended []error
}

func newEnd(clock *loop.Virtual, network bool) *end {
	e := new(end)
	e.Link = New(Config{Loop: loop.New(clock), Network: network, T200: time.Second, N200: 23, Wake: func() {}, Upper: Upper{
		Established: func([]byte) {},
		Message:     func(b []byte) { e.got = append(e.got, b) },
		Ended:       func(err error) { e.ended = append(e.ended, err) },
	}})
	return e
}

func block(octets string) []byte {
	b, _ := hex.DecodeString(octets + strings.Repeat("2b", BlockSize))
	return b[:BlockSize]
}

// mobile is a link that has been established with the message aa.
func mobile(clock *loop.Virtual) *end {
	e := newEnd(clock, false)
	e.Establish([]byte{0xaa})
	e.Pull()
	_ = e.Receive(block("017305aa"))
	return e
}

func TestMessagesArriveOnceAndInOrderDespiteLoss(t *testing.T) {
	for seed := range uint64(50) {
		random, clock := rand.New(rand.NewPCG(seed, 0)), loop.NewVirtual()
		ends := [2]*end{mobile(clock), newEnd(clock, true)}
		_ = ends[1].Receive(block("013f05aa"))
		var sent [2][][]byte
		for i := range 40 {
			message := bytes.Repeat([]byte{byte(i)}, []int{1, 20, 21, 40, gsml3.MaxSize}[random.IntN(5)])
			sent[i%2] = append(sent[i%2], message)
			ends[i%2].Send(message)
		}
		for i := range 4000 {
			if b := ends[i%2].Pull(); b != nil && random.IntN(4) > 0 {
				if err := ends[1-i%2].Receive(b); err != nil {
					t.Fatal(err)
				}
			}
			clock.Run(120 * time.Millisecond)
		}
		for i, e := range ends {
			if !slices.EqualFunc(e.got, sent[1-i], bytes.Equal) || e.ended != nil || e.Pending() {
				t.Fatalf("seed %d: %d messages of %d, and %v", seed, len(e.got), len(sent[1-i]), e.ended)
			}
		}
	}
}

func TestAnswers(t *testing.T) {
	for _, c := range []struct {
		name, frame, answer string
		discarded, ends     bool
	}{
		{name: "I", frame: "030005bb", answer: "032101"},
		{name: "I with P", frame: "031005bb", answer: "033101"},
		{name: "I out of sequence", frame: "030205bb", answer: "030901"},
		{name: "RR with P", frame: "031101", answer: "031101"},
		{name: "SABM on SAPI 3", frame: "0f3f01", answer: "0f1f01"},
		{name: "DISC", frame: "035301", answer: "037301", ends: true},
		{name: "N(R) of a frame not sent", frame: "014101", ends: true},
		{name: "DM", frame: "010f01", ends: true},
		{name: "I as a response", frame: "010005bb", discarded: true},
		{name: "I that is empty", frame: "030001", discarded: true},
		{name: "M on a short frame", frame: "030007bb", discarded: true},
		{name: "too long", frame: "030055", discarded: true},
		{name: "an extended address", frame: "020005bb", discarded: true},
		{name: "an unknown control field", frame: "03ff01", discarded: true},
	} {
		e := mobile(loop.NewVirtual())
		err := e.Receive(block(c.frame))
		var want []byte
		if c.answer != "" {
			want = block(c.answer)
		}
		if got := e.Pull(); !bytes.Equal(got, want) || err != nil != c.discarded || e.ended != nil != c.ends {
			t.Errorf("%s gave %x, %v and %v", c.name, got, err, e.ended)
		}
	}
}

func TestTheLoserOfContentionLeaves(t *testing.T) {
	clock := loop.NewVirtual()
	loser, network := newEnd(clock, false), newEnd(clock, true)
	_ = network.Receive(block("013f05aa"))
	network.Pull()
	loser.Establish([]byte{0xbb})
	_ = network.Receive(loser.Pull())
	if _ = loser.Receive(network.Pull()); len(loser.ended) != 1 || !errors.Is(loser.ended[0], errContention) {
		t.Error(loser.ended)
	}
}

func TestASilentPeerEndsTheLinkAfterN200(t *testing.T) {
	clock := loop.NewVirtual()
	e, frames := mobile(clock), 0
	for e.Send([]byte{1}); e.Pull() != nil; frames++ {
		clock.Run(time.Second)
	}
	if frames != 24 || len(e.ended) != 1 || len(e.Abandon()) != 1 {
		t.Errorf("%d frames, and %v", frames, e.ended)
	}
}

// FuzzReceive gives either end a run of frames. What it sends must be valid, and what it delivers bounded.
func FuzzReceive(f *testing.F) {
	f.Add(false, slices.Concat(block("030053"), block("032205bb"), block("014901"), block("035301")))
	f.Add(true, slices.Concat(block("013f05aa"), block("010005bb"), block("013f01")))
	f.Fuzz(func(t *testing.T, network bool, frames []byte) {
		clock := loop.NewVirtual()
		e := mobile(clock)
		if network {
			e = newEnd(clock, true)
		}
		for b := range slices.Chunk(frames, BlockSize) {
			e.Send(make([]byte, 30))
			_ = e.Receive(b)
			if b = e.Pull(); b != nil {
				if _, err := parse(b, network); err != nil {
					t.Fatalf("%x: %v", b, err)
				}
			}
			clock.Run(400 * time.Millisecond)
		}
		if slices.ContainsFunc(e.got, func(m []byte) bool { return len(m) == 0 || len(m) > gsml3.MaxSize }) {
			t.Error(e.got)
		}
	})
}
