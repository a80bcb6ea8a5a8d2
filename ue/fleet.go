package ue

import (
	"strings"
	"sync/atomic"

	"github.com/ueemu/ueemu/internal/at"
	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/sms"
	"github.com/ueemu/ueemu/internal/stack/l2"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phyadapter/air"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
)

// PowerDown is SwitchOff for any clock. It does not wait, but calls done, from any goroutine.
func (u *UE) PowerDown(done func(error)) {
	phone{control{u}}.SetFunctionality(modem.Minimum, false, done)
}

// Calls makes and ends calls, as AT commands do.
func (u *UE) Calls() at.Calls { return domains{u} }

// SMS sends and stores short messages.
func (u *UE) SMS() *sms.Layer { return u.sms }

// SharedDialer is Dialer for many UEs. On udp:// they share one socket, which leave closes once they are closed.
func SharedDialer(url string) (dial link.Dialer, leave func(), err error) {
	if !strings.HasPrefix(url, "udp://") {
		dial, err = Dialer(url)
		return dial, func() {}, err
	}
	address, err := air.ParseURL(url)
	if err != nil {
		return nil, nil, err
	}
	transport, err := air.Dial(nil, address)
	if err != nil {
		return nil, nil, err
	}
	clock := loop.Wall{}
	client := air.NewClient(air.ClientConfig{Clock: clock, Random: entropy.New(), Transport: transport, Trace: trace.New("", clock.Now, trace.Sinks{})})
	var count atomic.Uint32
	return func(env link.Env) (link.Link, error) {
		return l2.New(l2.Config{Clock: env.Clock, Random: env.Random, Trace: env.Trace, Adapter: client.NewPort(env.Trace.UE()), Number: uint16(count.Add(1))}), nil
	}, client.Close, nil
}
