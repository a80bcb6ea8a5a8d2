package ue_test

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/stack/gsm/lapdm"
	"github.com/ueemu/ueemu/internal/stack/gsm/um"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
)

// umTape is a GSM radio that keeps the signalling that it is given.
type umTape struct {
	receive func(um.Frame)
	sent    []um.Frame
}

func signalling(f um.Frame) bool { return f.Kind&um.SACCH == 0 && f.Kind != um.Speech }

func (r *umTape) Listen(receive func(um.Frame)) { r.receive = receive }
func (r *umTape) Close()                        {}

func (r *umTape) Send(f um.Frame) {
	if signalling(f) {
		r.sent = append(r.sent, f)
	}
}

// The recordings are the two pcaps of cmd/ueemu/testdata/tun/osmocom.txtar, with osmo-bts 1.5.0, osmo-bsc 1.9.0,
// osmo-msc 1.9.0 and osmo-hlr 1.5.0. Given their downlink, the UE must send the very frames that Osmocom took.
func TestGSMRecordingsOfOsmocom(t *testing.T) {
	for name, imsi := range map[string]ident.IMSI{"osmocom_caller": "001010000000001", "osmocom_callee": "001010000000002"} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, func(c *config.Config) { c.UE.RATs, c.UE.USIM.IMSI = modem.RATsOf(modem.GSM), imsi })
			radio, options := new(umTape), r.options()
			options.Dial = func(env link.Env) (link.Link, error) { env.OfferGSM(radio); return new(tape), nil }
			r.must(r.ue.Close())
			r.startUE(options)
			r.at("AT+CFUN=1")

			var frames []um.Frame
			for _, p := range readRecording(t, name) {
				f, err := um.Parse(p.Data)
				r.must(err)
				frames = append(frames, f)
			}
			var request gsml3.RequestReference
			for i, f := range frames {
				if !f.Uplink {
					if msg, _ := gsml3.DecodeBlock(f.Data); f.Kind <= um.PCH && gsml3.Name(msg) == "IMMEDIATE ASSIGNMENT" {
						f.Data = slices.Concat(f.Data[:7], []byte{byte(request.Request), request.T1<<3 | request.T3>>3, request.T3<<5 | request.T2}, f.Data[10:])
					}
					radio.receive(f)
					r.clock.Settle()
				} else if signalling(f) {
					r.terminal.Input([]byte(userAction(frames[i:])))
					r.await("the next frame", 5*time.Second, func() bool { return len(radio.sent) > 0 })
					got := radio.sent[0]
					radio.sent = radio.sent[1:]
					if f.Kind == um.RACH {
						request = gsml3.ChannelRequest(got.Data[0]).Reference(got.Number)
						got.Data, f.Data = []byte{got.Data[0] >> 5}, []byte{f.Data[0] >> 5}
					}
					if got.Kind != f.Kind || got.Timeslot != f.Timeslot || got.Subchannel != f.Subchannel || !bytes.Equal(got.Data, f.Data) {
						t.Fatalf("frame %d is %+v, want %+v", i+1, got, f)
					}
				}
			}
			expect(t, "the area", events[trace.LocationUpdated](r)[0].LAC, 23)
			if media := events[trace.CallMedia](r)[0]; media.Codec != "AMR" || media.Received < 20 {
				t.Errorf("the call had %+v", media)
			}
		})
	}
}

// userAction is the command that led to the first of the frames, if any did.
func userAction(frames []um.Frame) string {
	access := frames[0].Kind == um.RACH
	if access { // the message that follows tells what it was for
		frames = frames[slices.IndexFunc(frames, func(f um.Frame) bool { return f.Uplink && signalling(f) && f.Kind != um.RACH }):]
	}
	part, _ := lapdm.Information(frames[0].Data, false)
	msg, _ := gsml3.Decode(part)
	return map[bool]map[string]string{
		true:  {"CM SERVICE REQUEST": "ATD112;\r", "IMSI DETACH INDICATION": "AT+CFUN=0\r"},
		false: {"CONNECT": "ATA\r", "DISCONNECT": "ATH\r"},
	}[access][gsml3.Name(msg)]
}
