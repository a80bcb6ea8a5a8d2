// Package at is the modem's AT interface: the line discipline of ITU-T V.250 and the commands
// of TS 27.007 and TS 27.005. It does no I/O. Package port puts it on a socket or a pty.
//
// A client's octets are queued (client.go), edited into lines (line.go), and cut into commands
// (parse.go). Each is looked up in the table (commands.go) and given to its handler as a
// request (request.go).
package at

import (
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/internal/ims"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/sms"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/usim"
)

// Modem is what the commands control. Its methods are called on the layer's loop and must not
// block. Each calls done once, from any goroutine, after the Layer.Update that shows the
// outcome. Errors are *modem.Failure.
type Modem interface {
	SetFunctionality(f modem.Functionality, reset bool, done func(error))
	SelectNetwork(s modem.Selection, done func(error))
	SearchNetworks(done func([]modem.Network, error))
	SetRATs(rats modem.RATs, done func(error))
	Attach(on bool, done func(error))
	Define(c modem.Context, done func(error))
	Undefine(cid modem.CID, done func(error))
	Activate(cid modem.CID, done func(error))
	Deactivate(cid modem.CID, done func(error))
	// UseSIM runs use on the card's own goroutine, with nil if there is no card. Afterwards the
	// modem notices an entered PIN or a changed file by itself.
	UseSIM(use func(*usim.Card))
}

// Calls is what the call commands control, as ims.Layer does it. Its methods are called on the
// layer's loop and must not block. Each calls done once, from any goroutine, after the
// Layer.UpdateIMS that shows the outcome. Errors are *modem.Failure.
type Calls interface {
	Dial(d modem.Dial, done func(error))
	Answer(done func(error))
	HangUp(id modem.CallID, done func(error))
	HangUpAll(done func(error))
	ReleaseHeld(done func(error))
	ReleaseActive(done func(error))
	Swap(done func(error))
	HoldOthers(id modem.CallID, done func(error))
	DTMF(tones string, duration time.Duration, done func(error))
	ModifyVideo(id modem.CallID, step ims.VideoChange, done func(error))
}

// Identity is what the equipment says about itself.
type Identity struct {
	Manufacturer, Model, Revision string
	IMEI                          ident.IMEI
	IMEISV                        ident.IMEISV
}

// Config is what a Layer needs.
type Config struct {
	Loop     *loop.Loop
	Modem    Modem
	Identity Identity
	// Calls and SMS may be nil, for a modem without them. The layer attaches itself to SMS.
	Calls Calls
	SMS   *sms.Layer
	// CatchUp, if set, is called ahead of each input. It calls then, from any goroutine and in
	// order, after the updates that are already due. So a client never sees less than an event has told it.
	CatchUp func(then func())
}

// Layer serves the AT clients of one modem. Any goroutine may call its methods.
type Layer struct {
	loop     *loop.Loop
	modem    Modem
	identity Identity
	calls    Calls
	sms      *sms.Layer
	catchUp  func(then func())

	status    modem.Status
	ims       modem.IMSStatus
	clients   []*Client
	operators []operator // the networks that have named themselves, latest first

	// A snapshot does not say who ended a registration or a session, which +CGEV reports.
	// These count the commands under way that would.
	detaching    int
	deactivating [modem.MaxCID + 1]int

	bell               *loop.Timer
	rings, answerAfter int
	profiles           [maxProfiles]string // +CDEFMP
	lastDialled        modem.CallID
	// lastAttempt is why the latest call or message failed. A new client's +CEER starts from it.
	lastAttempt error
}

// New makes a layer. Until the first Update it sees a modem that is switched off.
func New(c Config) *Layer {
	l := &Layer{loop: c.Loop, modem: c.Modem, identity: c.Identity, calls: c.Calls, sms: c.SMS, catchUp: c.CatchUp}
	l.bell = c.Loop.NewTimer(l.ring)
	if c.SMS != nil {
		c.SMS.Attach(mailbox{l})
	}
	return l
}

// Update gives the layer a new snapshot. Queries are answered from it, and what differs from
// the last one is reported to the clients that asked.
func (l *Layer) Update(s modem.Status) {
	l.loop.Post(func() {
		old := l.status
		l.status = s
		l.learnOperator()
		l.tell(func(c *Client) {
			for _, report := range reporters {
				report(c, &old, &s)
			}
		})
	})
}

// tell has report queue each client's unsolicited results, and sends them.
func (l *Layer) tell(report func(*Client)) {
	for _, c := range l.clients {
		report(c)
		c.flush()
	}
}

// UpdateIMS is Update for the registration with the IMS and the calls.
func (l *Layer) UpdateIMS(s modem.IMSStatus) {
	l.loop.Post(func() {
		old := l.ims
		l.ims = s
		for _, call := range s.Calls {
			if _, known := findCall(&old, call.ID); call.Outgoing && !known {
				l.lastDialled = call.ID
			}
		}
		l.tell(func(c *Client) {
			reportIMSRegistration(c, &old, &s)
			reportProgress(c, &old, &s)
			reportWaiting(c, &old, &s)
		})
		l.followRinging()
	})
}

// CallEnded reports the end of a call, after the UpdateIMS without it.
func (l *Layer) CallEnded(e modem.CallEnd) {
	l.loop.Post(func() {
		if e.Failure != nil {
			l.lastAttempt = e.Failure
		}
		l.tell(func(c *Client) {
			if e.Failure != nil {
				c.failure = e.Failure
			}
			reportRelease(c, e)
			reportEnding(c, e)
		})
	})
}

// Open adds a client with the default settings. Its output goes to write, which is called on the
// layer's loop, must not block, and may keep the slice.
func (l *Layer) Open(write func([]byte)) *Client {
	return l.open(&Client{write: write, settings: defaults})
}

func (l *Layer) open(c *Client) *Client {
	c.layer = l
	l.loop.Post(func() { l.clients, c.failure = append(l.clients, c), l.lastAttempt })
	return c
}
