package phyadapter

import (
	"sync"

	"github.com/ueemu/ueemu/internal/stack/link"
)

// MaxBlock is the most that a Block can hold.
const MaxBlock = 1 << 16

// Block is a transport block in a pooled buffer. It has one owner, who must release it or pass it on.
type Block struct {
	Cell link.CellID
	RNTI link.RNTI
	Slot Slot
	// Data may be cut short, but must keep its start.
	Data []byte
}

var (
	blockSizes = [...]int{256, 2048, 16384, MaxBlock}
	blockPools [len(blockSizes)]sync.Pool
)

func sizeClass(size int) (class int) {
	for size > blockSizes[class] {
		class++
	}
	return class
}

// NewBlock returns a block of size octets, at most MaxBlock, whose contents are undefined.
func NewBlock(size int) *Block {
	class := sizeClass(size)
	b, _ := blockPools[class].Get().(*Block)
	if b == nil {
		return &Block{Data: make([]byte, size, blockSizes[class])}
	}
	*b = Block{Data: b.Data[:size]}
	return b
}

// Release gives the block back to its pool.
func (b *Block) Release() { blockPools[sizeClass(cap(b.Data))].Put(b) }

// Shrink cuts the block to n octets. It moves a block that would be mostly empty to a smaller
// buffer, so use only what it returns.
func (b *Block) Shrink(n int) *Block {
	if b.Data = b.Data[:n]; n > blockSizes[1] || sizeClass(n) == sizeClass(cap(b.Data)) {
		return b
	}
	small := NewBlock(n)
	small.Cell, small.RNTI, small.Slot = b.Cell, b.RNTI, b.Slot
	copy(small.Data, b.Data)
	b.Release()
	return small
}
