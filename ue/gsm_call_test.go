package ue_test

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/stack/gsm/lapdm"
	"github.com/ueemu/ueemu/internal/stack/gsm/um"
	"github.com/ueemu/ueemu/internal/tshark"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/security/a5"
	"github.com/ueemu/ueemu/sim/geran"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/ue"
	"github.com/ueemu/ueemu/usim"
)

func TestGSMCallPlaysAndRecordsThroughTheCipher(t *testing.T) {
	clip := []byte("#!AMR\n")
	for i := range byte(200) {
		clip = append(append(clip, 7<<3|4), bytes.Repeat([]byte{i}, 31)...)
	}
	play, record := filepath.Join(t.TempDir(), "play.amr"), filepath.Join(t.TempDir(), "heard.amr")
	if err := os.WriteFile(play, clip, 0o600); err != nil {
		t.Fatal(err)
	}
	r := onGSM(t, func(c *config.Config) { c.UE.Media = config.Media{PlayAudio: play, RecordAudio: record} })
	r.msc.Script.Lose = func(f um.Frame) bool {
		if f.Kind == um.Speech && bytes.Contains(clip, f.Data[3:20]) {
			t.Error("speech is on the air in the clear")
		}
		return false
	}
	r.call("600")
	r.expectAT("AT+CLCC", `+CLCC: 1,0,0,0,0,"600",129|OK`)
	r.run(2 * time.Second)
	r.expectAT("ATH;+CLCC", "OK")
	r.awaitIdle()
	expect(t, "the uplink", r.sent(), "CM SERVICE REQUEST, CLASSMARK CHANGE, AUTHENTICATION RESPONSE, CIPHERING MODE COMPLETE, SETUP, "+
		"ASSIGNMENT COMPLETE, CONNECT ACKNOWLEDGE, DISCONNECT, RELEASE COMPLETE")
	heard, err := os.ReadFile(record)
	r.must(err)
	media := events[trace.CallMedia](r.rig)[0]
	if media.Sent < 145 || media.Sent > 150 || media.Received < media.Sent-2 || len(heard) != 6+32*int(media.Received) || !bytes.HasPrefix(clip, heard) {
		t.Errorf("%+v, and the recording of %d octets is to be the start of the clip", media, len(heard))
	}
}

func TestGSMCallBetweenTwoUEs(t *testing.T) {
	r := onGSM(t, func(c *config.Config) { c.Network.Subscribers = []config.Subscriber{{Count: 2}} })
	settings := r.config.UE
	settings.USIM.IMSI = "001010000000002"
	other, err := ue.New(settings, ue.Options{Dial: r.net.Dial, Seed: new(uint64(2)), Clock: r.clock})
	r.must(err)
	defer func() { r.must(other.Close()) }()
	var said strings.Builder
	terminal := other.AT().Open(func(p []byte) { said.Write(p) })
	terminal.Input([]byte("AT+CLIP=1;+CFUN=1\r"))
	r.run(10 * time.Second)

	r.expectAT("ATD+15550000002;", "OK")
	r.awaitCall(modem.Alerting)
	expectWords(t, said.String(), "RING", `+CLIP: "+15550000001",145`)
	terminal.Input([]byte("ATH\r"))
	expect(t, "the result", r.unsolicited(5*time.Second), "BUSY")

	r.expectAT("ATD+15550000002;", "OK")
	r.awaitCall(modem.Alerting)
	terminal.Input([]byte("ATA\r"))
	r.awaitCall(modem.Active)
	r.run(time.Second)
	r.clear()
	terminal.Input([]byte("ATH\r"))
	expect(t, "the result", r.unsolicited(5*time.Second), "NO CARRIER")
	if media := events[trace.CallMedia](r.rig)[0]; media.Received < 45 {
		t.Errorf("too little was heard: %+v", media)
	}
	r.expectAT("ATD555;", "OK")
	expect(t, "the result", r.unsolicited(5*time.Second), "NO CARRIER")
	expectWords(t, r.at("AT+CEER"), "#1 (unassigned number)")
}

func TestGSMIncomingCallWithTones(t *testing.T) {
	r := onGSM(t, nil)
	r.msc.Call(usim.DefaultIMSI, "123")
	r.awaitCall(modem.Incoming)
	r.expectAT(`ATA`, "OK")
	r.expectAT(`AT+CLCC;+VTS="1#"`, `+CLCC: 1,1,0,0,0,"123",129|OK`)
	expect(t, "the key", sentOf[*gsml3.StartDTMF](r).Key, '#')
	r.expectRefusal("AT+CHLD=2", "no hold")
	r.expectRefusal("ATD600;", "one call at a time")
	r.clear()
	r.call("112") // which clears the other
	expectWords(t, r.sent(), "DISCONNECT, RELEASE COMPLETE, CM SERVICE REQUEST", "EMERGENCY SETUP")
}

