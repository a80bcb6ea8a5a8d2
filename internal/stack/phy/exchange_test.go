package phy

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/mac"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/dsp"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
	"github.com/ueemu/ueemu/radio"
	"github.com/ueemu/ueemu/trace"
)

var record = flag.String("record", "", "record testdata anew from the gNB at this `URL`")

// script stands in for MAC and all above it, from SIB1 to the core's challenge. Its radio waits
// for it after each step, so that it does the same on a recording as it did when that was made.
type script struct {
	radio *Radio
	port  *Port

	camped      bool
	group       *nrrrc.CellGroupConfig
	grants      int
	completed   bool
	challenged  bool
	lost, faded bool
	notices     []string
}

// An RRCSetupRequest behind its MAC subheader, and a REGISTRATION REQUEST of the default subscriber.
const (
	setupRequest = "\x34\x12\x34\x56\x78\x9a\xc6"
	registration = "\x7e\x00\x41\x79\x00\x0d\x01\x00\xf1\x10\x00\x00\x00\x00\x00\x00\x00\x00\x10\x2e\x04\xf0\xf0\xf0\xf0"
)

var preamble = phyadapter.Preamble{Index: 37, TargetPower: -100}

func newScript(t testing.TB, d radio.Device, tuning radio.Tuning) *script {
	r, err := New(d, tuning)
	check(t, err)
	s, l := &script{radio: r}, loop.New(r.Clock())
	t.Cleanup(l.Close)
	s.port = r.NewPort(trace.New("ue", r.Clock().Now, trace.Sinks{Events: []func(trace.Record){func(r trace.Record) {
		_, line := r.Event.Line()
		s.notices = append(s.notices, line)
	}}}))
	s.port.Start(l, s)
	r.start.Do(func() {}) // the test takes the steps
	s.port.Search()
	return s
}

// runUntil reports false if the samples end first.
func (s *script) runUntil(done func() bool) bool {
	for !done() {
		if errors.Is(s.radio.step(), radio.ErrEnded) || s.radio.end() > s.radio.samplesIn(2*time.Second) {
			return false
		}
		s.port.wait()
	}
	return true
}

func (s *script) Measured(link.CellID, int)                   {}
func (s *script) Lost(link.CellID)                            { s.lost = true }
func (s *script) ShortMessage(link.CellID, link.ShortMessage) {}
func (s *script) Sync(inSync bool)                            { s.faded = !inSync }
func (s *script) Order(uint8)                                 {}

func (s *script) Broadcast(cell link.CellID, c link.Channel, _ []byte) {
	if c == link.BCCHDLSCH && !s.camped {
		s.camped = true
		s.port.Camp(cell)
		s.port.SendPreamble(preamble)
	}
}

func (s *script) transmit(g phyadapter.Grant, pdu []byte) {
	b := phyadapter.NewBlock(min(g.Size, len(pdu)+1))
	b.Cell, b.RNTI, b.Slot = g.Cell, g.RNTI, g.Slot
	copy(b.Data, append(pdu, byte(mac.Padding)))
	s.port.Transmit(b)
}

func (s *script) Response(r phyadapter.Response) { s.transmit(r.Grant, []byte(setupRequest)) }

// Grant sends RRCSetupComplete. It claims to have more for a while, so that PUSCH meets HARQ-ACK and CSI.
func (s *script) Grant(g phyadapter.Grant) {
	var pdu []byte
	if s.grants++; !s.completed && g.Size >= 2*len(registration) {
		s.completed = true
		complete, _ := uper.Marshal(&nrrrc.ULDCCHMessage{Message: nrrrc.ULDCCHMessageType{C1: &nrrrc.ULDCCHMessageTypeC1{
			RRCSetupComplete: &nrrrc.RRCSetupComplete{CriticalExtensions: nrrrc.RRCSetupCompleteCriticalExtensions{
				RRCSetupComplete: &nrrrc.RRCSetupCompleteIEs{SelectedPLMNIdentity: 1, DedicatedNASMessage: []byte(registration)},
			}},
		}}})
		// The headers of MAC, RLC and PDCP, and an empty MAC-I.
		pdu = slices.Concat([]byte{1, byte(len(complete) + 8), 0xc0, 0, 0, 0}, complete, make([]byte, 4))
	}
	s.transmit(g, append(pdu, byte(mac.ShortBSR), 20))
}

