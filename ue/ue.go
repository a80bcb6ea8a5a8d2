// Package ue wires the layers into one UE.
//
// Each layer has a loop: AT, NAS (5GMM and 5GSM), RRC, the link, and the host loop, which
// owns the devices. What NAS has to say reaches AT through the host loop, so that nobody
// hears of a session before its device can carry traffic.
package ue

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/ueemu/ueemu/at"
	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/datapath"
	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/stack/link"
	"github.com/ueemu/ueemu/stack/nas5gmm"
	"github.com/ueemu/ueemu/stack/nas5gsm"
	"github.com/ueemu/ueemu/stack/rrc"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/usim"
)

// Options is what a UE takes from the program around it. The zero value works for any radio
// but the built-in network.
type Options struct {
	// Dial replaces the config's radio. The built-in network's is sim.Network.Dial.
	Dial link.Dialer
	// Sinks take the events and the PDUs.
	Sinks trace.Sinks
	// Seed, if set, makes every random draw repeatable, keys included.
	Seed *uint64
	// Clock is wall time unless it is set.
	Clock loop.Clock
	// Receive takes the downlink packets of contexts that have no TUN device. Any goroutine
	// may call it, and it must not keep the packet.
	Receive func(cid modem.CID, packet []byte)
}

// UE is one 5G modem. Any goroutine may call its methods.
type UE struct {
	trace *trace.Tracer
	link  link.Link
	at    *at.Layer
	mm    *nas5gmm.Entity
	sm    *nas5gsm.Entity
	path  *datapath.Path
	store *store // nil without a state folder

	atLoop, nasLoop, rrcLoop, hostLoop *loop.Loop

	host
	status    atomic.Pointer[modem.Status]
	failed    chan error
	closeOnce sync.Once
}

// New makes a UE that is switched off. It opens the state folder and the TUN devices.
func New(c config.UE, o Options) (_ *UE, err error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	if o.Clock == nil {
		o.Clock = loop.Wall{}
	}
	random := entropy.New()
	if o.Seed != nil {
		random = entropy.Seeded(*o.Seed)
	}
	mm, err := subscriber(c)
	if err != nil {
		return nil, err
	}
	u := &UE{
		trace:  trace.New(string(mm.USIM.IMSI()), o.Clock.Now, o.Sinks),
		atLoop: loop.New(o.Clock), nasLoop: loop.New(o.Clock), rrcLoop: loop.New(o.Clock), hostLoop: loop.New(o.Clock),
		failed: make(chan error, 1),
	}
	u.status.Store(&modem.Status{})
	defer func() {
		if err != nil {
			err = errors.Join(err, u.Close())
		}
	}()

	if o.Dial == nil {
		if o.Dial, err = Dialer(c.Radio); err != nil {
			return nil, err
		}
	}
	if err := u.recall(c, &mm); err != nil {
		return nil, err
	}
	radio, err := o.Dial(link.Env{Clock: o.Clock, Random: random.Fork(), Trace: u.trace})
	if err != nil {
		return nil, err
	}
	u.link = radio
	u.wire(c, mm, random)
	if err := u.openDevices(c, o.Receive); err != nil {
		return nil, err
	}
	u.nasLoop.Post(func() {}) // its first step publishes the status
	return u, nil
}

// subscriber makes the cards, and all else of 5GMM's config that comes from the user.
func subscriber(c config.UE) (mm nas5gmm.Config, err error) {
	mm = nas5gmm.Config{IMEI: c.IMEI, IMEISV: c.IMEISV, ConfiguredNSSAI: c.Slices, DefaultNSSAI: c.DefaultSlices}
	var ea nas.AlgorithmSet
	ia := nas.Algorithms(0) // which 5GMM accepts in an emergency only
	for _, a := range c.Ciphering {
		ea |= nas.Algorithms(nas.Algorithm(a))
	}
	for _, a := range c.Integrity {
		ia |= nas.Algorithms(nas.Algorithm(a))
	}
	mm.Capability = nas.NewUESecurityCapability(ea, ia)
	for _, s := range c.SNPNs {
		card, err := usim.New(s.Credentials)
		if err != nil {
			return mm, fmt.Errorf("the credentials for %v: %w", s.ID, err)
		}
		mm.SNPNs = append(mm.SNPNs, nas5gmm.SNPN{ID: s.ID, Card: card})
	}
	mm.USIM, err = usim.New(c.USIM)
	return mm, err
}

