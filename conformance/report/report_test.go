package report

import (
	"bytes"
	"context"
	"encoding/xml"
	"flag"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/ueemu/ueemu/conformance"
	"github.com/ueemu/ueemu/conformance/cases"
	"github.com/ueemu/ueemu/internal/browsertest"
)

var picture = flag.String("picture", "", "a PNG file to draw the README's ladder in")

// markup is in a case's own words and in an AT command, where it must stay text.
const markup = `<img src=x onerror="document.title='run'">`

func results() (list []*conformance.Result) {
	cell := conformance.NRCell(1, 1)
	failing := conformance.Case{
		ID: "lab.1", Title: markup, Purposes: []string{markup, "never reached"}, Cells: []conformance.Cell{cell},
		Script: func(t *conformance.T) {
			t.Step("1").AT("AT"+markup).Power(cell, conformance.Serving).SwitchOn()
			t.Step("2").TP(1).Expect(cell, conformance.SetupRequest(conformance.Emergency))
		},
	}
	for _, c := range append(cases.All(), failing) {
		if c.ID == "11.3.2" || c.ID == "11.3.10" || c.ID == "11.4.4" || c.ID == failing.ID {
			list = append(list, c.Run(conformance.Options{Seed: 1, Record: true}))
		}
	}
	return list
}

func TestJUnitHasATestForEachPurpose(t *testing.T) {
	var out bytes.Buffer
	if err := JUnit(&out, results()); err != nil {
		t.Fatal(err)
	}
	var got junitSuites
	if err := xml.Unmarshal(out.Bytes(), &got); err != nil {
		t.Fatal(err)
	}
	last := got.Suites[3].Cases
	if got.Tests != 9 || got.Failures != 1 || got.Skipped != 1 || !strings.HasSuffix(got.Suites[1].Name, "(derived)") ||
		last[0].Name != "TP 1: "+markup || !strings.HasPrefix(last[0].Failure.Message, "step 2: expected RRCSetupRequest") || last[1].Skipped == nil {
		t.Errorf("got\n%s", &out)
	}
}

// browse opens the page in Chromium, and counts what else the page asks its server for.
func browse(t *testing.T, page []byte) (context.Context, *atomic.Int32) {
	t.Helper()
	var others atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/" {
			others.Add(1)
		}
		_, _ = w.Write(page)
	}))
	t.Cleanup(server.Close)
	return browsertest.Open(t, server.URL, 1100, 900), &others
}

func TestThePageInABrowser(t *testing.T) {
	var page bytes.Buffer
	if err := HTML(&page, results()); err != nil {
		t.Fatal(err)
	}
	ctx, others := browse(t, page.Bytes())
	// expect holds what a user sees, which innerText gives, to some words.
	expect := func(script string, words ...string) {
		t.Helper()
		text, err := chromedp.Run(ctx, chromedp.Evaluate[string]("String("+script+")"))
		for _, w := range words {
			if err != nil || strings.Contains(text, strings.TrimPrefix(w, "!")) == strings.HasPrefix(w, "!") {
				t.Errorf("%s gave %.400q (%v), want %q", script, text, err, w)
			}
		}
	}
	click := func(selector string) {
		t.Helper()
		if err := chromedp.Do(ctx, chromedp.Click(selector)); err != nil {
			t.Fatal(err)
		}
	}
	section := func(id string) string { return fmt.Sprintf("document.getElementById('case-%s')", id) }

	expect("document.querySelector('header').innerText", "3 passed, 1 failed, 0 incomplete", "no certification")
	expect("document.getElementById('verdicts').innerText", "PASS\t11.3.2\t", "SIP re-registration derived", "FAIL\tlab.1\t"+markup)
	expect(section("lab.1")+".innerText", "Step\n2, at 00:00.02", "Expected\nRRCSetupRequest with establishmentCause emergency",
		"Got\nRRCSetupRequest with establishmentCause mo-Signalling", "AT"+markup, "rrcSetupRequest (mo-Signalling)")
	expect("document.title + document.images.length + document.scripts.length", "ueemu conformance00")

	expect(section("11.3.2")+".innerText", "!rrcReject")
	click(`//section[@id="case-11.3.2"]//summary[text()="Ladder diagram"]`)
	expect(section("11.3.2")+".innerText", "rrcReject", "access barred for", "(T390)", "T302", "barring of category 2 (emergency) has ended", "\n+2", "!waitTime: 16")
	click(`//section[@id="case-11.3.2"]//span[text()="rrcReject"]`)
	expect(section("11.3.2")+".innerText", "waitTime: 16")
	expect(section("11.4.4")+".textContent", "T3346 runs for 3m0s", "T3396 runs for 5m0s", "INVITE urn:service:sos")
	expect(section("11.3.10")+".textContent", "more like these")

	// Each arrow runs from the middle of one heading to the middle of another.
	expect(`(() => {
		const ladder = `+section("11.3.2")+`, box = e => e.getBoundingClientRect()
		const lines = [...ladder.querySelectorAll('.heads b')].map(e => (box(e).left + box(e).right) / 2)
		const at = x => lines.findIndex(line => Math.abs(line - x) < 1)
		return ['user', 'radio', 'core', 'ims'].map(c => box(ladder.querySelector('.arrow.' + c))).map(b => at(b.left) + '-' + at(b.right))
	})()`, "0-1,1-2,1-3,1-4")
	expect("document.documentElement.scrollWidth <= innerWidth", "true")
	if n := others.Load(); n > 0 {
		t.Errorf("the page asked for %d more files", n)
	}

	if *picture != "" {
		draw(ctx, t, section("11.3.2"))
	}
}

// draw keeps a few steps of a ladder, and takes their picture.
func draw(ctx context.Context, t *testing.T, section string) {
	t.Helper()
	_, err := chromedp.Run(ctx, chromedp.Evaluate[bool](`(() => {
		document.head.insertAdjacentHTML('beforeend', '<style>.heads { position: static } section { padding: 1rem }</style>')
		let shown = false
		for (const row of [...`+section+`.querySelector('.rungs').children].slice(1)) {
			if (row.matches('.step')) shown = ['1', '2', '14-15', '16', '16A', '17', '18'].includes(row.firstChild.textContent)
			if (!shown) row.remove()
		}
		return true
	})()`))
	var png []byte
	if err == nil {
		png, err = chromedp.Run(ctx, chromedp.Screenshot(`//section[@id="case-11.3.2"]`))
	}
	if err == nil {
		err = os.WriteFile(*picture, png, 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
}
