package fake

import (
	"fmt"
	"slices"
	"time"

	codec "github.com/ueemu/ueemu/codec/sms"
	"github.com/ueemu/ueemu/internal/ims"
	"github.com/ueemu/ueemu/modem"
)

// ChangeIMS is Change for the status of IMS.
func (m *Modem) ChangeIMS(edit func(*modem.IMSStatus)) {
	m.loop.Call(func() { m.changeIMS(edit) })
	m.layerLoop.Call(func() {})
}

func (m *Modem) changeIMS(edit func(*modem.IMSStatus)) {
	m.IMS.Calls = slices.Clone(m.IMS.Calls)
	edit(&m.IMS)
	m.SMS.UpdateIMS(m.IMS)
	m.Layer.UpdateIMS(m.IMS)
}

// EndCall ends the first call.
func (m *Modem) EndCall(how modem.CallEnding, why *modem.Failure) {
	m.ChangeIMS(func(s *modem.IMSStatus) {
		end := modem.CallEnd{Call: s.Calls[0], Ending: how, Failure: why}
		s.Calls = s.Calls[1:]
		m.loop.Post(func() { m.Layer.CallEnded(end) })
	})
	m.loop.Call(func() {})
	m.layerLoop.Call(func() {})
}

func (m *Modem) note(call string, done func(error)) { m.request(call, done, func(*modem.Status) {}) }

// Dial adds a call, which stays in the dialling state.
func (m *Modem) Dial(d modem.Dial, done func(error)) {
	call := fmt.Sprintf("dial %s video=%t hide=%t", d.To, d.Video, d.HideCaller)
	if d.ECall != nil {
		call = fmt.Sprint("eCall ", *d.ECall)
	}
	m.request(call, done, func(*modem.Status) {
		m.changeIMS(func(s *modem.IMSStatus) {
			id := modem.CallID(len(s.Calls) + 1)
			s.Calls = append(s.Calls, modem.Call{ID: id, State: modem.Dialling, Outgoing: true, Number: d.To, Video: d.Video, ECall: d.ECall})
		})
	})
}

// Answer makes every call active.
func (m *Modem) Answer(done func(error)) {
	m.request("answer", done, func(*modem.Status) {
		m.changeIMS(func(s *modem.IMSStatus) {
			for i := range s.Calls {
				s.Calls[i].State = modem.Active
			}
		})
	})
}

// HangUpAll removes the calls.
func (m *Modem) HangUpAll(done func(error)) {
	m.request("hang up", done, func(*modem.Status) { m.changeIMS(func(s *modem.IMSStatus) { s.Calls = nil }) })
}

// HangUp is only noted.
func (m *Modem) HangUp(id modem.CallID, done func(error)) { m.note(fmt.Sprint("hang up ", id), done) }

// ReleaseHeld is only noted.
func (m *Modem) ReleaseHeld(done func(error)) { m.note("release held", done) }

// ReleaseActive is only noted.
func (m *Modem) ReleaseActive(done func(error)) { m.note("release active", done) }

// Swap is only noted.
func (m *Modem) Swap(done func(error)) { m.note("swap", done) }

// HoldOthers is only noted.
func (m *Modem) HoldOthers(id modem.CallID, done func(error)) {
	m.note(fmt.Sprint("hold all but ", id), done)
}

// DTMF is only noted.
func (m *Modem) DTMF(tones string, duration time.Duration, done func(error)) {
	m.note(fmt.Sprint("tones ", tones, " ", duration), done)
}

// ModifyVideo is only noted.
func (m *Modem) ModifyVideo(id modem.CallID, step ims.VideoChange, done func(error)) {
	m.note(fmt.Sprint([...]string{"add", "remove", "accept", "reject"}[step], " video ", id), done)
}

// SendRP acknowledges a message, and keeps its TPDU in Submitted.
func (m *Modem) SendRP(centre string, data []byte, done func([]byte, error)) {
	rp, _ := codec.DecodeRP(data)
	ack, _ := codec.RP{Type: codec.RPAck, Direction: codec.ToMS, Reference: rp.Reference}.Encode()
	m.request("message through "+centre, func(err error) { done(ack, err) }, func(*modem.Status) {
		m.Submitted = append(m.Submitted, rp.TPDU)
	})
}

// Deliver hands a TPDU to the SMS layer, as from the service centre +123.
func (m *Modem) Deliver(tpdu []byte) {
	m.loop.Call(func() {
		m.reference++
		centre := codec.Address{Type: codec.International, Value: "123"}
		rp, _ := codec.RP{Direction: codec.ToMS, Reference: m.reference, SMSC: centre, TPDU: tpdu}.Encode()
		m.SMS.ReceiveRP(rp, func([]byte) {})
	})
}

// RemoveSIM empties the slot.
func (m *Modem) RemoveSIM() {
	m.ChangeIMS(func(s *modem.IMSStatus) { *s = modem.IMSStatus{} })
	m.Change(func(s *modem.Status) { m.card, s.SIM, s.Attached = nil, modem.SIMAbsent, false })
}
