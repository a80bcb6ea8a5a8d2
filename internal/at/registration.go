package at

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ueemu/ueemu/modem"
)

var registrationCommands = []command{
	systemRegistration(modem.NR),
	systemRegistration(modem.EUTRA),
	olderRegistration("+CREG", func(s *settings) *int { return &s.circuitReports }),
	olderRegistration("+CGREG", func(s *settings) *int { return &s.gprsReports }),
	{name: "+CSCON", set: setConnectionReports, read: readConnection, test: supports("(0,1)")},
	{name: "+CGATT", set: attach, read: readAttached, test: supports("(0,1)")},
}

// The <n> of +C5GREG and +CEREG.
const (
	withState = iota + 1
	withLocation
	withCause
)

var systemRegistrations = [...]string{modem.NR: "+C5GREG", modem.EUTRA: "+CEREG"}

// systemRegistration is +C5GREG or +CEREG (TS 27.007 10.1.47, 10.1.22).
func systemRegistration(rat modem.RAT) command {
	return command{
		name: systemRegistrations[rat], test: supports("(0-3)"),
		set: func(r *request) error {
			return store(r, &r.client.registrationReports[rat], r.number("n", 0, withCause, 0))
		},
		read: func(r *request) error {
			n := r.client.registrationReports[rat]
			r.reply(append([]field{number(n)}, registrationFields(rat, &r.status, n)...)...)
			return nil
		},
	}
}

func reportRegistration(c *Client, old, now *modem.Status) {
	for i, n := range c.registrationReports {
		rat := modem.RAT(i)
		if n >= withState && !slices.Equal(registrationFields(rat, now, n), registrationFields(rat, old, n)) {
			c.notify(format(systemRegistrations[rat], registrationFields(rat, now, n)...))
		}
	}
}

// registrationFields describes the registration in one system. While the UE is in the other, it is unknown.
func registrationFields(rat modem.RAT, s *modem.Status, n int) []field {
	if s = packetDomain(s); s.RAT != rat && s.Registration != modem.NotSearching {
		return []field{number(modem.NoCoverage)}
	}
	var tac, ci, access, length, nssai, causeType, cause field
	if _, registered := serving(s); n >= withLocation && registered {
		tacDigits, ciDigits := 6, 10
		if rat == modem.EUTRA {
			tacDigits, ciDigits = 4, 8
		}
		tac = quote(fmt.Sprintf("%0*X", tacDigits, uint32(s.Cell.TAI.TAC)))
		ci = quote(fmt.Sprintf("%0*X", ciDigits, uint64(s.Cell.NCI)))
		access = accessTechnology(s.RAT)
		length, nssai = allowedNSSAI(s)
	}
	if n >= withCause && s.RejectCause != 0 && !s.Registration.Registered() {
		causeType, cause = "0", number(s.RejectCause)
	}
	if rat == modem.EUTRA {
		return []field{number(s.Registration), tac, ci, access, causeType, cause}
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