func TestGSMEmergencyCalls(t *testing.T) {
	for name, c := range map[string]struct {
		edit     func(*config.Config)
		dial     string
		identity gsml3.IdentityType
		category gsml3.ServiceCategory
	}{
		"no USIM": {func(c *config.Config) { c.UE.NoUSIM = true }, "ATD999;", gsml3.IMEI, 0},
		"the USIM's": {func(c *config.Config) {
			c.UE.USIM.EmergencyCodes = []usim.EmergencyCode{{Number: "17", Category: usim.Police}}
		}, "ATD17;", gsml3.TMSI, 1},
		"the network's": {func(c *config.Config) {
			c.Network.EmergencyNumbers = []modem.EmergencyNumber{{Number: "18", Category: 4}}
		}, "ATD18;", gsml3.TMSI, 4},
		"eCall only": {func(c *config.Config) {
			c.UE.USIM.ECall = usim.ECall{Mode: usim.ECallOnly, TestNumber: "123456", ReconfigurationNumber: "654321"}
		}, "AT+CECALL=3", gsml3.IMSI, gsml3.AutomaticECall},
	} {
		t.Run(name, func(t *testing.T) {
			r := newGSMRig(t, c.edit)
			r.ue.SwitchOn()
			r.run(10 * time.Second)
			expectWords(t, r.at(c.dial), "OK")
			r.awaitCall(modem.Active)
			expect(t, "the identity", sentOf[*gsml3.CMServiceRequest](r).Identity.Type, c.identity)
			if got := sentOf[*gsml3.EmergencySetup](r).Category; got == nil && c.category != 0 || got != nil && *got != c.category {
				t.Errorf("the category is %v, want %d", got, c.category)
			}
		})
	}
}

func TestGSMCallDialledAtSwitchOnWaitsForTheUpdating(t *testing.T) {
	r := newGSMRig(t, nil)
	r.expectAT("AT+CFUN=1", "OK")
	r.call("600")
}

func TestGSMCallOnEachKindOfChannel(t *testing.T) {
	for kind, want := range map[gsml3.ChannelType]string{gsml3.SDCCH8: "ASSIGNMENT COMPLETE", gsml3.TCHF: "CHANNEL MODE MODIFY ACKNOWLEDGE"} {
		r := onGSM(t, nil)
		r.msc.Script.Access = func(c *geran.Cell, ref gsml3.RequestReference) bool { return c.Assign(ref, kind) != nil }
		r.call("600")
		expectWords(t, r.sent(), want)
	}
}

func TestGSMAssignmentThatFailsReturnsToTheOldChannel(t *testing.T) {
	r := onGSM(t, nil)
	r.msc.Script.Lose = func(f um.Frame) bool { return f.Timeslot != 0 }
	r.expectAT("ATD600;", "OK")
	expect(t, "the result", r.unsolicited(15*time.Second), "NO CARRIER")
	expectWords(t, r.sent(), "SETUP, ASSIGNMENT FAILURE, RELEASE")
}

func TestGSMCallEndsWhenTheRadioLinkFails(t *testing.T) {
	r := onGSM(t, nil)
	r.call("600")
	r.msc.Script.Lose = func(um.Frame) bool { return true }
	expect(t, "the result within the timeout", r.unsolicited(14*time.Second), "")
	expect(t, "the result", r.unsolicited(3*time.Second), "NO CARRIER")
	expectWords(t, r.at("AT+CEER"), "radio link failed")
	r.msc.Script.Lose = nil
	r.call("600")
}

func TestGSMCallSurvivesLoss(t *testing.T) {
	for seed := range uint64(8) {
		r := onGSM(t, nil)
		random := rand.New(rand.NewPCG(seed, 0))
		r.msc.Script.Lose = func(um.Frame) bool { return random.IntN(5) == 0 }
		r.call("600")
		r.expectAT("ATH", "OK")
		r.awaitIdle()
		expectWords(t, r.sent(), "SETUP, ASSIGNMENT COMPLETE, CONNECT ACKNOWLEDGE, DISCONNECT, RELEASE COMPLETE")
	}
}

func TestGSMCallTimers(t *testing.T) {
	r := onGSM(t, nil)
	r.intercept = func(m gsml3.Message) bool {
		if gsml3.ProtocolOf(m) != gsml3.CC {
			return false
		}
		r.connection.Hold()
		return true
	}
	r.expectAT("ATD600;", "OK")
	expect(t, "the result", r.unsolicited(35*time.Second), "NO CARRIER")
	r.run(2 * time.Minute)
	expectWords(t, r.sent(), "SETUP, DISCONNECT, RELEASE, RELEASE")
	expect(t, "the cause", sentOf[*gsml3.Release](r).Cause.Value, gsml3.TimerExpiry)
	expect(t, "being connected", r.ue.Status().Connected, false)
}

