package ue_test

import (
	"encoding/hex"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/lterrc"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/stack/eps/ltemsg"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phyadapter/air"
	"github.com/ueemu/ueemu/internal/tshark"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/sim/core"
	"github.com/ueemu/ueemu/sim/enb"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/ue"
	"github.com/ueemu/ueemu/usim"
)

// inEUTRA makes every cell an E-UTRA cell, after edit, which may be nil.
func inEUTRA(edit func(*config.Config)) func(*config.Config) {
	return func(c *config.Config) {
		if c.Network.Cells = []config.Cell{{}}; edit != nil {
			edit(c)
		}
		for i := range c.Network.Cells {
			c.Network.Cells[i].RAT = modem.EUTRA
		}
	}
}

func (r *rig) enb() (e *enb.ENB) {
	r.net.DoENB(func(it *enb.ENB) { e = it })
	return e
}

// eutraCauses collects the cause of each RRCConnectionRequest from now on.
func (r *rig) eutraCauses() *[]string {
	var list []string
	r.enb().Script.ConnectionRequest = func(_ uint16, req *lterrc.RRCConnectionRequestR8IEs) (a enb.Admission) {
		list = append(list, req.EstablishmentCause.String())
		return a
	}
	return &list
}

// epsMessages lists the EMM or ESM messages of one type that came by themselves.
func epsMessages[M nas.EPSMessage](r *rig) (list []M) {
	for _, p := range r.pdus {
		if p.Protocol == trace.EPSNAS {
			msg, _ := nas.DecodeEPS(p.Data, p.Uplink)
			if m, ok := msg.(M); ok {
				list = append(list, m)
			}
		}
	}
	return list
}

func awaitEPSMessage[M nas.EPSMessage](r *rig, limit time.Duration) M {
	r.t.Helper()
	var none M
	r.await("the message "+none.EPSType().String(), limit, func() bool { return len(epsMessages[M](r)) > 0 })
	return epsMessages[M](r)[0]
}

// interceptEPS has the MME hand each uplink message of one type to handle, in its own place.
func interceptEPS[M nas.EPSMessage](r *rig, handle func(*core.UE, M)) {
	r.core.Script.UplinkEPS = func(u *core.UE, msg nas.EPSMessage) bool {
		m, ok := msg.(M)
		if ok {
			handle(u, m)
		}
		return ok
	}
}

func TestAttachAndPingInEUTRAWithEachAlgorithm(t *testing.T) {
	for i := range 3 {
		r := newRig(t, inEUTRA(func(c *config.Config) {
			c.Network.Ciphering, c.Network.Integrity = []security.NEA{security.NEA(i + 1)}, []security.NIA{security.NIA(i + 1)}
			c.UE.Sessions[0].Type = modem.IPv4v6
		}))
		r.ue.SwitchOn()
		r.awaitService(time.Second)
		r.run(time.Second)
		expect(t, "the identity", epsMessages[*nas.AttachRequest](r)[0].Identity.IMSI, usim.DefaultIMSI)
		expect(t, "the cipher", epsMessages[*nas.EPSSecurityModeCommand](r)[0].Algorithms.Ciphering, nas.Algorithm(i+1))
		r.expectPing()
		expect(t, "an answer over IPv6", r.pings(1, gateway6, time.Second), true)
	}
}

