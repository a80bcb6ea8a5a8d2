// Package core is the built-in network's 5G core: AMF, AUSF and UDM, SMF and UPF in one, with
// real NAS security. It knows a UE only by the PDUs that a gNB hands it. Clause numbers are
// those of TS 24.501.
//
// Everything here runs on the network's loop.
package core

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strconv"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/usim"
)

// Connection is one UE's signalling connection, as its gNB or eNB offers it: N2 and N3, or S1, as calls.
type Connection interface {
	// Location is the network that the UE selected, and its tracking area.
	Location() (ident.NetworkID, ident.TAC)
	SendNAS(pdu []byte)
	// Secure starts AS security. Each call of nextHop gives the next NH (TS 33.501 6.9.2.1.1).
	Secure(kgnb security.Key, nextHop func() security.Key, capability nas.UESecurityCapability)
	// SetUserPlane says which sessions have radio bearers from now on, and delivers pdu, if
	// there is one, with the change.
	SetUserPlane(sessions []UserPlane, pdu []byte)
	// SendPackets takes downlink packets, each marked with its session and QoS flow.
	SendPackets(batch []*packet.Buffer)
	// Release ends the connection, once what was sent has been delivered. The gNB does not report it back.
	Release()
	// Redirect is Release to a carrier of the other RAT.
	Redirect()
}

// UserPlane is a session that needs radio bearers.
type UserPlane struct {
	PSI ident.PSI
	// QFIs is its QoS flows, the default first.
	QFIs []nas.QFI
	// EBIs is the EPS bearer of each, or zero. In E-UTRA a packet has its EBI for a QFI.
	EBIs []ident.EBI
}

// Script lets a test or a study depart from what the core would do.
type Script struct {
	// PDU sees each NAS PDU from NR as it comes, before it is verified.
	PDU func(pdu []byte)
	// Uplink sees each NAS message, the 5GSM ones too, and returns true if it has dealt with it.
	Uplink func(u *UE, msg nas.Message) bool
	// Downlink may change each message before it is sent.
	Downlink func(u *UE, msg nas.Message)
	// UplinkEPS and DownlinkEPS are the same for EMM and ESM. The ESM message within an ATTACH
	// ACCEPT comes by itself first.
	UplinkEPS   func(u *UE, msg nas.EPSMessage) bool
	DownlinkEPS func(u *UE, msg nas.EPSMessage)
	// Packet sees each uplink packet.
	Packet func(u *UE, b *packet.Buffer)
}

// Core is the core network.
type Core struct {
	Script Script
	// Page asks the cells of an area to page a UE.
	Page func(id ident.STMSI, area []ident.TAI)
	// PageEPS is the same for E-UTRA. It is nil in a network that has none.
	PageEPS func(id ident.EPSGUTI, area []ident.TAI)
	// Host, if set, takes the packets that are for no UE, in place of the gateway that answers ping.
	Host func(packet []byte)
	// IMS, if set, is the gateway of the IMS and emergency sessions, and the SMS centre.
	IMS IMS
	// Log, if set, is told of each registration and session.
	Log func(line string)

	config config.Network
	loop   *loop.Loop
	random *entropy.Source

	subscriptions []subscription
	sqns          map[ident.IMSI]security.SQN
	byIMSI        map[ident.IMSI]*UE
	byTMSI        map[uint32]*UE
	pool
}

// subscription is a run of IMSIs.
type subscription struct {
	config.Subscriber
	first     uint64
	digits    int
	algorithm security.Algorithm
}

// New makes a core from a config that has been filled in and validated.
func New(c config.Network, l *loop.Loop, random *entropy.Source) (*Core, error) {
	core := &Core{config: c, loop: l, random: random, sqns: map[ident.IMSI]security.SQN{}}
	core.forgetAll()
	for _, s := range c.Subscribers {
		card, err := usim.New(s.Profile)
		if err != nil {
			return nil, err
		}
		sub := subscription{Subscriber: s, digits: len(card.IMSI())}
		sub.first, _ = strconv.ParseUint(string(card.IMSI()), 10, 64)
		if sub.algorithm, err = s.Profile.Functions(); err != nil {
			return nil, err
		}
		core.subscriptions = append(core.subscriptions, sub)
	}
	slices.SortStableFunc(core.subscriptions, func(a, b subscription) int { return cmp.Or(a.digits-b.digits, cmp.Compare(a.first, b.first)) })
	return core, nil
}

func (c *Core) forgetAll() {
	c.byIMSI, c.byTMSI = map[ident.IMSI]*UE{}, map[uint32]*UE{}
	c.pool = pool{v4: c.config.Pool, v6: c.config.Pool6, sessions: map[uint32]*session{}}
}

// Restart forgets every UE, as an AMF does when it is restarted, and the gNB releases their
// connections. The subscribers' SQNs stay.
func (c *Core) Restart() {
	for _, imsi := range slices.Sorted(maps.Keys(c.byIMSI)) {
		c.byIMSI[imsi].paging.Stop()
		c.byIMSI[imsi].Release()
		c.byIMSI[imsi].releaseSessions(0)
	}
	c.forgetAll()
}

// SetSQN sets the last sequence number that a subscriber was sent.
func (c *Core) SetSQN(imsi ident.IMSI, sqn security.SQN) { c.sqns[imsi] = sqn }

// UE returns the context of a subscriber that has been authenticated, or nil.
func (c *Core) UE(imsi ident.IMSI) *UE { return c.byIMSI[imsi] }

// Gateway returns the gateway's two addresses, with their prefixes.
func (c *Core) Gateway() (v4, v6 netip.Prefix) {
	return netip.PrefixFrom(c.gateway4(), c.v4.Bits()), netip.PrefixFrom(c.gateway6(), c.v6.Bits())
}

// LeastMTU is the largest packet that every data network carries.
func (c *Core) LeastMTU() int {
	return slices.MinFunc(c.config.DataNetworks, func(a, b config.DataNetwork) int { return a.MTU - b.MTU }).MTU
}

func (c *Core) subscription(imsi ident.IMSI) *subscription {
	n, _ := strconv.ParseUint(string(imsi), 10, 64)
	i, found := slices.BinarySearchFunc(c.subscriptions, n, func(s subscription, n uint64) int {
		return cmp.Or(s.digits-len(imsi), cmp.Compare(min(max(n, s.first), s.first+uint64(max(s.Count, 1))-1), n))
	})
	if found {
		return &c.subscriptions[i]
	}
	return nil
}

func (u *UE) logf(format string, args ...any) {
	if u.core.Log != nil {
		u.core.Log(fmt.Sprintf("%s: %s", u.name(), fmt.Sprintf(format, args...)))
	}
}
