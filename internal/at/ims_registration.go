package at

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/ueemu/ueemu/modem"
)

var imsCommands = []command{
	{name: "+CIREG", set: setIMSReports, read: readIMSRegistration, test: supports("(0-2)")},
	{name: "+CNUM", run: ownNumbers},
}

// withCapabilities is the highest <n> of +CIREG (TS 27.007 8.71).
const withCapabilities = 2

func setIMSReports(r *request) error {
	return store(r, &r.client.imsReports, r.number("n", 0, withCapabilities, 0))
}

func readIMSRegistration(r *request) error {
	n := r.client.imsReports
	r.reply(append([]field{number(n)}, imsFields(&r.ims, n)...)...)
	return nil
}

func reportIMSRegistration(c *Client, old, now *modem.IMSStatus) {
	if fields := imsFields(now, c.imsReports); c.imsReports > 0 && !slices.Equal(fields, imsFields(old, c.imsReports)) {
		c.notify(format("+CIREGU", fields...))
	}
}

func imsFields(s *modem.IMSStatus, n int) []field {
	capabilities := 0
	for bit, has := range []bool{0: s.Voice, 2: s.SMS, 3: s.Video} {
		if has {
			capabilities |= 1 << bit
		}
	}
	if n < withCapabilities || !s.Registered || capabilities == 0 {
		return []field{flag(s.Registered)}
	}
	return []field{"1", field(fmt.Sprintf("%X", capabilities))}
}

// telephoneURI matches a public identity that is a number. A SIP one without a plus may be an IMSI.
var telephoneURI = regexp.MustCompile(`^(?i:tel:(\+?\d+)(?:;|$)|sip:(\+\d+)[@;])`)

// ownNumbers is +CNUM (TS 27.007 7.1). The numbers are those that the IMS has registered.
func ownNumbers(r *request) error {
	for _, identity := range r.ims.Identities {
		if m := telephoneURI.FindStringSubmatch(identity); m != nil {
			if line := format(r.name, "", quote(m[1]+m[2]), numberType(m[1]+m[2])); !slices.Contains(r.lines, line) {
				r.print(line)
			}
		}
	}
	return nil
}