// The NAS messages of an attach to srsRAN 4G's srsEPC, with EEA2 and EIA2, as they went on the air.
func TestARecordedAttachToSrsEPC(t *testing.T) {
	answers := [][]string{ // what the UE sent, and then what the MME did
		{
			"07417108091010000000001007f0f0000000802000180202d011d1271180000a00000d00000c00001000001a01015d01056f04f000f000",
			"0752003fc53d587a47710bafff1e0c7ab021291008ab4ff295688000600296d9b54f3837",
		},
		{"075308df6aef8c6834347d", "3724ba0b9900075d220004f0f00000c1"},
		{"47ab6ebe7f00384b57ef56cfb95ef534318a56", "2714a7f86c01a11789"},
		{
			"274565684a01b8b2901f9b59fb1f03d957a83c6b",
			"2707ef0a04028732478bae8fffdf2e796d787a90b1d9f2ec485cc4530bebf4925e40e8f51873c7b89acb0d71030f3e999554093b0430be4bf7f0c00282ac7ce010ff33576e51c96125410e19",
		},
		{"277159fade02d060fff121d359", "2761ada459032ca8cf65cc62931fc8aa73bba4fc75ab4952f3a2de69faa8003bc2fba8a39df7ee8993f777d4cdd17fd330a91c"},
	}
	r := newRig(t, inEUTRA(nil))
	var context *core.UE
	answer := func(sent []byte) {
		expect(t, "the UE's message", hex.EncodeToString(sent), answers[0][0])
		pdu, _ := hex.DecodeString(answers[0][1])
		context.SendPDU(pdu)
		answers = answers[1:]
	}
	interceptEPS(r, func(u *core.UE, m *nas.AttachRequest) {
		context = u
		plain, _ := nas.EncodeEPS(m)
		answer(plain)
	})
	r.enb().Script.Uplink = func(m *lterrc.ULDCCHMessageTypeC1) bool {
		transfer := m.ULInformationTransfer != nil && len(answers) > 0
		if transfer {
			answer(m.ULInformationTransfer.CriticalExtensions.C1.ULInformationTransferR8.DedicatedInfoType.DedicatedInfoNAS)
		}
		return transfer
	}
	r.ue.SwitchOn()
	r.run(time.Second)
	r.expectAT("AT+COPS?;+CGPADDR", `+COPS: 0,0,"Software Radio Systems RAN",7|+CGPADDR: 1,"172.16.0.2"|OK`)
}

// Wireshark's table for LTE has no key for the user plane's integrity.
func TestWiresharkDeciphersAndVerifiesEUTRA(t *testing.T) {
	var k trace.SessionKeys
	r := newRig(t, inEUTRA(nil))
	r.tapped(func(o *ue.Options) { o.Sinks.Keys = func(keys trace.SessionKeys) { k = keys } })
	r.attach()
	r.expectPing()
	text := tshark.Run(t, r.pcap.Bytes(), "-V", "--enable-heuristic", "mac_lte_udp", "-Y", "mac-lte", "-o", "nas-eps.null_decipher:FALSE",
		"-o", fmt.Sprintf(`uat:pdcp_lte_ue_keys:"1","%x","%x","%x"`, k.RRCEnc, k.UPEnc, k.RRCInt), "-o", "pdcp-lte.decipher_userplane:TRUE",
		"-o", "mac-lte.lcid_to_drb_mapping_source:From configuration protocol", "-o", "rlc-lte.call_pdcp_for_drb:Use signalled value")
	var verified []string
	for _, pdu := range regexp.MustCompile(`(?m)^ *PDCP-LTE |^Frame \d+:|^ *RLC-LTE`).Split(text, -1) {
		if name := regexp.MustCompile(`c1: (\w+)`).FindStringSubmatch(pdu); name != nil && strings.Contains(pdu, "[Matches calculated result]") {
			verified = append(verified, name[1])
		}
	}
	expectWords(t, strings.Join(verified, " "), "securityModeComplete ueCapabilityEnquiry ueCapabilityInformation rrcConnectionReconfiguration rrcConnectionReconfigurationComplete ulInformationTransfer")
	expectWords(t, text, "Echo (ping) request", "Echo (ping) reply")
	expect(t, "the number of malformed packets", strings.Count(text, "Malformed"), 0)
}

func TestWhatATSaysInEUTRA(t *testing.T) {
	r := attached(t, inEUTRA(nil))
	r.expectAT("AT+CEREG=2;+CEREG?;+C5GREG?", `+CEREG: 2,1,"0001","00000010",7|+C5GREG: 0,4|OK`)
	r.expectAT("AT+COPS=3,2;+COPS?;+CESQ", `+COPS: 0,2,"00101",7|+CESQ: 99,99,255,255,255,61,255,255,255|OK`)
	expectWords(t, r.at("AT+CGCONTRDP"), `+CGCONTRDP: 1,5,"internet"`)
	expectWords(t, r.at("AT+CGATT=0"), "+CEREG: 0")
	expect(t, "being attached", r.context().Registered(), false)
	r.clear()
	expectWords(t, r.at("AT+CGATT=1"), "+CEREG: 1,")
	expect(t, "the number of challenges", len(epsMessages[*nas.EPSAuthenticationRequest](r)), 0)
	r.awaitService(time.Second)
	r.expectPing()
}

