package ue

import (
	"errors"
	"fmt"
	"strings"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/l2"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phyadapter/air"
	"github.com/ueemu/ueemu/internal/stack/phyadapter/rls"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/radio"
	"github.com/ueemu/ueemu/trace"
)

func (u *UE) warnOfIPv6(c modem.Context) {
	if hint := u.link.Traits().IPv6Hint; hint != "" && c.Type != modem.IPv4 {
		u.trace.Emit(trace.Notice{Text: fmt.Sprintf("context %d is %v, and %s", c.CID, c.Type, hint)})
	}
}

// Dialer checks a radio URL, and returns the way to reach it. It opens nothing.
func Dialer(url string) (link.Dialer, error) {
	if radio.Carries(url) {
		return nil, errors.New("a radio of samples has a clock of its own: open it with OpenSampleRadio, and pass the options that it serves")
	}
	scheme, _, _ := strings.Cut(url, "://")
	switch scheme {
	case "rls":
		options, err := rls.ParseURL(url)
		return func(env link.Env) (link.Link, error) { return rls.New(options, env) }, err
	case "udp":
		address, err := air.ParseURL(url)
		return func(env link.Env) (link.Link, error) { return dialUDP(address, env) }, err
	case "gsmtap":
		return gsmtapDialer(url)
	case config.SimRadio:
		return nil, errors.New("the radio sim needs a built-in network: pass its Dial in the options")
	}
	return nil, fmt.Errorf("the radio %q is not one that this release has; use sim, udp://HOST for `ueemu net`, rls://HOST for a UERANSIM gNB, zmq:// for srsRAN's, rfsim:// for OAI's, soapy:// for an SDR, file:// for a recording, or gsmtap:// for Osmocom", url)
}

// udpLink is layer 2 with a socket of its own.
type udpLink struct {
	*l2.Link
	client *air.Client
}

func dialUDP(address string, env link.Env) (link.Link, error) {
	if !loop.IsWall(env.Clock) {
		return nil, errors.New("a socket needs wall time")
	}
	transport, err := air.Dial(nil, address)
	if err != nil {
		return nil, err
	}
	client := air.NewClient(air.ClientConfig{Clock: loop.Wall{}, Random: env.Random.Fork(), Transport: transport, Trace: env.Trace})
	return udpLink{l2.New(l2.Config{Clock: env.Clock, Random: env.Random, Trace: env.Trace, Adapter: client.NewPort(env.Trace.UE()), Number: 1}), client}, nil
}

func (l udpLink) Close() {
	l.Link.Close()
	l.client.Close()
}
