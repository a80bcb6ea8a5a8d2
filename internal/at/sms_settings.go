package at

import (
	"slices"
	"strings"

	codec "github.com/ueemu/ueemu/codec/sms"
	"github.com/ueemu/ueemu/internal/sms"
)

// TS 27.005 3.2 and 3.3.
var smsSettingCommands = needing(hasSMS, []command{
	{name: "+CSMS", set: selectService, read: supports("0," + messageTypes), test: supports("(0)")},
	{name: "+CPMS", set: selectStorage, read: readStorage, test: supports(`("ME","MT"),("ME","MT"),("ME","MT")`)},
	choice("+CMGF", "mode", 1, func(s *settings) *int { return &s.messageFormat }),
	{name: "+CSCA", set: setCentre, read: readCentre},
	{name: "+CSMP", set: setTextParameters, read: readTextParameters},
	choice("+CSDH", "show", 1, func(s *settings) *int { return &s.showHeaders }),
})

// messageTypes says that messages can be received and sent, and that there is no cell broadcast.
const messageTypes = "1,1,0"

// textMode is the <mode> of +CMGF that is not PDU mode.
const textMode = 1

// textParameters is what +CSMP sets.
type textParameters struct{ first, validity, pid, dcs int }

// Parts of a TPDU's first octet (TS 23.040 9.2.2.2).
const (
	typeMask         = 0x03
	typeSubmit       = 0x01
	rejectDuplicates = 0x04
	otherValidity    = 0x08
	relativeValidity = 0x10
	wantsReport      = 0x20
	hasHeader        = 0x40
	replyPath        = 0x80
)

func hasSMS(r *request) error {
	if r.sms == nil {
		return cmsNotSupported.because("this modem has no short message service")
	}
	return nil
}

// withStore runs use on the SMS layer's loop. It may reply, but must leave the layer and the client alone.
func (r *request) withStore(use func(*sms.Store) error) error {
	return r.control(func(done func(error)) {
		r.sms.UseStore(func(s *sms.Store) { done(use(s)) })
	})
}

func selectService(r *request) error {
	service := r.number("service", 0, 255, required)
	if r.end() == nil && service != 0 {
		return cmsNotSupported.because("only service 0 is supported: the modem acknowledges messages itself")
	}
	r.reply(messageTypes)
	return r.end()
}

// selectStorage has nothing to set, as there is one store, which both names mean.
func selectStorage(r *request) error {
	known := func(name string) bool { return slices.Contains([]string{"ME", "MT", ""}, strings.ToUpper(name)) }
	for range 3 {
		if !known(r.client.charset.word(r.text(), known)) {
			return cmsNotSupported.because(`messages are kept in "ME" only`)
		}
	}
	return r.withStore(func(s *sms.Store) error {
		r.reply(slices.Repeat([]field{number(s.Len()), number(sms.Capacity)}, 3)...)
		return nil
	})
}

func readStorage(r *request) error {
	return r.withStore(func(s *sms.Store) error {
		r.reply(slices.Repeat([]field{storeName, number(s.Len()), number(sms.Capacity)}, 3)...)
		return nil
	})
}

const storeName field = `"ME"`

// address reads a number and its type.
func (r *request) address(name string) codec.Address {
	isNumber := func(s string) bool { _, err := codec.ParseAddress(s); return err == nil }
	a, err := codec.ParseAddress(r.client.charset.word(r.text(), isNumber))
	if err != nil {
		r.refuse("<%s> must be a number of up to 20 digits, in quotes", name)
	}
	// A plus wins over a type that forgot it.
	if t := codec.AddressType(r.number("to"+name, 128, 255, int(a.Type))); a.Type != codec.International {
		a.Type = t
	}
	return a
}

func setCentre(r *request) error {
	centre := r.address("sca")
	return r.withStore(func(s *sms.Store) error {
		s.Centre = centre
		return nil
	})
}

func readCentre(r *request) error {
	cs := r.client.charset
	return r.withStore(func(s *sms.Store) error {
		r.reply(cs.address(s.Centre), addressType(s.Centre))
		return nil
	})
}

func setTextParameters(r *request) error {
	old := r.client.textParameters
	p := textParameters{
		r.number("fo", 0, 255, old.first), r.number("vp", 0, 255, old.validity), r.number("pid", 0, 255, old.pid), r.number("dcs", 0, 255, old.dcs),
	}
	if p.first&(typeMask|otherValidity|hasHeader) != typeSubmit {
		return cmsNotSupported.because("text mode makes an SMS-SUBMIT with no header of yours and a relative validity or none, as <fo> 17 and 49 do: use PDU mode for others")
	}
	return store(r, &r.client.textParameters, p)
}

func readTextParameters(r *request) error {
	p := r.client.textParameters
	r.reply(number(p.first), number(p.validity), number(p.pid), number(p.dcs))
	return nil
}
