package ue_test

import (
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/lterrc"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/tshark"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/sim/core"
	"github.com/ueemu/ueemu/trace"
)

// The cells of bothSystems.
const nrCell, eutraCell = 1, 2

func bothSystems(edit func(*config.Config)) func(*config.Config) {
	return func(c *config.Config) {
		if c.Network.Cells = []config.Cell{{}, {RAT: modem.EUTRA, TAC: 2}}; edit != nil {
			edit(c)
		}
	}
}

// awaitSystem waits for the UE to register in the other system, with no new challenge, session or IMS registration.
func (r *rig) awaitSystem(rat modem.RAT, sessions int) {
	r.t.Helper()
	expect(r.t, "the change", awaitEvent[trace.SystemChanged](r, time.Minute), trace.SystemChanged{From: modem.NR + modem.EUTRA - rat, To: rat, Kept: sessions})
	r.expectPing()
	r.run(time.Second)
	expect(r.t, "the technology", r.ue.Status().RAT, rat)
	for _, name := range []string{"Authentication request", "Attach request", "PDN connectivity request", "PDU session establishment request"} {
		r.expectTimes(name)
	}
}

// TS 24.501 4.8.2.2, with TS 38.304 5.2.4.5 and TS 36.304 5.2.4.5.
func TestAnIdleUEReselectsBetweenTheSystemsWithItsSessions(t *testing.T) {
	r := phone(t, bothSystems(nil))
	address := r.session(1).IPv4
	for range 2 {
		r.idle()
		r.level(nrCell, -109)
		r.awaitSystem(modem.EUTRA, 2)
		update := epsMessages[*nas.TAURequest](r)[0]
		expect(t, "the UE's status", *update.UEStatus, nas.UEStatus{N1Registered: true})
		expect(t, "the mapping of the key", update.KSI.Mapped, true)
		r.call("ATD600;")
		r.talk()

		r.idle()
		r.level(nrCell, -80)
		r.awaitSystem(modem.NR, 2)
		request := messages[*nas.RegistrationRequest](r)[0]
		expect(t, "the registration type", request.RegistrationType.Kind, nas.MobilityRegistration)
		expect(t, "the UE's status", *request.UEStatus, nas.UEStatus{S1Registered: true})
		r.call("ATD600;")
		r.talk()
	}
	expect(t, "the address", r.session(1).IPv4, address)
	expect(t, "the number of IMS registrations", strings.Count(r.log.String(), "registered with the IMS"), 1)
}

func TestAUEThatAttachedInEPSGetsAMapped5GContext(t *testing.T) {
	r := phone(t, bothSystems(func(c *config.Config) { c.UE.RATs = modem.RATsOf(modem.EUTRA) }))
	address := r.session(1).IPv4
	r.idle()
	r.expectAT("AT+WS46=37", "OK")
	r.awaitSystem(modem.NR, 2)
	expect(t, "the mapping of the key", messages[*nas.SecurityModeCommand](r)[0].NgKSI.Mapped, true)
	r.idle()
	r.expectPing()
	r.clear()
	r.expectAT("AT+WS46=28", "OK")
	r.awaitSystem(modem.EUTRA, 2)
	expect(t, "the address", r.session(1).IPv4, address)
}

func TestAConnectedUEChangesSystem(t *testing.T) {
	r := attached(t, bothSystems(nil))
	r.gnb.Switch(nrCell, false)
	r.awaitSystem(modem.EUTRA, 1)
	r.clear()
	r.gnb.Switch(nrCell, true)
	r.context().Connection().Redirect()
	r.awaitSystem(modem.NR, 1)
	r.clear()
	r.context().Connection().Redirect()
	r.awaitSystem(modem.EUTRA, 1)
}

func TestACallAndIPv6GoOnAcrossTheSystems(t *testing.T) {
	r := phone(t, bothSystems(func(c *config.Config) { c.UE.Sessions[0].Type = modem.IPv4v6 }))
	address := r.session(1).IPv6
	r.call("ATD600;")
	for _, rat := range []modem.RAT{modem.EUTRA, modem.NR} {
		r.clear()
		r.context().Connection().Redirect()
		r.awaitSystem(rat, 2)
		expect(t, "an answer over IPv6", r.pings(1, gateway6, time.Second), true)
	}
	r.expectAT("AT+CHUP", "OK")
	if m := awaitEvent[trace.CallMedia](r, time.Second); m.Sent < 100 || m.Received < m.Sent-10 {
		t.Errorf("speech across two changes: %+v", m)
	}
	expect(t, "the address", r.session(1).IPv6, address)
}

