// Package web is the HTTP server of --http. It guards every handler that is added to it.
//
// Any web page can make a browser send requests to loopback, and can point a name of its own
// there. So a request must name this host, and must not come from another site. On an address
// that is not loopback it must also carry a token.
package web

import (
	"cmp"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// TokenVariable is the environment variable that holds the token, as other users can see flags.
const TokenVariable = "UEEMU_HTTP_TOKEN" //nolint:gosec // it is only the name

var tokenForm = regexp.MustCompile(`^[\w.~+/=-]{16,256}$`)

// Address is where a server is to listen, and the token that it asks for.
type Address struct {
	host, port string
	token      string
}

// ParseAddress reads [HOST:]PORT. No host means loopback. The token may be empty only there.
func ParseAddress(given, token string) (Address, error) {
	bare := strings.TrimSuffix(strings.TrimPrefix(given, "http://"), "/")
	host, port, err := net.SplitHostPort(bare)
	if err != nil {
		host, port = "", bare
	}
	a := Address{strings.ToLower(cmp.Or(host, "127.0.0.1")), port, strings.TrimSpace(token)}
	if a.host == "localhost" {
		a.host = "127.0.0.1" // whatever a resolver would say
	}
	switch _, err := strconv.ParseUint(port, 10, 16); {
	case err != nil || strings.ContainsAny(host, "/ "):
		return Address{}, fmt.Errorf("%q is not an address for HTTP; write it as in 9090 or 127.0.0.1:9090", given)
	case a.token == "" && !isLoopback(a.host):
		return Address{}, fmt.Errorf("other machines could reach %s; put a token of 16 characters or more in %s, or listen on 127.0.0.1", bare, TokenVariable)
	case a.token != "" && !tokenForm.MatchString(a.token):
		return Address{}, fmt.Errorf("%s must have 16 to 256 letters, digits and ._~+/=-; `openssl rand -hex 16` makes one", TokenVariable)
	}
	return a, nil
}

func isLoopback(host string) bool {
	ip, err := netip.ParseAddr(host)
	return err == nil && ip.IsLoopback()
}

// Server serves the handlers that are added to it. Any goroutine may call its methods.
type Server struct {
	address Address
	names   []string // by which it may be called, beside addresses
	mux     http.ServeMux
	server  http.Server
	done    chan struct{}
}

// Listen starts a server that has no handler yet.
func Listen(a Address) (*Server, error) {
	listener, err := net.Listen("tcp", net.JoinHostPort(a.host, a.port))
	if err != nil {
		return nil, fmt.Errorf("cannot serve HTTP: %w; choose another address with --http", err)
	}
	_, a.port, _ = net.SplitHostPort(listener.Addr().String())
	s := newServer(a)
	go func() {
		defer close(s.done)
		_ = s.server.Serve(listener) // it ends only when it is closed
	}()
	return s, nil
}

func newServer(a Address) *Server {
	s := &Server{address: a, names: []string{"localhost", a.host}, done: make(chan struct{})}
	if name, err := os.Hostname(); err == nil && !isLoopback(a.host) {
		s.names = append(s.names, strings.ToLower(name))
	}
	s.server = http.Server{
		Handler: http.HandlerFunc(s.guard), ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 16 << 10,
		ErrorLog: slog.NewLogLogger(slog.DiscardHandler, slog.LevelError),
	}
	return s
}

// Handle adds a handler, for a pattern of http.ServeMux. It sees only requests that have passed the guard.
func (s *Server) Handle(pattern string, h http.Handler) { s.mux.Handle(pattern, h) }

// URL is the server's root, without the closing slash, and with the port that the system chose for port 0.
func (s *Server) URL() string { return "http://" + net.JoinHostPort(s.address.host, s.address.port) }

// Close stops the server, and cuts off the requests under way.
func (s *Server) Close() error {
	err := s.server.Close()
	<-s.done
	if errors.Is(err, net.ErrClosed) {
		return nil
	}
	return err
}

func (s *Server) guard(w http.ResponseWriter, r *http.Request) {
	h := w.Header()
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Content-Security-Policy", "default-src 'self'; frame-ancestors 'none'")
	h.Set("Referrer-Policy", "same-origin")
	h.Set("Cache-Control", "no-store")
	switch {
	case !s.isOurs(r.Host):
		http.Error(w, "this server does not go by that name; use its address", http.StatusMisdirectedRequest)
	case crossSite(r):
		http.Error(w, "another site may not call this server; type its address into the browser", http.StatusForbidden)
	case s.address.token == "" || s.hasToken(r):
		s.mux.ServeHTTP(w, r)
	case r.Method == http.MethodGet && s.isToken(r.URL.Query().Get("token")):
		// A browser cannot be told to send a header, so it gets the token back as a cookie.
		http.SetCookie(w, &http.Cookie{Name: s.cookie(), Value: s.address.token, Path: "/", HttpOnly: true, SameSite: http.SameSiteStrictMode}) //nolint:gosec // there is no TLS to keep it to
		s.mux.ServeHTTP(w, r)
	default:
		h.Set("WWW-Authenticate", "Bearer")
		http.Error(w, "send the token of "+TokenVariable+" as a bearer token, or in a browser as ?token=", http.StatusUnauthorized)
	}
}

// isOurs passes any port, as one may be forwarded here. Nobody else can give an address a new meaning.
func (s *Server) isOurs(hostPort string) bool {
	host, _, err := net.SplitHostPort(hostPort)
	if err != nil {
		host = strings.Trim(hostPort, "[]")
	}
	if ip, err := netip.ParseAddr(host); err == nil {
		return ip.IsLoopback() || !isLoopback(s.address.host)
	}
	return slices.Contains(s.names, strings.ToLower(host))
}

// crossSite judges reading methods too, which http.CrossOriginProtection lets pass.
func crossSite(r *http.Request) bool {
	site, origin := r.Header.Get("Sec-Fetch-Site"), r.Header.Get("Origin")
	return site != "" && site != "same-origin" && site != "none" || origin != "" && !strings.EqualFold(origin, "http://"+r.Host)
}

func (s *Server) cookie() string { return "ueemu-" + s.address.port }

func (s *Server) hasToken(r *http.Request) bool {
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return s.isToken(token)
	}
	c, err := r.Cookie(s.cookie())
	return err == nil && s.isToken(c.Value)
}

func (s *Server) isToken(given string) bool {
	a, b := sha256.Sum256([]byte(given)), sha256.Sum256([]byte(s.address.token))
	return subtle.ConstantTimeCompare(a[:], b[:]) == 1
}
