package ue

import (
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/ims"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/gsm"
	"github.com/ueemu/ueemu/internal/stack/gsm/um"
	"github.com/ueemu/ueemu/internal/stack/nas5gmm"
	"github.com/ueemu/ueemu/internal/stack/rrc"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
)

// packetPatience is how long NR and E-UTRA may be without service before GSM is tried.
const packetPatience = 3 * time.Second

var gsmAlone = modem.RATsOf(modem.GSM)

// circuit is the UE's GSM side. The mobile runs on the NAS loop, with the USIM. 5GMM stays in charge of
// the power, the PIN and the choice of network, and the mobile's orders follow from its status.
type circuit struct {
	radio  um.Radio    // nil unless the link has offered one
	mobile *gsm.Mobile // nil without a radio
	// shown is true while the status is GSM's, and new calls go there.
	shown atomic.Bool

	// The host loop owns these.
	status   gsm.Status
	orders   gsm.Orders
	patience *loop.Timer
	// lacking is true while NR and E-UTRA have no service.
	lacking bool
	// allowed is the user's technologies, and told those that RRC was last left.
	allowed, told modem.RATs

	// The IMS loop owns these.
	ims  modem.IMSStatus
	call *modem.Call
	// mediaNotice is for the first call.
	mediaNotice string
}

func (g *circuit) offer(radio um.Radio) { g.radio = radio }

// wireGSM makes the mobile, if there is a radio for it.
func (u *UE) wireGSM(c config.UE, mm *nas5gmm.Config, calls ims.Config, random *entropy.Source) {
	g := &u.circuit
	if g.radio == nil {
		return
	}
	radio := &guardedRadio{Radio: g.radio}
	if save := mm.Save; save != nil {
		mm.Save = func(m nas5gmm.Memory) error {
			err := save(m)
			radio.unsaved = err != nil
			return err
		}
	}
	clip, own := calls.Audio.AMRFrames()
	if calls.Audio != nil && !own || calls.RecordAudio != nil && !calls.RecordAudio.TakesAMR() {
		g.mediaNotice = "a call on GSM plays and records only .amr files, so the others are left out"
	}
	settings := gsm.Config{
		Loop: u.nasLoop, Random: random.Fork(), Trace: u.trace, Radio: radio,
		USIM: mm.USIM, IMEI: c.IMEI, IMEISV: c.IMEISV, SkipBarring: c.SkipBarring, Clip: clip,
		Record: func(frame []byte) {
			if calls.RecordAudio.TakesAMR() {
				u.imsLoop.Offer(func() { calls.RecordAudio.RecordAMR(frame) })
			}
		},
		Status:    loop.Port(u.hostLoop, u.fromGSM),
		CallEnded: func(e modem.CallEnd) { u.behindStatus(func() { u.at.CallEnded(e) }) },
	}
	if traits := u.link.Traits(); traits.OnlyGSM {
		settings.SilenceHint = traits.SilenceHint
	}
	g.mobile, g.patience = gsm.New(settings), u.hostLoop.NewTimer(u.publish)
}

// guardedRadio sends nothing while the USIM's state is not safe on disk. It is used on the NAS loop.
type guardedRadio struct {
	um.Radio
	unsaved bool
}

func (r *guardedRadio) Send(f um.Frame) {
	if !r.unsaved {
		r.Radio.Send(f)
	}
}

// behindStatus runs f once the mobile's latest status is on its way to AT.
func (u *UE) behindStatus(f func()) { u.hostLoop.Post(func() { u.imsLoop.Post(f) }) }

func (u *UE) fromGSM(s gsm.Status) {
	g := &u.circuit
	g.status = s
	u.publish()
	u.imsLoop.Post(func() {
		if s.Connected && len(g.ims.Calls) > 0 {
			u.ims.EndCalls("the UE has moved to GSM, and calls do not go along")
		}
		if g.call = s.Call; s.Call != nil && g.mediaNotice != "" {
			u.trace.Emit(trace.Notice{Text: g.mediaNotice})
			g.mediaNotice = ""
		}
		u.showCalls(g.ims)
	})
}

// showCalls publishes the IMS's status, with any call on GSM. It runs on the IMS loop.
func (u *UE) showCalls(s modem.IMSStatus) {
	if u.circuit.ims = s; u.circuit.call != nil {
		s.Calls = slices.Concat([]modem.Call{*u.circuit.call}, s.Calls)
	}
	u.imsStatus.Store(&s)
	u.changes.announce(false)
	u.at.UpdateIMS(s)
}