func TestAnIdleUEInEUTRAAsksForServiceAndIsPaged(t *testing.T) {
	r := attached(t, inEUTRA(nil))
	seen := r.eutraCauses()
	r.idle()
	r.expectPing()
	r.idle()
	reached := false
	r.context().Reach(func() { reached = true })
	r.await("an answer to paging", 3*time.Second, func() bool { return reached })
	r.run(time.Second)
	r.expectPing()
	r.expectCauses(seen, "mo-Data", "mt-Access")
}

func TestTrackingAreaUpdates(t *testing.T) {
	r := attached(t, inEUTRA(func(c *config.Config) {
		c.Network.T3512, c.Network.Cells = 10*time.Minute, []config.Cell{{}, {TAC: 2, RSRP: -100}}
	}))
	address := r.session(1).IPv4
	r.idle()
	r.run(21 * time.Minute)
	r.expectTimes("Tracking area update request", 0, 600)
	expect(t, "the type", epsMessages[*nas.TAURequest](r)[0].EPSUpdateType.Kind, nas.PeriodicUpdating)
	r.clear()
	r.must(r.enb().Change(2, func(c *config.Cell) { c.RSRP = -60 }))
	expect(t, "the type in a new area", awaitEPSMessage[*nas.TAURequest](r, 10*time.Second).EPSUpdateType.Kind, nas.TAUpdating)
	r.run(time.Second)
	r.expectPing()

	r.enb().Switch(2, false) // a radio link failure
	r.run(20 * time.Second)
	expect(t, "the TAC", r.ue.Status().Cell.TAI.TAC, 1)
	expect(t, "the address", r.session(1).IPv4, address)
	r.expectPing()
}

func TestMorePDNConnections(t *testing.T) {
	r := attached(t, inEUTRA(nil))
	r.expectAT(`AT+CGDCONT=2,"IP","internet";+CGACT=1,2`, "OK")
	expect(t, "an answer on the second", r.pings(2, gateway, time.Second), true)
	r.idle()
	r.expectAT("AT+CGACT=0,1", "OK")
	expect(t, "an answer on the second", r.pings(2, gateway, time.Second), true)
	r.expectRefusal("AT+CGACT=0,2", "#49")
	r.expectAT(`AT+CGDCONT=3,"IP","nowhere"`, "OK")
	r.expectRefusal("AT+CGACT=1,3", "#27")
}

func TestAnAttachWithoutAWantedConnectionGetsTheDefaultOne(t *testing.T) {
	r := attached(t, inEUTRA(func(c *config.Config) { c.UE.Sessions[0].Auto = false }))
	r.expectAT("AT+CGATT?;+CGACT?", "+CGATT: 1|+CGACT: 1,0|OK")
	r.expectAT("AT+CGACT=1,1", "OK")
	r.expectPing()
}

func TestARestartKeepsTheEPSIdentityAndKeys(t *testing.T) {
	r := attached(t, inEUTRA(withState(t)))
	r.restart()
	r.awaitService(time.Second)
	expect(t, "going without a GUTI", epsMessages[*nas.AttachRequest](r)[0].Identity.GUTI.IsZero(), false)
	expect(t, "the number of challenges", len(epsMessages[*nas.EPSAuthenticationRequest](r)), 0)
	r.expectPing()
}

