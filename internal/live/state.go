package live

import (
	"cmp"
	"fmt"
	"net/http"
	"net/netip"
	"strconv"

	"github.com/ueemu/ueemu/internal/inspect"
	"github.com/ueemu/ueemu/modem"
)

// state is all that the page shows of a UE, with the rungs that it has not yet seen.
type state struct {
	Number int    `json:"number"`
	Count  int    `json:"count"`
	Radio  string `json:"radio"`
	Scope  bool   `json:"scope"`

	On       bool           `json:"on"`
	Service  string         `json:"service"`
	Health   inspect.Health `json:"health"`
	Operator string         `json:"operator"`
	RAT      string         `json:"rat"`
	Level    int            `json:"level"` // dBm, or zero with no cell
	Failure  string         `json:"failure"`

	inspect.Report
	Sessions []session `json:"sessions"`
	Calls    []call    `json:"calls"`
	Rungs    []rung    `json:"rungs"`
}

type session struct {
	Name      string       `json:"name"`
	Detail    string       `json:"detail"`
	Addresses []netip.Addr `json:"addresses"` // none while it is down
}

type call struct {
	ID        modem.CallID `json:"id"`
	State     string       `json:"state"`
	Party     string       `json:"party"`
	Video     bool         `json:"video"`
	Emergency bool         `json:"emergency"`
}

var callStates = [...]string{
	modem.Active: "active", modem.Held: "held", modem.Dialling: "dialling", modem.Alerting: "alerting", modem.Incoming: "incoming", modem.Waiting: "waiting",
}

func (p *Page) serveState(w http.ResponseWriter, r *http.Request) {
	phone, number, _, err := p.source.Find(r.FormValue("ue"))
	if err != nil {
		http.Error(w, err.Error(), http.StatusNotFound)
		return
	}
	report := phone.Inspect()
	status := phone.Status()
	after, _ := strconv.Atoi(r.FormValue("after"))
	s := state{
		Number: number, Count: p.source.Count, Radio: p.source.Radio, Scope: p.source.Watch != nil,
		On: status.Functionality == modem.Full, Report: report, Sessions: sessions(status.Contexts, report.Sessions), Rungs: p.ladders.follow(report.Name).after(after),
	}
	s.Service, s.Health = service(status)
	if c := status.Cell; c != nil {
		s.Operator, s.RAT, s.Level = cmp.Or(status.FullName, status.ShortName, c.TAI.PLMN.String()), status.RAT.String(), c.RSRP
	}
	if status.LastFailure != nil && s.On && !status.Registration.Registered() {
		s.Failure = status.LastFailure.Text
	}
	for _, c := range phone.IMS().Calls {
		s.Calls = append(s.Calls, call{c.ID, callStates[c.State], cmp.Or(c.Number, c.URI, "unknown"), c.Video, c.Emergency})
	}
	reply(w, s)
}

func service(s modem.Status) (string, inspect.Health) {
	switch {
	case s.Functionality != modem.Full:
		return "Radio off", inspect.Down
	case s.Registration == modem.Home:
		return "Registered", inspect.Up
	case s.Registration == modem.Roaming:
		return "Roaming", inspect.Up
	case s.Registration == modem.Denied:
		return "Denied", inspect.Down
	case s.Registration == modem.EmergencyOnly, s.SIM != modem.SIMReady && s.Cell != nil:
		return "Emergency calls only", inspect.Busy
	case s.Registration == modem.Searching && s.Cell != nil:
		return "Registering", inspect.Busy
	case s.Registration == modem.Searching:
		return "Searching", inspect.Busy
	}
	return "No service", inspect.Down
}

// sessions lists those that are up, and then the contexts that have none.
func sessions(defined []modem.Context, active []modem.Session) (list []session) {
	up := map[modem.CID]bool{}
	for _, s := range active {
		shown := session{Name: sessionName(s.CID, string(s.DNN)), Detail: fmt.Sprintf("PSI %d, MTU %d", s.PSI, s.MTU)}
		if s.Slice != nil {
			shown.Detail += fmt.Sprint(", slice ", *s.Slice)
		}
		for _, a := range []netip.Addr{s.IPv4, s.IPv6} {
			if a.IsValid() {
				shown.Addresses = append(shown.Addresses, a)
			}
		}
		list, up[s.CID] = append(list, shown), true
	}
	for _, c := range defined {
		if !up[c.CID] && c.CID <= modem.MaxCID {
			list = append(list, session{Name: sessionName(c.CID, string(c.DNN)), Detail: fmt.Sprintf("AT+CGACT=1,%d brings it up", c.CID)})
		}
	}
	return list
}

func sessionName(cid modem.CID, dnn string) string {
	if cid == modem.EmergencyContext {
		return "emergency"
	}
	return cmp.Or(dnn, "default DNN")
}
