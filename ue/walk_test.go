package ue_test

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/stack/phyadapter/air"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/sim/core"
	"github.com/ueemu/ueemu/sim/gnb"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/usim"
)

var (
	walkSeeds = flag.Int("walk.seeds", 1000, "how many random walks to take")
	walkFirst = flag.Uint64("walk.first", 0, "the seed of the first random walk")
)

const walkSteps = 25

// walker does random things to a UE, as a user, a network and a radio might.
type walker struct {
	*rig
	*rand.Rand
	// unanswered counts the AT commands that have had no final result.
	unanswered int
	watch
}

func pick[T any](w *walker, choices ...T) T { return choices[w.IntN(len(choices))] }

func (w *walker) cell() uint16 { return uint16(1 + w.IntN(3)) }

// command runs on a client of its own and is not waited for, so that commands and faults overlap.
func (w *walker) command(line string) {
	client := w.ue.AT().Open(func([]byte) {})
	w.unanswered++
	client.Input([]byte(line + "\r"))
	client.WhenIdle(func() { w.unanswered--; client.Close() })
}

func (w *walker) user() {
	w.command(pick(w, "AT+CFUN=0", "AT+CFUN=4", "AT+CFUN=1", "AT+CFUN=1", "AT+CFUN=1,1", "AT+CGATT=0", "AT+CGATT=1", "AT+COPS=0",
		`AT+COPS=1,2,"00102"`, "AT+COPS=?", "AT+CGACT=0,1", "AT+CGACT=1,1", "AT+CGACT=1,2", "AT+CGACT=0,2", "AT+CGACT=1,3", "AT+CGACT=0,3"))
}

// calls hangs up soon, as an hour of speech would only take time.
func (w *walker) calls() {
	switch w.IntN(4) {
	case 0:
		_, _ = w.ims.Dial(usim.DefaultIMSI, "+15551234", false) // fails unless the UE is registered
		w.run(pick(w, 0, 2*time.Second))
		w.command("ATA")
	case 1:
		w.must(w.ims.SendSMS(usim.DefaultIMSI, "+15551234", "Hello"))
	default:
		w.barredCall = slices.Contains(w.shut, uac.MOVoice)
		w.command(pick(w, "ATD600;", "ATD600;", "ATD112;"))
	}
	w.run(pick(w, 0, 5*time.Millisecond, 200*time.Millisecond))
	pick(w, w.user, w.radio, w.order, w.refuse, w.traffic)()
	w.run(pick(w, 0, 5*time.Millisecond, 200*time.Millisecond))
	w.command("AT+CHUP")
	w.barredCall = false
	for _, c := range w.ims.Calls() {
		c.HangUp()
	}
}

func (w *walker) traffic() {
	for _, s := range w.ue.Status().Sessions {
		if w.IntN(2) == 0 {
			w.ue.Send(s.CID, echo(s.IPv4, gateway, false, nil))
		} else {
			w.core.FromHost([]*packet.Buffer{packet.From(udp(gateway, s.IPv4, 9, "down"))})
		}
	}
}

func (w *walker) radio() {
	switch pci := w.cell(); w.IntN(5) {
	case 0:
		w.fault()
		w.gnb.Switch(pci, w.IntN(2) == 0)
	case 1:
		w.impair(air.Impairment{Loss: pick(w, 0, 0.1, 0.5, 1), Reorder: 0.1, Duplicate: 0.1, Delay: time.Millisecond})
	case 2:
		rule := bar(pick(w, 4*time.Second, 512*time.Second), uac.Emergency, uac.MOSignalling, uac.MOData, uac.RNAUpdate)
		rule.Factor, w.shut, w.barredCall = pick(w, 0, 50, 95), nil, false
		w.must(w.gnb.Change(pci, func(c *config.Cell) { c.Barring = []config.Barring{rule} }))
	default:
		w.fault()
		w.must(w.gnb.Change(pci, func(c *config.Cell) { c.RSRP = -60 - w.IntN(60) }))
	}
}

// order is something that the network does of its own accord. An order that does not fit the UE's state is refused.
func (w *walker) order() {
	u := w.context()
	if u == nil {
		return
	}
	session := nas.SMHeader{PSI: ident.PSI(1 + w.IntN(2))}
	pick(w,
		u.Release,
		func() { _ = w.gnb.Suspend(u) },
		func() { w.fault(); _ = w.gnb.Handover(u, w.cell()) },
		func() { _ = w.gnb.Redirect(u, 640000) },
		func() {
			u.ReleaseSession(&nas.PDUSessionReleaseCommand{SMHeader: session, Cause: pick(w, nas.SMRegularDeactivation, nas.SMReactivationRequested)})
		},
		func() {
			u.Deregister(&nas.DeregistrationRequestUETerminated{DeregistrationType: nas.DeregistrationType{ReregistrationRequired: w.IntN(2) == 0}})
		},
		func() {
			u.UpdateConfiguration(&nas.ConfigurationUpdateCommand{
				ConfigurationUpdateIndication: &nas.ConfigurationUpdateIndication{AcknowledgementRequested: true, RegistrationRequested: w.IntN(2) == 0},
			}, true)
		},
	)()
}

