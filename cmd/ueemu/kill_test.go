package main

import (
	"encoding/binary"
	"flag"
	"math/rand/v2"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/sim"
	"github.com/ueemu/ueemu/sim/core"
	"github.com/ueemu/ueemu/sim/gnb"
	"github.com/ueemu/ueemu/usim"
)

var kills = flag.Int("kills", 40, "how often TestKilledAtRandom kills the UE")

// auditor watches a UE from the network's side, on its loop. It keeps the UE sending, so that a kill
// may fall in the middle of storing the state.
type auditor struct {
	*testing.T
	milenage security.Algorithm
	// heard gets a token for each NAS PDU.
	heard chan struct{}

	// offered is the SQN of the last challenge, and taken the highest that the USIM has answered.
	offered, taken security.SQN
	// next is the least sequence number that each key set may still use, and inUse the connection's key set.
	next  map[uint8]uint8
	inUse uint8
	fresh uint8

	protected, resumed, replaysRefused int
}

func (a *auditor) downlink(_ *core.UE, m nas.Message) {
	if challenge, ok := m.(*nas.AuthenticationRequest); ok {
		_, ak := a.milenage.F2345(security.RAND(challenge.RAND))
		a.offered, a.fresh = security.SQN(binary.BigEndian.Uint64(challenge.AUTN)>>16^uint64(ak)), challenge.NgKSI.Value
		delete(a.next, a.fresh)
	}
}

// pdu sees what the core would drop as a replay too.
func (a *auditor) pdu(pdu []byte) {
	select {
	case a.heard <- struct{}{}:
	default:
	}
	header, plain, _ := security.PeekNAS(pdu)
	switch header {
	case security.Plain:
		return
	case security.IntegrityProtected:
		m, _ := nas.Decode(plain)
		if request, ok := m.(*nas.RegistrationRequest); ok {
			a.inUse = request.NgKSI.Value
		}
	case security.IntegrityProtectedCipheredNewContext:
		a.inUse = a.fresh
	}
	const sequenceNumber = 6
	if next, used := a.next[a.inUse]; used && int8(pdu[sequenceNumber]-next) < 0 {
		a.Errorf("key set %d: the NAS COUNT went back from %d to %d", a.inUse, next-1, pdu[sequenceNumber])
	}
	a.next[a.inUse] = pdu[sequenceNumber] + 1
	a.protected++
}

func (a *auditor) uplink(u *core.UE, m nas.Message) bool {
	switch m := m.(type) {
	case *nas.RegistrationRequest:
		if u.Secure() {
			a.resumed++
		}
	case *nas.AuthenticationResponse:
		if a.offered <= a.taken {
			a.Errorf("the USIM took the SQN %d after %d", a.offered, a.taken)
		}
		a.taken = a.offered
	case *nas.AuthenticationFailure:
		if m.Cause == nas.MMSynchFailure && a.offered == a.taken {
			a.replaysRefused++
		}
	case *nas.RegistrationComplete, *nas.IdentityResponse:
		if u.Secure() {
			u.Send(&nas.IdentityRequest{IdentityType: nas.IdentityIMEI})
			return m.Type() == nas.TypeIdentityResponse
		}
	}
	return false
}

func TestKilledAtRandom(t *testing.T) {
	t.Parallel()
	c := config.Default()
	network := must(sim.New(c.Network.For(c.UE), sim.Options{}))
	defer network.Close()
	a := &auditor{T: t, milenage: must(c.UE.USIM.Functions()), heard: make(chan struct{}, 64), next: map[uint8]uint8{}}
	network.Do(func(c *core.Core, _ *gnb.GNB) {
		c.Script = core.Script{PDU: a.pdu, Uplink: a.uplink, Downlink: a.downlink}
	})
	dir := t.TempDir()
	args := []string{"run", "--radio", "udp://" + must(network.Listen("127.0.0.1:0")), "--tun", "off", "--at", "unix:" + dir + "/at", "--state", dir}

	random, midWrite := rand.New(rand.NewPCG(1, 1)), 0
	for round := range *kills {
		// Every third time the core forgets the UE, and offers it the SQN that it took last.
		network.Do(func(c *core.Core, _ *gnb.GNB) {
			if round%3 == 2 && a.taken > 0 {
				c.Restart()
				c.SetSQN(usim.DefaultIMSI, a.taken-32)
			}
		})
		for len(a.heard) > 0 {
			<-a.heard
		}
		p := start(t, "ueemu", args...)
		delay := time.Duration(random.IntN(2000)) * time.Microsecond
		messages := random.IntN(12)
		if messages == 0 {
			delay *= 20 // while it starts
		}
		for range messages {
			select {
			case <-a.heard:
			case <-p.done:
			case <-time.After(patience):
				t.Fatalf("run %d has stopped sending:\n%s", round, p)
			}
		}
		time.Sleep(delay)
		if status := p.stop(syscall.SIGKILL); status != -1 {
			t.Fatalf("run %d ended by itself with status %d:\n%s", round, status, p)
		}
		if _, err := os.Stat(filepath.Join(dir, string(usim.DefaultIMSI)+".json.new")); err == nil {
			midWrite++
		}
	}

	last := start(t, "ueemu", args...)
	last.await("PDU session 1 .* is up")
	if status := last.stop(syscall.SIGTERM); status != 0 {
		t.Errorf("status %d:\n%s", status, last)
	}
	network.Do(func(*core.Core, *gnb.GNB) {
		t.Logf("%d kills, %d of them with a write under way: %d protected messages, %d runs resumed their context, %d replayed SQNs refused",
			*kills, midWrite, a.protected, a.resumed, a.replaysRefused)
		if a.resumed == 0 || a.replaysRefused == 0 {
			t.Error("the stored context or the stored SQN was never put to the test")
		}
	})
}
