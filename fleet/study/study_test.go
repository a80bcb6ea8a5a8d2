package study

import (
	"bytes"
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/fleet"
	"github.com/ueemu/ueemu/internal/browsertest"
)

// example is the one that is shipped, with a tenth of its UEs and of its cell's capacity.
var example = sync.OnceValues(func() (config.Study, []Result) {
	file, err := config.LoadFile("../../examples/overload.yaml")
	if err != nil {
		panic(err)
	}
	file.Fleet.Count, file.Fleet.Rate, file.Fleet.Devices = file.Fleet.Count/10, file.Fleet.Rate/10, config.NoDevices
	capacity := &file.Network.Cells[0].Capacity
	capacity.RandomAccess, capacity.Setups = capacity.RandomAccess/10, capacity.Setups/10
	roster, err := file.Roster()
	if err != nil {
		panic(err)
	}
	results, err := Run(context.Background(), roster, file.Study, 1, func(string, *fleet.Fleet) {})
	if err != nil {
		panic(err)
	}
	return file.Study, results
})

func TestBarringTamesTheStorm(t *testing.T) {
	s, results := example()
	open, barring := results[0], results[1]
	for _, r := range results {
		if before, during := r.from(s.Outage.From - 2*r.step())[0].Up, r.from(s.Outage.Until - r.step())[0].Up; before != r.UEs.Total || during != 0 {
			t.Errorf("%s: %d UEs were up before the outage, and %d during it", r.Scenario, before, during)
		}
		for _, a := range r.Access {
			if barrable := r.Scenario == barring.Scenario && a.Category == 3 && a.Identities[0] == 0; (a.Barred > 0) != barrable {
				t.Errorf("%s: %+v", r.Scenario, a)
			}
			var total fleet.AccessCounts
			for _, m := range r.Timeline {
				for _, b := range m.Access {
					if b.Category == a.Category && b.IdentityList() == a.IdentityList() {
						total.Add(b.AccessCounts)
					}
				}
			}
			if total != a.AccessCounts {
				t.Errorf("%s: the timeline adds up to %+v, want %+v", r.Scenario, total, a)
			}
		}
	}
	failures := func(r Result) uint64 { return r.Outcomes(fleet.Registration).Failed }
	// Over six seeds, 35 to 39 % stay down without barring, after 15 to 22 times as many failures.
	if barring.UEs.Up != barring.UEs.Total || 3*open.UEs.Down < open.UEs.Total || 10*failures(barring) > failures(open) ||
		barring.emergencyCalls(s.Outage.Until, time.Minute).Answered == 0 {
		t.Errorf("%v\n%v", open.Summary, barring.Summary)
	}
}

func TestThePageInABrowser(t *testing.T) {
	s, results := example()
	s.Title = "<img src=x> & more"
	var page bytes.Buffer
	if err := HTML(&page, s, results); err != nil {
		t.Fatal(err)
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, _ = w.Write(page.Bytes()); r.URL.Path != "/" {
			t.Errorf("the page asked for %s", r.URL)
		}
	}))
	defer server.Close()
	ctx := browsertest.Open(t, server.URL, 1100, 900)
	const signalling = `[...document.querySelectorAll('section')].find(s => s.innerText.includes('(MO signalling), identity 0'))`
	for script, want := range map[string]string{
		`document.querySelector('h1').innerText + document.images.length + document.scripts.length`: s.Title + "00",
		`document.getElementById('facts').innerText`:                                                "Emergency calls in the minute after the outage",
		`document.body.innerText`:                            "Category 3 (MO signalling), identity 1 (MPS)",
		`document.documentElement.scrollWidth <= innerWidth`: "true",
		`[...document.querySelectorAll('path')].every(p => { const b = p.getBBox(); return b.y >= 0 && b.y + b.height <= 120.1 && b.width <= 480.1 })`: "true",
		// Only the second scenario has barred attempts, which stand above the failed ones.
		`[...` + signalling + `.querySelectorAll('svg')].map(s => s.querySelector('.barred').getAttribute('d') != s.querySelector('.failed').getAttribute('d'))`: "false,true",
	} {
		if got, err := chromedp.Run(ctx, chromedp.Evaluate[string]("String("+script+")")); err != nil || !strings.Contains(got, want) {
			t.Errorf("%s gave %.300q (%v), want %q", script, got, err, want)
		}
	}
}
