package ue_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/stack/phyadapter/air"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/sim/core"
	"github.com/ueemu/ueemu/stack/uac"
)

// crosser is a walker in a network whose first cell is NR's, and whose other two are E-UTRA's.
type crosser struct{ *walker }

func (w crosser) setCell(pci uint16, on bool, edit func(*config.Cell)) {
	if pci == nrCell {
		w.gnb.Switch(pci, on)
		w.must(w.gnb.Change(pci, edit))
	} else {
		w.enb().Switch(pci, on)
		w.must(w.enb().Change(pci, edit))
	}
}

func (w crosser) radio() {
	if w.IntN(5) == 0 {
		w.net.Impair(air.Impairment{Loss: pick(w.walker, 0, 0.1, 0.5, 1), Reorder: 0.1, Duplicate: 0.1, Delay: time.Millisecond})
		return
	}
	w.setCell(w.cell(), w.IntN(3) > 0, func(c *config.Cell) {
		if c.RSRP, c.Barring = -60-w.IntN(60), nil; w.IntN(4) == 0 {
			c.Barring = []config.Barring{bar(64*time.Second, pick(w.walker, uac.Emergency, uac.MOSignalling, uac.MOData))}
		}
	})
}

func (w crosser) technologies() { w.command(pick(w.walker, "AT+WS46=28", "AT+WS46=36", "AT+WS46=37")) }

func (w crosser) order() {
	u := w.context()
	if u == nil || !u.Connected() {
		return
	}
	pick(w.walker,
		u.Release,
		u.Connection().Redirect,
		func() {
			u.ReleaseSession(&nas.PDUSessionReleaseCommand{SMHeader: nas.SMHeader{PSI: ident.PSI(1 + w.IntN(2))}, Cause: nas.SMRegularDeactivation})
		},
		func() {
			u.Deregister(&nas.DeregistrationRequestUETerminated{DeregistrationType: nas.DeregistrationType{ReregistrationRequired: w.IntN(2) == 0}})
		},
	)()
}

// refuse has the MME turn down, or ignore, the next few messages, with no cause that is final.
func (w crosser) refuse() {
	left, cause := 1+w.IntN(6), pick[nas.EMMCause](w.walker, 0, 9, 10, 12, 13, 15, 17, 22, 40, 111)
	wait := new(nas.NewGPRSTimer(time.Minute))
	w.core.Script.UplinkEPS = func(u *core.UE, msg nas.EPSMessage) bool {
		if left--; left < 0 || cause == 0 {
			return left >= 0
		}
		switch msg := msg.(type) {
		case *nas.AttachRequest:
			u.RejectEPS(&nas.AttachReject{Cause: cause, T3346: wait})
		case *nas.TAURequest:
			u.RejectEPS(&nas.TAUReject{Cause: cause, T3346: wait})
		case *core.EPSServiceRequest:
			u.RejectEPS(&nas.EPSServiceReject{Cause: cause, T3346: wait})
		case *nas.PDNConnectivityRequest:
			u.SendEPS(&nas.PDNConnectivityReject{ESMHeader: msg.ESMHeader, Cause: nas.ESMInsufficientResources, BackOffTimer: new(nas.NewGPRSTimer3(time.Minute))})
		default:
			return false
		}
		return true
	}
}

func (w crosser) calls() {
	w.command(pick(w.walker, "ATD600;", "ATD112;"))
	w.run(pick(w.walker, 0, 5*time.Millisecond, 200*time.Millisecond))
	pick(w.walker, w.user, w.radio, w.order, w.technologies)()
	w.run(pick(w.walker, 0, 5*time.Millisecond, 200*time.Millisecond))
	w.command("AT+CHUP")
	for _, c := range w.ims.Calls() {
		c.HangUp()
	}
}

func (w crosser) walk() {
	w.ue.SwitchOn()
	for range walkSteps {
		pick(w.walker, w.user, w.user, w.technologies, w.technologies, w.traffic, w.traffic, w.radio, w.radio, w.radio, w.order, w.order, w.refuse, w.crash, w.calls)()
		w.run(pick(w.walker, 0, 0, 3*time.Millisecond, 30*time.Millisecond, time.Second, 12*time.Second, 100*time.Second))
		w.clear()
	}

	w.net.Impair(air.Impairment{})
	w.core.Script = core.Script{}
	for pci := uint16(1); pci <= 3; pci++ {
		w.setCell(pci, true, func(c *config.Cell) { c.Barring, c.RSRP = nil, -60-10*int(pci) })
	}
	w.await("an answer to every command", 20*time.Minute, func() bool { return w.unanswered == 0 })
	for _, line := range []string{"AT+CFUN=1", "AT+COPS=0", pick(w.walker, "AT+WS46=28", "AT+WS46=37")} {
		w.at(line)
	}
	for deadline := w.clock.Now().Add(13 * time.Hour); ; w.run(10 * time.Minute) {
		w.at("AT+CGACT=1,1")
		if w.inService() && w.pings(1, gateway, time.Minute) {
			break
		}
		if w.clock.Now().After(deadline) {
			w.t.Fatalf("no data flows: %+v", w.ue.Status())
		}
	}
	w.run(time.Minute)
	w.awaitService(time.Hour) // T3346 may hold back the update for a move to NR
	down := udp(gateway, w.session(1).IPv4, 9, "last")
	w.core.FromHost([]*packet.Buffer{packet.From(down)})
	expect(w.t, "the network's reaching the UE", w.awaitPacket(down, 10*time.Second), true)
	if !w.config.UE.IMS.Disabled {
		w.awaitIMS(2 * time.Hour)
		w.call("ATD600;")
	}
}

func TestARandomWalkThroughBothSystemsEndsWithDataFlowing(t *testing.T) {
	for seed := *walkFirst; seed < *walkFirst+uint64(*walkSeeds+19)/20; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			w := &walker{Rand: rand.New(rand.NewPCG(seed, 0))}
			w.rig = newSeededRig(t, seed, func(c *config.Config) {
				c.UE.Sessions = append(c.UE.Sessions, config.Session{Context: modem.Context{CID: 2, Type: modem.IPv4v6}})
				c.Network.Suspend, c.Network.T3512, c.UE.IMS.Disabled = w.IntN(2) == 0, 2*time.Hour, w.IntN(2) == 0
				c.Network.Fallback = config.Fallback{Voice: w.IntN(2) == 0, Emergency: w.IntN(2) == 0}
				c.Network.Cells = []config.Cell{{}, {RAT: modem.EUTRA, TAC: 2}, {RAT: modem.EUTRA, TAC: 3, ARFCN: 1600}}
			})
			crosser{w}.walk()
		})
	}
}
