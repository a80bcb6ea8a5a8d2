package at

import (
	"fmt"
	"time"

	"github.com/ueemu/ueemu/modem"
)

var ringingCommands = []command{
	{name: "S0", set: setAutoAnswer, read: readAutoAnswer},
	choice("+CRC", "mode", 1, func(s *settings) *int { return &s.ringType }),
	{name: "+CLIP", set: setCallerReports, read: readCallerReports, test: supports("(0,1)")},
	{name: "+CCWA", set: setWaitingReports, read: readWaitingReports, test: supports("(0,1)")},
}

const ringPeriod = 3 * time.Second

// setAutoAnswer is S0 (V.250 6.3.8). It is the modem's and not the client's, so that it outlasts
// the connection that set it.
func setAutoAnswer(r *request) error {
	return store(r, &r.answerAfter, r.number("value", 0, 255, required))
}

func readAutoAnswer(r *request) error {
	r.print(fmt.Sprintf("%03d", r.answerAfter))
	return nil
}

// setCallerReports is +CLIP (TS 27.007 7.6).
func setCallerReports(r *request) error { return store(r, &r.client.callerReports, r.flag("n")) }

func readCallerReports(r *request) error {
	const provisionUnknown = "2"
	r.reply(flag(r.client.callerReports), provisionUnknown)
	return nil
}

// setWaitingReports is +CCWA (TS 27.007 7.12). Over IMS it is the UE that lets a call wait, and this one always does.
func setWaitingReports(r *request) error {
	const disable, enable, query = 0, 1, 2
	on := r.number("n", 0, 1, 0) == 1
	mode := r.number("mode", disable, query, enable)
	r.number("class", 1, 255, 1)
	switch mode {
	case disable:
		if r.end() == nil {
			return &refusal{notSupported, "call waiting is always on"}
		}
	case query:
		r.reply("1", "1")
	}
	return store(r, &r.client.waitingReports, on)
}

func readWaitingReports(r *request) error {
	r.reply(flag(r.client.waitingReports))
	return nil
}

func (l *Layer) ringingCall() (modem.Call, bool) {
	return firstCall(&l.ims, func(c modem.Call) bool { return c.State == modem.Incoming })
}

// followRinging starts and stops the bell.
func (l *Layer) followRinging() {
	switch _, rings := l.ringingCall(); {
	case !rings:
		l.bell.Stop()
	case !l.bell.Running():
		l.rings = 0
		l.ring()
	}
}

func (l *Layer) ring() {
	call, _ := l.ringingCall()
	l.bell.Start(ringPeriod)
	l.tell(func(c *Client) {
		switch {
		case c.ringType == 0:
			c.notify("RING")
		case call.Video:
			c.notify(format("+CRING", "VOICE/VIDEO"))
		default:
			c.notify(format("+CRING", "VOICE"))
		}
		switch {
		case !c.callerReports:
		case call.Number == "":
			c.notify(format("+CLIP", quote(""), numberType(""), "", "", "", numberUnavailable))
		default:
			c.notify(format("+CLIP", quote(call.Number), numberType(call.Number)))
		}
	})
	if l.rings++; l.answerAfter > 0 && l.rings >= l.answerAfter && l.calls != nil {
		l.calls.Answer(func(error) {}) // after a failure the call rings on, or ends with NO CARRIER
	}
}

// numberUnavailable is a <CLI validity>. A call does not tell whether its number was withheld.
const numberUnavailable field = "2"

func reportWaiting(c *Client, old, now *modem.IMSStatus) {
	for _, call := range now.Calls {
		if was, _ := findCall(old, call.ID); c.waitingReports && call.State == modem.Waiting && was.State != modem.Waiting {
			const voice = "1"
			var validity field
			if call.Number == "" {
				validity = numberUnavailable
			}
			c.notify(format("+CCWA", quote(call.Number), numberType(call.Number), voice, "", validity))
		}
	}
}

// reportEnding gives the result code of V.250, unless this end hung up.
func reportEnding(c *Client, e modem.CallEnd) {
	switch e.Ending {
	case modem.NoCarrier:
		c.notify("NO CARRIER")
	case modem.Busy:
		c.notify("BUSY")
	case modem.NoAnswer:
		c.notify("NO ANSWER")
	}
}
