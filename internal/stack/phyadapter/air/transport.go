package air

import (
	"net/netip"

	"github.com/ueemu/ueemu/internal/stack/phyadapter"
)

// Transport carries datagrams for one Client or Server, which closes it.
type Transport interface {
	// String names the server's address.
	String() string

	// start has each train passed to receive, from any goroutine.
	start(receive func(train))
	// send takes over a train whose datagrams, but for the last, are MaxDatagram long.
	send(to netip.AddrPort, b *phyadapter.Block)
	// local says that the other end cannot vanish without a word, so nothing need watch it.
	local() bool
	close()
}

// train is datagrams back to back in one pooled buffer, as UDP segmentation offload has them.
type train struct {
	buffer  *phyadapter.Block
	segment int // the length of each but the last
	peer    netip.AddrPort
	via     Transport
}

const (
	maxTrain = 44 * MaxDatagram
	// inboxLimit is the octets of buffers that may wait for a loop.
	inboxLimit = 32 << 20
)

// each calls f for each datagram, of which an empty train has one.
func (t train) each(f func(datagram []byte)) {
	for rest := t.buffer.Data; ; {
		n := min(len(rest), t.segment)
		f(rest[:n])
		if rest = rest[n:]; len(rest) == 0 {
			return
		}
	}
}

// sendBare sends a datagram that is outside any session's numbering.
func sendBare(t Transport, to netip.AddrPort, k kind, token, value uint64, size int) {
	b := phyadapter.NewBlock(size)
	clear(b.Data)
	if size > headerSize {
		be.PutUint64(b.Data[headerSize:], value)
	}
	header{kind: k, token: token}.put(b.Data)
	t.send(to, b)
}
