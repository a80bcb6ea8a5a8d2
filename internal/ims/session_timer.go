package ims

import (
	"strings"
	"time"

	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/internal/loop"
)

// The session interval that RFC 4028 4 recommends, and the least that it allows.
const (
	sessionInterval    = 1800 * time.Second
	minSessionInterval = 90 * time.Second
)

// sessionTimer ends a call whose other end has vanished (RFC 4028).
type sessionTimer struct {
	interval        time.Duration // zero if there is no timer
	ours            bool          // true if this end refreshes
	refresh, expiry *loop.Timer
}

func (s *sessionTimer) set(interval time.Duration, ours bool) {
	s.refresh.Stop()
	s.expiry.Stop()
	switch s.interval, s.ours = interval, ours; {
	case interval == 0:
	case ours:
		s.refresh.Start(interval / 2)
		s.expiry.Start(interval)
	default:
		s.expiry.Start(interval - min(32*time.Second, interval/3))
	}
}

// timeAsClient takes the timer from a 2xx (RFC 4028 7.2).
func (c *call) timeAsClient(response *sip.Message) {
	value := response.Get("Session-Expires")
	interval, ok := sip.Seconds(value)
	if ok {
		interval = max(interval, minSessionInterval)
	}
	c.timer.set(interval, !strings.EqualFold(sip.ParamValue(value, "refresher"), "uas"))
}

// timeAsServer takes the timer from a request, and puts it in the 2xx (RFC 4028 9).
func (c *call) timeAsServer(request, response *sip.Message) {
	value := request.Get("Session-Expires")
	interval, _ := sip.Seconds(value)
	ours := !request.Offers("timer") || strings.EqualFold(sip.ParamValue(value, "refresher"), "uas")
	if c.timer.set(interval, ours); interval == 0 {
		return
	}
	if response.Add("Session-Expires", sessionExpires(interval, !ours)); request.Offers("timer") {
		response.Add("Require", "timer")
	}
}

func (c *call) offerSessionTimer(request *sip.Message) {
	if s := c.timer; s.interval > 0 {
		request.Add("Session-Expires", sessionExpires(s.interval, s.ours))
	}
}

func sessionExpires(interval time.Duration, clientRefreshes bool) string {
	if clientRefreshes {
		return sip.DeltaSeconds(interval) + ";refresher=uac"
	}
	return sip.DeltaSeconds(interval) + ";refresher=uas"
}

func (c *call) refreshSession() {
	if c.peerUpdates {
		c.change(sip.Update, nil, func(error) {})
	} else {
		c.change(sip.Invite, func() {}, func(error) {})
	}
}

// refuseShortSession answers 422 to a request whose interval is too short, and reports whether it did.
func refuseShortSession(t *sip.ServerTx) bool {
	interval, ok := sip.Seconds(t.Request.Get("Session-Expires"))
	if !ok || interval >= minSessionInterval {
		return false
	}
	t.Respond(t.Response(sip.SessionIntervalTooSmall).Add("Min-SE", sip.DeltaSeconds(minSessionInterval)))
	return true
}

// lengthenSession returns a request again with the interval that a 422 asks for, or nil (RFC 4028 7.3).
func lengthenSession(request, response *sip.Message) *sip.Message {
	least, _ := sip.Seconds(response.Get("Min-SE"))
	asked, _ := sip.Seconds(request.Get("Session-Expires"))
	if response.Status != sip.SessionIntervalTooSmall || least <= asked || request.Get("Min-SE") != "" {
		return nil
	}
	return request.Clone().Set("Session-Expires", sip.DeltaSeconds(least)).Set("Min-SE", sip.DeltaSeconds(least))
}
