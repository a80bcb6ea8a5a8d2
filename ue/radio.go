package ue

import (
	"errors"
	"fmt"
	"strings"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/stack/link"
	"github.com/ueemu/ueemu/stack/phyadapter/rls"
)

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
