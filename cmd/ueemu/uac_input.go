package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	textunicode "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/stack/rrc"
	"github.com/ueemu/ueemu/internal/stack/rrc/rrcmsg"
	"github.com/ueemu/ueemu/sim/gnb"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/usim"
)

// situation is a UE in a cell, as `ueemu uac` is told of it.
type situation struct {
	network      rrc.Listed
	barring      uac.Barring
	subscription uac.Subscription
	identities   uac.Identities
	definitions  []uac.Definition
	sessions     []config.Session
}

func readSituation(f flags) (s situation, err error) {
	file, err := f.configFile()
	if err == nil {
		err = file.Apply(config.Overrides{DNN: f.given("dnn")})
	}
	if err != nil {
		return s, err
	} else if file.UE.Reader.Name != "" {
		return s, file.ErrorAt("reader", errors.New("is not read by this command: give the card's IMSI and classes under usim"))
	}
	s.definitions, s.sessions = file.Network.AccessCategories, file.UE.Sessions
	if len(s.sessions) == 0 {
		s.sessions = []config.Session{{}}
	} else if f.given("dnn") != nil {
		s.sessions = s.sessions[:1]
	}
	sib1, err := readSIB1(f.given("sib1"), file.Config)
	if err != nil {
		return s, err
	}
	s.barring = rrcmsg.Barring(sib1)
	if s.network, s.subscription, err = chooseNetwork(rrc.Networks(sib1), f.given("plmn"), file.UE); err != nil {
		return s, err
	}
	names, _ := f.Flags().GetStringSlice("granted")
	granted, err := parseGranted(names)
	s.identities = s.subscription.Identities(s.network.Network, granted)
	return s, err
}

func parseGranted(names []string) (granted uac.Indicators, err error) {
	for _, name := range names {
		switch strings.ToLower(strings.TrimSpace(name)) {
		case "mps", "1":
			granted.MPS = true
		case "mcs", "2":
			granted.MCS = true
		case "disaster", "3":
			granted.Disaster = true
		default:
			return granted, fmt.Errorf("--granted has %q; a network can grant mps, mcs and disaster", name)
		}
	}
	return granted, nil
}

// chooseNetwork picks one of the cell's networks, and reads the card that the UE would use there.
func chooseNetwork(listed []rrc.Listed, name *string, u config.UE) (rrc.Listed, uac.Subscription, error) {
	if len(listed) == 0 {
		return rrc.Listed{}, uac.Subscription{}, errors.New("the SIB1 lists no network that a UE may select: the cell is reserved, or not for stand-alone use")
	}
	wanted := func(l rrc.Listed) bool {
		return l.Network.SNPN && hasSNPN(u, l.Network) >= 0 || subscriptionIn(u, l.Network).AtHome(l.Network.PLMN)
	}
	if name != nil {
		id, err := config.ParseNetworkID(*name)
		if err != nil {
			return rrc.Listed{}, uac.Subscription{}, fmt.Errorf("--plmn %w", err)
		}
		wanted = func(l rrc.Listed) bool { return l.Network == id }
	}
	i := slices.IndexFunc(listed, wanted)
	if i < 0 && name != nil {
		var names []string
		for _, l := range listed {
			names = append(names, l.Network.String())
		}
		return rrc.Listed{}, uac.Subscription{}, fmt.Errorf("the SIB1 does not list %s; choose one of %s", *name, strings.Join(names, ", "))
	}
	chosen := listed[max(i, 0)]
	return chosen, subscriptionIn(u, chosen.Network), nil
}

func hasSNPN(u config.UE, n ident.NetworkID) int {
	return slices.IndexFunc(u.SNPNs, func(s config.SNPN) bool { return s.ID == n })
}

func subscriptionIn(u config.UE, n ident.NetworkID) uac.Subscription {
	profile := u.USIM
	if i := hasSNPN(u, n); i >= 0 {
		profile = u.SNPNs[i].Credentials
	} else if n.SNPN || u.NoUSIM {
		return uac.Subscription{}
	}
	card, _ := usim.New(profile) // loading the config has checked it
	return uac.SubscriptionOf(card)
}

// readSIB1 takes hex, a file of hex, or a cell's YAML. A cell's barring is as at the network's start.
func readSIB1(source *string, c config.Config) (*nrrrc.SIB1, error) {
	if source == nil {
		return gnb.SIB1(c.Network.For(c.UE).Cells[0], 0)
	}
	file, err := os.Open(*source)
	if err != nil {
		if pdu, notHex := parseHexDump([]byte(*source)); notHex == nil {
			return decodeSIB1(pdu)
		} else if !strings.ContainsAny(*source, "./") {
			return nil, fmt.Errorf("--sib1 is neither a file nor hex: %w", notHex)
		}
		return nil, fmt.Errorf("cannot read the SIB1: %w", err)
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxHexLine+1))
	if err != nil {
		return nil, fmt.Errorf("cannot read the SIB1: %w", err)
	}
	pdu, notHex := parseHexDump(data)
	switch {
	case notHex == nil && len(pdu) > 0:
		return decodeSIB1(pdu)
	case notHex != nil && !bytes.ContainsRune(data, ':'):
		return nil, fmt.Errorf("%s is neither YAML nor hex: %w", *source, notHex)
	}
	cell, err := config.ParseCell(*source, data, c.UE)
	if err != nil {
		return nil, err
	}
	return gnb.SIB1(cell, 0)
}

// parseHexDump reads one message that may span lines.
func parseHexDump(data []byte) (pdu []byte, err error) {
	if data, _, err = transform.Bytes(textunicode.BOMOverride(transform.Nop), data); err != nil {
		return nil, err
	}
	for line := range strings.Lines(string(data)) {
		octets, err := parseHex(line)
		if err != nil {
			return nil, err
		}
		pdu = append(pdu, octets...)
	}
	return pdu, nil
}

// decodeSIB1 takes a BCCH-DL-SCH message, as it is on the air.
func decodeSIB1(pdu []byte) (*nrrrc.SIB1, error) {
	const remedy = "give the whole BCCH-DL-SCH message, which `ueemu decode bcch-dl-sch` can show"
	var m nrrrc.BCCHDLSCHMessage
	if err := uper.Unmarshal(pdu, &m); err != nil {
		return nil, fmt.Errorf("the SIB1 does not decode: %w; %s", err, remedy)
	}
	if m.Message.C1 == nil || m.Message.C1.SystemInformationBlockType1 == nil {
		return nil, errors.New("the message is not a SIB1; " + remedy)
	}
	return m.Message.C1.SystemInformationBlockType1, nil
}
