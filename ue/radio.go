package ue

import (
	"errors"
	"fmt"
	"strings"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/stack/link"
	"github.com/ueemu/ueemu/stack/phyadapter/rls"
	"github.com/ueemu/ueemu/trace"
)

func (u *UE) warnOfIPv6(c modem.Context) {
	if hint := u.link.Traits().IPv6Hint; hint != "" && c.Type != modem.IPv4 {
		u.trace.Emit(trace.Notice{Text: fmt.Sprintf("context %d is %v, and %s", c.CID, c.Type, hint)})
	}
}

// Dialer checks a radio URL, and returns the way to reach it. It opens nothing.
func Dialer(url string) (link.Dialer, error) {
	scheme, _, _ := strings.Cut(url, "://")
	switch scheme {
	case "rls":
		options, err := rls.ParseURL(url)
		return func(env link.Env) (link.Link, error) { return rls.New(options, env) }, err
	case config.SimRadio:
		return nil, errors.New("the radio sim needs a built-in network: pass its Dial in the options")
	}
	return nil, fmt.Errorf("the radio %q is not one that this release has; use sim, or rls://HOST for a UERANSIM gNB", url)
}
