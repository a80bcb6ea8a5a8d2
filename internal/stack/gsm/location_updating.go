package gsm

import (
	"cmp"
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/usim"
)

const (
	t3211, t3213      = 15 * time.Second, 4 * time.Second
	maxAttempts       = 4
	maxForbiddenAreas = 10
	// serviceTime is how long a request waits for a cell and a location updating.
	serviceTime = 30 * time.Second
)

type updates struct {
	attachDue, periodicDue bool
	kind                   gsml3.UpdatingType
	attempts               int
	// accessFailed is true after one random access failure (4.4.4.9 c).
	accessFailed bool
	// updateBarred is why the last check failed, until the barring may have changed.
	updateBarred *modem.Failure
	// t3211 serves as T3213 too.
	t3211, t3212, t3246, t3247 *loop.Timer

	rejectCause    gsml3.MMCause
	invalid        bool
	forbiddenAreas []ident.LAI
	equivalent     []ident.PLMN
	// manualTry lets the network that the user has just chosen be tried, even if it is forbidden.
	// searchAfresh takes its precedence from the registered network.
	manualTry, searchAfresh bool

	numbers     gsml3.EmergencyNumbers
	numbersFrom ident.PLMN

	waiting  []func(error)
	patience *loop.Timer
}

// AwaitService answers once the mobile has normal service, or has failed to get it.
func (m *Mobile) AwaitService(done func(error)) {
	m.post(func() {
		m.waiting = append(m.waiting, done)
		m.patience.Start(serviceTime)
	})
}

func (m *Mobile) stepWaiting() {
	if len(m.waiting) == 0 {
		return
	}
	f := m.hopeless()
	if f == nil && !m.inService() {
		return
	}
	for _, done := range m.waiting {
		m.answer(done, f)
	}
	m.waiting = nil
}

// hopeless says why normal service is not worth waiting for. It is nil in service, and on the way there.
func (m *Mobile) hopeless() *modem.Failure {
	switch {
	case m.inService():
		return nil
	case !m.wantsRegistration():
		return failure(modem.NoService, "the UE is not registered on GSM")
	case !m.patience.Running():
		return failure(modem.Timeout, "the location updating takes too long")
	case m.rr != idle || m.searching():
		return nil
	case m.cell == nil:
		return failure(modem.NoService, "%s", m.noCell())
	case m.updateBarred != nil:
		return m.updateBarred
	}
	return cmp.Or(m.lastFailure, failure(modem.NoService, "no GSM cell is of a network that the UE may use"))
}

func (m *Mobile) searching() bool {
	return m.cell == nil && (m.scan.Running() || slices.ContainsFunc(m.heard, func(c *cell) bool { return c.si21Due.Running() }))
}

func (m *Mobile) selectionChanged(old modem.Selection) {
	mode := m.orders.Selection.Mode
	m.manualTry, m.searchAfresh, m.attempts, m.lastFailure = m.serving, m.serving && mode == modem.Automatic, 0, nil
	m.t3211.Stop()
	if old.Mode == modem.Deregistered {
		m.attachDue, m.detached = true, false
	}
}

// backedOff is 4.4.4.9 j and 4.5.1.2 h.
func (m *Mobile) backedOff() bool { return m.t3246.Running() && m.classes()&specialClasses == 0 }

func (m *Mobile) stepUpdate() {
	if m.rr != idle || !m.wantsRegistration() || !m.suitable(m.cell) {
		return
	}
	switch {
	case !m.updatedHere():
		m.kind = gsml3.NormalUpdating
	case m.attachDue && m.cell.si.Control.Attach:
		m.kind = gsml3.IMSIAttach
	case m.periodicDue:
		m.kind = gsml3.PeriodicUpdating
	default:
		m.attachDue = false
		if period := m.period(); period > 0 && !m.t3212.Running() { // 4.4.2
			m.t3212.Start(m.between(0, period))
		} else if period > 0 && m.t3212.Remaining() > period {
			m.t3212.Start(m.t3212.Remaining() % period)
		}
		return
	}
	if m.t3211.Running() || m.attempts >= maxAttempts || m.backedOff() || m.updateBarred != nil {
		return
	}
	permit, f := m.check(forUpdate)
	if m.updateBarred = f; f != nil {
		m.lastFailure = f
		m.stepCall()
		return
	}
	lai := m.location.LAI
	if lai.PLMN.IsZero() {
		lai = ident.LAI{PLMN: m.subscription.HPLMN, LAC: ident.DeletedLAC}
	}
	m.connect(permit, 0, &gsml3.LocationUpdatingRequest{CKSN: m.cksn(), Type: m.kind, LAI: lai, Classmark: m.classmark(), Identity: m.identity(true), Properties: m.properties()})
	m.enterMM(updating)
}

func (m *Mobile) period() time.Duration {
	if m.cell == nil {
		return 0
	}
	return time.Duration(m.cell.si.Control.T3212) * gsml3.Decihour
}

func (m *Mobile) restartPeriodic() {
	if m.t3212.Stop(); m.period() > 0 {
		m.t3212.Start(m.period())
	}
}

func (m *Mobile) periodicExpired() {
	m.periodicDue, m.attempts = m.cell == nil || m.period() > 0, 0
}

