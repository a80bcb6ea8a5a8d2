package at

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ueemu/ueemu/modem"
)

var registrationCommands = []command{
	{name: "+C5GREG", set: setRegistrationReports, read: readRegistration, test: supports("(0-3)")},
	olderRegistration("+CREG", func(s *settings) *int { return &s.circuitReports }),
	olderRegistration("+CGREG", func(s *settings) *int { return &s.gprsReports }),
	{name: "+CSCON", set: setConnectionReports, read: readConnection, test: supports("(0,1)")},
	{name: "+CGATT", set: attach, read: readAttached, test: supports("(0,1)")},
}

// The <n> of +C5GREG (TS 27.007 10.1.47).
const (
	withState = iota + 1
	withLocation
	withCause
)

func setRegistrationReports(r *request) error {
	return store(r, &r.client.registrationReports, r.number("n", 0, withCause, 0))
}

func readRegistration(r *request) error {
	n := r.client.registrationReports
	r.reply(append([]field{number(n)}, registrationFields(&r.status, n)...)...)
	return nil
}

func reportRegistration(c *Client, old, now *modem.Status) {
	n := c.registrationReports
	if n < withState {
		return
	}
	if fields := registrationFields(now, n); !slices.Equal(fields, registrationFields(old, n)) {
		c.notify(format("+C5GREG", fields...))
	}
}

func registrationFields(s *modem.Status, n int) []field {
	s = packetDomain(s)
	var tac, ci, access, length, nssai, causeType, cause field
	_, registered := serving(s)
	if n >= withLocation && registered {
		tac = quote(fmt.Sprintf("%06X", uint32(s.Cell.TAI.TAC)))
		ci = quote(fmt.Sprintf("%010X", uint64(s.Cell.NCI)))
		access = accessTechnology(s.RAT)
		length, nssai = allowedNSSAI(s)
	}
	if n >= withCause && s.RejectCause != 0 && !s.Registration.Registered() {
		causeType, cause = "0", number(s.RejectCause)
	}
	return []field{number(s.Registration), tac, ci, access, length, nssai, causeType, cause}
}

// olderRegistration is +CREG or +CGREG (TS 27.007 7.2, 10.1.20). Programs ask them whether there
// is service, so they give the registration on NR and E-UTRA too.
func olderRegistration(name string, setting func(*settings) *int) command {
	cmd := choice(name, "n", withLocation, setting)
	cmd.read = func(r *request) error {
		n := *setting(&r.client.settings)
		r.reply(append([]field{number(n)}, olderFields(name, &r.status, n)...)...)
		return nil
	}
	return cmd
}

// olderFields is the state, area, cell and access technology. The area and the cell are left out
// if they do not fit the two and four octets that programs have room for.
func olderFields(name string, s *modem.Status, n int) []field {
	if name == "+CGREG" {
		s = packetDomain(s)
	}
	var area, cell, access field
	if _, registered := serving(s); registered && n >= withLocation {
		access = accessTechnology(s.RAT)
		if s.Cell.TAI.TAC < 1<<16 && s.Cell.NCI < 1<<32 {
			area, cell = quote(fmt.Sprintf("%04X", uint32(s.Cell.TAI.TAC))), quote(fmt.Sprintf("%08X", uint64(s.Cell.NCI)))
		}
	}
	return []field{number(s.Registration), area, cell, access}
}

func reportOlderRegistrations(c *Client, old, now *modem.Status) {
	report := func(name string, n int) {
		if n >= withState && !slices.Equal(olderFields(name, now, n), olderFields(name, old, n)) {
			c.notify(format(name, olderFields(name, now, n)...))
		}
	}
	report("+CREG", c.circuitReports)
	report("+CGREG", c.gprsReports)
}

// allowedNSSAI gives the slices and their length. The clause leaves the unit open: it is the
// octets that the string spells.
func allowedNSSAI(s *modem.Status) (length, nssai field) {
	if len(s.AllowedNSSAI) == 0 {
		return "", ""
	}
	var texts []string
	octets := 0
	for _, slice := range s.AllowedNSSAI {
		texts = append(texts, sliceText(slice))
		octets++
		if slice.HasSD {
			octets += 3
		}
	}
	return number(octets), quote(strings.Join(texts, ":"))
}

// setConnectionReports is +CSCON (TS 27.007 10.1.30).
func setConnectionReports(r *request) error {
	return store(r, &r.client.connectionReports, r.number("n", 0, 1, 0))
}

func readConnection(r *request) error {
	r.reply(number(r.client.connectionReports), flag(r.status.Connected))
	return nil
}

func reportConnection(c *Client, old, now *modem.Status) {
	if c.connectionReports > 0 && old.Connected != now.Connected {
		c.notify(format("+CSCON", flag(now.Connected)))
	}
}

// attach is +CGATT (TS 27.007 10.1.9).
func attach(r *request) error {
	on := r.number("state", 0, 1, required) == 1
	if err := r.end(); err != nil {
		return err
	}
	start := func(done func(error)) { r.modem.Attach(on, done) }
	if on {
		return r.ask(start)
	}
	return r.askCounted(&r.detaching, start)
}

func readAttached(r *request) error {
	r.reply(flag(r.status.Attached))
	return nil
}

// packetDomain is the status as the commands of the packet domain see it. There is none on GSM.
func packetDomain(s *modem.Status) *modem.Status {
	if s.RAT == modem.GSM {
		return new(modem.Status)
	}
	return s
}