func TestGSMServiceRejectBringsAnUpdating(t *testing.T) {
	r := onGSM(t, nil)
	r.msc.Restart()
	r.expectAT("ATD600;", "OK")
	expect(t, "the type", r.awaitUpdate(10*time.Second).Type, "normal")
	expectWords(t, r.at("AT+CEER"), "IMSI unknown in VLR")
}

// badMessages is what TS 24.008 clause 8 has the UE answer, in an active call that it made with TI 0.
var badMessages = []struct{ name, octets, answer string }{
	{"too short", "05", ""},
	{"another protocol", "0b3b", ""},
	{"skip indicator", "151801", ""},
	{"unknown RR type", "067e", "061261"},
	{"unknown MM type", "053e", "053161"},
	{"unknown CC type", "833f", "033d02e0e1ca"},
	{"MM type out of its state", "050200f1100001", "053162"},
	{"CC type out of its state", "8302", "033d02e0e2ca"},
	{"RR message cut short", "062e0a", "061260"},
	{"MM message cut short", "051200", "053160"},
	{"CC message cut short", "8303", "033d02e0e0ca"},
	{"reserved value", "051807", "053160"},
	{"unknown element that demands comprehension", "0518010e0100", "053160"},
	{"unknown elements", "0518017f0100b1", "0519080910100000000010"},
	{"optional element cut short", "0532437f", ""},
	{"STATUS ENQUIRY", "8334", "033d02e09eca"},
	{"unknown transaction", "b307", "332a0802e0d1"},
	{"RELEASE COMPLETE of an unknown transaction", "b32a", ""},
	{"SETUP with the wrong flag", "b305", ""},
	{"SETUP with an extended identifier", "738805", "f3882a0802e0d1"},
	{"SETUP that is malformed", "13050e0100", "932a0802e0e0"},
	{"SETUP for data", "13050401a1", "932a0802e0d8"},
	{"SETUP during a call", "13050401a0", "932a0802e091"},
	{"DISCONNECT with no cause", "8325", "032d0802e0e0"},
	{"RELEASE that is malformed", "832d0e0100", "032a0802e0e0"},
	{"STATUS in the null state", "833d02e09ec0", "032a0802e0e5"},
	{"a second CIPHERING MODE COMMAND", "063501", "06126f"},
	{"assignment that hops", "062e0af00005", "062f0a"},
	{"assignment for data", "062e0be01405630b", "062f09"},
	{"HANDOVER COMMAND", "062b0000", "06286f"},
}

func TestGSMAnswersBadMessagesAsClause8Says(t *testing.T) {
	for _, c := range badMessages {
		t.Run(c.name, func(t *testing.T) {
			r := onGSM(t, nil)
			r.call("600")
			r.clear()
			r.intercept = func(gsml3.Message) bool { return true }
			octets, _ := hex.DecodeString(c.octets)
			r.connection.SendOctets(octets)
			r.run(300 * time.Millisecond)
			var got string
			for _, m := range r.uplink {
				b, _ := gsml3.Encode(m)
				got += hex.EncodeToString(b)
			}
			expect(t, "the answer", got, c.answer)
		})
	}
}

// FuzzGSMDownlink gives the UE any message, and any block, at each stage of a call. It must then still make one.
func FuzzGSMDownlink(f *testing.F) {
	for i := 0; i < len(badMessages); i += 3 {
		octets, _ := hex.DecodeString(badMessages[i].octets)
		f.Add(uint8(i), octets)
	}
	f.Fuzz(func(t *testing.T, stage uint8, octets []byte) {
		r := onGSM(t, nil)
		block := slices.Concat(octets, bytes.Repeat([]byte{gsml3.Padding}, 23))[:23]
		r.intercept = func(gsml3.Message) bool {
			if len(r.uplink) == int(stage%8)+1 {
				r.connection.SendOctets(octets)
			}
			return false
		}
		r.expectAT("ATD600;", "OK")
		r.cell.SendBlock([]um.Kind{um.AGCH, um.BCCH, um.SDCCH4}[stage/8%3], block)
		r.run(4 * time.Second)
		r.intercept = nil
		r.at("AT+CFUN=0")
		r.run(6 * time.Minute)
		r.at("AT+CFUN=1")
		r.call("112")
	})
}

