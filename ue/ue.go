// Package ue is a UE for Go programs: make one with [New], and see the examples.
//
// It wires the layers together.
// Each layer has a loop: AT, IMS (with SMS), NAS (5GMM and 5GSM), RRC, the link, and the host
// loop, which owns the devices. What NAS has to say reaches AT and IMS through the host loop,
// so that nobody hears of a session before its device can carry traffic.
package ue

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/at"
	"github.com/ueemu/ueemu/internal/datapath"
	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/ims"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/pcsc"
	"github.com/ueemu/ueemu/internal/sms"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/nas5gmm"
	"github.com/ueemu/ueemu/internal/stack/nas5gsm"
	"github.com/ueemu/ueemu/internal/stack/rrc"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/radio"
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
	// Clock is wall time unless it is set, or the radio's time behind `ueemu frontend`.
	Clock loop.Clock
	// Receive takes the downlink packets of contexts that have no TUN device. Any goroutine
	// may call it, and it must not keep the packet.
	Receive func(cid modem.CID, packet []byte)
	// SharedTUN, if set, takes the place of the UE's own TUN devices.
	SharedTUN *datapath.SharedTUN
	// AskPIN gives the PIN of a card in a reader, where the config has none or only one try is left.
	// Without it, New fails then.
	AskPIN func(triesLeft int) (string, error)
}

// UE is one 5G modem. Any goroutine may call its methods.
type UE struct {
	clock loop.Clock
	trace *trace.Tracer
	link  link.Link
	at    *at.Layer
	ims   *ims.Layer
	sms   *sms.Layer
	mm    *nas5gmm.Entity
	sm    *nas5gsm.Entity
	rrc   *rrc.Layer
	path  *datapath.Path
	store *store // nil without a state folder

	reader *pcsc.Card // nil without a real card

	atLoop, imsLoop, nasLoop, rrcLoop, hostLoop *loop.Loop

	host
	circuit    circuit
	leaving    leaving
	recordings []recording
	imsStatus  atomic.Pointer[modem.IMSStatus]
	status     atomic.Pointer[modem.Status]
	nets       atomic.Pointer[[]*Net]
	changes    changes
	failed     chan error
	closeOnce  sync.Once
}

// New makes a UE that is switched off. It opens the reader, the state folder, the media files and the TUN devices.
func New(c config.UE, o Options) (_ *UE, err error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	if c.Channel != (radio.Channel{}) && !radio.Carries(c.Radio) {
		return nil, errors.New("a channel needs a radio of samples, such as zmq:// or rfsim://; behind `ueemu frontend`, put it in the front-end's config")
	}
	if o.Clock == nil {
		o.Clock = new(loop.Following)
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
		clock:  o.Clock,
		atLoop: loop.New(o.Clock), imsLoop: loop.New(o.Clock),
		nasLoop: loop.New(o.Clock), rrcLoop: loop.New(o.Clock), hostLoop: loop.New(o.Clock),
		failed: make(chan error, 1),
	}
	u.status.Store(&modem.Status{})
	u.imsStatus.Store(&modem.IMSStatus{})
	defer func() {
		if err != nil {
			err = errors.Join(err, u.Close())
		}
	}()

	if c.Reader.Name != "" {
		if mm.USIM, err = u.openReader(c.Reader, o.AskPIN); err != nil {
			return nil, err
		}
	}
	name := string(c.IMEI)
	if mm.USIM != nil {
		name = string(mm.USIM.IMSI())
	}
	u.trace = trace.New(name, o.Clock.Now, o.Sinks)
	if o.Dial == nil {
		if o.Dial, err = Dialer(c.Radio); err != nil {
			return nil, err
		}
	}
	if err := u.recall(c, &mm); err != nil {
		return nil, err
	}
	var calls ims.Config
	if err := u.openMedia(c.Media, &calls); err != nil {
		return nil, err
	}
	radio, err := o.Dial(link.Env{Clock: o.Clock, Random: random.Fork(), Trace: u.trace, OfferGSM: u.circuit.offer})
	if err != nil {
		return nil, err
	}
	u.link = radio
	u.wireGSM(c, &mm, calls, random)
	upper := u.wireStack(c, mm, random)
	u.wireServices(c, calls, random)
	u.link.Start(upper)
	if err := u.openDevices(c, o); err != nil {
		return nil, err
	}
	u.nasLoop.Post(func() { u.useRATs(c.RATs) }) // its first step publishes the status
	return u, nil
}

// subscriber makes the cards, and all else of 5GMM's config that comes from the user.
func subscriber(c config.UE) (mm nas5gmm.Config, err error) {
	mm = nas5gmm.Config{IMEI: c.IMEI, IMEISV: c.IMEISV, ConfiguredNSSAI: c.Slices, DefaultNSSAI: c.DefaultSlices}
	mm.SMS, mm.FollowOn = !c.SMS.NoNAS, !c.IMS.Disabled
	mm.DisasterRoaming = c.DisasterRoaming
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
	if !c.NoUSIM {
		mm.USIM, err = usim.New(c.USIM)
	}
	return mm, err
}

// recall restores the stored state. A network chosen in the config wins over the stored choice.
func (u *UE) recall(c config.UE, mm *nas5gmm.Config) (err error) {
	if c.State != "" && !c.NoUSIM {
		if u.store, err = openStore(c.State, mm); err != nil {
			return err
		}
		mm.Save = func(memory nas5gmm.Memory) error {
			err := u.store.save(memory)
			if err != nil {
				u.fail(err)
			}
			return err
		}
	}
	if !c.PLMN.IsZero() {
		mm.Memory.SelectionMode, mm.Memory.ManualPLMN = modem.Manual, c.PLMN
	}
	return nil
}

