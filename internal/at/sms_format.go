package at

import (
	"cmp"
	"fmt"
	"time"

	codec "github.com/ueemu/ueemu/codec/sms"
	"github.com/ueemu/ueemu/internal/sms"
)

// view is how a client wants messages shown. It is a copy, for use on the SMS layer's loop.
type view struct {
	text, headers bool
	charset       charset
}

func (c *Client) view() view { return view{c.messageFormat == textMode, c.showHeaders != 0, c.charset} }

func (v view) state(m sms.Message) field {
	if v.text {
		return quote(stateNames[m.State])
	}
	return number(m.State)
}

// listed is a message's lines in +CMGL (TS 27.005 3.4.2, 4.1).
func (v view) listed(m sms.Message) []string {
	line := func(fields ...field) string {
		return format("+CMGL", append([]field{number(m.Index), v.state(m)}, fields...)...)
	}
	withData := func(party codec.Address, stamp field, u codec.UserData) []string {
		fields := []field{v.charset.address(party), "", stamp}
		if v.headers {
			fields = append(fields, addressType(party), dataLength(u))
		}
		return []string{line(fields...), v.data(u)}
	}
	if !v.text {
		return []string{line("", number(len(m.TPDU))), pduText(m)}
	}
	switch tpdu, _ := m.Decode(); t := tpdu.(type) {
	case *codec.Deliver:
		return withData(t.From, timeStamp(t.Time), t.UserData)
	case *codec.Submit:
		return withData(t.To, "", t.UserData)
	}
	return []string{line(v.briefFields(m)...)}
}

// whole is a message's lines in +CMGR, which has a state, and in +CMT and +CDS, which have none
// (TS 27.005 3.4.1, 3.4.3, 4.2).
func (v view) whole(name string, m sms.Message, state field) []string {
	line := func(fields ...field) string {
		if state != "" {
			fields = append([]field{state}, fields...)
		}
		return format(name, fields...)
	}
	withData := func(fields, headers []field, u codec.UserData) []string {
		if v.headers {
			fields = append(append(fields, headers...), v.charset.address(m.SMSC), addressType(m.SMSC), dataLength(u))
		}
		return []string{line(fields...), v.data(u)}
	}
	switch {
	case !v.text && name == "+CDS":
		return []string{line(number(len(m.TPDU))), pduText(m)}
	case !v.text:
		return []string{line("", number(len(m.TPDU))), pduText(m)}
	}
	switch tpdu, _ := m.Decode(); t := tpdu.(type) {
	case *codec.Deliver:
		return withData([]field{v.charset.address(t.From), "", timeStamp(t.Time)},
			[]field{addressType(t.From), number(m.TPDU[0]), number(t.PID), number(t.DCS)}, t.UserData)
	case *codec.Submit:
		return withData([]field{v.charset.address(t.To), ""},
			[]field{addressType(t.To), number(m.TPDU[0]), number(t.PID), number(t.DCS), validity(t.Validity)}, t.UserData)
	}
	return []string{line(v.briefFields(m)...)}
}

// briefFields is the text form of a message that has no text.
func (v view) briefFields(m sms.Message) []field {
	fields := []field{number(m.TPDU[0])}
	switch tpdu, _ := m.Decode(); t := tpdu.(type) {
	case *codec.StatusReport:
		return append(fields, number(t.Reference), v.charset.address(t.Recipient), addressType(t.Recipient),
			timeStamp(t.Time), timeStamp(t.Discharged), number(t.Status))
	case *codec.Command:
		return append(fields, number(t.Type))
	}
	return fields
}

func pduText(m sms.Message) string {
	octets, err := m.Encode()
	if err != nil { // a centre's address that decodes need not encode
		octets = append([]byte{0}, m.TPDU...)
	}
	return fmt.Sprintf("%X", octets)
}

// data is <data>. A header is left out, so that the parts of a long text read as text.
func (v view) data(u codec.UserData) string {
	switch {
	case v.charset.showsText(u.DCS):
		return v.charset.body(u.Text())
	case len(u.Body) == 1: // two digits would read as a numeric result code
		return charsetIRA.body(fmt.Sprintf("%X", u.Body))
	}
	return fmt.Sprintf("%X", u.Body)
}

func dataLength(u codec.UserData) field { return number(len(u.Body)) }

func (cs charset) address(a codec.Address) field { return quote(cs.encode(a.String())) }

func addressType(a codec.Address) field { return number(cmp.Or(a.Type, codec.UnknownNumber)) }

// timeStamp gives the zone in quarters of an hour.
func timeStamp(t time.Time) field {
	_, offset := t.Zone()
	return quote(fmt.Sprintf("%s%+03d", t.Format("06/01/02,15:04:05"), offset/(15*60)))
}

func validity(v codec.Validity) field {
	switch v.Format {
	case codec.RelativeValidity:
		return number(v.Relative)
	case codec.AbsoluteValidity:
		return timeStamp(v.Absolute)
	case codec.EnhancedValidity:
		return quote(fmt.Sprintf("%X", v.Enhanced))
	}
	return ""
}
