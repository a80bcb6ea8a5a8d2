package du_test

import (
	"bytes"
	"encoding/binary"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/sim/du"
	"github.com/ueemu/ueemu/internal/stack/l2"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phyadapter/air"
	"github.com/ueemu/ueemu/internal/stack/rrc/rrcmsg"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/trace"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var (
	cellA, cellB = link.CellID{ARFCN: 368410, PCI: 1}, link.CellID{ARFCN: 368500, PCI: 2}
	bothSRBs     = []link.SRB{1, 2}

	// An RRCSetupRequest, and messages that tshark takes for UL and DL information transfers.
	request      = []byte{0x10, 0x00, 0x00, 0x00, 0x00, 0x26}
	up, down     = []byte{0x38, 0x00}, []byte{0x28, 0x00}
	sib2         = []byte{0x30} // a SystemInformation with an empty extension
	mib, ccchOut = []byte{0x00, 0x00, 0x04}, []byte{0x00}
)

// world is a DU with two cells and one client. The test stands in for RRC at both ends.
type world struct {
	t       testing.TB
	clock   loop.Clock
	virtual *loop.Virtual // nil in wall time
	random  *entropy.Source
	medium  *air.Medium
	client  *air.Client
	address string
	sinks   trace.Sinks
	nea     security.NEA
	nia     security.NIA
	keyed   int

	loop  *loop.Loop
	du    *du.DU
	trace *trace.Tracer
	peers map[string]*peer // the loop's
}

// peer is one UE as the network's RRC sees it.
type peer struct {
	ue, fresh *du.UE
	messages  []link.DataInd
	failures  []du.Failure
	pending   []ident.PSI
	accessed  int
	inactive  int
	packets   int
	onPacket  func(*packet.Buffer)
}

type phone struct {
	link     *l2.Link
	trace    *trace.Tracer
	net      *peer
	keys     link.Keys
	drbs     []uint8
	packets  atomic.Int64
	onPacket atomic.Pointer[func(*packet.Buffer)]

	mu   sync.Mutex
	inds []link.Indication
}

func baseWorld(t testing.TB, c loop.Clock) *world {
	return &world{
		t: t, clock: c, random: entropy.Seeded(1), loop: loop.New(c), peers: map[string]*peer{},
		trace: trace.New("net", c.Now, trace.Sinks{}), nea: security.NEA2, nia: security.NIA2,
	}
}

func newWorld(t testing.TB, transmissions int) *world {
	v := loop.NewVirtual()
	w := baseWorld(t, v)
	w.virtual, w.medium = v, air.NewMedium(v, w.random.Fork())
	w.startDU(w.medium.Listen(), transmissions)
	w.dial(w.medium.Dial(), transmissions)
	return w
}

func newUDPWorld(t testing.TB) *world {
	w := baseWorld(t, loop.Wall{})
	server, err := air.Listen(nil, "127.0.0.1:0")
	w.check(err)
	w.address = server.String()
	w.startDU(server, 0)
	client, err := air.Dial(nil, w.address)
	w.check(err)
	w.dial(client, 0)
	return w
}

func (w *world) dial(t air.Transport, transmissions int) {
	w.client = air.NewClient(air.ClientConfig{Clock: w.clock, Random: w.random.Fork(), Transport: t, Trace: w.trace, Transmissions: transmissions})
	w.t.Cleanup(func() {
		w.client.Close()
		w.do(w.du.Close)
		w.loop.Close()
	})
}

func (w *world) startDU(t air.Transport, transmissions int) {
	of := func(ue *du.UE) *peer { return w.peers[ue.Name()] }
	random := w.random.Fork()
	w.do(func() {
		w.du = du.New(du.Config{Loop: w.loop, Random: random, Trace: w.trace, Transmissions: transmissions, Upper: du.Upper{
			Connected: func(ue *du.UE, _ link.Channel, _ []byte) { of(ue).fresh = ue },
			Message: func(ue *du.UE, srb link.SRB, pdu []byte, seal *link.Seal) {
				of(ue).messages = append(of(ue).messages, link.DataInd{SRB: srb, PDU: pdu, Unverified: seal})
			},
			Packets: func(ue *du.UE, batch []*packet.Buffer) {
				p := of(ue)
				for _, b := range batch {
					if p.packets++; p.onPacket != nil {
						p.onPacket(b)
					}
				}
				packet.ReleaseAll(batch)
			},
			Accessed: func(ue *du.UE) { of(ue).accessed++ },
			Inactive: func(ue *du.UE) { of(ue).inactive++ },
			Failed:   func(ue *du.UE, cause du.Failure) { of(ue).failures = append(of(ue).failures, cause) },
			Pending:  func(ue *du.UE, psi ident.PSI) { of(ue).pending = append(of(ue).pending, psi) },
		}})
		for _, id := range []link.CellID{cellA, cellB} {
			_, err := w.du.AddCell(du.CellConfig{ID: id, RSRP: -80, MIB: mib, SIB1: w.sib1(), SI: [][]byte{sib2}})
			w.check(err)
		}
		w.du.Serve(t)
	})
}

