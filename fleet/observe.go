package fleet

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"
	"unicode"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/internal/sms"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/trace"
)

// lastWord is how long a UE that was refused, with no timer to try again, has to show that it does.
const lastWord = 2 * time.Second

// observation is what a UE's events have shown.
type observation struct {
	// began is when each procedure under way began, counted from the fleet's start, plus one.
	began [Session]time.Duration
	// sessions is the same for the requests for sessions, oldest first.
	sessions []time.Duration
	// access is the attempt that waits for a connection, if asking is set.
	access            accessKey
	asking, connected bool
	// uncovered is true from the loss of all cells until the UE is known to have service again.
	uncovered bool
	tac       ident.TAC
	// keyFailure is why authentication failed, which says more than the failure that follows.
	keyFailure string
}

// openers are the messages that begin a procedure.
var openers = map[string]Procedure{
	"rrcSetupRequest": Connection, "rrcResumeRequest": Connection, "rrcResumeRequest1": Connection, "rrcConnectionRequest": Connection,
	nas.TypeRegistrationRequest.String(): Registration, nas.TypeEPSAttachRequest.String(): Registration,
	nas.TypeEPSTAURequest.String():                  Registration,
	nas.TypeServiceRequest.String():                 ServiceRequest,
	nas.TypePDUSessionEstablishmentRequest.String(): Session, nas.TypeEPSPDNConnectivityRequest.String(): Session,
}

var serviceAccept = nas.TypeServiceAccept.String()

// record is the UE's sink. It runs on the UE's goroutines, and passes on only what counts.
func (m *member) record(r trace.Record) {
	switch e := r.Event.(type) {
	case trace.Message:
		if _, opens := openers[e.Message]; !opens && e.Message != serviceAccept {
			return
		}
	case trace.SIPMessage:
		if !e.Uplink || !strings.HasPrefix(e.Message, "REGISTER") {
			return
		}
	case trace.StateChanged, trace.SecurityMode, trace.SessionModified:
		return
	}
	m.fleet.loop.Post(func() {
		if !m.fleet.stopping {
			m.observe(r.Time, r.Event)
			m.review(r.Time)
		}
	})
}

func (m *member) observe(now time.Time, event trace.Event) {
	at := now.Sub(m.fleet.start) + 1
	succeeded := func(p Procedure) {
		if m.began[p] != 0 {
			m.group.succeeded(p, at-m.began[p])
		}
		m.began[p] = 0
	}
	failed := func(p Procedure, reason string) {
		if m.lastFailure = reason; p < Session {
			m.began[p] = 0
		}
		m.fleet.failed(m, p, reason)
	}
	connect := func(made bool) {
		if m.connected = made; m.asking {
			m.fleet.noteConnection(m.access, made)
		}
		m.asking = false
	}
	switch e := event.(type) {
	case trace.Message:
		if p, opens := openers[e.Message]; !opens {
			m.uncovered = false
			succeeded(ServiceRequest)
		} else {
			m.begin(p, at)
		}
	case trace.SIPMessage:
		if m.began[IMSRegistration] == 0 && m.state != off {
			m.began[IMSRegistration] = at
		}
	case trace.AccessCheck:
		m.onAccessCheck(e)
	case trace.RRCConnected, trace.RRCResumed:
		succeeded(Connection)
		connect(true)
	case trace.RRCSuspended:
		if connect(false); e.Rejected {
			failed(Connection, "the cell rejected the request")
		}
	case trace.RRCReleased:
		if connect(false); m.began[Connection] != 0 && e.Failure {
			failed(Connection, e.Reason)
		}
		m.began[Connection] = 0
	case trace.NoCell:
		m.uncovered, m.lastFailure = true, "no cell: "+e.Reason
	case trace.CellSelected:
		m.uncovered = m.uncovered && (!e.Suitable || e.TAC != m.tac)
	case trace.AuthenticationFailed:
		failed(Authentication, e.Reason)
		m.keyFailure = e.Reason
	case trace.Registered:
		succeeded(Registration)
		m.has.registered, m.uncovered, m.tac, m.began[ServiceRequest] = e.Type != "emergency", false, e.TAC, 0
	case trace.RegistrationFailed:
		failed(Registration, numbered(e.Cause, nas.MMCause(e.Cause), e.Reason))
		if m.keyFailure != "" {
			m.lastFailure = m.keyFailure
		}
		if m.state == starting && m.deadline != nil && e.Retry == 0 && (e.Cause != 0 || m.keyFailure != "") {
			m.deadline.Start(min(lastWord, m.deadline.Remaining()))
		}
		m.keyFailure = ""
	case trace.ServiceFailed:
		failed(ServiceRequest, numbered(e.Cause, nas.MMCause(e.Cause), e.Reason))
	case trace.Deregistered:
		m.has.registered, m.sessions = false, nil
	case trace.SessionUp:
		if m.has.contexts |= 1 << e.CID; len(m.sessions) > 0 {
			m.group.succeeded(Session, at-m.sessions[0])
			m.sessions = m.sessions[1:]
		}
	case trace.SessionFailed:
		m.sessions = m.sessions[min(1, len(m.sessions)):]
		failed(Session, numbered(e.Cause, nas.SMCause(e.Cause), e.Reason))
	case trace.SessionDown:
		m.has.contexts &^= 1 << e.CID
	case trace.IMSRegistered:
		succeeded(IMSRegistration)
		m.has.ims = m.has.ims || !e.Emergency
	case trace.IMSRegistrationFailed:
		failed(IMSRegistration, e.Reason)
	case trace.IMSDeregistered:
		m.has.ims, m.began[IMSRegistration] = m.ue != nil && m.ue.IMS().Registered && m.has.contexts>>modem.EmergencyContext&1 != 0, 0
	case trace.CallChanged:
		m.onCallState(now, modem.CallID(e.Call), e.State, e.Emergency)
	case trace.CallEnded:
		if m.activities != nil && m.callID == modem.CallID(e.Call) && m.callID != 0 {
			m.endCall(e.Reason)
		}
	case trace.CallMedia:
		media := &m.group.media
		media.Sent, media.Received, media.Lost = media.Sent+e.Sent, media.Received+e.Received, media.Lost+e.Lost
	case trace.SMSReceived:
		if m.group.SMS.Every > 0 && e.Index > 0 { // or the answers would fill the store, and then the centre
			m.ue.SMS().UseStore(func(s *sms.Store) { s.Delete(e.Index) })
		}
	case trace.Notice:
		m.fleet.notice(e.Text)
	}
}

