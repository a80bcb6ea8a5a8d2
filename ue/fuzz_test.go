package ue_test

import (
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/trace"
)

// seedPDUs is all that an ordinary attach brings down.
func seedPDUs(f *testing.F) (pdus []trace.PDU) {
	r := newRig(f, nil)
	r.ue.SwitchOn()
	r.awaitService(time.Second)
	for _, p := range r.pdus {
		if !p.Uplink && p.Protocol != trace.IP {
			pdus = append(pdus, p)
		}
	}
	return pdus
}

// FuzzNAS has a genuine network say anything. A power cycle must always bring the UE back to its senses.
func FuzzNAS(f *testing.F) {
	for _, p := range seedPDUs(f) {
		if p.Protocol == trace.NAS {
			f.Add(p.Data, false)
		}
	}
	modification, _ := nas.Encode(&nas.PDUSessionModificationCommand{SMHeader: nas.SMHeader{PSI: 1}, QoSRules: nas.QoSRules{{
		ID: 2, Operation: nas.RuleCreate, Precedence: new(uint8(1)), QFI: new(nas.QFI(1)),
		Filters: []nas.PacketFilter{{Direction: nas.FilterUplink, Protocol: new(uint8(1))}},
	}}})
	f.Add(modification, true)
	f.Fuzz(func(t *testing.T, plain []byte, session bool) {
		r := attached(t, nil)
		if session {
			plain, _ = nas.Encode(&nas.DLNASTransport{PayloadContainerType: nas.PayloadN1SM, PayloadContainer: plain, PSI: new(r.session(1).PSI)})
		}
		r.context().SendPDU(r.context().Protect(plain[:min(len(plain), 8000)]))
		r.run(time.Second)
		r.ue.Send(1, udp(gateway, gateway, 1, "x"))
		r.run(2 * time.Minute)
		r.expectAT("AT+CFUN=0;+CGATT?", "+CGATT: 0|OK")
	})
}

// FuzzRRC has a cell say anything, on any channel, at any point of an attach.
func FuzzRRC(f *testing.F) {
	var attach []link.DataInd
	for _, p := range seedPDUs(f) {
		if p.Protocol != trace.NAS {
			attach = append(attach, link.DataInd{Channel: channelOf(p.Protocol), PDU: p.Data})
			f.Add(uint8(len(attach)), uint8(channelOf(p.Protocol)), p.Data)
		}
	}
	f.Fuzz(func(t *testing.T, after, channel uint8, pdu []byte) {
		r := newRig(t, nil)
		network := r.onTape()
		network.Indicate(link.MeasureInd{RSRP: -70})
		for _, ind := range attach[:min(int(after), len(attach))] {
			network.Indicate(ind)
			r.run(30 * time.Millisecond)
		}
		network.Indicate(link.DataInd{Channel: link.Channel(channel) % link.ULCCCH, PDU: pdu})
		r.run(time.Minute)
		r.expectAT("AT+CFUN=0;+CGATT?", "+CGATT: 0|OK")
	})
}

// onTape replaces the UE with one whose link is a tape, and switches it on.
func (r *rig) onTape() *tape {
	r.must(r.ue.Close())
	network, options := &tape{}, r.options()
	options.Dial = func(link.Env) (link.Link, error) { return network, nil }
	r.startUE(options)
	r.ue.SwitchOn()
	r.run(0)
	return network
}

// FuzzDCCH has a gNB that holds the keys say anything to a connected UE.
func FuzzDCCH(f *testing.F) {
	seeds := attached(f, twoCells)
	seeds.handOver(2)
	seeds.must(seeds.gnb.Suspend(seeds.context()))
	seeds.run(time.Second)
	seeds.expectPing()
	for _, p := range append(seedPDUs(f), seeds.pdus...) {
		if p.Protocol == "nr-rrc.dl.dcch" {
			f.Add(p.Data)
		}
	}
	f.Fuzz(func(t *testing.T, pdu []byte) {
		r := newRig(t, twoCells)
		radio := r.tapped(nil)
		r.attach()
		radio.up.Indicate(link.DataInd{Cell: link.CellID{ARFCN: carrierA, PCI: 1}, Channel: link.DLDCCH, PDU: pdu})
		r.run(2 * time.Second)
		r.level(2, -60)
		r.ue.Send(1, udp(gateway, gateway, 1, "x"))
		r.run(20 * time.Second)
		r.expectAT("AT+CFUN=0;+CGATT?", "+CGATT: 0|OK")
	})
}