func (w *world) check(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Fatal(err)
	}
}

func (w *world) do(f func()) { w.loop.Call(f) }

// until waits for a condition, which it tests on the DU's loop.
func (w *world) until(what string, done func() bool) {
	w.t.Helper()
	ok := false
	if w.virtual != nil {
		ok = w.virtual.RunUntil(10*time.Minute, done)
	}
	for end := time.Now().Add(20 * time.Second); w.virtual == nil && !ok && time.Now().Before(end); {
		if w.do(func() { ok = done() }); !ok {
			time.Sleep(200 * time.Microsecond)
		}
	}
	if !ok {
		w.t.Fatalf("gave up waiting for %s", what)
	}
}

// take removes the oldest indication of a type that match accepts.
func take[T link.Indication](p *phone, match func(T) bool) (found T, ok bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for i, ind := range p.inds {
		if found, ok = ind.(T); ok && (match == nil || match(found)) {
			p.inds = slices.Delete(p.inds, i, i+1)
			return found, true
		}
	}
	return found, false
}

func expect[T link.Indication](w *world, p *phone, match func(T) bool) (found T) {
	w.t.Helper()
	w.until("an indication", func() (ok bool) { found, ok = take(p, match); return ok })
	return found
}

func on(c link.Channel) func(link.DataInd) bool {
	return func(ind link.DataInd) bool { return ind.Channel == c }
}

func (w *world) heard(p *phone) (ind link.DataInd) {
	w.t.Helper()
	w.until("an uplink message", func() bool {
		if len(p.net.messages) == 0 {
			return false
		}
		ind, p.net.messages = p.net.messages[0], p.net.messages[1:]
		return true
	})
	if !bytes.Equal(ind.PDU, up) {
		w.t.Fatalf("the network got % x", ind.PDU)
	}
	return ind
}

func (w *world) newKeys() link.Keys {
	w.keyed++
	return link.NewKeys(security.Key{1, byte(w.keyed), byte(w.keyed >> 8)}, w.nea, w.nia)
}

func (w *world) switchOn(name string) *phone {
	p := &phone{net: &peer{}, trace: trace.New(name, w.clock.Now, w.sinks)}
	w.do(func() { w.peers[name] = p.net })
	p.link = l2.New(l2.Config{Clock: w.clock, Random: w.random.Fork(), Trace: p.trace, Adapter: w.client.NewPort(name), Number: 1})
	p.link.Start(link.Upper{
		Indicate: func(ind link.Indication) {
			p.mu.Lock()
			defer p.mu.Unlock()
			p.inds = append(p.inds, ind)
		},
		ReceivePackets: func(batch []*packet.Buffer) {
			for _, b := range batch {
				if f := p.onPacket.Load(); f != nil {
					(*f)(b)
				}
			}
			p.packets.Add(int64(len(batch)))
			packet.ReleaseAll(batch)
		},
	})
	w.t.Cleanup(p.link.Close)
	p.link.Send(link.SearchReq{})
	expect(w, p, func(m link.MeasureInd) bool { return m.Cell == cellA })
	p.link.Send(link.CampReq{Cell: cellA, Common: du.ServingCellConfigCommon()})
	return p
}

// access sends a CCCH message, and returns the UE that contention resolution settles on.
func (w *world) access(p *phone, pdu []byte) (fresh *du.UE) {
	w.t.Helper()
	for _, more := take[link.RandomAccessInd](p, nil); more; {
		_, more = take[link.RandomAccessInd](p, nil)
	}
	p.link.Send(link.DataReq{Channel: link.ULCCCH, PDU: pdu})
	ind := expect[link.RandomAccessInd](w, p, nil)
	w.do(func() { fresh = p.net.fresh })
	if fresh.RNTI() != ind.CRNTI {
		w.t.Fatalf("the UE has C-RNTI %#x, and the network %#x", ind.CRNTI, fresh.RNTI())
	}
	return fresh
}

// recoded is a request as the UE would have it from the wire.
func (w *world) recoded(r link.ConfigReq) link.ConfigReq {
	group, err := uper.Contain(r.CellGroup)
	w.check(err)
	bearers, err := uper.Contain(r.Bearers)
	w.check(err)
	r.CellGroup, err = group.Decode()
	w.check(err)
	r.Bearers, err = bearers.Decode()
	w.check(err)
	r.Complete = up
	return r
}

