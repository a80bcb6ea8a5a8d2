package rrc

import (
	"time"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/rrc/rrcmsg"
	"github.com/ueemu/ueemu/trace"
)

// The 5G-S-TMSI goes in two parts, as RRCSetupRequest has room for 39 bits.
const (
	part1Bits = 39
	part2Bits = 9
	maxSlices = 8
)

// setup is the state of RRC connection establishment (TS 38.331 5.3.3).
type setup struct {
	t300    *loop.Timer
	request AccessReq
	// unanswered is the RRCSetup whose answer waits for NAS's initial message.
	unanswered *nrrrc.RRCTransactionIdentifier
	// fallback is true if it answered a request to resume or re-establish.
	fallback bool
}

// requestSetup is TS 38.331 5.3.3.3.
func (r *Layer) requestSetup(p permit, req AccessReq) {
	r.request = req
	r.enter(settingUp)
	if r.t300.Start(r.serving.t300); r.onEUTRA() {
		r.sendConnectionRequest(p)
		return
	}
	ies := nrrrc.RRCSetupRequestIEs{Spare: uper.Bits(0, 1)}
	ies.EstablishmentCause, _ = rrcmsg.ByName[nrrrc.EstablishmentCause](string(p.cause))
	if req.InRegistrationArea {
		ies.UEIdentity.NG5GSTMSIPart1 = new(uper.Bits(uint64(req.GUTI.STMSI()), part1Bits))
	} else {
		ies.UEIdentity.RandomValue = new(uper.Bits(r.Random.Uint64(), part1Bits))
	}
	r.sendCCCH(nrrrc.ULCCCHMessageTypeC1{RRCSetupRequest: &nrrrc.RRCSetupRequest{RRCSetupRequest: ies}})
}

// onSetup is TS 38.331 5.3.3.4.
func (r *Layer) onSetup(m *nrrrc.RRCSetup) bool {
	ies := m.CriticalExtensions.RRCSetup
	if ies == nil {
		return false
	}
	if r.fallback = r.state != settingUp; r.fallback {
		r.Trace.Emit(trace.RRCConnected{Cause: "a fallback, as the gNB has no context for the UE"})
		r.NAS(FallbackInd{})
		r.leaveInactive()
		r.forgetConnection()
	} else {
		r.t300.Stop()
	}
	r.unanswered = &m.RRCTransactionIdentifier
	r.connect()
	if !r.fallback {
		r.Trace.Emit(trace.RRCConnected{Cause: string(r.request.Attempt.Cause)})
		r.NAS(AccessCnf{Result: Established, Bearers: r.hasBearers()})
	}
	r.forgetPriorities()
	r.stopBarringTimers()
	if r.hasBearers() {
		r.configureSRB1(ies)
	}
	return true
}

func (r *Layer) configureSRB1(ies *nrrrc.RRCSetupIEs) {
	done := func(cnf link.ConfigCnf) {
		if cnf.Err != nil {
			r.fail("the UE cannot comply with RRCSetup: " + cnf.Err.Error())
		}
	}
	if c, err := r.plan(link.ConfigReq{Kind: link.Setup, Bearers: &ies.RadioBearerConfig}, ies.MasterCellGroup, nil); err != nil {
		done(link.ConfigCnf{Err: err})
	} else {
		r.apply(c, nil, done)
	}
}

func (r *Layer) completeSetup(nas []byte) {
	ies := &nrrrc.RRCSetupCompleteIEs{SelectedPLMNIdentity: r.offer.index, DedicatedNASMessage: nas}
	switch guti := r.request.GUTI; {
	case r.fallback:
		if !r.identity.GUTI.IsZero() {
			ies.NG5GSTMSIValue = &nrrrc.RRCSetupCompleteIEsNG5GSTMSIValue{NG5GSTMSI: new(uper.Bits(uint64(r.identity.GUTI.STMSI()), part1Bits+part2Bits))}
		}
	case r.request.InRegistrationArea:
		part2 := uper.Bits(uint64(guti.STMSI())>>part1Bits, part2Bits)
		ies.NG5GSTMSIValue = &nrrrc.RRCSetupCompleteIEsNG5GSTMSIValue{NG5GSTMSIPart2: &part2}
	case !guti.IsZero():
		ies.RegisteredAMF = &nrrrc.RegisteredAMF{AMFIdentifier: uper.Bits(uint64(guti.AMFRegion)<<16|uint64(guti.STMSI())>>32, 24)}
		if guti.PLMN != r.offer.Network.PLMN {
			ies.RegisteredAMF.PLMNIdentity = new(rrcmsg.PLMNIdentity(guti.PLMN))
		}
		if ies.GuamiType = new(nrrrc.RRCSetupCompleteIEsGuamiTypeNative); r.request.FromEPS {
			*ies.GuamiType = nrrrc.RRCSetupCompleteIEsGuamiTypeMapped
		}
	}
	for _, s := range r.request.Slices[:min(len(r.request.Slices), maxSlices)] {
		ies.SNSSAIList = append(ies.SNSSAIList, rrcmsg.SNSSAI(s))
	}
	r.sendDCCH(nrrrc.ULDCCHMessageTypeC1{RRCSetupComplete: &nrrrc.RRCSetupComplete{
		RRCTransactionIdentifier: *r.unanswered,
		CriticalExtensions:       nrrrc.RRCSetupCompleteCriticalExtensions{RRCSetupComplete: ies},
	}})
	r.unanswered = nil
}

// onReject is TS 38.331 5.3.15.2.
func (r *Layer) onReject(m *nrrrc.RRCRejectIEs) bool {
	if m == nil {
		return false
	}
	const reason = "the cell rejected the connection"
	r.t300.Stop()
	r.t302.Stop()
	if m.WaitTime != nil {
		r.t302.Start(time.Duration(*m.WaitTime) * time.Second)
	}
	asked, wait := r.state == settingUp || r.forNAS, trace.InSeconds(r.t302.Remaining())
	if r.state == resuming {
		r.onResumeRejected()
		r.Trace.Emit(trace.RRCSuspended{Rejected: true, T380: trace.InSeconds(r.t380.Remaining()), T302: wait})
	} else {
		r.enter(idle)
		r.Link.Send(link.ReleaseReq{})
		r.Trace.Emit(trace.RRCReleased{Reason: reason, Failure: true, T302: wait})
	}
	switch category := r.request.Attempt.Category; {
	case !asked:
	case r.underT302(category):
		r.reportBarred(category)
	default:
		r.NAS(AccessCnf{Result: Failed, Reason: reason})
	}
	r.alleviate()
	r.review()
	return true
}