// onUpdateAccept is 4.4.4.6.
func (m *Mobile) onUpdateAccept(a *gsml3.LocationUpdatingAccept) {
	if a.LAI != m.lai {
		// To take it would bring another updating at once, and so without end.
		m.release(failure(modem.NoService, "the network accepted the UE in %v, and the cell is in %v", a.LAI, m.lai))
		return
	}
	id := *cmp.Or(a.Identity, new(gsml3.Identity))
	m.location.Status = usim.CircuitUpdated
	if m.reallocate(a.LAI, id); id.Type == gsml3.TMSI {
		m.send(&gsml3.TMSIReallocationComplete{})
	}
	m.card.Unforbid(a.LAI.PLMN)
	if m.equivalent = nil; a.Equivalent != nil {
		m.equivalent = *a.Equivalent
	}
	if a.EmergencyNumbers != nil {
		m.numbers, m.numbersFrom = *a.EmergencyNumbers, a.LAI.PLMN
	}
	m.attachDue, m.periodicDue, m.accessFailed, m.manualTry, m.searchAfresh = false, false, false, false, false
	m.attempts, m.rejectCause, m.lastFailure = 0, 0, nil
	m.restartPeriodic()
	m.enterMM(awaitingCommand)
	e := trace.LocationUpdated{Type: [...]string{"normal", "periodic", "attach"}[m.kind], PLMN: a.LAI.PLMN, LAC: a.LAI.LAC, Roaming: !m.subscription.AtHome(a.LAI.PLMN)}
	if m.location.TMSI != ident.NoTMSI {
		e.TMSI = m.location.TMSI.String()
	}
	m.config.Trace.Emit(e)
}

// onUpdateReject is 4.4.4.7. What it decides takes effect once the channel has been released.
func (m *Mobile) onUpdateReject(r *gsml3.LocationUpdatingReject) {
	if r.Cause == gsml3.NotAuthorizedInCSG {
		m.config.Trace.Drop(trace.CircuitMM, "cause #25 needs integrity protection")
		return
	}
	f := &modem.Failure{Kind: modem.MMReject, Cause: uint8(r.Cause), Text: "the network refused the location updating with MM cause " + r.Cause.String()}
	m.rejectCause, m.manualTry = r.Cause, false
	m.enterMM(updateRejected)
	switch cause := r.Cause; {
	case cause == gsml3.IMSIUnknownInHLR:
		f.Text += "; add the IMSI to the HLR"
		fallthrough
	case cause == gsml3.IllegalMS, cause == gsml3.IllegalME:
		m.invalidate()
	case cause == gsml3.PLMNNotAllowed && !m.subscription.AtHome(m.lai.PLMN):
		m.forget(usim.CircuitPLMNNotAllowed)
		m.card.Forbid(m.lai.PLMN)
	case cause == gsml3.PLMNNotAllowed, cause == gsml3.AreaNotAllowed:
		m.forget(usim.CircuitAreaNotAllowed)
		m.forbidArea()
	case cause == gsml3.RoamingNotAllowed, cause == gsml3.NoSuitableCells:
		m.location.Status = usim.CircuitAreaNotAllowed
		m.forbidArea()
	case cause == gsml3.Congestion && m.backOff(r.T3246):
		m.location.Status = usim.CircuitNotUpdated
	default:
		if slices.Contains([]gsml3.MMCause{gsml3.Congestion, 95, 96, 97, 99, 111}, cause) {
			m.attempts = maxAttempts
		}
		m.updateFailed(f)
		return
	}
	m.store()
	m.attempts, m.lastFailure = 0, f
	m.config.Trace.Emit(trace.RegistrationFailed{Cause: f.Cause, Reason: f.Text, Retry: trace.InSeconds(m.t3246.Remaining())})
}

// updateFailed is 4.4.4.9.
func (m *Mobile) updateFailed(f *modem.Failure) {
	switch {
	case f == errRefused || f.Kind == modem.NotAllowed:
		return
	case f == errNoAnswer && !m.accessFailed:
		m.accessFailed, m.lastFailure = true, f
		m.t3211.Start(t3213)
		return
	}
	m.accessFailed = false
	if m.attempts++; !m.updatedHere() || m.attempts >= maxAttempts {
		m.equivalent = nil
		m.forget(usim.CircuitNotUpdated)
	}
	if m.attempts < maxAttempts {
		m.t3211.Start(t3211)
	} else {
		m.restartPeriodic()
	}
	if f.Kind != modem.Authentication || m.lastFailure == nil {
		m.lastFailure = f
	}
	m.config.Trace.Emit(trace.RegistrationFailed{Cause: f.Cause, Reason: f.Text, Retry: trace.InSeconds(cmp.Or(m.t3211.Remaining(), m.t3212.Remaining()))})
}

// backOff starts T3246. GSM has no integrity protection, so the network's value is only a yes or no (table 11.1).
func (m *Mobile) backOff(value *gsml3.Timer) bool {
	if value == nil || value.Duration() == 0 {
		return false
	}
	m.t3246.Start(m.between(15*time.Minute, 30*time.Minute))
	return true
}

func (m *Mobile) invalidate() {
	m.forget(usim.CircuitAreaNotAllowed)
	m.invalid = m.card != nil
	m.doubtRejection()
}

func (m *Mobile) forbidArea() {
	m.forbiddenAreas = append(m.forbiddenAreas[max(0, len(m.forbiddenAreas)+1-maxForbiddenAreas):], m.lai)
	m.doubtRejection()
}

// doubtRejection is 4.1.1.6A: a rejection that anyone could have sent does not last.
func (m *Mobile) doubtRejection() {
	if !m.t3247.Running() {
		m.t3247.Start(m.between(30*time.Minute, time.Hour))
	}
}

func (m *Mobile) forgetRejections() { m.invalid, m.forbiddenAreas = false, nil }