func TestT3396HoldsInTheOtherSystem(t *testing.T) {
	r := attached(t, bothSystems(withMeter(nil)))
	intercept(r, func(u *core.UE, m *nas.PDUSessionEstablishmentRequest) bool {
		u.SendSM(&nas.PDUSessionEstablishmentReject{SMHeader: m.SMHeader, Cause: nas.SMInsufficientResources, BackoffTimer: new(nas.NewGPRSTimer3(time.Hour))})
		return true
	})
	r.expectRefusal("AT+CGACT=1,2")
	r.clear()
	r.expectAT("AT+WS46=28", "OK")
	r.awaitSystem(modem.EUTRA, 1)
	r.expectRefusal("AT+CGACT=1,2", "T3396")
}

// TS 24.301 5.5.3.2.5.
func TestAUEThatIsRefusedEPSKeepsOffEUTRA(t *testing.T) {
	r := attached(t, bothSystems(nil))
	interceptEPS(r, func(u *core.UE, _ *nas.TAURequest) {
		u.RejectEPS(&nas.TAUReject{Cause: nas.EMMServicesNotAllowedInPLMN})
	})
	r.idle()
	r.level(nrCell, -109)
	r.run(10 * time.Minute)
	r.expectTimes("rrcConnectionRequest", 0)
	r.awaitService(time.Second)
	r.expectPing()
}

// TS 36.304 5.2.4.1.
func TestDedicatedPrioritiesKeepAUEInEUTRAUntilT320Expires(t *testing.T) {
	r := attached(t, bothSystems(nil))
	r.enb().Script.Downlink = func(m *lterrc.DLDCCHMessageTypeC1) {
		if release := m.RRCConnectionRelease; release != nil {
			release.CriticalExtensions.C1.RRCConnectionReleaseR8.IdleModeMobilityControlInfo = &lterrc.IdleModeMobilityControlInfo{
				FreqPriorityListEUTRA: lterrc.FreqPriorityListEUTRA{{CarrierFreq: 1575, CellReselectionPriority: 7}},
				FreqPriorityListNRR15: lterrc.FreqPriorityListNRR15{{CarrierFreqR15: 632628, CellReselectionPriorityR15: 1}},
				T320:                  new(lterrc.IdleModeMobilityControlInfoT320Min5),
			}
		}
	}
	r.context().Connection().Redirect()
	r.awaitSystem(modem.EUTRA, 1)
	r.idle()
	r.run(290 * time.Second)
	expect(t, "the technology while T320 runs", r.ue.Status().RAT, modem.EUTRA)
	r.awaitSystem(modem.NR, 1)
}

func TestAnInactiveUEGoesIdleInEUTRA(t *testing.T) {
	r := attached(t, bothSystems(nil))
	r.suspend()
	r.level(nrCell, -109)
	r.awaitSystem(modem.EUTRA, 1)
}

func TestTheIdentityOfOneSystemServesAfterARestartInTheOther(t *testing.T) {
	r := attached(t, bothSystems(withState(t)))
	for _, rat := range []modem.RAT{modem.EUTRA, modem.NR} {
		r.config.UE.RATs = modem.RATsOf(rat)
		r.restart()
		r.awaitService(time.Second)
		r.expectPing()
		r.expectTimes("Identity request")
	}
}

func TestAChangeThatTheNetworkRefusesEndsInANewRegistration(t *testing.T) {
	r := attached(t, bothSystems(nil))
	interceptEPS(r, func(u *core.UE, _ *nas.TAURequest) {
		u.RejectEPS(&nas.TAUReject{Cause: nas.EMMUEIdentityCannotBeDerived})
	})
	r.expectAT("AT+WS46=28", "OK")
	awaitEPSMessage[*nas.AttachComplete](r, time.Minute)
	r.awaitService(time.Second)
	r.expectPing()
}

func TestAUEWithoutSessionsAttachesInEPS(t *testing.T) {
	r := attached(t, bothSystems(func(c *config.Config) { c.UE.Sessions[0].Auto = false }))
	r.expectAT("AT+WS46=28", "OK")
	awaitEPSMessage[*nas.AttachComplete](r, time.Minute)
	r.expectTimes("Tracking area update request")
}

