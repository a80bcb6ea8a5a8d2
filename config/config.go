// Package config is what a UE and the built-in network are set up with, and the files that say it.
package config

import (
	"net/netip"
	"slices"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/radio"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/usim"
)

// SimRadio is the radio URL of the built-in network.
const SimRadio = "sim"

// Config is one config file.
type Config struct {
	UE UE
	// Network is the built-in network. Network.For fills in what it leaves out.
	Network Network

	// Fleet makes many UEs of the one, and Study is for running them in virtual time.
	Fleet Fleet
	Study Study

	// AT is the address of the AT interface. Empty means the default socket.
	AT string
	// Pcap and Events are files to write. Empty means none.
	Pcap, Events string
}

// UE is one UE.
type UE struct {
	// Radio is a URL from the table in docs/radios.md.
	Radio string
	// Channel impairs a radio of samples.
	Channel radio.Channel
	// TransmitTo is the networks, other than test networks, to which an SDR may transmit.
	TransmitTo []ident.PLMN

	USIM usim.Profile
	// NoUSIM leaves the slot empty, so that only emergency calls work.
	NoUSIM bool
	Reader Reader
	// SNPNs puts the UE in SNPN access mode, unless it is empty. The best comes first.
	SNPNs  []SNPN
	IMEI   ident.IMEI
	IMEISV ident.IMEISV

	Sessions []Session
	// Slices is the configured NSSAI of the home network, and DefaultSlices the default configured NSSAI.
	Slices, DefaultSlices []ident.SNSSAI
	// PLMN selects a network manually, unless it is zero.
	PLMN ident.PLMN
	// RATs is the technologies that the UE may use, where the radio has them.
	RATs modem.RATs

	// Ciphering and Integrity are the algorithms that the UE offers.
	Ciphering     []security.NEA
	Integrity     []security.NIA
	IntegrityRate nas.IntegrityMaxDataRate
	// SkipBarring has the UE ignore the barring in SIB1.
	SkipBarring bool
	// DisasterRoaming lets the UE use a forbidden network whose SIB15 offers it.
	DisasterRoaming bool

	IMS IMS
	// IMSDNN and IMSType are the PDU session of IMS. The type serves the emergency session too.
	IMSDNN  ident.DNN
	IMSType modem.IPType
	Media   Media
	SMS     SMS

	// TUN names the first session's device. Empty means no devices.
	TUN string
	// State is the folder that keeps the USIM and NAS state between runs. Empty means none.
	State string
}

// Media names the files that calls play and record. Their extensions decide the codecs.
// Empty means the built-in clip, and no recording.
type Media struct {
	PlayAudio, PlayVideo, RecordAudio, RecordVideo string
}

// SMS is how short messages travel.
type SMS struct {
	// Centre is the number of the service centre.
	Centre string
	// NoNAS leaves SMS over NAS out of the registration. With IMS.NoSMS, there is no SMS at all.
	NoNAS bool
}

// SNPN is a stand-alone non-public network, and the credentials for it.
type SNPN struct {
	ID          ident.NetworkID
	Credentials usim.Profile
}

// Session is a PDP context that is defined from the start.
type Session struct {
	modem.Context
	// Routes are what the host reaches through the session's device, even unbound.
	Routes []netip.Prefix
}

// Default is the lab's subscriber with one IPv4 session to "internet", on the built-in network.
func Default() Config {
	return Config{UE: UE{
		Radio: SimRadio,
		// A type allocation code that starts 001001 is for test equipment.
		IMEI: "001001000000015", IMEISV: "0010010000000101",
		Sessions:      []Session{{Context: modem.Context{CID: 1, DNN: "internet", Auto: true}}},
		Ciphering:     []security.NEA{security.NEA0, security.NEA1, security.NEA2, security.NEA3},
		Integrity:     []security.NIA{security.NIA1, security.NIA2, security.NIA3},
		IntegrityRate: nas.IntegrityMaxDataRate{Uplink: nas.IntegrityFullRate, Downlink: nas.IntegrityFullRate},
		RATs:          modem.AllRATs,
		IMSDNN:        "ims",
		SMS:           SMS{Centre: "+15550000000"},
		TUN:           "ue0",
	}}
}

// allSlices is every slice that the UE's settings name.
func (u UE) allSlices() (list []ident.SNSSAI) {
	named := slices.Concat(u.Slices, u.DefaultSlices)
	for _, s := range u.Sessions {
		if s.Slice != nil {
			named = append(named, *s.Slice)
		}
	}
	for _, s := range named {
		if !slices.Contains(list, s) {
			list = append(list, s)
		}
	}
	return list
}
