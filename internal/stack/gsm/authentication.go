package gsm

import (
	"errors"
	"time"

	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/security/a5"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/usim"
)

const (
	t3214, t3216 = 20 * time.Second, 15 * time.Second
	maxFailures  = 3
	// distrustTime is how long a cell that failed authentication counts as barred. The spec leaves it open.
	distrustTime = 5 * time.Minute
)

// authentication lasts for one connection.
type authentication struct {
	// challenge is the last UMTS one that was answered. The USIM would refuse its repetition (4.3.2.2).
	challenge [16]byte
	response  *gsml3.AuthenticationResponse
	failures  int
	// t3214 serves as T3216 too.
	t3214 *loop.Timer
}

func (m *Mobile) onChallenge(r *gsml3.AuthenticationRequest) {
	if r.AUTN != nil && m.response != nil && r.RAND == m.challenge {
		m.send(m.response)
		return
	}
	response, kc, err := m.respond(r)
	if err != nil {
		m.refuseChallenge(err)
		return
	}
	m.key = usim.GSMKey{Kc: kc, CKSN: uint8(r.CKSN)}
	m.store()
	m.challenge, m.response, m.failures = r.RAND, response, 0
	if m.t3214.Stop() {
		m.enterMM(m.mm)
	}
	m.send(response)
}

func (m *Mobile) respond(r *gsml3.AuthenticationRequest) (*gsml3.AuthenticationResponse, a5.Kc, error) {
	if r.AUTN == nil {
		sres, kc, err := m.card.AuthenticateGSM(r.RAND)
		return &gsml3.AuthenticationResponse{SRES: sres}, kc, err
	}
	result, err := m.card.Authenticate(r.RAND, security.AUTN(*r.AUTN))
	if err != nil {
		return nil, a5.Kc{}, err
	}
	response := new(gsml3.AuthenticationResponse)
	if n := copy(response.SRES[:], result.RES); n < len(result.RES) {
		response.Extension = new(gsml3.Octets(result.RES[n:]))
	}
	_, kc := a5.Convert(result)
	return response, kc, nil
}

// refuseChallenge is 4.3.2.6 c and d.
func (m *Mobile) refuseChallenge(err error) {
	refusal, wait := &gsml3.AuthenticationFailure{Cause: gsml3.MACFailure}, t3214
	if synch, ok := errors.AsType[*security.SynchFailureError](err); ok {
		refusal.Cause, refusal.AUTS, wait = gsml3.SynchFailure, new(gsml3.AUTS(synch.AUTS)), t3216
	} else if errors.Is(err, usim.ErrNoGSMContext) {
		refusal.Cause = gsml3.GSMUnacceptable
	}
	m.config.Trace.Emit(trace.AuthenticationFailed{Cause: uint8(refusal.Cause), Reason: err.Error()})
	if refusal.Cause != gsml3.SynchFailure {
		m.lastFailure = failure(modem.Authentication, "authentication failed: %v", err)
	}
	m.response = nil
	if m.failures++; m.failures >= maxFailures {
		m.distrustCell()
		return
	}
	m.guard.Stop()
	m.t3214.Start(wait)
	m.send(refusal)
}

// distrustCell is 4.3.2.6.1.
func (m *Mobile) distrustCell() {
	m.cell.distrusted.Start(distrustTime)
	m.release(failure(modem.Authentication, "the network failed authentication, so the cell counts as barred"))
}

// onAuthenticationReject is 4.3.2.5.
func (m *Mobile) onAuthenticationReject() {
	f := failure(modem.Authentication, "the network rejected the authentication; check that K and OPc are the HLR's")
	m.config.Trace.Emit(trace.AuthenticationFailed{Reason: f.Text})
	if !m.t3214.Stop() { // the UE's own refusal says more
		m.lastFailure = f
	}
	m.invalidate()
	if m.mm != detaching {
		m.enterMM(awaitingCommand)
		m.dropCall(f)
	}
}
