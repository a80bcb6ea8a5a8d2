package phy

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/stack/rrc/rrcmsg"
	"github.com/ueemu/ueemu/radio"
)

// foreign is the FDD cell, serving 901-70.
var foreign = recording{name: "srsran-90170", Tuning: fdd.Tuning}

func permits(t *testing.T, scheme string, listed ...ident.PLMN) func(ident.PLMN) bool {
	o, err := radio.ParseURL(scheme + "://127.0.0.1?rate=11520000&arfcn=368500")
	check(t, err)
	o.Permitted = listed
	return o.Permits
}

func TestAnSDRSendsNothingToANetworkThatIsNotListed(t *testing.T) {
	for _, c := range []struct {
		recording
		permits func(ident.PLMN) bool
		sends   bool
	}{
		{fdd, permits(t, "soapy"), true},
		{foreign, permits(t, "soapy"), false},
		{foreign, permits(t, "soapy", ident.MustPLMN("901-070")), false},
		{foreign, permits(t, "soapy", ident.MustPLMN("901-70")), true},
		{foreign, permits(t, "rfsim"), true},
	} {
		tap := &tap{Device: &player{samples: c.samples(t)}, rate: c.Rate, sent: map[int64]complex128{}}
		s := newScript(t, tap, c.Tuning)
		s.radio.permits = c.permits
		// The script insists, as a stack behind a front-end could.
		s.runUntil(func() bool { return s.radio.cells != nil })
		cell := s.radio.cells[0].id
		if !s.runUntil(func() bool { return s.radio.cells[0].lastSIB1 != nil }) {
			t.Fatal("no SIB1")
		}
		s.port.Camp(cell)
		s.port.SendPreamble(preamble)
		s.runUntil(func() bool { return len(tap.sent) > 0 })
		if told := strings.Contains(strings.Join(s.notices, ""), "901-70, which is no test network"); len(tap.sent) > 0 != c.sends || told == c.sends {
			t.Errorf("%s: sent %v, and said %q", c.name, tap.sent, s.notices)
		}
	}
}

func TestTheGuardReadsEveryNetworkOfASharedCell(t *testing.T) {
	other := rrcmsg.PLMNIdentity(ident.MustPLMN("901-70"))
	for name, share := range map[string]func(*nrrrc.CellAccessRelatedInfo){
		"in the same entry": func(c *nrrrc.CellAccessRelatedInfo) {
			c.PLMNIdentityInfoList[0].PLMNIdentityList = append(c.PLMNIdentityInfoList[0].PLMNIdentityList, other)
		},
		"in another": func(c *nrrrc.CellAccessRelatedInfo) {
			c.PLMNIdentityInfoList = append(c.PLMNIdentityInfoList, nrrrc.PLMNIdentityInfo{PLMNIdentityList: []nrrrc.PLMNIdentity{other}})
		},
		"as an SNPN": func(c *nrrrc.CellAccessRelatedInfo) {
			c.NPNIdentityInfoListR16 = []nrrrc.NPNIdentityInfoR16{{NPNIdentityListR16: []nrrrc.NPNIdentityR16{{SNPNR16: &nrrrc.NPNIdentityR16SNPNR16{PLMNIdentityR16: other}}}}}
		},
	} {
		s := connected(t, fdd, func([]complex64, int) {})
		s.radio.permits = permits(t, "soapy")
		var m nrrrc.BCCHDLSCHMessage
		c := s.radio.cells[0]
		check(t, uper.Unmarshal(c.sib1, &m))
		sib1 := m.Message.C1.SystemInformationBlockType1
		share(&sib1.CellAccessRelatedInfo)
		if c.takeSIB1(sib1, []byte("changed")); !c.lost || s.port.cell != nil {
			t.Errorf("%s: the UE stays on the cell", name)
		}
	}
}

func TestTheExchangeSurvivesRealChannels(t *testing.T) {
	for _, r := range recordings {
		for name, c := range map[string]radio.Channel{
			"fast": {Offset: 10, Drift: 10, SNR: new(25.0)},
			"slow": {Offset: -10, Drift: -10, SNR: new(25.0)},
			"DC":   {DC: new(10.0), SNR: new(25.0)},
			// The TDD cell's 64QAM needs 21 dB in a fade too, as a recording sends nothing again.
			"multipath": {Spread: 100 * time.Nanosecond, Doppler: 10, SNR: new(40.0), Offset: 3, Drift: 3},
		} {
			if s := newScript(t, c.Apply(&player{samples: r.samples(t)}, r.Tuning), r.Tuning); !s.runUntil(func() bool { return s.challenged }) {
				t.Errorf("%s, %s: camped %v, configured %v, %d grants", r.name, name, s.camped, s.group != nil, s.grants)
			}
		}
	}
}

func TestTheChannelsNoiseIsWhatTheScanMeasures(t *testing.T) {
	noisy := radio.Channel{SNR: new(10.0)}.Apply(&player{samples: slices.Concat(tdd.samples(t)[:30*tdd.Rate/1000], tdd.samples(t))}, tdd.Tuning)
	_, err := noisy.Receive(make([]complex64, 30*tdd.Rate/1000)) // from which it learns the level
	if check(t, err); math.Abs(float64(only(t, noisy, tdd.Tuning).SINR-10)) > 2 {
		t.Error("the SINR is not 10 dB")
	}
}

// At 10 ppm and 61.44 Msample/s, 160 ms between SSBs would let timing slip by most of a cyclic prefix.
func TestTimingKeepsUpBetweenRareSSBs(t *testing.T) {
	const slot, slots = 30720, 320
	var loop timingLoop
	var late, worst float64
	for i := range 40 * slots {
		if i%slots == 0 {
			loop.measured(late, int64(min(i, slots)*slot), 0.5)
		}
		if late += 10e-6*slot - float64(loop.step(slot)); i > 30*slots {
			worst = max(worst, math.Abs(late))
		}
	}
	if worst > 2 {
		t.Errorf("timing is off by up to %.1f samples", worst)
	}
}