// refuse has the network turn down, or ignore, the next few requests. No cause is one that the
// spec makes final, such as an illegal UE.
func (w *walker) refuse() {
	left := 1 + w.IntN(6)
	cause := pick[nas.MMCause](w, 0, 9, 10, 12, 13, 15, 22, 28, 62, 111)
	wait := new(nas.NewGPRSTimer(time.Minute))
	if w.IntN(3) == 0 {
		admission := pick(w, gnb.Admission{Ignore: true}, gnb.Admission{Reject: true, Wait: 5 * time.Second}, gnb.Admission{Reject: true}, gnb.Admission{Fallback: true})
		w.admission = func() gnb.Admission {
			if left--; left < 0 {
				return gnb.Admission{}
			}
			return admission
		}
		return
	}
	w.intercepts = func(u *core.UE, msg nas.Message) bool {
		if left--; left < 0 || cause == 0 {
			return left >= 0
		}
		switch msg := msg.(type) {
		case *nas.RegistrationRequest:
			u.Reject(&nas.RegistrationReject{Cause: cause, T3346: wait})
		case *nas.ServiceRequest:
			u.Reject(&nas.ServiceReject{Cause: cause, T3346: wait})
		case *nas.PDUSessionEstablishmentRequest:
			u.SendSM(&nas.PDUSessionEstablishmentReject{
				SMHeader: msg.SMHeader, Cause: pick[nas.SMCause](w, 26, 27, 31, 67, 69), BackoffTimer: new(nas.NewGPRSTimer3(time.Minute)),
			})
		default:
			return false
		}
		return true
	}
}

func (w *walker) crash() {
	if w.IntN(2) == 0 {
		w.core.Restart()
		return
	}
	w.unanswered = 0
	w.restart()
}

// walk returns the UE's pcap.
func walk(t *testing.T, seed uint64) []byte {
	w := &walker{Rand: rand.New(rand.NewPCG(seed, 0))}
	w.rig = newSeededRig(t, seed, func(c *config.Config) {
		c.UE.Sessions = append(c.UE.Sessions,
			config.Session{Context: modem.Context{CID: 2, DNN: "ims", Type: modem.IPv4v6}}, config.Session{Context: modem.Context{CID: 3}})
		c.Network.Suspend, c.Network.T3512, c.Network.Bearer.ShortSN = w.IntN(2) == 0, 2*time.Hour, w.IntN(2) == 0
		c.UE.IMS.Disabled = w.IntN(2) == 0
		c.Network.Cells = []config.Cell{{RSRP: -70}, {TAC: 2, ARFCN: 640000}, {Networks: plmns("001-02"), RSRP: -90}}
	})
	w.watchTheNetwork()
	w.ue.SwitchOn()
	for range walkSteps {
		if w.IntN(40) == 0 {
			w.command(`AT+CGDCONT=3,"IP",,,,,,1`) // from now on an emergency session
		}
		pick(w, w.user, w.user, w.user, w.traffic, w.traffic, w.radio, w.radio, w.order, w.order, w.order, w.refuse, w.refuse, w.crash, w.calls, w.shutCells)()
		w.run(pick(w, 0, 0, 3*time.Millisecond, 30*time.Millisecond, time.Second, 12*time.Second, 100*time.Second))
		w.clear()
	}

	// The faults stop, and the user asks for service again. Nothing power-cycles the UE.
	w.net.Impair(air.Impairment{})
	w.core.Script, w.gnb.Script = core.Script{}, gnb.Script{}
	for pci := uint16(1); pci <= 3; pci++ {
		w.gnb.Switch(pci, true)
		w.must(w.gnb.Change(pci, func(c *config.Cell) { c.Barring, c.RSRP = nil, -60-10*int(pci) }))
	}
	w.await("an answer to every command", 20*time.Minute, func() bool { return w.unanswered == 0 })
	w.at("AT+CFUN=1")
	w.at("AT+CGACT=0,3")
	w.at("AT+COPS=0")
	// The longest wait that the spec allows is the 12 hours for which an area stays forbidden.
	for deadline := w.clock.Now().Add(13 * time.Hour); ; w.run(10 * time.Minute) {
		w.at("AT+CGACT=1,1")
		if w.inService() && w.pings(1, gateway, time.Minute) {
			break
		}
		if w.clock.Now().After(deadline) {
			t.Fatalf("no data flows: %+v", w.ue.Status())
		}
	}
	w.run(time.Minute)
	w.awaitService(time.Minute)
	down := udp(gateway, w.session(1).IPv4, 9, "last")
	w.core.FromHost([]*packet.Buffer{packet.From(down)})
	if !w.awaitPacket(down, 10*time.Second) {
		t.Error("the network cannot reach the UE")
	}
	if !w.config.UE.IMS.Disabled {
		w.awaitIMS(2 * time.Hour)
		w.call("ATD600;")
	}
	return w.pcap.Bytes()
}

func TestARandomWalkEndsWithDataFlowing(t *testing.T) {
	count := uint64(*walkSeeds)
	if testing.Short() {
		count = min(count, 50)
	}
	for seed := *walkFirst; seed < *walkFirst+count; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			if first := walk(t, seed); seed%10 == 0 && !bytes.Equal(first, walk(t, seed)) {
				t.Error("the same seed gave another pcap")
			}
		})
	}
}
