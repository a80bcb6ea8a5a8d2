package ue_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/stack/gsm/um"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/usim"
)

var gsmWalks = flag.Uint64("gsm.walks", 5, "how many random walks to take on GSM")

// TestGSMWalk mixes commands, calls and faults at random. Each command must get its answer, and once the
// faults have stopped the UE must register and make a call unaided.
func TestGSMWalk(t *testing.T) {
	commands := []string{
		"ATD600;", "ATD112;", "ATD9;", "ATH", "ATA", "AT+CHLD=1", "AT+VTS=1", "AT+CFUN=0", "AT+CFUN=1", "AT+CFUN=1", "AT+CFUN=4", "AT+CFUN=1,1",
		"AT+COPS=0", "AT+COPS=2", "AT+COPS=?", `AT+COPS=1,2,"00101"`, "AT+WS46=12", "AT+WS46=36", "AT+WS46=39",
	}
	for seed := range *gsmWalks {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 0))
			r := onGSM(t, func(c *config.Config) {
				c.UE.USIM.NASConfig.ExtendedAccessBarring = true
				c.Network.GSM.Cells = []config.GSMCell{{}, {LAC: 2, Level: -80}}
			})
			loss, unanswered := 0, 0
			r.msc.Script.Lose = func(f um.Frame) bool { return f.Kind > um.BCCH && random.IntN(100) < loss }
			for range 40 {
				cell := r.msc.Cells()[random.IntN(2)]
				switch random.IntN(14) {
				case 0:
					cell.Switch(random.IntN(3) > 0)
				case 1:
					cell.Change(func(c *config.GSMCell) {
						c.Level, c.EABClasses = -100+random.IntN(50), gsml3.Classes(random.IntN(2)*0x3ff)
					})
				case 2:
					loss = []int{0, 0, 30, 100}[random.IntN(4)]
				case 3, 4:
					r.msc.Call(usim.DefaultIMSI, "1")
				case 5:
					r.gnb.Switch(1, random.IntN(2) == 0)
				case 6:
					if r.connection != nil {
						r.connection.Release()
					}
				default: // on a client of its own, so that commands overlap
					client := r.ue.AT().Open(func([]byte) {})
					client.Input([]byte(commands[random.IntN(len(commands))] + "\r"))
					unanswered++
					client.WhenIdle(func() { unanswered--; client.Close() })
				}
				r.run(time.Duration(random.IntN(1<<random.IntN(14))) * time.Millisecond)
			}
			loss = 0
			for _, cell := range r.msc.Cells() {
				cell.Switch(true)
				cell.Change(func(c *config.GSMCell) { c.EABClasses = 0 })
			}
			r.await("every answer", 3*time.Minute, func() bool { return unanswered == 0 })
			r.at("ATH;+WS46=12;+CFUN=1;+COPS=0")
			r.await("service", 2*time.Hour, func() bool { s := r.ue.Status(); return s.Registration == modem.Home && s.RAT == modem.GSM })
			r.run(30 * time.Second)
			r.at("ATH")
			r.run(30 * time.Second)
			r.call("600")
		})
	}
}
