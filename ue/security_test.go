package ue_test

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/sim/core"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/usim"
)

var otherKey = security.MustSecret("000102030405060708090a0b0c0d0e0f")

func bothMethods(t *testing.T, test func(t *testing.T, subscriber config.Subscriber)) {
	t.Run("5G AKA", func(t *testing.T) { test(t, config.Subscriber{}) })
	t.Run("EAP-AKA'", func(t *testing.T) { test(t, config.Subscriber{EAP: true}) })
}

func TestEveryAlgorithmCarriesARegistrationAndAServiceRequest(t *testing.T) {
	for nea := security.NEA0; nea <= security.NEA3; nea++ {
		for nia := security.NIA1; nia <= security.NIA3; nia++ {
			t.Run(fmt.Sprint(nea, nia), func(t *testing.T) {
				r := newRig(t, func(c *config.Config) {
					c.Network.Ciphering, c.Network.Integrity = []security.NEA{nea}, []security.NIA{nia}
				})
				r.ue.SwitchOn()
				expect(t, "the security mode", awaitEvent[trace.SecurityMode](r, time.Second),
					trace.SecurityMode{Layer: trace.MM, Ciphering: nea.String(), Integrity: nia.String()})
				r.awaitService(time.Second)
				r.idle()
				r.expectPing()
			})
		}
	}
}

func TestEveryAuthenticationAlgorithm(t *testing.T) {
	long := security.NewSecret(bytes.Repeat([]byte{0x55}, 32))
	for name, profile := range map[string]usim.Profile{
		"Milenage with OP": {OP: otherKey},
		"TUAK":             {Algorithm: usim.TUAK, K: long, OP: long},
		"XOR":              {Algorithm: usim.XOR, K: otherKey},
	} {
		t.Run(name, func(t *testing.T) {
			bothMethods(t, func(t *testing.T, s config.Subscriber) {
				s.Profile = profile
				attached(t, func(c *config.Config) { c.UE.USIM, c.Network.Subscribers = profile, []config.Subscriber{s} }).expectPing()
			})
		})
	}
}

func TestField1TheCoreIsBehindTheUSIM(t *testing.T) {
	bothMethods(t, func(t *testing.T, s config.Subscriber) {
		r := newRig(t, func(c *config.Config) { c.UE.USIM.SQN, c.Network.Subscribers = 1<<40, []config.Subscriber{s} })
		r.ue.SwitchOn()
		r.awaitService(time.Second)
		expect(t, "the number of challenges", len(messages[*nas.AuthenticationRequest](r)), 2)
		if !s.EAP {
			failure := awaitMessage[*nas.AuthenticationFailure](r, 0)
			expect(t, "the cause", failure.Cause, nas.MMSynchFailure)
			expect(t, "the length of AUTS", len(failure.AUTS), 14)
		}
	})
}

func TestField2AWrongKeyIsAMACFailureEvenWithABadSQN(t *testing.T) {
	bothMethods(t, func(t *testing.T, s config.Subscriber) {
		r := newRig(t, func(c *config.Config) {
			c.UE.USIM.K, c.UE.USIM.SQN, c.Network.Subscribers = otherKey, 1<<40, []config.Subscriber{s}
		})
		r.ue.SwitchOn()
		expectWords(t, awaitEvent[trace.AuthenticationFailed](r, time.Second).Reason, "MAC does not verify", "differs from the core's")
		if !s.EAP {
			expect(t, "the cause", awaitMessage[*nas.AuthenticationFailure](r, 0).Cause, nas.MMMACFailure)
		}
		r.run(10 * time.Minute)
		expect(t, "the number of challenges", len(messages[*nas.AuthenticationRequest](r)), 1)
		expect(t, "the registration", r.ue.Status().Registration, modem.Denied)
	})
}

func TestField3OPAndOPcSwapped(t *testing.T) {
	for want, profiles := range map[string][2]usim.Profile{
		"the value given as opc would be right as op": {{OPc: otherKey}, {OP: otherKey}},
		"the value given as op would be right as opc": {{OP: otherKey}, {OPc: otherKey}},
	} {
		r := newRig(t, func(c *config.Config) {
			c.UE.USIM, c.Network.Subscribers = profiles[0], []config.Subscriber{{Profile: profiles[1]}}
		})
		r.ue.SwitchOn()
		expectWords(t, awaitEvent[trace.AuthenticationFailed](r, time.Second).Reason, want)
	}
}