func (m *member) begin(p Procedure, at time.Duration) {
	const mostSessions = int(ident.MaxPSI)
	switch {
	case p == Session:
		m.sessions = append(m.sessions[max(0, len(m.sessions)-mostSessions):], at)
	case p == Registration && m.state == starting && m.deadline != nil:
		m.deadline.Start(m.fleet.roster.Timeout - m.fleet.loop.Now().Sub(m.since))
		fallthrough
	default:
		m.began[p] = at
	}
}

func (m *member) onAccessCheck(e trace.AccessCheck) {
	key := accessKey{category: e.Category}
	for _, id := range e.Identities {
		key.identities |= uac.SetOf(uac.Identity(id))
	}
	if m.activities != nil && m.ringing && e.Category == uac.Emergency {
		m.callAs = EmergencyCall
	}
	m.fleet.noteCheck(key, e.Barred)
	switch {
	case e.Barred:
		m.lastFailure = fmt.Sprintf("access category %v is barred", e.Category)
	case m.connected:
		m.fleet.noteConnection(key, true)
	case m.asking: // it takes the place of one that has come to nothing
		m.fleet.noteConnection(m.access, false)
		fallthrough
	default:
		m.access, m.asking = key, true
	}
}

// numbered names a failure by its cause, if the network gave one.
func numbered(cause uint8, name fmt.Stringer, reason string) string {
	if cause != 0 {
		return "rejected: " + name.String()
	}
	return reason
}

func describe(err error) string {
	if f, ok := errors.AsType[*modem.Failure](err); ok && f.Kind == modem.Barred {
		return "barred"
	}
	return err.Error()
}

// particular is what would give each UE a cause of its own: times, draws, addresses and identities.
var particular = regexp.MustCompile(`\d+(\.\d+)+|\d{6,}|\b\d+[hm]\d\w*`)

// causeOf shortens a reason to what many failures have in common. Some of its text is the network's.
func causeOf(reason string) string {
	const longest = 200
	cause := []rune(particular.ReplaceAllString(reason, "N"))
	for i, r := range cause {
		if !unicode.IsPrint(r) {
			cause[i] = '?'
		}
	}
	return string(cause[:min(len(cause), longest)])
}