// TS 24.301 5.5.1.2.5 and 5.5.1.2.6.
func TestAttachRejects(t *testing.T) {
	for cause, want := range map[nas.EMMCause]struct {
		times []int
		state string
	}{
		nas.EMMIllegalUE:              {[]int{0}, "3,,,,0,3"},
		nas.EMMAllServicesNotAllowed:  {[]int{0}, "3,,,,0,8"},
		nas.EMMTrackingAreaNotAllowed: {[]int{0}, "3,,,,0,12"},
		17:                            {[]int{0, 10, 20, 30, 40, 760, 770, 780}, ",0,17"}, // network failure
	} {
		r := newRig(t, inEUTRA(nil))
		r.core.Script.UplinkEPS = func(u *core.UE, msg nas.EPSMessage) bool {
			if u.Secure() {
				u.RejectEPS(&nas.AttachReject{Cause: cause})
				return true
			}
			return false
		}
		r.ue.SwitchOn()
		r.run(785 * time.Second)
		r.expectTimes("Attach request", want.times...)
		expectWords(t, r.at("AT+CEREG=3;+CEREG?"), want.state)
	}
}

func TestAnAttachThatTheCoreCannotGrantSaysWhy(t *testing.T) {
	for name, c := range map[string]struct {
		edit  func(*config.Config)
		words string
	}{
		"an unknown subscriber": {func(c *config.Config) {
			c.Network.Subscribers = []config.Subscriber{{Profile: usim.Profile{IMSI: "001010000000099"}}}
		}, "#8"},
		"an unknown APN": {func(c *config.Config) {
			c.UE.Sessions[0].DNN, c.Network.DataNetworks = "nowhere", []config.DataNetwork{{DNN: "internet"}}
		}, "#27"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, inEUTRA(c.edit))
			r.ue.SwitchOn()
			r.run(time.Minute)
			expectWords(t, r.log.String(), c.words)
			expect(t, "being attached, to the default APN", r.ue.Status().Attached, c.words == "#27")
		})
	}
}

func TestAnMMEThatHasLostTheUEGetsANewAttach(t *testing.T) {
	for name, lose := range map[string]func(*rig){
		"service reject": func(r *rig) {
			interceptEPS(r, func(u *core.UE, _ *core.EPSServiceRequest) {
				u.RejectEPS(&nas.EPSServiceReject{Cause: nas.EMMUEIdentityCannotBeDerived})
			})
			r.pings(1, gateway, 0)
		},
		"detach": func(r *rig) {
			r.expectPing()
			r.context().Deregister(&nas.DeregistrationRequestUETerminated{DeregistrationType: nas.DeregistrationType{ReregistrationRequired: true}})
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := attached(t, inEUTRA(nil))
			r.idle()
			lose(r)
			awaitEPSMessage[*nas.AttachComplete](r, 20*time.Second)
			r.awaitService(time.Second)
			r.expectPing()
		})
	}
}

func TestAnUnansweredRequestIsRepeatedByTheTimersOfEPS(t *testing.T) {
	r := newRig(t, inEUTRA(nil))
	interceptEPS(r, func(*core.UE, *nas.AttachRequest) {})
	r.ue.SwitchOn()
	r.run(time.Minute)
	r.expectTimes("Attach request", 0, 25, 50) // T3410 and T3411

	r = attached(t, inEUTRA(func(c *config.Config) { c.Network.Inactivity = config.Never }))
	interceptEPS(r, func(*core.UE, *nas.PDNConnectivityRequest) {})
	r.expectRefusal(`AT+CGDCONT=2,"IP","internet";+CGACT=1,2`)
	r.expectTimes("PDN connectivity request", 0, 8, 16, 24, 32) // T3482
}

func TestAFalseMMEIsFoundOut(t *testing.T) {
	for name, c := range map[string]struct {
		change func(nas.EPSMessage)
		answer string
	}{
		"a wrong MAC in the challenge": {func(msg nas.EPSMessage) {
			if m, ok := msg.(*nas.EPSAuthenticationRequest); ok {
				m.AUTN[15]++
			}
		}, "Authentication failure"},
		"bidding down": {func(msg nas.EPSMessage) {
			if m, ok := msg.(*nas.EPSSecurityModeCommand); ok {
				m.ReplayedCapability[0] = 0x80
			}
		}, "Security mode reject"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, inEUTRA(nil))
			r.core.Script.DownlinkEPS = func(_ *core.UE, msg nas.EPSMessage) { c.change(msg) }
			r.ue.SwitchOn()
			r.run(5 * time.Second)
			r.expectTimes(c.answer, 0)
			r.expectTimes("Attach complete")
		})
	}
}

