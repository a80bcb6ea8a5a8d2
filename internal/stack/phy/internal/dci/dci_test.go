package dci

import (
	"slices"
	"testing"

	"github.com/ueemu/ueemu/internal/stack/phy/internal/downlink"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/settings"
)

// message packs pairs of a width and a value, and pads them to the common size for 24 blocks.
func message(fields ...int) Message {
	m, n := Message{Size: 37, Space: &downlink.SearchSpace{Common: true, Fallback: true, Coreset: downlink.Coreset{Groups: 0xf}}}, 0
	for i := 0; i < len(fields); i += 2 {
		m.Payload, n = m.Payload<<fields[i]|uint64(fields[i+1]), n+fields[i]
	}
	m.Payload <<= m.Size - n
	return m
}

// TS 38.212 table 7.3.1.2.1-1.
func TestShortMessageIndicator(t *testing.T) {
	for indicator, want := range map[int][2]bool{1: {false, true}, 2: {true, false}, 3: {true, true}} {
		if short, paging := message(2, indicator, 8, 0x80).ShortMessage(); [2]bool{short == 0x80, paging} != want {
			t.Errorf("indicator %d: message %#x, paging %v", indicator, short, paging)
		}
	}
}

func TestAnAssignmentOfAllOnesIsAnOrder(t *testing.T) {
	u := &settings.UE{Cell: &settings.Cell{ZeroBlocks: 24}}
	if preamble, is := message(1, 1, 9, 511, 6, 45).Order(u); !is || preamble != 45 {
		t.Errorf("got preamble %d, %v", preamble, is)
	}
	if _, is := message(1, 1, 9, 47, 6, 45).Order(u); is {
		t.Error("an assignment was taken for an order")
	}
}

func TestBlocksOfABandwidthPartThatStartsInsideAGroup(t *testing.T) {
	var a Assignment
	part := nr.Span{Start: 3, Count: 10}
	// The groups are 3, 4 to 7, 8 to 11, and 12.
	if a.setBitmap(0b1011, &settings.Shared{Group: 4}, part); !slices.Equal(a.Blocks, []int{3, 8, 9, 10, 11, 12}) {
		t.Errorf("type 0 gives %v", a.Blocks)
	}
	// Of six bundles the first and the last have one block, and they go in the order 0, 3, 1, 4, 2, 5.
	if a.setRun(19, part, 2); !slices.Equal(a.Blocks, []int{3, 8, 9, 4, 5, 10, 11, 6, 7, 12}) {
		t.Errorf("interleaving gives %v", a.Blocks)
	}
}
