package config

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/usim"
)

// Never turns off a timer whose zero value means its default.
const Never time.Duration = -1

// Network is the built-in network.
type Network struct {
	// Name is what the network calls itself.
	Name         string
	Cells        []Cell
	GSM          GSM
	Subscribers  []Subscriber
	DataNetworks []DataNetwork
	// Slices are those served. The first is the default.
	Slices []ident.SNSSAI
	// EquivalentPLMNs are sent in each registration accept.
	EquivalentPLMNs []ident.PLMN
	// AccessCategories are the operator-defined ones, sent in each registration accept.
	AccessCategories []uac.Definition
	// EmergencyNumbers are sent in each registration accept: in the extended list if they have SubServices.
	EmergencyNumbers []modem.EmergencyNumber

	// Ciphering and Integrity are in order of preference.
	Ciphering []security.NEA
	Integrity []security.NIA
	// SUCIKeys open concealed identities.
	SUCIKeys []SUCIKey

	T3512 time.Duration
	// Inactivity is how long a connection may be quiet before it is released.
	Inactivity time.Duration
	// Suspend has a quiet connection suspended to RRC_INACTIVE, in place of that.
	Suspend bool
	// RNATimer is T380, the time between an inactive UE's RNA updates.
	RNATimer time.Duration
	Bearer   Bearer
	Fallback Fallback

	// NoIMS leaves the built-in IMS and SMS centre out, so that the host's can serve through TUN.
	NoIMS bool
	// IMSDNN is the data network that the IMS is in.
	IMSDNN ident.DNN

	// Pool and Pool6 hold the gateway, at their first address, and the UEs.
	Pool, Pool6 netip.Prefix
	// TUN names the device through which `ueemu net` hands packets to the host. Empty means none.
	TUN string
}

// Bearer is the settings of every DRB. The zero value is RLC AM with 18-bit SNs, ciphered and
// integrity protected.
type Bearer struct {
	UM bool
	// ShortSN is 12 bits in PDCP and RLC AM, and 6 in RLC UM.
	ShortSN     bool
	NoIntegrity bool
	// NoSDAPHeaders leaves the QoS flow out of each packet.
	NoSDAPHeaders bool
}

// Cell is one cell.
type Cell struct {
	// RAT is NR or E-UTRA, where ARFCN is an EARFCN and NCI the 28-bit cell identity.
	RAT   modem.RAT
	PCI   uint16
	ARFCN uint32
	NCI   ident.NCI
	TAC   ident.TAC
	// Networks are the PLMNs and SNPNs that share the cell.
	Networks []ident.NetworkID
	RSRP     int // dBm, as every UE hears it
	// Barred is the MIB's cellBarred, and Reserved is SIB1's cellReservedForOperatorUse.
	Barred, Reserved bool
	// NoEmergency leaves ims-EmergencySupport out of SIB1.
	NoEmergency bool
	// NoECall leaves eCallOverIMS-Support out of SIB1.
	NoECall bool
	Barring []Barring
	// DelayTolerant is the UEs whose attempts are in category 1. SIB1 carries it only while a rule is in force.
	DelayTolerant uac.Audience
	// DisasterPLMNs are the stricken networks whose users may roam here (SIB15).
	DisasterPLMNs []ident.PLMN
	Capacity      Capacity
}

// Barring bars some access categories, for a while or for good.
type Barring struct {
	Categories []uac.Category
	uac.BarringSet
	// PLMN puts the rule in that network's own list, which hides the common one. Zero means the common list.
	PLMN ident.PLMN
	// Implicit sends a network's own list in the implicit form.
	Implicit bool
	// From and Until count from the network's start. A zero Until means no end.
	From, Until time.Duration
}

// Subscriber is a run of consecutive IMSIs with the same keys.
type Subscriber struct {
	// Of the profile, the IMSI, the keys, the algorithm and the SQN count.
	Profile usim.Profile
	Count   int // zero means one
	// EAP authenticates with EAP-AKA' in place of 5G AKA.
	EAP bool
	// MPS and MCS are the indicators in the registration accept.
	MPS, MCS bool
	// Slices and DNNs narrow the subscription. Empty means all that the network has.
	Slices []ident.SNSSAI
	DNNs   []ident.DNN
}