func TestField5AnOddMSINIsPaddedBeforeItIsConcealed(t *testing.T) {
	private := security.NewSecret(bytes.Repeat([]byte{0x42}, 32))
	for _, scheme := range []security.Scheme{security.ProfileA, security.ProfileB} {
		public, err := security.NewHomeNetworkKey(scheme, 7, private)
		if err != nil {
			t.Fatal(err)
		}
		r := newRig(t, func(c *config.Config) {
			c.UE.USIM = usim.Profile{IMSI: "001001123456789", MNCDigits: 3, SUCIKeys: []security.HomeNetworkKey{public}}
			c.Network.SUCIKeys = []config.SUCIKey{{ID: 7, Scheme: scheme, Private: private}}
		})
		r.ue.SwitchOn()
		r.awaitService(time.Second)
		suci := awaitMessage[*nas.RegistrationRequest](r, 0).MobileIdentity.SUCI
		// The ephemeral key, five octets for nine digits and the filler, and the MAC.
		expect(t, "the scheme output's length", len(suci.Output), len(public.Public)+5+8)
		expect(t, "the home network", suci.PLMN, ident.MustPLMN("001-001"))
		if bytes.Contains(r.pcap.Bytes(), []byte{0x21, 0x43, 0x65, 0x87}) {
			t.Error("the MSIN went in the clear")
		}
	}
}

func TestTheFirstRequestHasOnlyCleartextIEs(t *testing.T) {
	r := newRig(t, func(c *config.Config) { c.UE.Slices = []ident.SNSSAI{{SST: 2}} })
	r.ue.SwitchOn()
	r.awaitService(time.Second)
	if first := awaitMessage[*nas.RegistrationRequest](r, 0); first.RequestedNSSAI != nil || first.MMCapability != nil {
		t.Errorf("sent without protection: %+v", first)
	}
	whole, err := nas.Decode(awaitMessage[*nas.SecurityModeComplete](r, 0).NASMessageContainer)
	r.must(err)
	expect(t, "the slice in the container", whole.(*nas.RegistrationRequest).RequestedNSSAI[0].SST, 2)
}

func TestASecurityModeCommandIsChecked(t *testing.T) {
	for name, c := range map[string]struct {
		alter func(*nas.SecurityModeCommand)
		want  nas.MMCause
	}{
		"bid down":        {func(m *nas.SecurityModeCommand) { m.ReplayedUESecurityCapability = []byte{0x80, 0x20} }, nas.MMUESecurityCapabilitiesMismatch},
		"wrong MAC":       {func(m *nas.SecurityModeCommand) { m.Algorithms.Integrity = 1 }, nas.MMSecurityModeRejected},
		"unknown ngKSI":   {func(m *nas.SecurityModeCommand) { m.NgKSI.Value = 5 }, nas.MMSecurityModeRejected},
		"unknown cipher":  {func(m *nas.SecurityModeCommand) { m.Algorithms.Ciphering = 6 }, nas.MMSecurityModeRejected},
		"null integrity ": {func(m *nas.SecurityModeCommand) { m.Algorithms = nas.SecurityAlgorithms{} }, nas.MMSecurityModeRejected},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, nil)
			alter(r, c.alter)
			r.ue.SwitchOn()
			expect(t, "the cause", awaitMessage[*nas.SecurityModeReject](r, time.Second).Cause, c.want)
			expect(t, "the number of contexts taken into use", len(events[trace.SecurityMode](r)), 0)
		})
	}
}

func TestAfterSecurityStartsOnlyFreshProtectedMessagesCount(t *testing.T) {
	r := attached(t, nil)
	plain := func(m nas.Message) []byte {
		pdu, err := nas.Encode(m)
		r.must(err)
		return pdu
	}
	ask := plain(&nas.IdentityRequest{IdentityType: nas.IdentityIMEI})
	genuine := r.context().Protect(ask)
	forged := bytes.Clone(genuine)
	forged[3] ^= 1
	unciphered := bytes.Clone(genuine)
	unciphered[1] = byte(security.IntegrityProtected)
	for _, pdu := range [][]byte{ask, plain(&nas.AuthenticationReject{}), forged, unciphered, genuine[:5], {0x7e}, genuine, genuine} {
		r.context().SendPDU(pdu)
	}
	r.run(time.Second)
	answers := messages[*nas.IdentityResponse](r)
	if len(answers) != 1 || answers[0].MobileIdentity.IMEI != r.config.UE.IMEI {
		t.Errorf("got %d answers, want one with the IMEI", len(answers))
	}
	expect(t, "the count of drops", r.ue.Drops(trace.MM), 7)
	r.expectPing()
}