// withGSM steers the mobile by the status of NR and E-UTRA, and returns the status that the user is to
// see. It runs on the host loop.
func (u *UE) withGSM(s modem.Status) modem.Status {
	g := &u.circuit
	if g.mobile == nil {
		return s
	}
	only := s.RATs == gsmAlone || u.link.Traits().OnlyGSM
	served := !only && (s.Registration.Registered() || s.Registration == modem.EmergencyOnly || s.Registration == modem.NotSearching && s.Cell != nil)
	orders := gsm.Orders{Listen: s.Functionality == modem.Full && s.RATs.Has(modem.GSM), SIMReady: s.SIM == modem.SIMReady, Selection: s.Selection}
	lacking := orders.Listen && !served
	if lacking && !g.lacking {
		g.patience.Start(packetPatience)
	}
	g.lacking = lacking
	orders.Serve = lacking && (only || g.orders.Serve || !g.patience.Running() && !s.Connected)
	if orders != g.orders {
		g.orders = orders
		g.mobile.Obey(orders)
	}

	// There is one radio, so a call on GSM keeps the UE away from the other cells.
	now, rest := g.status, s.RATs
	if now.Call != nil || only {
		rest &= gsmAlone
	}
	if rest != g.told || s.RATs != g.allowed {
		g.allowed, g.told = s.RATs, rest
		u.rrcLoop.Post(func() { u.rrc.FromNAS(rrc.RATsReq{Allowed: rest}) })
	}

	shown := now.Call != nil || orders.Serve && (only || now.Cell != nil && (now.Registration.Registered() || s.Cell == nil))
	if g.shown.Store(shown); !shown {
		return s
	}
	s.RAT, s.Cell, s.Connected, s.RejectCause = modem.GSM, now.Cell, now.Connected, now.RejectCause
	s.FullName, s.ShortName, s.LastFailure = now.FullName, now.ShortName, now.LastFailure
	if s.Registration = now.Registration; !now.Serving {
		s.Registration = modem.Searching
	}
	return s
}

// phone is the UE as at.Modem: control, with what GSM adds to it.
type phone struct{ control }

// withDetach starts a request in its turn. If that takes the UE off the network, the mobile detaches first.
func (p phone) withDetach(leaves bool, done func(error), request func(done func(error))) {
	mobile := p.circuit.mobile
	if mobile == nil {
		request(done)
		return
	}
	mobile.InTurn(leaves, func() {
		request(func(err error) {
			if leaves {
				mobile.Resume()
			}
			// The mobile has its new orders, and this lets it show the outcome.
			p.nasLoop.Post(func() { p.hostLoop.Post(func() { done(err) }) })
		})
	})
}

func (p phone) SetFunctionality(f modem.Functionality, reset bool, done func(error)) {
	p.withDetach(f != modem.Full || reset, done, func(done func(error)) { p.control.SetFunctionality(f, reset, done) })
}

// SelectNetwork succeeds if any technology registers as asked.
func (p phone) SelectNetwork(s modem.Selection, done func(error)) {
	g := &p.circuit
	orOnGSM := func(err error) {
		if err == nil || !g.orders.Serve {
			done(err)
			return
		}
		g.mobile.AwaitService(loop.Port(p.hostLoop, func(onGSM error) {
			if onGSM == nil || g.shown.Load() {
				err = onGSM
			}
			done(err)
		}))
	}
	p.withDetach(s.Mode == modem.Deregistered, orOnGSM, func(done func(error)) { p.control.SelectNetwork(s, done) })
}

// withoutGPRS puts the true reason on a request for packet data that has failed while GSM serves.
func (p phone) withoutGPRS(done func(error)) func(error) {
	return func(err error) {
		if f, ok := errors.AsType[*modem.Failure](err); ok && f.Kind == modem.NoService && p.circuit.shown.Load() {
			err = &modem.Failure{Kind: modem.NoService, Text: "the UE is on GSM, where it has no packet data; that needs NR or E-UTRA"}
		}
		done(err)
	}
}

func (p phone) Attach(on bool, done func(error)) { p.control.Attach(on, p.withoutGPRS(done)) }
func (p phone) Activate(cid modem.CID, done func(error)) {
	p.control.Activate(cid, p.withoutGPRS(done))
}

func (p phone) SearchNetworks(done func([]modem.Network, error)) {
	p.control.SearchNetworks(func(found []modem.Network, err error) {
		if p.circuit.mobile == nil || err != nil {
			done(found, err)
			return
		}
		p.circuit.mobile.Search(func(onGSM []modem.Network) { done(append(found, onGSM...), nil) })
	})
}
