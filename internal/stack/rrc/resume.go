package rrc

import (
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/rrc/rrcmsg"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/trace"
)

// resumption is the state of TS 38.331 5.3.13.
type resumption struct {
	t319 *loop.Timer
	// forNAS is true while the resumption is for an AccessReq, which is still to be answered.
	forNAS      bool
	resumeCause uac.Cause
	// stored is the keys of the UE Inactive AS context, which an RRCReject goes back to.
	stored keyChain
	// completeResume applies an RRCResume, once NAS has said whether a message goes with the answer.
	completeResume func(nas []byte)
}

// requestResume is TS 38.331 5.3.13.2 and 5.3.13.3.
func (r *Layer) requestResume(p permit, forNAS bool) {
	cause, _ := rrcmsg.ByName[nrrrc.ResumeCause](string(p.cause))
	mac, spare := r.shortMAC(), uper.Bits(0, 1)
	r.forNAS, r.resumeCause, r.stored = forNAS, p.cause, r.chain
	r.enter(resuming)
	r.t319.Start(r.serving.t319)
	r.Link.Send(link.RestartReq{})
	r.protect(r.chain.next(r.suspendConfig.NextHopChainingCount, r.serving.id))
	if !r.serving.fullResumeID {
		r.sendCCCH(nrrrc.ULCCCHMessageTypeC1{RRCResumeRequest: &nrrrc.RRCResumeRequest{RRCResumeRequest: nrrrc.RRCResumeRequestIEs{
			ResumeIdentity: r.suspendConfig.ShortIRNTI, ResumeMACI: mac, ResumeCause: cause, Spare: spare,
		}}})
		return
	}
	r.send(link.ULCCCH1, 0, &nrrrc.ULCCCH1Message{Message: nrrrc.ULCCCH1MessageType{C1: &nrrrc.ULCCCH1MessageTypeC1{
		RRCResumeRequest1: &nrrrc.RRCResumeRequest1{RRCResumeRequest1: nrrrc.RRCResumeRequest1IEs{
			ResumeIdentity: r.suspendConfig.FullIRNTI, ResumeMACI: mac, ResumeCause: cause, Spare: spare,
		}},
	}}})
}

// onResume is TS 38.331 5.3.13.4.
func (r *Layer) onResume(m *nrrrc.RRCResume) bool {
	ies := m.CriticalExtensions.RRCResume
	if ies == nil {
		return false
	}
	failed := func(err error) { r.fail("the UE cannot comply with RRCResume: " + err.Error()) } // 5.3.13.11
	c, err := r.plan(link.ConfigReq{Kind: link.Resume, Full: ies.FullConfig != nil, Bearers: ies.RadioBearerConfig}, ies.MasterCellGroup, ies.MeasConfig)
	if err != nil {
		failed(err)
		return true
	}
	r.completeResume = func(nas []byte) {
		r.completeResume = nil
		r.apply(c, &nrrrc.ULDCCHMessageTypeC1{RRCResumeComplete: &nrrrc.RRCResumeComplete{
			RRCTransactionIdentifier: m.RRCTransactionIdentifier,
			CriticalExtensions: nrrrc.RRCResumeCompleteCriticalExtensions{
				RRCResumeComplete: &nrrrc.RRCResumeCompleteIEs{DedicatedNASMessage: nas, SelectedPLMNIdentity: new(r.offer.index)},
			},
		}}, func(cnf link.ConfigCnf) {
			if cnf.Err != nil {
				failed(cnf.Err)
			}
		})
	}
	r.Trace.Emit(trace.RRCResumed{Cause: string(r.resumeCause)})
	r.NAS(ResumeInd{})
	r.leaveInactive()
	r.connect()
	r.forgetPriorities()
	r.stopBarringTimers()
	return true
}

// leaveInactive ends a resumption that has led to a connection, and answers NAS if it had asked.
func (r *Layer) leaveInactive() {
	if r.forNAS {
		r.NAS(AccessCnf{Result: Allowed})
	}
	r.forNAS = false
	r.forgetSuspension()
}

func (r *Layer) forgetSuspension() {
	r.t319.Stop()
	r.t380.Stop()
	r.rnaPause.Stop()
	r.rnaUpdateDue, r.rnaBarred, r.stored = false, false, keyChain{}
	if r.suspendConfig != nil {
		r.suspendConfig = nil
		r.tellPaging()
	}
}

// askAgain puts NAS's request back before the gate, when the resumption for it has come to nothing.
func (r *Layer) askAgain() {
	if r.forNAS {
		r.deferred = new(r.request)
	}
	r.forNAS = false
}

// onResumeRejected is the part of TS 38.331 5.3.15.2 for a request to resume.
func (r *Layer) onResumeRejected() {
	r.t319.Stop()
	r.chain, r.forNAS = r.stored, false
	r.enter(inactive)
	r.Link.Send(link.SuspendReq{Inactive: true})
	if r.rnaBarred = true; r.rnaUpdateDue {
		r.rnaPause.Start(rejectPause)
	}
}
