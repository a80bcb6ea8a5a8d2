package live

import (
	"encoding/json"
	"net/http"
	"strings"
	"time"

	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/ue"
)

const maxAction = 1 << 10

// action is the press of a button.
type action struct {
	Do    string       `json:"do"`
	Text  string       `json:"text"`
	Video bool         `json:"video"`
	Call  modem.CallID `json:"call"`
}

// serveAction answers once the UE has: with no content, or with the reason for its refusal.
func (p *Page) serveAction(w http.ResponseWriter, r *http.Request) {
	phone, _, _, err := p.source.Find(r.URL.Query().Get("ue"))
	if err != nil {
		http.Error(w, err.Error(), http.StatusNotFound)
		return
	}
	// No form can send this type, so even a browser that does not name the origin cannot be made to dial.
	if r.Header.Get("Content-Type") != "application/json" {
		http.Error(w, "an action is application/json", http.StatusUnsupportedMediaType)
		return
	}
	var a action
	socket := http.NewResponseController(w)
	_ = socket.SetReadDeadline(time.Now().Add(patience)) //nolint:forbidigo // a socket's deadline
	err = json.NewDecoder(http.MaxBytesReader(w, r.Body, maxAction)).Decode(&a)
	outcome := make(chan error, 1)
	if err != nil || !a.start(phone, func(err error) { outcome <- err }) {
		http.Error(w, "this is not an action of the page, or is longer than 1 KiB", http.StatusBadRequest)
		return
	}
	_ = socket.SetReadDeadline(time.Time{})
	select {
	case <-r.Context().Done():
	case err := <-outcome:
		if err != nil {
			http.Error(w, err.Error(), http.StatusConflict)
		} else {
			w.WriteHeader(http.StatusNoContent)
		}
	}
}

// start reports whether the action is known.
func (a action) start(phone *ue.UE, done func(error)) bool {
	switch calls := phone.Calls(); a.Do {
	case "dial":
		calls.Dial(modem.Dial{To: dialled(a.Text), Video: a.Video}, done)
	case "answer":
		calls.Answer(done)
	case "hang up":
		calls.HangUp(a.Call, done)
	case "swap":
		calls.Swap(done)
	case "tone":
		calls.DTMF(a.Text, 0, done)
	case "on":
		phone.SwitchOn()
		done(nil)
	case "off":
		phone.PowerDown(done)
	default:
		return false
	}
	return true
}

// dialled drops the punctuation with which people write a number, and leaves a URI alone.
func dialled(text string) string {
	if text = strings.TrimSpace(text); strings.Contains(text, ":") {
		return text
	}
	return strings.NewReplacer(" ", "", "-", "", "(", "", ")", "", ".", "").Replace(text)
}