// TS 24.301 4.4.4.2 and clause 7.
func TestFaultyEPSMessagesAreAnsweredByTheErrorClauses(t *testing.T) {
	for name, c := range map[string]struct {
		plain  string
		answer string
	}{
		"too short":                        {"\x07", ""},
		"an unknown EMM type":              {"\x07\x7f", "\x07\x60\x61"},
		"an accept that nothing asked for": {"\x07\x49\x00", "\x07\x60\x62"},
		"no mandatory IE":                  {"\x07\x55", "\x07\x60\x60"},
		"an unknown optional IE":           {"\x07\x55\x01\x6f\x01\x00", "\x07\x56"},
		"an unknown IE that must be known": {"\x07\x55\x01\x0f\x01\x00", "\x07\x60\x60"},
		"a faulty status":                  {"\x07\x60", ""},
		"an unknown ESM type":              {"\x52\x00\xff", "\x52\x00\xe8\x61"},
		"a change of no bearer":            {"\x92\x00\xc9", "\x92\x00\xcb\x2b"},
		"a change with a stray PTI":        {"\x52\x09\xc9", "\x52\x09\xcb\x2f"},
		"the end of no bearer":             {"\x92\x00\xcd\x24", "\x92\x00\xce"},
		"a default bearer cut short":       {"\x62\x07\xc1\x01", "\x62\x07\xc3\x60"},
		"a dedicated bearer cut short":     {"\x62\x00\xc5\x05", "\x62\x00\xc7\x60"},
		"a question that fits no request":  {"\x02\x07\xd9", "\x02\x07\xe8\x51"},
		"a status of ESM":                  {"\x02\x00\xe8\x6f", ""},
		"a bearer with an empty TFT":       {"\x62\x00\xc5\x05\x01\x01\x01\x20", "\x62\x00\xc7\x2a"},
	} {
		t.Run(name, func(t *testing.T) {
			r := attached(t, inEUTRA(nil))
			r.context().SendPDU([]byte(c.plain)) // unprotected
			r.context().SendPDU(r.context().Protect([]byte(c.plain)))
			r.run(time.Second)
			var answers []string
			for _, p := range r.pdus {
				if p.Protocol == trace.EPSNAS && p.Uplink {
					answers = append(answers, string(p.Data))
				}
			}
			if got := strings.Join(answers, ""); len(answers) > 1 || !strings.HasPrefix(got, c.answer) || (got == "") != (c.answer == "") {
				t.Errorf("the answers are %x, want %x", answers, c.answer)
			}
			r.expectPing()
		})
	}
}

func TestCallsInEUTRAGetDedicatedBearers(t *testing.T) {
	r := phone(t, inEUTRA(nil))
	r.idle()
	seen := r.eutraCauses()
	r.call("ATD600;")
	expectWords(t, r.ims.Calls()[0].Invite.Get("P-Access-Network-Info"), "3GPP-E-UTRAN")
	r.talk()
	expect(t, "the QCI", epsMessages[*nas.ActivateDedicatedBearerRequest](r)[0].QoS.QCI, 1)
	r.expectTimes("Deactivate EPS bearer context accept", 0)
	r.idle()
	r.callPSAP("ATD112;", "urn:service:sos")
	r.expectCauses(seen, "mo-VoiceCall-v1280", "emergency")
	expect(t, "the request type", epsMessages[*nas.PDNConnectivityRequest](r)[0].RequestType, nas.PDNEmergency)
}

func TestAnEmergencyAttachNeedsNoUSIM(t *testing.T) {
	r := newRig(t, withIMS(inEUTRA(func(c *config.Config) { c.UE.NoUSIM = true })))
	r.ue.SwitchOn()
	r.run(time.Minute)
	r.callPSAP("ATD112;", "urn:service:sos")
	req := epsMessages[*nas.AttachRequest](r)[0]
	expect(t, "the type", req.EPSAttachType, nas.EPSEmergencyAttach)
	expect(t, "going without an IMEI", req.Identity.IMEI == "", false)
}

