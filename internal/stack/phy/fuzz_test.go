package phy

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/dci"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/downlink"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/settings"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
)

// FuzzConfiguration has a UE obey random DCIs, under any SIB1 and cell group that decode.
func FuzzConfiguration(f *testing.F) {
	var scripts []*script
	for i, r := range recordings {
		busy := r.samples(f)
		s := connected(f, r, func(samples []complex64, at int) { copy(samples, busy[at-3*r.Rate/1000:]) })
		group, err := uper.Marshal(s.group)
		check(f, err)
		scripts = append(scripts, s)
		random := rand.New(rand.NewPCG(1, uint64(i)))
		for seed := range uint64(40) {
			sib1, group := slices.Clone(s.radio.cells[0].sib1), slices.Clone(group)
			if changed := [][]byte{group, sib1, group}[seed%3]; seed > 0 {
				changed[random.IntN(len(changed))] ^= 1 << random.IntN(8)
			}
			f.Add(uint8(i), sib1, group, seed)
		}
	}
	f.Fuzz(func(t *testing.T, which uint8, sib1, group []byte, seed uint64) {
		var message nrrrc.BCCHDLSCHMessage
		var config nrrrc.CellGroupConfig
		if uper.Unmarshal(sib1, &message) != nil || message.Message.C1 == nil || message.Message.C1.SystemInformationBlockType1 == nil ||
			uper.Unmarshal(group, &config) != nil {
			return
		}
		s := scripts[int(which)%len(scripts)]
		p, c, random := s.port, s.radio.cells[0], rand.New(rand.NewPCG(seed, 0))
		p.dedicated = settings.Dedicated{}
		p.dedicated.Apply(&config)
		c.takeSIB1(message.Message.C1.SystemInformationBlockType1, sib1)
		p.flush()
		p.resolve()
		p.SendPreamble(phyadapter.Preamble{Index: uint8(random.IntN(64))})
		for range 24 {
			period := int64(c.Rate / 50)
			c.lastSSB += (int64(c.slot*c.Slot()) - c.lastSSB) / period * period // so that the cell is never lost
			check(t, s.radio.step())
			p.RequestGrant(uint8(random.IntN(2)))
			for i := range p.config.Monitored {
				for _, size := range p.sizes[i] {
					m := dci.Message{Payload: random.Uint64() & random.Uint64(), Size: size, RNTI: p.crnti, Space: &p.config.Monitored[i]}
					m.Payload |= random.Uint64N(2) << (size - 1)
					c.decodeShared(m, dci.Purpose(random.IntN(3)))
					p.refuse(p.obey(m, downlink.Candidate{Size: 1}, c.slot-1))
				}
			}
			p.wait()
		}
	})
}

func TestWhatIsNotSupportedIsNamed(t *testing.T) {
	s := connected(t, fdd, func([]complex64, int) {})
	part := s.group.SpCellConfig.SpCellConfigDedicated.InitialDownlinkBWP
	part.PDSCHConfig.Setup.PDSCHAggregationFactor = new(nrrrc.PDSCHConfigPDSCHAggregationFactorN2)
	for range 2 {
		s.port.Configure(phyadapter.Config{CellGroup: s.group})
		check(t, s.radio.step())
	}
	if len(s.notices) != 1 || !strings.HasSuffix(s.notices[0], "does not support: slot aggregation") {
		t.Errorf("the log has %q", s.notices)
	}
}
