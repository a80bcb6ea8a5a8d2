package ims

import (
	"slices"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/internal/datapath/ipstack"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/security"
)

// The protected ports are drawn from here, below the ephemeral ones and those of media.
const (
	firstProtectedPort = 6000
	protectedPorts     = 4000
)

var errNoIPsec = failure(modem.Authentication, "the P-CSCF did not agree to IPsec, which the config requires")

// agreement is the sets of security associations with the P-CSCF (TS 33.203 7).
type agreement struct {
	// security is in use, temporary waits for a 200, and old serves transactions that began under it.
	security, temporary, old *sip.Security
	// verify and temporaryVerify are the P-CSCF's Security-Server, to be sent back to it.
	verify, temporaryVerify []string
	retire                  *loop.Timer
}

func (a *agreement) dropTemporary() {
	a.temporary.Close()
	a.temporary, a.temporaryVerify = nil, nil
}

func (a *agreement) dropOld() {
	if a.old != nil {
		a.retire.Stop()
		a.old.Close()
		a.old = nil
	}
}

func (a *agreement) close() {
	a.dropTemporary()
	a.dropOld()
	a.security.Close()
	*a = agreement{}
}

// newOffer picks new SPIs and a new client port. The server port stays (TS 33.203 7.4).
func (r *registration) newOffer() {
	t, random := r.attempt, r.layer.config.Random
	if t.offer = nil; t.plain || r.layer.config.Settings.IPsec == config.IPsecOff || r.registered && r.security == nil {
		return
	}
	const reservedSPIs = 256
	spi := reservedSPIs + random.Uint32N(1<<31)
	offer := sip.Mechanism{SPIC: spi, SPIS: spi + 1, PortS: firstProtectedPort + 1 + 2*uint16(random.UintN(protectedPorts/2))}
	var taken []uint16
	for _, s := range []*sip.Security{r.old, r.security} {
		if s != nil {
			offer.PortS, taken = s.Local.PortS, append(taken, s.Local.PortC)
		}
	}
	for offer.PortC == 0 || slices.Contains(taken, offer.PortC) {
		offer.PortC = firstProtectedPort + 2*uint16(random.UintN(protectedPorts/2))
	}
	t.offer = &offer
}

// offers lists an offer under each pair of algorithms.
func offers(m sip.Mechanism) (list []string) {
	for _, m.Integrity = range []ipstack.Integrity{ipstack.HMACSHA1, ipstack.HMACMD5} {
		for _, m.Cipher = range []ipstack.Cipher{ipstack.AESCBC, ipstack.Null} {
			list = append(list, m.String())
		}
	}
	return list
}

// agree sets up the temporary associations, if the challenge takes up the offer (5.1.1.5.1).
func (r *registration) agree(challenge *sip.Message, keys security.AKAResult) (err error) {
	t, server := r.attempt, challenge.List("Security-Server")
	usable := sip.Mechanisms(server)
	if t.offer == nil || len(usable) == 0 {
		if r.layer.config.Settings.IPsec == config.IPsecRequired && r.security == nil {
			return errNoIPsec
		}
		if r.security == nil {
			t.plain, t.offer = true, nil
		}
		return nil
	}
	local := *t.offer
	local.Integrity, local.Cipher = usable[0].Integrity, usable[0].Cipher
	if r.temporary, err = r.endpoint.Secure(local, usable[0], r.pcscf.Addr(), keys); err != nil {
		return failure(modem.Authentication, "setting up IPsec: %v", err)
	}
	r.temporaryVerify = server
	return nil
}

// establish takes the temporary associations into use.
func (r *registration) establish() {
	if r.temporary == nil {
		return
	}
	r.dropOld()
	if r.old = r.security; r.old != nil {
		r.retire = r.layer.config.Loop.After(sip.Timeout, r.dropOld)
	}
	r.security, r.verify, r.temporary, r.temporaryVerify = r.temporary, r.temporaryVerify, nil, nil
	r.flow = r.security.Flow(r.flow.TCP)
}
