package at

import (
	"github.com/ueemu/ueemu/codec/gsm7"
	codec "github.com/ueemu/ueemu/codec/sms"
	"github.com/ueemu/ueemu/internal/sms"
)

// TS 27.005 3.5 and 4.3.
var smsSendCommands = needing(hasSMS, []command{
	{name: "+CMGS", set: sendMessage},
	{name: "+CMGW", set: writeMessage},
	{name: "+CMSS", set: sendStored},
})

const maxTPDU = 176

// inText reports whether the command is in text mode. A string as its first parameter can mean
// nothing else, whatever +CMGF says.
func (r *request) inText() bool {
	return r.client.messageFormat == textMode || len(r.values) > 0 && r.values[0].quoted
}

// messageHead reads the parameters that come before a message, and returns what makes PDUs of the message.
func (r *request) messageHead() func(typed string) ([]codec.PDU, error) {
	if r.inText() {
		to := r.address("da")
		return func(typed string) ([]codec.PDU, error) {
			parts, err := r.fromText(to, typed)
			if err != nil {
				return nil, cmsInvalidText.because("%v", err)
			}
			return parts, nil
		}
	}
	length := r.number("length", 1, maxTPDU, required)
	return func(typed string) ([]codec.PDU, error) {
		octets, err := decodeHex(typed)
		if err != nil {
			return nil, cmsInvalidPDU.because("%v; for text, send AT+CMGF=1 first", err)
		}
		p, err := codec.DecodePDU(octets)
		if err != nil {
			return nil, cmsInvalidPDU.because("%v", err)
		}
		if len(p.TPDU) != length {
			return nil, cmsInvalidPDU.because("<length> is %d, but the PDU has %d octets after its service centre", length, len(p.TPDU))
		}
		return []codec.PDU{p}, nil
	}
}

func (r *request) fromText(to codec.Address, typed string) (pdus []codec.PDU, err error) {
	p := r.client.textParameters
	parts, err := r.client.charset.userData(codec.DCS(p.dcs), typed, r.sms.NextConcatRef())
	if err != nil {
		return nil, err
	}
	m := codec.Submit{
		RejectDuplicates: p.first&rejectDuplicates != 0, StatusReport: p.first&wantsReport != 0, ReplyPath: p.first&replyPath != 0,
		To: to, PID: uint8(p.pid),
	}
	if p.first&relativeValidity != 0 {
		m.Validity = codec.Validity{Format: codec.RelativeValidity, Relative: uint8(p.validity)}
	}
	for _, m.UserData = range parts {
		tpdu, err := m.Encode()
		if err != nil {
			return nil, err
		}
		pdus = append(pdus, codec.PDU{TPDU: tpdu})
	}
	return pdus, nil
}

// showsText reports whether user data is text to the terminal, and not hex (TS 27.005 3.1, <data>).
// UTF-8 can hold UCS-2, so there that is text too.
func (cs charset) showsText(dcs codec.DCS) bool {
	return dcs.Alphabet() == codec.GSM7 || dcs.Alphabet() == codec.UCS2 && cs == charsetUTF8
}

func (cs charset) userData(dcs codec.DCS, typed string, ref uint8) ([]codec.UserData, error) {
	if !cs.showsText(dcs) {
		body, err := decodeHex(typed)
		if err != nil {
			return nil, err
		}
		return codec.SplitBody(dcs, body, ref)
	}
	text, err := cs.decode(typed)
	if err != nil {
		return nil, err
	}
	if _, err := gsm7.Encode(text); err != nil && dcs.Alphabet() == codec.GSM7 {
		class, hasClass := dcs.Class()
		if dcs = codec.UCS2.DCS(); hasClass {
			dcs |= 0x10 | codec.DCS(class)
		}
	}
	return codec.SplitAs(dcs, text, ref)
}

func sendMessage(r *request) error {
	read := r.messageHead()
	return r.compose(func(typed string) error {
		parts, err := read(typed)
		if err != nil {
			return err
		}
		if _, err := checkSendable(parts[0]); err != nil {
			return err
		}
		return r.send(parts, func() error { return nil })
	})
}

// checkSendable refuses a TPDU that is not for the service centre.
func checkSendable(p codec.PDU) (codec.TPDU, error) {
	tpdu, err := codec.Decode(p.TPDU, codec.FromMS)
	if err != nil {
		return nil, cmsInvalidPDU.because("%v", err)
	}
	if _, isReport := tpdu.(*codec.DeliverReport); isReport {
		return nil, cmsInvalidPDU.because("only an SMS-SUBMIT or an SMS-COMMAND can be sent")
	}
	return tpdu, nil
}

// send sends the parts in turn, replies with the last one's reference, and calls then.
func (r *request) send(parts []codec.PDU, then func() error) error {
	var reference uint8
	return r.await(func(done func(error)) {
		r.sms.UseStore(func(s *sms.Store) {
			if parts[0].SMSC.Value == "" && s.Centre.Value == "" {
				done(cmsNoCentre.because("the SMS centre's number is not known: set it with AT+CSCA"))
				return
			}
			r.sms.Send(parts[0], func(ref uint8, err error) {
				if reference = ref; err != nil {
					err = sendingError(err)
				}
				done(err)
			})
		})
	}, func(err error) error {
		switch r.lastAttempt = err; {
		case err != nil:
			return err
		case len(parts) > 1:
			return r.send(parts[1:], then)
		}
		r.reply(number(reference))
		return then()
	})
}

// writeMessage stores each part of a long text by itself, and gives a line for each.
func writeMessage(r *request) error {
	text := r.inText()
	read := r.messageHead()
	state := sms.State(r.state(text, int(sms.Unsent)))
	if state > sms.Sent || text && state < sms.Unsent {
		r.refuse("a message cannot be stored with that <stat>")
	}
	return r.compose(func(typed string) error {
		parts, err := read(typed)
		if err != nil {
			return err
		}
		if _, err := (sms.Message{State: state, PDU: parts[0]}).Decode(); err != nil {
			return cmsInvalidPDU.because("%v", err)
		}
		return r.withStore(func(s *sms.Store) error {
			if s.Len()+len(parts) > sms.Capacity {
				return cmsMemoryFull.because("the store is full: delete messages with AT+CMGD")
			}
			for _, p := range parts {
				r.reply(number(s.Add(state, p)))
			}
			return nil
		})
	})
}

func sendStored(r *request) error {
	index := r.index()
	var to codec.Address
	if r.given() {
		to = r.address("da")
	}
	if err := r.end(); err != nil {
		return err
	}
	var m sms.Message
	return r.await(func(done func(error)) {
		r.sms.UseStore(func(s *sms.Store) {
			var err error
			m, err = stored(s, index)
			done(err)
		})
	}, onSuccess(func() error {
		if m.State < sms.Unsent {
			return cmsNotAllowed.because("message %d was received, and only one that was written can be sent", index)
		}
		tpdu, err := checkSendable(m.PDU)
		if err != nil {
			return err
		}
		if submit, ok := tpdu.(*codec.Submit); ok && to.Value != "" {
			submit.To = to
			if m.TPDU, err = submit.Encode(); err != nil {
				return cmsInvalidText.because("%v", err)
			}
		}
		return r.send([]codec.PDU{m.PDU}, func() error {
			r.sms.UseStore(func(s *sms.Store) {
				if now, _ := s.Get(index); now.State == sms.Unsent {
					s.Mark(index)
				}
			})
			return nil
		})
	}))
}
