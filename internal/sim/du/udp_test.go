package du_test

import (
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pion/logging"
	"github.com/pion/transport/v2/vnet"

	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phyadapter/air"
)

func (w *world) comeBack(phones []*phone) {
	for _, p := range phones {
		expect(w, p, func(l link.LostInd) bool { return l.Cell == cellA })
		p.link.Send(link.ReleaseReq{Local: true})
		expect(w, p, func(m link.MeasureInd) bool { return m.Cell == cellA })
		w.bringUp(p, usual)
		w.exchange(p, 2)
	}
}

func TestManyUEsOverLoopback(t *testing.T) {
	t.Parallel()
	w := newUDPWorld(t)
	var phones []*phone
	for i := range 100 {
		phones = append(phones, w.connect(fmt.Sprint("ue", i), usual))
	}
	for _, p := range phones {
		p.link.SendPackets(batchOf(0, 100, 1500))
	}
	for _, p := range phones {
		w.until("all at once", func() bool { return p.net.packets == 100 })
	}
	w.do(w.du.Close)
	server, err := air.Listen(nil, w.address)
	w.check(err)
	w.startDU(server, 0)
	w.comeBack(phones)
}

// The server goes without a word here, and every datagram is seen.
func TestQuietUEsAndSilentRestart(t *testing.T) {
	t.Parallel()
	var datagrams, largest atomic.Int64
	var cut atomic.Bool
	w, listen := newVnetWorld(t, func(c vnet.Chunk) bool {
		datagrams.Add(1)
		largest.Store(max(largest.Load(), int64(len(c.UserData()))))
		return !cut.Load()
	})
	var phones []*phone
	for i := range 50 {
		phones = append(phones, w.connect(fmt.Sprint("ue", i), usual))
		w.exchange(phones[i], 10)
	}

	time.Sleep(time.Second)
	before, start := datagrams.Load(), time.Now()
	time.Sleep(2 * time.Second)
	if n, pings := datagrams.Load()-before, int64(time.Since(start)/time.Second)+2; n < 2 || n > 2*pings {
		t.Errorf("50 quiet UEs cost %d datagrams, want one ping and its answer a second", n)
	}
	if largest.Load() != air.MaxDatagram {
		t.Errorf("the largest datagram had %d octets", largest.Load())
	}

	cut.Store(true)
	w.do(w.du.Close)
	expect(w, phones[0], func(l link.LostInd) bool { return l.Cell == cellB })
	cut.Store(false)
	listen()
	w.comeBack(phones)
}

// vnetSetup keeps parallel tests out of vnet's constructors, which count addresses in a global.
var vnetSetup sync.Mutex

// newVnetWorld joins the two ends by pion's virtual network. listen starts another DU.
func newVnetWorld(t *testing.T, filter vnet.ChunkFilter) (w *world, listen func()) {
	vnetSetup.Lock()
	defer vnetSetup.Unlock()
	w = baseWorld(t, loop.Wall{})
	router, err := vnet.NewRouter(&vnet.RouterConfig{CIDR: "10.0.0.0/24", LoggerFactory: logging.NewDefaultLoggerFactory()})
	w.check(err)
	router.AddChunkFilter(filter)
	host := func(ip string) *vnet.Net {
		n, err := vnet.NewNet(&vnet.NetConfig{StaticIPs: []string{ip}})
		w.check(err)
		w.check(router.AddNet(n))
		return n
	}
	network, ues := host("10.0.0.1"), host("10.0.0.2")
	w.check(router.Start())
	t.Cleanup(func() { w.check(router.Stop()) })
	listen = func() {
		server, err := air.Listen(network, "10.0.0.1:38321")
		w.check(err)
		w.startDU(server, 0)
	}
	listen()
	client, err := air.Dial(ues, "10.0.0.1:38321")
	w.check(err)
	w.dial(client, 0)
	return w, listen
}
