// Package live is the page of --http, which shows a UE as it runs and has a dial pad.
//
// The page asks for what it shows a few times a second, so a browser that is slow or gone holds
// nothing here. Its script makes every word of the network's a text node, and the server's
// policy runs no script but that one. Package web guards the handlers.
package live

import (
	"context"
	"embed"
	"encoding/json"
	"net/http"
	"time"

	"github.com/ueemu/ueemu/internal/stack/phy"
	"github.com/ueemu/ueemu/internal/web"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/ue"
)

//go:embed assets
var assets embed.FS

// patience is how long a client may take to send a request's body, or to read an answer.
const patience = 10 * time.Second

// Source is the UEs that a page shows.
type Source struct {
	// Find gives the UE with a number or an IMSI, or the first for no name.
	Find func(which string) (_ *ue.UE, number int, imsi string, _ error)
	// Count is how many there are.
	Count int
	// Radio is its URL, and Watch is nil unless it has samples.
	Radio string
	Watch func(context.Context) phy.View
}

// Only is Source.Find for a run of one UE.
func Only(phone *ue.UE) func(string) (*ue.UE, int, string, error) {
	return func(string) (*ue.UE, int, string, error) { return phone, 1, "", nil }
}

// Page is one run's page. The zero value is ready.
type Page struct {
	ladders ladders
	source  Source
}

// Record returns sinks that also fill the page's ladder. User data does not come their way.
func (p *Page) Record(s trace.Sinks) trace.Sinks {
	s.Events, s.Signalling = append(s.Events[:len(s.Events):len(s.Events)], p.ladders.recordEvent), p.ladders.recordPDU
	return s
}

// Serve puts the page at the root of a server.
func (p *Page) Serve(site *web.Server, s Source) {
	p.source = s
	site.Handle("GET /{$}", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { http.ServeFileFS(w, r, assets, "assets/page.html") }))
	site.Handle("GET /assets/{file}", http.FileServerFS(assets))
	site.Handle("GET /live/state", http.HandlerFunc(p.serveState))
	site.Handle("POST /live/action", http.HandlerFunc(p.serveAction))
	if s.Watch != nil {
		site.Handle("GET /live/scope", http.HandlerFunc(p.serveScope))
	}
}

func reply[T any](w http.ResponseWriter, body T) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(patience)) //nolint:forbidigo // a socket's deadline
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(body) // the client has gone
}