func (w *world) apply(p *phone, r link.ConfigReq) link.ConfigCnf {
	w.t.Helper()
	p.link.Send(w.recoded(r))
	p.link.Send(link.ContinueReq{})
	cnf := expect[link.ConfigCnf](w, p, nil)
	w.check(cnf.Err)
	w.heard(p)
	return cnf
}

func (w *world) setUp(p *phone) {
	w.t.Helper()
	ue, r := w.access(p, request), du.Setup().Request(link.Setup, nil)
	w.do(func() {
		p.net.ue = ue
		w.check(ue.Configure(r))
		ue.SendCCCH(ccchOut)
	})
	expect(w, p, on(link.DLCCCH))
	w.apply(p, r)
}

func (w *world) encode(m nrrrc.DLDCCHMessageTypeC1) []byte {
	pdu, err := uper.Marshal(&nrrrc.DLDCCHMessage{Message: nrrrc.DLDCCHMessageType{C1: &m}})
	w.check(err)
	return pdu
}

func (w *world) sib1() []byte {
	plmn, err := ident.ParsePLMN("00101")
	w.check(err)
	m := &nrrrc.SIB1{ServingCellConfigCommon: du.ServingCellConfigCommon()}
	m.CellAccessRelatedInfo.PLMNIdentityInfoList = []nrrrc.PLMNIdentityInfo{{
		PLMNIdentityList: []nrrrc.PLMNIdentity{rrcmsg.PLMNIdentity(plmn)}, CellIdentity: uper.Bits(1, 36),
	}}
	pdu, err := uper.Marshal(&nrrrc.BCCHDLSCHMessage{Message: nrrrc.BCCHDLSCHMessageType{
		C1: &nrrrc.BCCHDLSCHMessageTypeC1{SystemInformationBlockType1: m},
	}})
	w.check(err)
	return pdu
}

func (w *world) securityModeCommand() []byte {
	ies := &nrrrc.SecurityModeCommandIEs{}
	ies.SecurityConfigSMC.SecurityAlgorithmConfig = nrrrc.SecurityAlgorithmConfig{
		CipheringAlgorithm: nrrrc.CipheringAlgorithm(w.nea), IntegrityProtAlgorithm: new(nrrrc.IntegrityProtAlgorithm(w.nia)),
	}
	m := &nrrrc.SecurityModeCommand{}
	m.CriticalExtensions.SecurityModeCommand = ies
	return w.encode(nrrrc.DLDCCHMessageTypeC1{SecurityModeCommand: m})
}

func (w *world) reconfiguration(r link.ConfigReq) []byte {
	group, err := uper.Contain(r.CellGroup)
	w.check(err)
	m := &nrrrc.RRCReconfiguration{}
	m.CriticalExtensions.RRCReconfiguration = &nrrrc.RRCReconfigurationIEs{
		RadioBearerConfig: r.Bearers, NonCriticalExtension: &nrrrc.RRCReconfigurationV1530IEs{MasterCellGroup: group},
	}
	return w.encode(nrrrc.DLDCCHMessageTypeC1{RRCReconfiguration: m})
}

// secure sends the security mode command and a ciphered message back to back.
func (w *world) secure(p *phone) {
	w.t.Helper()
	p.keys = w.newKeys()
	k, ue := p.keys, p.net.ue
	w.do(func() {
		w.check(ue.Secure(k, link.IntegrityOnly, link.Unprotected))
		w.check(ue.Send(1, w.securityModeCommand()))
		w.check(ue.Secure(k, link.Ciphered, link.Unprotected))
		w.check(ue.Send(1, down))
	})
	command := expect(w, p, on(link.DLDCCH))
	if !command.Unverified.Verify(k, command.PDU) || command.Unverified.Verify(link.NewKeys(security.Key{}, w.nea, w.nia), command.PDU) {
		w.t.Fatal("the command's seal does not tell the right key from a wrong one")
	}
	p.link.Send(link.SecurityReq{Keys: k, Send: link.IntegrityOnly})
	p.link.Send(link.DataReq{Channel: link.ULDCCH, PDU: up})
	p.link.Send(link.SecurityReq{Keys: k, Send: link.Ciphered, Receive: link.Ciphered})
	p.link.Send(link.ContinueReq{})
	if next := expect(w, p, on(link.DLDCCH)); !bytes.Equal(next.PDU, down) || next.Unverified != nil {
		w.t.Fatalf("the message behind the command came as %+v", next)
	}
	p.link.Send(link.ContinueReq{})
	if complete := w.heard(p); !complete.Unverified.Verify(k, complete.PDU) {
		w.t.Fatal("the complete does not verify")
	}
	w.do(func() { w.check(ue.Secure(k, link.Ciphered, link.Ciphered)) })
}