// recall restores the stored state. A network chosen in the config wins over the stored choice.
func (u *UE) recall(c config.UE, mm *nas5gmm.Config) (err error) {
	if c.State != "" {
		if u.store, err = openStore(c.State, mm); err != nil {
			return err
		}
		mm.Save = func(memory nas5gmm.Memory) error {
			err := u.store.save(memory)
			if err != nil {
				select {
				case u.failed <- err:
				default:
				}
			}
			return err
		}
	}
	if !c.PLMN.IsZero() {
		mm.Memory.SelectionMode, mm.Memory.ManualPLMN = modem.Manual, c.PLMN
	}
	return nil
}

func (u *UE) wire(c config.UE, mm nas5gmm.Config, random *entropy.Source) {
	u.at = at.New(at.Config{Loop: u.atLoop, Modem: control{u}, Identity: at.Identity{
		Manufacturer: "ueemu", Model: "ueemu", Revision: Version(), IMEI: c.IMEI, IMEISV: c.IMEISV,
	}})
	u.path = datapath.New(datapath.Config{
		Loop: u.hostLoop, Trace: u.trace, Device: u.device, Uplink: u.link.SendPackets, Changed: u.publish,
		Pending: func(psi ident.PSI) { u.nasLoop.Post(func() { u.mm.DataPending(psi) }) },
	})
	radio := rrc.New(rrc.Config{
		Loop: u.rrcLoop, Random: random.Fork(), Trace: u.trace, Link: u.link, SkipBarring: c.SkipBarring,
		NAS: loop.Port(u.nasLoop, func(ind rrc.Indication) { u.mm.FromRRC(ind) }),
	})

	sm := nas5gsm.Config{Loop: u.nasLoop, Trace: u.trace, Up: loop.Port(u.hostLoop, u.fromSM), IntegrityRate: c.IntegrityRate}
	for _, s := range c.Sessions {
		sm.Contexts = append(sm.Contexts, s.Context)
		u.warnOfIPv6(s.Context)
	}
	u.sm = nas5gsm.New(sm)
	mm.Loop, mm.Random, mm.Trace, mm.SM = u.nasLoop, random.Fork(), u.trace, u.sm
	mm.RRC, mm.Up = loop.Port(u.rrcLoop, radio.FromNAS), loop.Port(u.hostLoop, u.fromMM)
	u.mm = nas5gmm.New(mm)

	u.link.Start(link.Upper{Indicate: loop.Port(u.rrcLoop, radio.FromLink), ReceivePackets: u.path.Receive})
}

// SwitchOn is AT+CFUN=1: the UE looks for a cell, registers, and brings up its automatic sessions.
func (u *UE) SwitchOn() { control{u}.SetFunctionality(modem.Full, false, func(error) {}) }

// SwitchOff is AT+CFUN=0. It waits until the UE has de-registered, or has given up on that.
// It needs wall time.
func (u *UE) SwitchOff(ctx context.Context) error {
	done := make(chan error, 1)
	control{u}.SetFunctionality(modem.Minimum, false, func(err error) { done <- err })
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// AT is the UE's AT interface.
func (u *UE) AT() *at.Layer { return u.at }

// Status is the latest snapshot.
func (u *UE) Status() modem.Status { return *u.status.Load() }

// Send sends an IP packet on a context, as its TUN device would.
func (u *UE) Send(cid modem.CID, ip []byte) {
	if len(ip) > packet.MaxSize {
		u.trace.CountDrops(trace.DataPath, 1)
		return
	}
	u.path.Send(cid, []*packet.Buffer{packet.From(ip)})
}

// Drops is how many messages and packets a layer has thrown away.
func (u *UE) Drops(l trace.Layer) uint64 { return u.trace.Drops(l) }

// Failed delivers an error after which the UE sends nothing more: its state cannot be stored.
func (u *UE) Failed() <-chan error { return u.failed }

// Close stops the UE at once, with no word to the network, and removes its devices.
func (u *UE) Close() (err error) {
	u.closeOnce.Do(func() {
		for _, l := range []*loop.Loop{u.atLoop, u.nasLoop, u.rrcLoop, u.hostLoop} {
			l.Close()
		}
		err = u.closeDevices()
		if u.link != nil {
			u.link.Close()
		}
		if u.store != nil {
			err = errors.Join(err, u.store.close())
		}
	})
	return err
}