func (s *script) Receive(b *phyadapter.Block) {
	defer b.Release()
	parts, _ := mac.Parse(nil, b.Data, false)
	for _, p := range parts {
		var common nrrrc.DLCCCHMessage
		var dedicated nrrrc.DLDCCHMessage
		switch {
		case p.LCID == mac.ContentionResolution && string(p.Body) == setupRequest[1:]:
			s.port.SetRNTI(b.RNTI)
		case p.LCID == mac.CCCH && uper.Unmarshal(p.Body, &common) == nil:
			s.group, _ = common.Message.C1.RRCSetup.CriticalExtensions.RRCSetup.MasterCellGroup.Decode()
			s.port.Configure(phyadapter.Config{CellGroup: s.group})
			s.port.RequestGrant(0)
		case p.LCID == 1 && len(p.Body) > 8 && uper.Unmarshal(p.Body[4:len(p.Body)-4], &dedicated) == nil:
			nas := dedicated.Message.C1.DLInformationTransfer.CriticalExtensions.DLInformationTransfer.DedicatedNASMessage
			s.challenged = bytes.HasPrefix(nas, []byte{0x7e, 0, 0x56})
		}
	}
}

// tap keeps a device's downlink, and a fingerprint of each millisecond of its uplink.
type tap struct {
	radio.Device
	rate  int
	heard []byte
	sent  map[int64]complex128
}

// Receive rounds to some 50 dB, so that the recording packs well and is all that the radio had.
func (t *tap) Receive(samples []complex64) (int, error) {
	n, err := t.Device.Receive(samples)
	for i := 0; *record != "" && i < n; i++ {
		re, im := 64*int16(math.Round(512*float64(real(samples[i])))), 64*int16(math.Round(512*float64(imag(samples[i]))))
		samples[i] = complex(float32(re)/32768, float32(im)/32768)
		t.heard = binary.LittleEndian.AppendUint32(t.heard, uint32(uint16(im))<<16|uint32(uint16(re)))
	}
	return n, err
}

func (t *tap) Transmit(at int64, burst []complex64) {
	t.Device.Transmit(at, burst)
	for i, v := range burst {
		if n := at + int64(i); v != 0 {
			t.sent[n/int64(t.rate/1000)] += complex128(v * nr.Constellation(2)[uint64(n*n)*0x9e3779b97f4a7c15>>62])
		}
	}
}

// The gNB logged a good CRC, ACK or CQI for all that was sent while the recording was made, and
// the core answered. So the uplink must stay as it was then.
func TestTheExchangeIsAsRecorded(t *testing.T) {
	for _, r := range []recording{fdd, tdd, oai} {
		tap := &tap{rate: r.Rate, sent: map[int64]complex128{}}
		if *record == "" {
			tap.Device = &player{samples: r.samples(t)}
		} else if o, err := radio.ParseURL(*record); err == nil && o.Tuning == r.Tuning {
			tap.Device, err = o.Open()
			check(t, err)
		} else {
			continue
		}
		s := newScript(t, tap, r.Tuning)
		if !s.runUntil(func() bool { return s.challenged }) || s.notices != nil {
			t.Fatalf("%s: camped %v, configured %v, %d grants, notices %q", r.name, s.camped, s.group != nil, s.grants, s.notices)
		}
		end := s.radio.end() + s.radio.samplesIn(20*time.Millisecond)
		s.runUntil(func() bool { return s.radio.end() >= end })
		check(t, tap.Close())
		if *record != "" {
			tap.save(t, r)
			return
		}

		want, err := os.ReadFile(r.path(".uplink"))
		check(t, err)
		for line := range strings.Lines(string(want)) {
			var ms int64
			var mark complex128
			_, err := fmt.Sscan(line, &ms, &mark)
			if check(t, err); !(cmplx.Abs(tap.sent[ms]-mark) <= 0.002*cmplx.Abs(mark)) {
				t.Errorf("%s: millisecond %d is %.5g, and was %.5g", r.name, ms, tap.sent[ms], mark)
			}
			delete(tap.sent, ms)
		}
		if len(tap.sent) > 0 {
			t.Errorf("%s: more was sent: %v", r.name, tap.sent)
		}
	}
}

