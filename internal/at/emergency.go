package at

import (
	"slices"

	"github.com/ueemu/ueemu/modem"
)

var emergencyCommands = needing(hasCalls, []command{
	{name: "+CECALL", set: startECall, read: readECall, test: supports("(0-3)")},
	choice("+CECN", "n", 1, func(s *settings) *int { return &s.msdReports }),
	{name: "+CEN", set: setNumberReports, read: readEmergencyNumbers, test: supports("(0,1)")},
})

// startECall is +CECALL (TS 27.007 6.27).
func startECall(r *request) error {
	kind := modem.ECallType(r.number("type_of_eCall", 0, int(modem.AutomaticECall), required))
	if r.given() {
		r.refuse("the modem makes the MSD itself, from ims.vehicle and ims.location in the config")
	}
	if err := r.end(); err != nil {
		return err
	}
	return r.place(modem.Dial{ECall: &kind}, func(err error) error { return err })
}

func readECall(r *request) error {
	var kind field
	if call, ok := firstCall(&r.ims, func(c modem.Call) bool { return c.ECall != nil }); ok {
		kind = number(*call.ECall)
	}
	r.reply(kind)
	return nil
}

// MSDUpdated says that the PSAP asked for a new MSD and was sent one, for +CECN (TS 27.007 6.28).
func (l *Layer) MSDUpdated() {
	l.loop.Post(func() {
		l.tell(func(c *Client) {
			if c.msdReports != 0 {
				const providedByMT = "0"
				c.notify(format("+CECN", providedByMT))
			}
		})
	})
}

// setNumberReports is +CEN (TS 27.007 8.67).
func setNumberReports(r *request) error {
	return store(r, &r.client.numberReports, r.flag("reporting"))
}

func readEmergencyNumbers(r *request) error {
	r.lines = emergencyNumbers(r.client.numberReports, r.status.Services)
	return nil
}

func reportEmergencyNumbers(c *Client, old, now *modem.Status) {
	if !c.numberReports {
		return
	}
	if lines := emergencyNumbers(true, now.Services); !slices.Equal(lines, emergencyNumbers(true, old.Services)) {
		c.notifyLines(lines)
	}
}

func emergencyNumbers(reporting bool, s modem.NetworkServices) []string {
	var mcc, mnc field
	if !s.NumbersFrom.IsZero() {
		mcc, mnc = field(s.NumbersFrom.MCC()), field(s.NumbersFrom.MNC())
	}
	lines := []string{format("+CEN1", flag(reporting), mcc, mnc)}
	var extended []string
	for _, n := range s.EmergencyNumbers {
		if n.SubServices == "" {
			lines = append(lines, format("+CEN2", number(n.Category), quote(n.Number)))
		} else {
			extended = append(extended, format("+CEN4", quote(n.Number), quote(n.SubServices)))
		}
	}
	if len(extended) > 0 {
		const validInCountry = "0"
		lines = append(lines, format("+CEN3", validInCountry))
	}
	return append(lines, extended...)
}