func TestGSMCaptureOpensInWireshark(t *testing.T) {
	r := onGSM(t, func(c *config.Config) {
		c.UE.USIM.AccessClasses, c.UE.USIM.NASConfig = []int{3}, usim.NASConfig{LowPriority: true, ExtendedAccessBarring: true}
		c.UE.USIM.EmergencyCodes = []usim.EmergencyCode{{Number: "17", Category: usim.Police}}
		c.Network.GSM.Cells[0].EABClasses = 0b101
	})
	r.call("17")
	r.expectAT("ATH", "OK")
	r.awaitIdle()
	r.msc.Call(usim.DefaultIMSI, "+4912345")
	r.awaitCall(modem.Incoming)
	r.at("ATA")
	r.at("AT+VTS=5")
	r.connection.Clear(gsml3.NormalClearing)
	r.awaitIdle()
	r.call("600")
	r.at("AT+CFUN=0")
	checkGSMCapture(t, r.pcap.Bytes(), map[string]string{
		"gsm_a.rr.eab_auth_mask": "5", "gsm_a.rr.si21_position": "0", "gsm_a.gm.gmm.device_prop_low_prio": "1",
		"e212.imsi": string(usim.DefaultIMSI), "gsm_a.dtap.serv_cat_b1": "1", "gsm_a.dtap.clg_party_bcd_num": "4912345",
		"gsm_a.rr.algorithm_identifier": "2", "gsm_a.dtap.text_string": "ueemu", "gsmtap.um_voice_type": "3",
	},
		"System Information Type 1", "System Information Type 2", "System Information Type 3", "System Information Type 4",
		"System Information Type 5", "System Information Type 6", "System Information Type 21", "Measurement Report", "Paging Request Type 1",
		"Immediate Assignment", "Location Updating Accept", "Authentication Response", "Ciphering Mode Complete", "Emergency Setup",
		"Assignment Command", "Call Confirmed", "Start DTMF", "Connect Acknowledge", "Channel Release", "IMSI Detach Indication")
}

// checkGSMCapture has tshark find no fault, a packet with each field at its value, and each message.
func checkGSMCapture(t *testing.T, capture []byte, values map[string]string, messages ...string) {
	t.Helper()
	fields := []string{"_ws.col.Info", "_ws.expert.message", "_ws.malformed"}
	for f := range values {
		fields = append(fields, f)
	}
	rows := tshark.Fields(t, capture, nil, fields...)
	for i, row := range rows {
		if row[1] != "" || row[2] != "" {
			t.Errorf("packet %d: %s", i+1, row[:3])
		}
	}
	need := func(column int, text string, fits func(got, want string) bool) {
		if !slices.ContainsFunc(rows, func(row []string) bool { return fits(row[column], text) }) {
			t.Error(fmt.Sprint("tshark finds no ", fields[column], " of ", text))
		}
	}
	for _, m := range messages {
		need(0, m, strings.Contains)
	}
	for i, f := range fields[3:] {
		need(3+i, values[f], strings.EqualFold)
	}
}

// FuzzGSMUplink gives the built-in network any message from a mobile, at each stage of a call. It must then still serve one.
func FuzzGSMUplink(f *testing.F) {
	for i, octets := range []string{"0305", "030e", "0307", "0308", "032a", "062900", "0632", "051400000000", "05190809101000000000f0", "0523"} {
		b, _ := hex.DecodeString(octets)
		f.Add(uint8(i), b)
	}
	f.Fuzz(func(t *testing.T, stage uint8, octets []byte) {
		r := onGSM(t, func(c *config.Config) { c.Network.GSM.Ciphering = []a5.Algorithm{a5.None} })
		frames := 0
		r.msc.Script.Lose = func(f um.Frame) bool {
			if part, _ := lapdm.Information(f.Data, false); f.Uplink && len(part) > 0 && len(octets) > 0 {
				if frames++; frames == int(stage%8)+1 {
					f.Data[2] = byte(copy(f.Data[3:], octets))<<2 | 1
				}
			}
			return false
		}
		r.expectAT("ATD600;", "OK")
		r.run(4 * time.Second)
		r.msc.Script.Lose = nil
		r.at("AT+CFUN=0")
		r.run(6 * time.Minute)
		r.at("AT+CFUN=1")
		r.call("112")
	})
}

func TestGSMCallDialledAsTheCellGoesDuringAnUpdating(t *testing.T) {
	r := newGSMRig(t, nil)
	r.ue.SwitchOn()
	r.await("the connection", 10*time.Second, func() bool { return r.ue.Status().Connected })
	r.cell.Switch(false)
	r.expectAT("ATD112;", "NO CARRIER")
	expectWords(t, r.at("AT+CEER"), "no GSM cell")
}