// DataNetwork is a DNN that is served. The first is the default.
type DataNetwork struct {
	DNN ident.DNN
	// Types are the IP versions that it offers. Empty means both.
	Types []modem.IPType
	MTU   int
}

// SUCIKey is a home network's private key.
type SUCIKey struct {
	ID      uint8
	Scheme  security.Scheme
	Private security.Secret
}

// For fills in whatever n leaves out, so that it serves u: a cell of its home network, its
// subscription, and its DNNs and slices.
func (n Network) For(u UE) Network {
	n.Name, n.IMSDNN = cmp.Or(n.Name, "ueemu"), cmp.Or(n.IMSDNN, u.IMSDNN)
	n.T3512, n.Inactivity = cmp.Or(n.T3512, time.Hour), cmp.Or(n.Inactivity, 30*time.Second)
	n.RNATimer = cmp.Or(n.RNATimer, 30*time.Minute)
	n.Pool = cmp.Or(n.Pool, netip.MustParsePrefix("10.45.0.0/16"))
	n.Pool6 = cmp.Or(n.Pool6, netip.MustParsePrefix("2001:db8:cafe::/48"))
	if len(n.Ciphering) == 0 {
		n.Ciphering = []security.NEA{security.NEA2, security.NEA1, security.NEA3, security.NEA0}
	}
	if len(n.Integrity) == 0 {
		n.Integrity = []security.NIA{security.NIA2, security.NIA1, security.NIA3}
	}
	if len(n.Slices) == 0 {
		if n.Slices = u.allSlices(); len(n.Slices) == 0 {
			n.Slices = []ident.SNSSAI{{SST: 1}}
		}
	}
	if len(n.Subscribers) == 0 {
		n.Subscribers = []Subscriber{{Profile: u.USIM}}
		for _, s := range u.SNPNs {
			n.Subscribers = append(n.Subscribers, Subscriber{Profile: s.Credentials})
		}
	}
	n.DataNetworks, n.Cells = dataNetworksFor(n.DataNetworks, u), cellsFor(n.Cells, u)
	n.GSM = n.GSM.filledIn(u, cellsFor(nil, u)[0].Networks[0].PLMN)
	return n
}

func dataNetworksFor(given []DataNetwork, u UE) []DataNetwork {
	list := slices.Clone(given)
	if len(list) == 0 {
		list = []DataNetwork{{DNN: "internet"}, {DNN: cmp.Or(u.IMSDNN, "ims")}}
		for _, s := range u.Sessions {
			if s.DNN != "" && !slices.ContainsFunc(list, func(d DataNetwork) bool { return strings.EqualFold(string(d.DNN), string(s.DNN)) }) {
				list = append(list, DataNetwork{DNN: s.DNN})
			}
		}
	}
	for i := range list {
		list[i].MTU = cmp.Or(list[i].MTU, 1400)
	}
	return list
}

func cellsFor(given []Cell, u UE) []Cell {
	home := ident.NetworkID{PLMN: ident.MustPLMN("001-01")}
	if len(u.SNPNs) > 0 {
		home = u.SNPNs[0].ID
	} else if card, err := usim.New(u.USIM); err == nil { // the UE reports a bad profile
		home.PLMN = card.HomePLMN()
	}
	cells := slices.Clone(given)
	if len(cells) == 0 {
		if cells = []Cell{{}}; u.RATs.Has(modem.EUTRA) && !u.RATs.Has(modem.NR) {
			cells[0].RAT = modem.EUTRA
		}
	}
	for i := range cells {
		c := &cells[i]
		if c.RAT == modem.EUTRA {
			c.ARFCN = cmp.Or(c.ARFCN, defaultEARFCN)
		}
		c.PCI, c.ARFCN = cmp.Or(c.PCI, uint16(i+1)), cmp.Or(c.ARFCN, 632628)
		c.NCI, c.TAC, c.RSRP = cmp.Or(c.NCI, ident.NCI(0x10+i)), cmp.Or(c.TAC, 1), cmp.Or(c.RSRP, -80)
		if len(c.Networks) == 0 {
			c.Networks = []ident.NetworkID{home}
		}
	}
	return cells
}