// TS 36.331 5.3.3.2.
func TestAccessClassBarring(t *testing.T) {
	for name, c := range map[string]struct {
		rule    config.Barring
		classes []int
		ping    bool
		dial    string
		call    bool
	}{
		"data":                    {rule: bar(4*time.Second, uac.MOData), dial: "ATD112;", call: true},
		"signalling":              {rule: bar(4*time.Second, uac.MOSignalling), ping: true, dial: "ATD600;", call: true},
		"voice":                   {rule: bar(4*time.Second, uac.MOVoice), ping: true, dial: "ATD600;"},
		"emergency calls":         {rule: bar(4*time.Second, uac.Emergency), ping: true, dial: "ATD112;"},
		"data, but for class 12":  {rule: exempting(12, bar(4*time.Second, uac.MOData)), classes: []int{12}, ping: true, dial: "ATD600;", call: true},
		"data of another network": {rule: only(ident.MustPLMN("001-02"), bar(4*time.Second, uac.MOData)), ping: true, dial: "ATD600;", call: true},
	} {
		t.Run(name, func(t *testing.T) {
			r := phone(t, inEUTRA(func(all *config.Config) {
				all.UE.USIM.AccessClasses, all.Network.Cells[0].Networks = c.classes, plmns("001-01", "001-02")
			}))
			r.must(r.enb().Change(1, func(cell *config.Cell) { cell.Barring = []config.Barring{c.rule} }))
			r.run(3 * time.Second)
			r.idle()
			r.at(c.dial)
			expect(t, "a call", r.clock.RunUntil(2*time.Second, inState(r.ue, modem.Active)), c.call)
			r.at("AT+CHUP")
			r.run(10 * time.Second)
			r.idle()
			expect(t, "an answer to a ping", r.pings(1, gateway, time.Second), c.ping)
			r.must(r.enb().Change(1, func(cell *config.Cell) { cell.Barring = nil }))
			expect(t, "an answer after the barring", r.pings(1, gateway, 10*time.Second), true)
		})
	}
}

func exempting(class uac.Identity, b config.Barring) config.Barring {
	b.Exempt = uac.SetOf(class)
	return b
}

func only(plmn ident.PLMN, b config.Barring) config.Barring {
	b.PLMN = plmn
	return b
}

func TestARejectedConnectionWaitsForT302(t *testing.T) {
	r := attached(t, inEUTRA(nil))
	r.idle()
	r.enb().Script.ConnectionRequest = func(uint16, *lterrc.RRCConnectionRequestR8IEs) enb.Admission {
		return enb.Admission{Reject: len(r.times("rrcConnectionRequest")) == 1, Wait: 7 * time.Second}
	}
	expect(t, "an answer", r.pings(1, gateway, 10*time.Second), true)
	r.expectTimes("rrcConnectionRequest", 0, 7)
}

// Both sequence numbers wrap, as PDCP's has 12 bits and RLC's 10.
func TestAStreamInEUTRASurvivesLossAndWrapping(t *testing.T) {
	r := attached(t, inEUTRA(nil))
	r.net.Impair(air.Impairment{Loss: 0.05, Reorder: 0.05, Duplicate: 0.05, Delay: time.Millisecond})
	s := newStream(t, r)
	s.flow(5000)
	s.catchUp(0)

	for _, short := range []bool{false, true} {
		s = newStream(t, attached(t, inEUTRA(func(c *config.Config) { c.Network.Bearer.UM, c.Network.Bearer.ShortSN = true, short })))
		s.flow(300)
		s.catchUp(0)
	}
}

func TestMessagesAndCallsReachAnIdleUEInEUTRA(t *testing.T) {
	r := phone(t, inEUTRA(nil))
	r.idle()
	expectWords(t, r.sayHello(), "+CMGS: ", "OK")
	awaitEvent[trace.SMSReceived](r, 5*time.Second)
	r.run(time.Second)
	r.idle()
	_, err := r.ims.Dial(usim.DefaultIMSI, "+15551234", false)
	r.must(err)
	r.run(3 * time.Second)
	r.call("ATA")

	expectWords(t, attached(t, inEUTRA(nil)).sayHello(), "ERROR") // without IMS there is no way
}

