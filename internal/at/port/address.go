// Package port puts an AT layer on a unix socket, a TCP port or a pty, and dials one.
package port

import (
	"cmp"
	"fmt"
	"net"
	"strconv"
	"strings"
)

// Kind is the scheme of an address.
type Kind string

// The kinds of address.
const (
	Unix Kind = "unix"
	TCP  Kind = "tcp"
	PTY  Kind = "pty"
)

// maxSocketPath is what fits in a sockaddr_un, less the closing zero.
const maxSocketPath = 107

// Address is where AT commands are served.
type Address struct {
	Kind   Kind
	Target string // a path, or HOST:PORT
	// UE is the number or IMSI of the UE of a fleet that a terminal is to select, or empty.
	UE string
}

// ParseAddress reads unix:PATH, tcp://HOST:PORT or pty:PATH. A missing host means loopback.
func ParseAddress(s string) (Address, error) {
	scheme, target, _ := strings.Cut(s, ":")
	a := Address{Kind: Kind(scheme), Target: strings.TrimPrefix(target, "//")}
	var problem string
	switch {
	case a.Kind == TCP:
		host, port, err := net.SplitHostPort(a.Target)
		if err != nil {
			host, port = "", a.Target
		}
		if _, err := strconv.ParseUint(port, 10, 16); err != nil {
			problem = "it needs a port from 0 to 65535, as in tcp://127.0.0.1:5000"
		}
		a.Target = net.JoinHostPort(cmp.Or(host, "127.0.0.1"), port)
	case a.Kind != Unix && a.Kind != PTY:
		problem = "write unix:PATH, tcp://HOST:PORT or pty:PATH"
	case a.Target == "" || strings.ContainsRune(a.Target, 0):
		problem = "a path must follow the colon"
	case a.Kind == Unix && a.Target[0] == '@':
		problem = "every user could connect to an abstract socket; give a path"
	case a.Kind == Unix && len(a.Target) > maxSocketPath:
		problem = fmt.Sprintf("a socket's path has at most %d characters; give a shorter one", maxSocketPath)
	}
	if problem != "" {
		return Address{}, fmt.Errorf("%q is not an AT address: %s", s, problem)
	}
	return a, nil
}

// String writes a as ParseAddress reads it.
func (a Address) String() string {
	if a.Kind == TCP {
		return "tcp://" + a.Target
	}
	return string(a.Kind) + ":" + a.Target
}
