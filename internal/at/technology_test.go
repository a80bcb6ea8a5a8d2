package at_test

import (
	"testing"

	"github.com/ueemu/ueemu/modem"
)

func TestTechnologies(t *testing.T) {
	r := newRig(t)
	u := r.silent()
	u.succeeds("AT+WS46?", "+WS46: 39")
	u.succeeds("AT+WS46=?", "+WS46: (12,28,30,36,37,39,42)")
	u.succeeds("AT+WS46=28;+WS46?", "+WS46: 28")
	u.exchange("AT+WS46=22\r", "\r\nERROR\r\n")
	r.Change(func(s *modem.Status) { s.RAT = modem.EUTRA })
	u.succeeds("AT+COPS?", `+COPS: 0,0,"Test Network",7`)
}