// TS 24.301 5.5.4.
func TestAnECallOnlyUESleepsInEUTRAToo(t *testing.T) {
	r := newRig(t, withIMS(inEUTRA(func(c *config.Config) {
		c.UE.USIM.ECall = usim.ECall{Mode: usim.ECallOnly, TestURI: "tel:123456", ReconfigurationURI: "tel:654321"}
	})))
	r.ue.SwitchOn()
	r.run(time.Hour)
	r.expectTimes("rrcConnectionRequest")
	r.callPSAP("AT+CECALL=3", "urn:service:sos.ecall.automatic")
	r.run(11*time.Hour + 59*time.Minute)
	r.expectTimes("Detach request")
	r.run(5 * time.Minute)
	r.expectTimes("Detach request", 0)
}

// TS 36.331 5.3.4.3, 5.3.5.5, 5.7 and A.6.
func TestWhatAnENBMayNotDo(t *testing.T) {
	reconfiguration := func(ies lterrc.RRCConnectionReconfigurationR8IEs) lterrc.DLDCCHMessageTypeC1 {
		return lterrc.DLDCCHMessageTypeC1{RRCConnectionReconfiguration: &lterrc.RRCConnectionReconfiguration{
			CriticalExtensions: lterrc.RRCConnectionReconfigurationCriticalExtensions{C1: &lterrc.RRCConnectionReconfigurationCriticalExtensionsC1{RRCConnectionReconfigurationR8: &ies}},
		}}
	}
	t.Run("name other algorithms than it uses", func(t *testing.T) {
		r := newRig(t, inEUTRA(nil))
		r.enb().Script.Downlink = func(m *lterrc.DLDCCHMessageTypeC1) {
			if c := m.SecurityModeCommand; c != nil {
				c.CriticalExtensions.C1.SecurityModeCommandR8.SecurityConfigSMC.SecurityAlgorithmConfig.IntegrityProtAlgorithm = 1
			}
		}
		r.ue.SwitchOn()
		r.run(time.Second)
		r.expectTimes("securityModeFailure", 0)
	})
	t.Run("send an extension that the UE does not know", func(t *testing.T) {
		r := attached(t, inEUTRA(nil))
		m := reconfiguration(lterrc.RRCConnectionReconfigurationR8IEs{})
		m.RRCConnectionReconfiguration.CriticalExtensions.C1 = &lterrc.RRCConnectionReconfigurationCriticalExtensionsC1{Spare1: &uper.Null{}}
		r.must(r.enb().Send(r.context(), m))
		r.expectPing()
		r.run(time.Second)
		r.expectTimes("rrcConnectionReconfigurationComplete")
		r.expectTimes("rrcConnectionRequest")
	})
	t.Run("add half a bearer", func(t *testing.T) {
		r := attached(t, inEUTRA(nil))
		half := &lterrc.RadioResourceConfigDedicated{DRBToAddModList: lterrc.DRBToAddModList{{DRBIdentity: 9}}}
		r.must(r.enb().Send(r.context(), reconfiguration(lterrc.RRCConnectionReconfigurationR8IEs{RadioResourceConfigDedicated: half})))
		awaitEPSMessage[*nas.TAURequest](r, 10*time.Second)
		expectWords(t, r.log.String(), "cannot comply")
		r.run(time.Second)
		r.expectPing()
	})
	t.Run("leave SIB2 out", func(t *testing.T) {
		r := newRig(t, inEUTRA(func(c *config.Config) { c.Network.Cells = []config.Cell{{}, {RSRP: -95}} }))
		r.enb().Script.SystemInformation = func(_ uint16, _ *lterrc.SystemInformationBlockType1, others *lterrc.SystemInformationR8IEs) {
			others.SIBTypeAndInfo = others.SIBTypeAndInfo[1:]
		}
		r.must(r.enb().Change(1, func(*config.Cell) {}))
		r.ue.SwitchOn()
		r.awaitService(10 * time.Second)
		r.expectCell(2)
	})
}