func (t *tap) save(tb testing.TB, r recording) {
	var packed, marks bytes.Buffer
	zip, _ := gzip.NewWriterLevel(&packed, gzip.BestCompression)
	_, err := zip.Write(t.heard)
	for ms := range int64(2000) {
		if mark, sent := t.sent[ms]; sent {
			fmt.Fprintf(&marks, "%d %.6g\n", ms, mark)
		}
	}
	check(tb, errors.Join(err, zip.Close()))
	check(tb, errors.Join(os.WriteFile(r.path(".ci16.gz"), packed.Bytes(), 0o644), os.WriteFile(r.path(".uplink"), marks.Bytes(), 0o644)))
}

func TestTheExchangeSurvivesAPoorOscillator(t *testing.T) {
	const ppm = 10e-6
	for _, r := range recordings {
		// A sample is dropped every 100,000, where the signal is silent.
		var fast []complex64
		for all, owed := r.samples(t), 0.0; len(all) > 0; all = all[min(len(all), 1000):] {
			part := all[:min(len(all), 1000)]
			if owed += 1000 * ppm; owed >= 1 && dsp.Energy(part) == 0 {
				part, owed = part[1:], owed-1
			}
			fast = append(fast, part...)
		}
		clean := only(t, &player{samples: fast}, r.Tuning)
		s := newScript(t, &player{samples: fast, channel: impair(r.Rate, clean, -ppm*nr.Frequency(r.ARFCN), 25)}, r.Tuning)
		if !s.runUntil(func() bool { return s.challenged }) {
			t.Errorf("%s: camped %v, configured %v, %d grants", r.name, s.camped, s.group != nil, s.grants)
		}
	}
}

// connected is a script that has had its RRCSetup. The samples then go on as the channel has it.
func connected(t testing.TB, r recording, channel func([]complex64, int)) *script {
	p := &player{samples: r.samples(t)}
	s := newScript(t, p, r.Tuning)
	if !s.runUntil(func() bool { return s.challenged }) {
		t.Fatal("the exchange failed")
	}
	p.channel = func(samples []complex64, at int) {
		channel(samples, at)
		p.at -= len(samples)
	}
	return s
}

func TestACellThatTurnsToNaNIsLost(t *testing.T) {
	s := connected(t, fdd, func(samples []complex64, _ int) {
		for i := range samples {
			samples[i] = complex(float32(math.NaN()), 0)
		}
	})
	if !s.runUntil(func() bool { return s.lost && strings.Contains(s.port.SilenceHint(), "NaN") }) {
		t.Errorf("lost is %v, and the hint %q", s.lost, s.port.SilenceHint())
	}
}

// Until the cell is missed, the UE goes on with PDCCH, SSB, and its reports on PUCCH.
func TestConnectedSlotsAllocateNothing(t *testing.T) {
	s := connected(t, tdd, func(samples []complex64, _ int) { clear(samples) })
	twenty := func() {
		for range 40 {
			check(t, s.radio.step())
		}
		s.port.wait()
	}
	twenty()
	if n := testing.AllocsPerRun(4, twenty); n > 0 || s.lost {
		t.Errorf("20 ms make %g allocations, and lost is %v", n, s.lost)
	}
}
