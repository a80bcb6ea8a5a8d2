package web

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const token = "0123456789abcdef"

var hello = http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "hello") })

func TestAddresses(t *testing.T) {
	for _, c := range []struct{ given, token, want string }{
		{"9090", "", "127.0.0.1"}, {":9090", "", "127.0.0.1"}, {"http://localhost:9090/", "", "127.0.0.1"}, {"[::1]:0", "", "::1"},
		{"0.0.0.0:9090", token + "\n", "0.0.0.0"},
		{"0.0.0.0:9090", "", TokenVariable}, {"[::]:9090", "", TokenVariable}, {"lab.example:9090", "", TokenVariable},
		{"0.0.0.0:9090", "short", "16 to 256"}, {"127.0.0.1", "", "not an address"}, {"99999", "", "not an address"},
	} {
		a, err := ParseAddress(c.given, c.token)
		if err == nil && a.host != c.want || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s gave %s, %v; want %s", c.given, a.host, err, c.want)
		}
	}
}

func TestTheGuard(t *testing.T) {
	const bearer = "Authorization: Bearer " + token
	for _, c := range []struct {
		listen, token, url, header string
		want                       int
	}{
		{"9090", "", "127.0.0.1:9090/", "", 200},
		{"9090", "", "LOCALHOST:8000/", "Sec-Fetch-Site: none", 200},
		{"9090", "", "[::1]:9090/", "Origin: http://[::1]:9090", 200},
		{"9090", "", "rebound.example:9090/", "", 421},
		{"9090", "", "localhost.rebound.example/", "", 421},
		{"9090", "", "192.0.2.7:9090/", "", 421},
		{"9090", "", "127.0.0.1:9090/", "Sec-Fetch-Site: cross-site", 403},
		{"9090", "", "127.0.0.1:9090/", "Sec-Fetch-Site: same-site", 403},
		{"9090", "", "127.0.0.1:9090/", "Origin: http://127.0.0.1:8000", 403},
		{"9090", "", "127.0.0.1:9090/", "Origin: null", 403},
		{"9090", token, "127.0.0.1:9090/", "", 401},
		{"0.0.0.0:9090", token, "127.0.0.1:9090/", "", 401},
		{"0.0.0.0:9090", token, "192.0.2.7:9090/", bearer, 200},
		{"0.0.0.0:9090", token, "192.0.2.7:9090/", bearer + "0", 401},
		{"0.0.0.0:9090", token, "192.0.2.7:9090/?token=" + token, "", 200},
		{"0.0.0.0:9090", token, "192.0.2.7:9090/?token=", "", 401},
		{"0.0.0.0:9090", token, "192.0.2.7:9090/", "Cookie: ueemu-9090=" + token, 200},
		{"0.0.0.0:9090", token, "rebound.example:9090/", bearer, 421},
		{"lab.example:9090", token, "lab.example:9090/", bearer, 200},
	} {
		a, err := ParseAddress(c.listen, c.token)
		if err != nil {
			t.Fatal(err)
		}
		s, r, w := newServer(a), httptest.NewRequest(http.MethodGet, "http://"+c.url, nil), httptest.NewRecorder()
		if name, value, ok := strings.Cut(c.header, ": "); ok {
			r.Header.Set(name, value)
		}
		s.Handle("/", hello)
		if s.guard(w, r); w.Code != c.want || (w.Body.String() == "hello") != (c.want == 200) {
			t.Errorf("%+v: got %d %q", c, w.Code, w.Body)
		}
		if gave := w.Header().Get("Set-Cookie") != ""; gave != strings.HasSuffix(c.url, token) {
			t.Errorf("%+v: gave a cookie: %v", c, gave)
		}
	}
}

func TestAHandlerAddedLaterIsServed(t *testing.T) {
	a, _ := ParseAddress("0", "")
	s, err := Listen(a)
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	s.Handle("GET /hello", hello)
	response, err := http.Get(s.URL() + "/hello")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if body, _ := io.ReadAll(response.Body); string(body) != "hello" {
		t.Errorf("got %q", body)
	}
	if _, err := Listen(s.address); err == nil || !strings.Contains(err.Error(), "--http") {
		t.Errorf("a second server on the port gave %v", err)
	}
}