// wireServices makes the layers above NAS.
func (u *UE) wireServices(c config.UE, calls ims.Config, random *entropy.Source) {
	calls.Settings, calls.IMEI, calls.NAS = c.IMS, c.IMEI, imsNAS{control{u}}
	calls.Loop, calls.Random, calls.Tracer = u.imsLoop, random.Fork(), u.trace
	calls.Status = func(s modem.IMSStatus) {
		u.sms.UpdateIMS(s)
		u.showCalls(s)
	}
	calls.CallEnded = func(e modem.CallEnd) { u.at.CallEnded(e) }
	calls.MSDUpdated = func() { u.at.MSDUpdated() }
	calls.ReceiveRP = func(rp []byte, answer func([]byte)) { u.sms.ReceiveRP(rp, answer) }
	u.ims = ims.New(calls)
	u.sms = sms.New(sms.Config{Settings: c.SMS, Loop: u.imsLoop, Tracer: u.trace, IMS: u.ims, NAS: smsNAS{control{u}}})
	u.at = at.New(at.Config{Loop: u.atLoop, Modem: phone{control{u}}, Calls: domains{u}, SMS: u.sms, CatchUp: u.catchUp, Identity: at.Identity{
		Manufacturer: "ueemu", Model: "ueemu", Revision: Version(), IMEI: c.IMEI, IMEISV: c.IMEISV,
	}})
}

// wireStack makes NAS, RRC and the data path, and returns what the link is to report to.
func (u *UE) wireStack(c config.UE, mm nas5gmm.Config, random *entropy.Source) link.Upper {
	u.path = datapath.New(datapath.Config{
		Loop: u.hostLoop, Trace: u.trace, Device: u.device, Uplink: u.link.SendPackets, Changed: u.publish,
		Pending: func(psi ident.PSI) { u.nasLoop.Post(func() { u.mm.DataPending(psi) }) },
	})
	u.rrc = rrc.New(rrc.Config{
		Loop: u.rrcLoop, Random: random.Fork(), Trace: u.trace, Link: u.link, SkipBarring: c.SkipBarring,
		NAS: loop.Port(u.nasLoop, func(ind rrc.Indication) { u.mm.FromRRC(ind) }),
	})

	sm := nas5gsm.Config{Loop: u.nasLoop, Trace: u.trace, Up: loop.Port(u.hostLoop, u.fromSM), IntegrityRate: c.IntegrityRate}
	for _, s := range c.Sessions {
		sm.Contexts = append(sm.Contexts, s.Context)
		u.warnOfIPv6(s.Context)
	}
	sm.Contexts = append(sm.Contexts,
		modem.Context{CID: modem.IMSContext, Type: c.IMSType, DNN: c.IMSDNN},
		modem.Context{CID: modem.EmergencyContext, Type: c.IMSType, Emergency: true})
	u.sm = nas5gsm.New(sm)
	mm.Loop, mm.Random, mm.Trace, mm.SM = u.nasLoop, random.Fork(), u.trace, u.sm
	mm.RRC, mm.Up = loop.Port(u.rrcLoop, u.rrc.FromNAS), loop.Port(u.hostLoop, u.fromMM)
	mm.EUTRA = u.link.Traits().EUTRA
	u.mm = nas5gmm.New(mm)
	return link.Upper{Indicate: loop.Port(u.rrcLoop, u.rrc.FromLink), ReceivePackets: u.path.Receive}
}

// SwitchOn is AT+CFUN=1: the UE looks for a cell, registers, and brings up its automatic sessions.
func (u *UE) SwitchOn() { phone{control{u}}.SetFunctionality(modem.Full, false, func(error) {}) }

// SwitchOff is AT+CFUN=0. It waits until the UE has de-registered, or has given up on that.
// It needs wall time.
func (u *UE) SwitchOff(ctx context.Context) error {
	return u.outcome(ctx, func(done func(error)) { phone{control{u}}.SetFunctionality(modem.Minimum, false, done) })
}

// AT is the UE's AT interface.
func (u *UE) AT() *at.Layer { return u.at }

// Status is the latest snapshot.
func (u *UE) Status() modem.Status { return *u.status.Load() }

// IMS is the latest snapshot of the IMS registration and the calls.
func (u *UE) IMS() modem.IMSStatus { return *u.imsStatus.Load() }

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

// Failed delivers an error that ends the UE's use: its state cannot be stored, so that it sends
// nothing more, or its card has left the reader.
func (u *UE) Failed() <-chan error { return u.failed }

func (u *UE) fail(err error) {
	select {
	case u.failed <- err:
	default:
	}
}

// Close stops the UE at once, with no word to the network, and removes its devices.
func (u *UE) Close() (err error) {
	u.closeOnce.Do(func() {
		u.changes.announce(true)
		u.atLoop.Close()
		if u.ims != nil {
			u.ims.Close()
		}
		for _, l := range []*loop.Loop{u.imsLoop, u.nasLoop, u.rrcLoop, u.hostLoop} {
			l.Close()
		}
		for _, n := range u.openNets() {
			n.host.Close()
		}
		err = errors.Join(u.closeDevices(), u.closeMedia())
		if u.link != nil {
			u.link.Close()
		}
		if u.circuit.radio != nil {
			u.circuit.radio.Close()
		}
		if u.store != nil {
			err = errors.Join(err, u.store.close())
		}
		if u.reader != nil {
			err = errors.Join(err, u.reader.Close())
		}
	})
	return err
}
