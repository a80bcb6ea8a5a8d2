package packet

import (
	"testing"

	"github.com/ueemu/ueemu/internal/loop"
)

func TestHeadersAreAddedAndRemovedInPlace(t *testing.T) {
	for _, size := range []int{0, smallSize, smallSize + 1, MaxSize, 3 * MaxSize} {
		b := New(size)
		b.Prepend(Headroom)[0] = 0xaa
		b.Append(Tailroom)[Tailroom-1] = 0xbb
		if p := b.Bytes(); len(p) != Headroom+size+Tailroom || p[0] != 0xaa || p[len(p)-1] != 0xbb {
			t.Errorf("size %d: the headers are misplaced", size)
		}
		b.Release()
	}
	b := From([]byte("hdrbodymac"))
	b.TrimFront(3)
	b.Truncate(4)
	if string(b.Bytes()) != "body" {
		t.Errorf("got %q", b.Bytes())
	}
}

func TestQueueKeepsOrderAndDropsPastItsLimit(t *testing.T) {
	clock := loop.NewVirtual()
	got := ""
	q := NewQueue(loop.New(clock), 3, func(batch []*Buffer) {
		for _, b := range batch {
			got += string(b.Bytes())
		}
		got += "|"
	})
	put := func(s string) (dropped int) {
		for i := range len(s) {
			dropped += q.Put([]*Buffer{From([]byte{s[i]})})
		}
		clock.Settle()
		return dropped
	}
	if first, second := put("abcde"), put("f"); first != 2 || second != 0 || got != "abc|f|" {
		t.Errorf("dropped %d and %d, delivered %q", first, second, got)
	}
}
