package main

import (
	"context"
	"flag"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/ueemu/ueemu/internal/browsertest"
)

var pictures = flag.String("pictures", "", "a folder for screenshots of the live page")

const markup = "<img src=x onerror=alert(1)>"

// page is the live page of a run, in a browser.
type page struct {
	*process
	tab     context.Context
	url, at string
}

func openPage(t *testing.T, config string, args ...string) page {
	t.Helper()
	dir := t.TempDir()
	file, at := filepath.Join(dir, "ue.yaml"), "unix:"+filepath.Join(dir, "at")
	if err := os.WriteFile(file, []byte(config), 0o600); err != nil {
		t.Fatal(err)
	}
	p := start(t, "ueemu", append([]string{"run", "-c", file, "--tun", "off", "--at", at, "--http", "0"}, args...)...)
	p.await("AT commands on")
	url := regexp.MustCompile(`http://\S+`).FindString(p.String())
	return page{p, browsertest.Open(t, url, 1400, 860), url, at}
}

// expect waits until a script's result matches.
func (p page) expect(script, pattern string) {
	p.t.Helper()
	want := regexp.MustCompile("(?s)" + pattern)
	for deadline := time.Now().Add(patience); ; time.Sleep(50 * time.Millisecond) {
		got, err := chromedp.Run(p.tab, chromedp.Evaluate[string]("String("+script+")"))
		if err == nil && want.MatchString(got) {
			return
		} else if time.Now().After(deadline) {
			p.t.Fatalf("%s gave %.2000q (%v), want %s", script, got, err, pattern)
		}
	}
}

// shows waits for what a user sees in an element.
func (p page) shows(id, pattern string) {
	p.t.Helper()
	p.expect("document.getElementById('"+id+"').innerText", pattern)
}

func (p page) press(labels ...string) {
	p.t.Helper()
	for _, label := range labels {
		if err := chromedp.Do(p.tab, chromedp.Click(`//button[text()="`+label+`"]`)); err != nil {
			p.t.Fatal(err)
		}
	}
}

func (p page) photograph(name string) {
	if *pictures != "" {
		if err := os.WriteFile(filepath.Join(*pictures, name), must(chromedp.Run(p.tab, chromedp.CaptureScreenshot())), 0o600); err != nil {
			p.t.Fatal(err)
		}
	}
}

func TestTheLivePageFollowsACallAndBarring(t *testing.T) {
	t.Parallel()
	p := openPage(t, "network: {name: '"+markup+"', cells: [{barring: [{categories: video, factor: 0%, time: 512s}]}]}")
	p.shows("service", "^Registered$")
	p.shows("sessions", `internet\s+10\.45\.0\.2.*ims`)
	p.shows("cells", `NR PCI 1\s*serving.*-80 dBm`)
	p.shows("layers", `IMS\s+registered`)
	p.shows("rungs", `rrcSetupRequest.*(?i:registration accept).*REGISTER`)

	p.press("6", "0", "0", "Video")
	p.shows("outcome", "barred")
	p.shows("barring", `video.*0 %\s+barred by T390 for \d`)
	p.press("Call")
	p.shows("calls", `600\s*active`)
	p.photograph("call.png")
	p.press("Hold")
	p.shows("calls", "held")
	p.press("Hang up")
	p.shows("calls", "^$")
	p.await("call 1 ended: hung up")

	// The network's name is shown as it was sent, and has made no element.
	p.shows("operator", "^"+regexp.QuoteMeta(markup)+"$")
	p.expect(`[...document.querySelectorAll('summary')].map(s => s.click()) && document.getElementById('rungs').innerText`, "establishmentCause")
	p.expect(`[document.images.length, document.scripts.length, document.documentElement.scrollWidth <= innerWidth]`, "^0,1,true$")
	p.expect(`performance.getEntriesByType('resource').every(r => r.name.startsWith(origin + '/'))`, "true")

	p.press("Switch off")
	p.shows("service", "Radio off")
	expectCleanStop(p.process)
	p.shows("alert", "does not answer")
}

func TestTheLivePageTurnsToAnyUEOfAFleet(t *testing.T) {
	t.Parallel()
	p := openPage(t, "{fleet: 20, ims: on}")
	p.shows("count", "of 20")
	p.await("UEs stay on")
	p.expect(`location.hash = '17'`, "17")
	p.shows("identity", "^001010000000017")
	if out, err := exec.Command("ueemu", "at", "--at", p.at, "ATD+15550000017;").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	p.shows("calls", `\+15550000001\s*incoming`)
	p.press("Answer")
	p.shows("calls", "active")
	p.shows("rungs", "INVITE")
	p.expect(`location.hash = '21'`, "21")
	p.shows("alert", "from 1 to 20")

	for _, c := range []struct {
		kind, header, body string
		want               int
	}{
		{"application/json", "", `{"do":"on"}`, http.StatusNoContent},
		{"application/json", "http://elsewhere.example", `{"do":"off"}`, http.StatusForbidden},
		{"text/plain", "", `{"do":"off"}`, http.StatusUnsupportedMediaType},
		{"application/json", "", `{"do":"erase"}`, http.StatusBadRequest},
		{"application/json", "", `{"do":"dial","text":"` + strings.Repeat("1", 2000) + `"}`, http.StatusBadRequest},
		{"application/json", "", `{"do":"dial","text":"sip:a@b\r\nRoute: c"}`, http.StatusConflict},
	} {
		request := must(http.NewRequest(http.MethodPost, p.url+"/live/action?ue=2", strings.NewReader(c.body)))
		if request.Header.Set("Content-Type", c.kind); c.header != "" {
			request.Header.Set("Origin", c.header)
		}
		answer := must(http.DefaultClient.Do(request))
		if body := must(io.ReadAll(answer.Body)); answer.Body.Close() != nil || answer.StatusCode != c.want {
			t.Errorf("%.80v: got %d %s", c, answer.StatusCode, body)
		}
	}
}

func TestTheLivePageDrawsTheSpectrumAndTheConstellation(t *testing.T) {
	t.Parallel()
	// The pipe plays the first 80 ms round and round.
	dir := t.TempDir()
	pipe := filepath.Join(dir, "cell.ci16")
	if err := syscall.Mkfifo(pipe, 0o600); err != nil {
		t.Fatal(err)
	}
	defer must(os.OpenFile(pipe, os.O_RDWR, 0)).Close() // a pipe with no writer has ended
	start(t, "sh", "-c", `gunzip <"$1" | head -c 3686400 >"$2.part"; exec >"$2"; while cat "$2.part"; do sleep 0.1; done`,
		"sh", "../../internal/stack/phy/testdata/srsran-fdd.ci16.gz", pipe)
	p := openPage(t, "radio: 'file://"+pipe+"?rate=11520000&arfcn=368500'")
	p.shows("band", `PCI 1: SINR \d+ dB`)
	p.shows("modulation", `QPSK, EVM \d\.\d %`)
	p.photograph("scope.png")
	// The cell fills the middle of the band, so its curve is drawn far above that at the edge.
	p.expect(`fetch('live/scope').then(r => r.json()).then(s => window.rise = s.peak?.[s.peak.length >> 2] - s.peak?.[8]) && window.rise > 150`, "true")
	p.expect(`(c => c.getContext('2d').getImageData(0, 0, c.width, c.height).data.filter((a, i) => i % 4 == 3 && a).length > c.width * 10)(spectrum)`, "true")
}