// TS 24.301 5.4.1, 5.4.4, 5.6.2.2.2 and 6.4.3.
func TestWhatTheMMEStartsItself(t *testing.T) {
	r := newRig(t, inEUTRA(nil))
	radio := r.tapped(nil)
	r.attach()
	u, guti := r.context(), ident.EPSGUTI{PLMN: ident.MustPLMN("001-01"), MMEGroup: 0x8000, TMSI: 7}
	u.SendEPS(&nas.EPSIdentityRequest{IdentityType: nas.EPSIdentityIMEISV})
	expect(t, "the IMEISV's length", len(awaitEPSMessage[*nas.EPSIdentityResponse](r, time.Second).Identity.IMEISV), 16)
	u.SendEPS(&nas.ModifyBearerRequest{ESMHeader: nas.ESMHeader{EBI: 5}, QoS: &nas.EPSQoS{QCI: 8}})
	awaitEPSMessage[*nas.ModifyBearerAccept](r, time.Second)
	r.expectPing()
	u.SendEPS(&nas.GUTIReallocationCommand{GUTI: nas.EPSIdentity{GUTI: guti}})
	awaitEPSMessage[*nas.GUTIReallocationComplete](r, time.Second)

	r.idle()
	var imsi lterrc.IMSI
	for _, digit := range usim.DefaultIMSI {
		imsi = append(imsi, lterrc.IMSIDigit(digit-'0'))
	}
	paging := &lterrc.Paging{PagingRecordList: lterrc.PagingRecordList{{UEIdentity: lterrc.PagingUEIdentity{IMSI: imsi}}}}
	pdu, err := uper.Marshal(&lterrc.PCCHMessage{Message: lterrc.PCCHMessageType{C1: &lterrc.PCCHMessageTypeC1{Paging: paging}}})
	r.must(err)
	radio.up.Indicate(link.DataInd{Cell: firstEUTRACell, Channel: link.PCCH, PDU: pdu})
	expect(t, "the identity after paging by IMSI", awaitEPSMessage[*nas.AttachRequest](r, time.Second).Identity.IMSI, usim.DefaultIMSI)
}

var firstEUTRACell = link.CellID{RAT: link.EUTRA, ARFCN: 1575, PCI: 1}

// FuzzEUTRA has a genuine network say anything to a UE, on any channel of RRC or in NAS.
func FuzzEUTRA(f *testing.F) {
	const inNAS = link.ULCCCH
	seeds := newRig(f, withIMS(inEUTRA(nil)))
	seeds.ue.SwitchOn()
	seeds.awaitIMS(time.Second)
	seeds.call("ATD600;")
	for _, p := range slices.DeleteFunc(seeds.pdus, func(p trace.PDU) bool { return p.Uplink }) {
		for c := range inNAS + 1 {
			if p.Protocol == ltemsg.Protocol(c) || c == inNAS && p.Protocol == trace.EPSNAS {
				f.Add(uint8(c), p.Data)
			}
		}
	}
	f.Fuzz(func(t *testing.T, number uint8, pdu []byte) {
		r := newRig(t, inEUTRA(nil))
		radio := r.tapped(nil)
		r.attach()
		switch channel := link.Channel(number) % (inNAS + 1); channel {
		case inNAS:
			r.context().SendPDU(r.context().Protect(pdu[:min(len(pdu), 8000)]))
		case link.DLDCCH:
			radio.up.Indicate(link.DataInd{Cell: firstEUTRACell, Channel: channel, PDU: pdu})
		default:
			r.idle()
			if channel == link.DLCCCH {
				r.enb().Script.ConnectionRequest = func(uint16, *lterrc.RRCConnectionRequestR8IEs) enb.Admission { return enb.Admission{Ignore: true} }
				r.pings(1, gateway, 10*time.Millisecond)
			}
			radio.up.Indicate(link.DataInd{Cell: firstEUTRACell, Channel: channel, PDU: pdu})
		}
		r.run(time.Second)
		r.ue.Send(1, udp(gateway, gateway, 1, "x"))
		r.run(time.Minute)
		r.expectAT("AT+CFUN=0;+CGATT?", "+CGATT: 0|OK")
	})
}