func (w *world) command(p *phone, r link.ConfigReq) {
	w.t.Helper()
	w.do(func() {
		w.check(p.net.ue.Send(1, w.reconfiguration(r)))
		w.check(p.net.ue.Configure(r))
	})
	expect(w, p, on(link.DLDCCH))
}

func (w *world) reconfigure(p *phone, r link.ConfigReq) link.ConfigCnf {
	w.t.Helper()
	w.command(p, r)
	return w.apply(p, r)
}

func (w *world) bringUp(p *phone, drbs ...du.DRB) {
	w.t.Helper()
	w.setUp(p)
	w.secure(p)
	d := new(du.Delta).AddSRB(2)
	p.drbs = nil
	for _, b := range drbs {
		d.AddDRB(b)
		p.drbs = append(p.drbs, b.ID)
	}
	w.reconfigure(p, d.Request(link.Reconfiguration, nil))
}

func (w *world) connect(name string, drbs ...du.DRB) *phone {
	w.t.Helper()
	p := w.switchOn(name)
	w.bringUp(p, drbs...)
	return p
}

func (w *world) prepare(p *phone, to link.CellID, contentionFree bool) *du.Delta {
	var sync *nrrrc.ReconfigurationWithSync
	w.do(func() {
		var err error
		sync, err = p.net.ue.PrepareHandover(w.du.Cell(to), contentionFree)
		w.check(err)
	})
	return new(du.Delta).WithMAC().WithSync(sync)
}

func (w *world) handover(p *phone, to link.CellID, contentionFree, newKeys bool) {
	w.t.Helper()
	d := w.prepare(p, to, contentionFree)
	var keys *link.Keys
	if newKeys {
		p.keys = w.newKeys()
		keys = new(p.keys)
		d.Reestablish(bothSRBs, p.drbs...)
	} else {
		d.Recover(bothSRBs, p.drbs...)
	}
	w.reconfigure(p, d.Request(link.Reconfiguration, keys))
	ind := expect(w, p, func(ind link.RandomAccessInd) bool { return ind.Cell == to })
	w.do(func() {
		if ue := p.net.ue; ue.Cell().ID() != to || ue.RNTI() != ind.CRNTI {
			w.t.Errorf("after the handover the UE has %+v, and the network %v, %#x", ind, ue.Cell().ID(), ue.RNTI())
		}
	})
}

func (w *world) reestablish(p *phone, in link.CellID) {
	w.t.Helper()
	p.link.Send(link.SuspendReq{})
	p.link.Send(link.CampReq{Cell: in, Common: du.ServingCellConfigCommon()})
	p.link.Send(link.RestartReq{})
	fresh, ue, k := w.access(p, request), p.net.ue, w.newKeys()
	w.do(func() {
		w.check(ue.MoveTo(fresh))
		w.check(ue.Secure(k, link.IntegrityOnly, link.Ciphered))
		w.check(ue.Send(1, down))
		w.check(ue.Secure(k, link.Ciphered, link.Ciphered))
	})
	if ind := expect(w, p, on(link.DLDCCH)); !ind.Unverified.Verify(k, ind.PDU) {
		w.t.Fatal("RRCReestablishment does not verify")
	}
	p.link.Send(link.SecurityReq{Keys: k, Send: link.Ciphered, Receive: link.Ciphered})
	p.link.Send(link.DataReq{Channel: link.ULDCCH, PDU: up})
	p.link.Send(link.ContinueReq{})
	w.heard(p)
	w.reconfigure(p, new(du.Delta).WithMAC().Reestablish([]link.SRB{2}, p.drbs...).Request(link.Reconfiguration, nil))
}

// numbered is packet n of a flow. Its length and its last octet depend on n.
func numbered(n, maxSize int) *packet.Buffer {
	b := packet.New(5 + n*7919%(maxSize-4))
	b.PSI, b.QFI = 1, 1
	clear(b.Bytes())
	binary.BigEndian.PutUint32(b.Bytes(), uint32(n))
	b.Bytes()[b.Len()-1] = byte(n)
	return b
}

func batchOf(from, n, maxSize int) (batch []*packet.Buffer) {
	for i := range n {
		batch = append(batch, numbered(from+i, maxSize))
	}
	return batch
}

// exchange gets n packets across in each direction.
func (w *world) exchange(p *phone, n int) {
	w.t.Helper()
	var wantUp int
	wantDown := p.packets.Load() + int64(n)
	w.do(func() {
		wantUp = p.net.packets + n
		p.net.ue.SendPackets(batchOf(0, n, 1500))
	})
	p.link.SendPackets(batchOf(0, n, 1500))
	w.until("packets", func() bool { return p.net.packets == wantUp && p.packets.Load() == wantDown })
}
