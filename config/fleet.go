package config

import (
	"net/netip"
	"time"

	"github.com/ueemu/ueemu/usim"
)

// MaxFleet is the most UEs that a fleet has, over all its shards.
const MaxFleet = 10_000_000

// Fleet is many UEs that are made from one. The zero value is that UE alone.
type Fleet struct {
	// Count is zero for all the Subscribers, or else for one UE.
	Count int
	// Rate is how many are switched on each second, over all the shards. Zero means DefaultRate.
	Rate float64
	// Subscribers is a CSV file. Without one, the IMSIs count on from the UE's.
	Subscribers string
	Groups      []Group
	Devices     Devices

	// Duration ends the run, unless it is zero.
	Duration time.Duration
	// Once has each UE do each of its group's activities once, and ends the run when all have.
	Once bool
	// Timeout is how long a UE has to come up. Zero means DefaultTimeout.
	Timeout time.Duration
	// Tolerance is the share, from 0 to 1, of the UEs and of each procedure that may fail.
	Tolerance float64
}

// The defaults of a fleet.
const (
	DefaultRate    = 1000
	DefaultTimeout = time.Minute
)

// Devices says how a fleet's packets reach the host.
type Devices uint8

// The choices.
const (
	// AnyDevices is EachDevice, but NoDevices for a large fleet or one that sends data by itself.
	AnyDevices Devices = iota
	EachDevice
	SharedDevice
	NoDevices
)

// Group is a part of a fleet, with settings and activities of its own.
type Group struct {
	Name string
	// Share, from 0 to 1, or else Count is the group's size. With neither it has the UEs that are left.
	Share float64
	Count int
	// USIM, if not nil, replaces the UE's, but for the identity and the keys.
	USIM *usim.Profile
	// IMS, if not nil, says whether the group registers with the IMS. By default it does if it calls.
	IMS *bool

	// An activity whose Every is zero is left out.
	Cycle Cycle
	Data  Data
	Call  Call
	SMS   Message
}

// Cycle switches a UE off and on again.
type Cycle struct {
	// Every is the mean time for which it stays up, and Off the time for which it stays off.
	Every, Off time.Duration
}

// Data sends ICMP echo requests, so that as much comes back.
type Data struct {
	Every time.Duration
	// Burst is the packets each time, and Size the octets of each with its IP header.
	Burst, Size int
	// To is the built-in network's gateway unless it is set.
	To netip.Addr
}

// Call makes calls.
type Call struct {
	// Every is the mean time from the end of one to the next, and Hold the length of each.
	Every, Hold time.Duration
	To          string
	Video       bool
}

// Message sends short messages.
type Message struct {
	// Every is the mean time from the end of one to the next.
	Every    time.Duration
	To, Text string
}

// Study is what `ueemu study` does to a fleet.
type Study struct {
	Title  string
	Outage Outage
	// Scenarios are run one after the other. With none, the network runs as it is.
	Scenarios []Scenario
}

// Outage takes every cell off the air, and the core forgets its UEs. A zero Until means none.
type Outage struct {
	From, Until time.Duration
	// NewArea brings the cells back with other TACs, so that every UE registers at once.
	NewArea bool
	// Spread is the time over which the UEs find the cells again, as a phone searches only now and then.
	Spread time.Duration
}

// Scenario is one run of a study.
type Scenario struct {
	Name string
	// Barring is added to that of every NR cell.
	Barring []Barring
}

// Capacity is what an NR cell can take. Each zero means no limit.
type Capacity struct {
	// RandomAccess is the preambles that are answered each second, before any cause is known.
	RandomAccess int
	// Setups is the RRC connections that are admitted each second. The rest are rejected, unless
	// their cause is an emergency, paging or a priority.
	Setups int
	// Wait is the waitTime of those rejections. Zero means 4 s.
	Wait time.Duration
	// Connections is the C-RNTIs that are given out at once.
	Connections int
}
