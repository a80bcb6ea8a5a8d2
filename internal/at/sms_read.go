package at

import (
	"math"
	"slices"
	"strings"

	codec "github.com/ueemu/ueemu/codec/sms"
	"github.com/ueemu/ueemu/internal/sms"
)

// TS 27.005 3.4, 3.5.4, 4.1 and 4.2.
var smsReadCommands = needing(hasSMS, []command{
	{name: "+CNMI", set: setIndications, read: readIndications, test: supports("(0-3),(0-3),(0-3),(0-2),(0,1)")},
	{name: "+CNMA", run: acknowledge, set: acknowledge},
	{name: "+CMGL", run: listMessages, set: listMessages, test: listStates},
	{name: "+CMGR", set: readMessage},
	{name: "+CMGD", set: deleteMessages, test: listIndexes},
})

var stateNames = []string{"REC UNREAD", "REC READ", "STO UNSENT", "STO SENT", "ALL"}

const allStates = 4

// state reads a <stat>, by name in text mode and by number in either.
func (r *request) state(text bool, fallback int) int {
	if !text || !r.given() || !r.values[0].quoted && isDigit(r.values[0].text[0]) {
		return r.number("stat", 0, allStates, fallback)
	}
	name := r.client.charset.word(r.text(), func(s string) bool { return slices.Contains(stateNames, s) })
	state := slices.Index(stateNames, strings.ToUpper(name))
	if state < 0 {
		r.refuse("<stat> must be one of %s, in quotes", strings.Join(stateNames, ", "))
	}
	return state
}

func (r *request) index() int { return r.number("index", 0, math.MaxUint16, required) }

func stored(s *sms.Store, index int) (sms.Message, error) {
	m, ok := s.Get(index)
	if !ok {
		return m, cmsInvalidIndex.because("there is no message %d", index)
	}
	return m, nil
}

func listMessages(r *request) error {
	v := r.client.view()
	v.text = r.inText()
	state := r.state(v.text, int(sms.Unread))
	return r.withStore(func(s *sms.Store) error {
		for _, m := range s.List() {
			if state == allStates || state == int(m.State) {
				r.lines = append(r.lines, v.listed(m)...)
				markRead(s, m)
			}
		}
		return nil
	})
}

func markRead(s *sms.Store, m sms.Message) {
	if m.State == sms.Unread {
		s.Mark(m.Index)
	}
}

func listStates(r *request) error {
	if r.client.messageFormat != textMode {
		r.reply("(0-4)")
		return nil
	}
	r.reply(field(`("` + strings.Join(stateNames, `","`) + `")`))
	return nil
}

func readMessage(r *request) error {
	v, index := r.client.view(), r.index()
	return r.withStore(func(s *sms.Store) error {
		m, err := stored(s, index)
		if err == nil {
			r.lines = v.whole(r.name, m, v.state(m))
			markRead(s, m)
		}
		return err
	})
}

func deleteMessages(r *request) error {
	// Each <delflag> from 1 deletes one more of these.
	order := []sms.State{sms.Read, sms.Sent, sms.Unsent, sms.Unread}
	index, scope := r.number("index", 0, math.MaxUint16, 0), r.number("delflag", 0, len(order), 0)
	return r.withStore(func(s *sms.Store) error {
		if scope == 0 && (index < 1 || index > sms.Capacity) {
			return cmsInvalidIndex.because("the store's places are 1 to %d", sms.Capacity)
		}
		for _, m := range s.List() {
			if scope == 0 && m.Index == index || slices.Contains(order[:scope], m.State) {
				s.Delete(m.Index)
			}
		}
		return nil
	})
}

func listIndexes(r *request) error {
	return r.withStore(func(s *sms.Store) error {
		var indexes []field
		for _, m := range s.List() {
			indexes = append(indexes, number(m.Index))
		}
		r.reply(list(indexes...), "(0-4)")
		return nil
	})
}

func acknowledge(*request) error {
	return cmsNoAck.because("the modem acknowledges messages itself")
}

// indications is what +CNMI sets.
type indications struct{ mode, messages, broadcasts, reports, discard int }

// The <mt> and <ds> of +CNMI.
const (
	showMessages  = 2
	showClass3    = 3
	showReports   = 1
	reportIndexes = 2
)

func setIndications(r *request) error {
	c := r.client
	n := c.indications
	n.mode, n.messages = r.number("mode", 0, 3, n.mode), r.number("mt", 0, showClass3, n.messages)
	n.broadcasts = r.number("bm", 0, 3, n.broadcasts) // none ever comes, but ModemManager takes a refusal for the whole
	n.reports, n.discard = r.number("ds", 0, reportIndexes, n.reports), r.number("bfr", 0, 1, n.discard)
	if err := store(r, &c.indications, n); err != nil || n.mode == 0 {
		return err
	}
	if n.discard == 0 {
		for _, result := range c.buffered {
			c.notify(result)
		}
	}
	c.buffered = nil
	return nil
}

func readIndications(r *request) error {
	n := r.client.indications
	r.reply(number(n.mode), number(n.messages), number(n.broadcasts), number(n.reports), number(n.discard))
	return nil
}

// mailbox is the layer as the SMS layer sees it.
type mailbox struct{ *Layer }

func (l mailbox) Offer(m sms.Message, taken func(bool)) {
	l.loop.Post(func() {
		shown := false
		l.tell(func(c *Client) {
			// A message that could not be written now is safer in the store.
			if name := c.route(m); name != "" && c.indications.mode != 0 && !c.quiet && len(c.held) < maxHeld/2 {
				c.notifyLines(c.view().whole(name, m, ""))
				shown = true
			}
		})
		taken(shown)
	})
}

// route names the result code that hands a new message straight to the client, if it asked for that.
func (c *Client) route(m sms.Message) string {
	tpdu, _ := m.Decode()
	deliver, ok := tpdu.(*codec.Deliver)
	if !ok {
		if c.indications.reports == showReports {
			return "+CDS"
		}
		return ""
	}
	class, hasClass := deliver.DCS.Class()
	keptOnCard := hasClass && class == 2
	if mt := c.indications.messages; mt == showMessages && !keptOnCard || hasClass && (class == 0 && mt != 0 || class == 3 && mt == showClass3) {
		return "+CMT"
	}
	return ""
}

func (l mailbox) Stored(m sms.Message) {
	l.loop.Post(func() {
		tpdu, _ := m.Decode()
		_, isReport := tpdu.(*codec.StatusReport)
		l.tell(func(c *Client) {
			name, wanted := "+CMTI", c.indications.messages != 0
			if isReport {
				name, wanted = "+CDSI", c.indications.reports != 0
			}
			switch result := format(name, storeName, number(m.Index)); {
			case !wanted:
			case c.indications.mode == 0:
				c.buffered = appendBounded(c.buffered, result)
			default:
				c.notify(result)
			}
		})
	})
}