func TestBeforeSecurityOnlyTheSUCIIsGivenAway(t *testing.T) {
	r := newRig(t, nil)
	intercept(r, func(u *core.UE, _ *nas.RegistrationRequest) bool {
		u.Send(&nas.IdentityRequest{IdentityType: nas.IdentityIMEISV})
		u.Send(&nas.RegistrationAccept{RegistrationResult: nas.RegistrationResult{Access: nas.Access3GPP}})
		u.Send(&nas.IdentityRequest{IdentityType: nas.IdentitySUCI})
		return true
	})
	r.ue.SwitchOn()
	r.run(time.Second)
	answers := messages[*nas.IdentityResponse](r)
	if len(answers) != 1 || answers[0].MobileIdentity.Type != nas.IdentitySUCI || r.ue.Status().Attached {
		t.Errorf("answers %v, attached %v", answers, r.ue.Status().Attached)
	}
}

func TestThreeBadChallengesBarTheCellForFiveMinutes(t *testing.T) {
	r := newRig(t, nil)
	r.core.Script.Uplink = func(u *core.UE, _ nas.Message) bool {
		autn := make([]byte, 16)
		autn[6] = 0x80
		u.Send(&nas.AuthenticationRequest{ABBA: []byte{0, 0}, RAND: make([]byte, 16), AUTN: autn})
		return true
	}
	r.ue.SwitchOn()
	r.run(290 * time.Second)
	expect(t, "the number of refusals", len(messages[*nas.AuthenticationFailure](r)), 3)
	expectWords(t, awaitEvent[trace.NoCell](r, 0).Reason, "failed authentication")
	r.core.Script.Uplink = nil
	r.awaitService(15 * time.Second)
}

func TestARepeatedChallengeGetsTheSameAnswer(t *testing.T) {
	r := newRig(t, nil)
	repeated := false
	intercept(r, func(u *core.UE, _ *nas.AuthenticationResponse) bool {
		if repeated = !repeated; repeated {
			u.Send(messages[*nas.AuthenticationRequest](r)[0])
		}
		return repeated
	})
	r.ue.SwitchOn()
	r.awaitService(time.Second)
	expect(t, "the number of answers", len(messages[*nas.AuthenticationResponse](r)), 2)
}

func TestClause7(t *testing.T) {
	for name, c := range map[string]struct {
		plain string
		want  nas.MMCause
	}{
		"unknown type":         {"7e007f", nas.MMMessageTypeNonExistent},
		"the wrong direction":  {"7e0043", nas.MMMessageTypeNonExistent},
		"mandatory IE missing": {"7e005b", nas.MMInvalidMandatoryInformation},
		"out of turn":          {"7e004e", nas.MMMessageTypeNotCompatible},
		"no session identity":  {"7e00680100042e0100d6", nas.MMConditionalIEError},
	} {
		t.Run(name, func(t *testing.T) {
			r := attached(t, nil)
			plain, _ := hex.DecodeString(c.plain)
			r.context().SendPDU(r.context().Protect(plain))
			expect(t, "the cause", awaitMessage[*nas.MMStatus](r, time.Second).Cause, c.want)
			r.expectPing()
		})
	}
}

func TestField21IEsOfALaterReleaseAreSkipped(t *testing.T) {
	r := newRig(t, nil)
	r.core.Script.Downlink = func(_ *core.UE, msg nas.Message) {
		// One of each format of TS 24.007 11.2.4: TLV, TLV-E, and a single octet.
		msg.Extra().Unknown = []nas.UnknownIE{{IEI: 0x6f, Value: []byte{0x77, 0, 0xff}}, {IEI: 0x7d, Value: make([]byte, 300)}, {IEI: 0xf1}}
		if msg.Type() != nas.TypeSecurityModeCommand && msg.Type() != nas.TypePDUSessionEstablishmentAccept {
			msg.Extra().Unknown = msg.Extra().Unknown[:2] // the others give F- a meaning, or may
		}
	}
	r.ue.SwitchOn()
	r.awaitService(time.Second)
	expect(t, "the unknown IEs in the session's accept", len(awaitMessage[*nas.PDUSessionEstablishmentAccept](r, 0).Unknown), 3)
	expect(t, "the unknown IEs in the registration's", len(awaitMessage[*nas.RegistrationAccept](r, 0).Unknown), 2)
	r.expectPing()
}

func TestKAndOPcReachNoOutput(t *testing.T) {
	r := attached(t, func(c *config.Config) { c.UE.State = t.TempDir() })
	r.at("AT+CFUN=0")
	outputs := r.log.String() + r.pcap.String() + string(stateFile(r)) + fmt.Sprintf("%+v %#v", r.config, r.config)
	for _, key := range []string{usim.DefaultK, usim.DefaultOPc} {
		raw, _ := hex.DecodeString(key)
		if strings.Contains(outputs, string(raw)) || strings.Contains(strings.ToLower(outputs), key) {
			t.Error("a key got out")
		}
	}
}