// TS 24.501 4.9.2.
func TestAUEThatIsRefusedN1ModeTurnsToEUTRA(t *testing.T) {
	r := attached(t, bothSystems(nil))
	r.context().Deregister(&nas.DeregistrationRequestUETerminated{Cause: new(nas.MMN1ModeNotAllowed)})
	awaitEPSMessage[*nas.AttachComplete](r, time.Minute)
	r.idle()
	r.run(time.Minute)
	expect(t, "the technology", r.ue.Status().RAT, modem.EUTRA)
}

// TS 23.502 4.13.6.1 and 4.13.4.2.
func TestCallsFallBackToEPS(t *testing.T) {
	for _, line := range []string{"ATD600;", "ATD112;"} {
		for _, idle := range []bool{false, true} {
			r := phone(t, bothSystems(func(c *config.Config) { c.Network.Fallback = config.Fallback{Voice: true, Emergency: true} }))
			if idle {
				r.idle()
			}
			r.call(line)
			expect(t, "the technology of the call", r.ue.Status().RAT, modem.EUTRA)
			r.talk()
			r.expectTimes("Activate dedicated EPS bearer context accept", 0)
			r.run(time.Minute)
			r.idle()
			r.run(time.Minute)
			expect(t, "the technology afterwards", r.ue.Status().RAT, modem.NR)
			r.expectPing()
		}
	}
}

// nrOnly is a link that has no E-UTRA, as those of rls:// and of a sample radio have none.
type nrOnly struct{ link.Link }

func (nrOnly) Traits() link.Traits { return link.Traits{Bearers: true} }

func TestOnlyAUEThatCanUseEUTRAClaimsS1Mode(t *testing.T) {
	claims := func(r *rig) bool {
		r.ue.SwitchOn()
		r.awaitService(time.Second)
		inner, err := nas.Decode(messages[*nas.SecurityModeComplete](r)[0].NASMessageContainer)
		r.must(err)
		request := inner.(*nas.RegistrationRequest)
		return request.S1UENetworkCapability != nil || request.UESecurityCapability.EIA() != 0
	}
	expect(t, "the claim with both", claims(newRig(t, nil)), true)
	expect(t, "the claim with NR alone allowed", claims(newRig(t, func(c *config.Config) { c.UE.RATs = modem.RATsOf(modem.NR) })), false)

	r := newRig(t, nil)
	r.must(r.ue.Close())
	options := r.options()
	options.Dial = func(env link.Env) (link.Link, error) {
		l, err := r.net.Dial(env)
		return nrOnly{l}, err
	}
	r.startUE(options)
	expect(t, "the claim on a radio without E-UTRA", claims(r), false)
}

func TestWiresharkReadsAJourneyThroughBothSystems(t *testing.T) {
	r := phone(t, bothSystems(func(c *config.Config) { c.UE.RATs, c.Network.Fallback.Voice = modem.RATsOf(modem.EUTRA), true }))
	r.idle()
	r.context().Reach(func() {})
	r.run(3 * time.Second)
	r.expectAT(`AT+CGDCONT=2,"IP","internet";+CGACT=1,2;+CGACT=0,2`, "OK")
	r.idle()
	r.expectAT("AT+WS46=37", "OK")
	r.awaitSystem(modem.NR, 2)
	r.call("ATD600;")
	r.talk()
	r.expectAT("AT+CFUN=0", "OK")

	var all string
	// Unless told not to, Wireshark tries to read the ciphered NAS inside RRC as if it were plain.
	rows := tshark.Fields(t, r.pcap.Bytes(), []string{"-o", "nas-eps.null_decipher:FALSE", "-Y", "not rtp"}, "_ws.col.Info", "_ws.malformed", "_ws.expert.message")
	for i, row := range rows {
		if all += row[0] + "\n"; row[1] != "" || row[2] != "" {
			t.Errorf("packet %d: %q", i+1, row)
		}
	}
	t.Logf("%d packets", len(rows))
	expectWords(t, all, "MasterInformationBlock", "SystemInformationBlockType1", "SIB2 SIB3 SIB24", "Paging", "RRCConnectionRequest", "RRCConnectionSetupComplete",
		"SecurityModeComplete", "UECapabilityInformation", "RRCConnectionReconfigurationComplete", "RRCConnectionRelease",
		"Attach request, PDN connectivity request", "Attach accept, Activate default EPS bearer context request", "Authentication response", "EMM information",
		"Service request", "PDN disconnect request", "Tracking area update accept", "Activate dedicated EPS bearer context request", "Detach request")
}
