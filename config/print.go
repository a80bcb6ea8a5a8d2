package config

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/usim"
)

// masked stands for a secret in a printed config. A file that has it is refused.
const masked = "<masked>"

// secretKeys are the names whose single values are secret, wherever they stand.
var secretKeys = []string{"k", "op", "opc", "kamf", "private_key", "password", "pin", "pin2", "code", "puk"}

// YAML is the settings in effect as a commented file of ours, which reads back the same. What a flag or
// another program's file can set is written in full, and the other keys follow as the file had them.
// Keys, PINs and passwords are masked, unless reveal is true.
func (f *File) YAML(reveal bool) ([]byte, error) {
	var own value
	if f.Format == Native && f.root != nil {
		own = value{node: f.root, lines: map[string]int{}}
	}
	top := f.principal(own)
	if !reveal {
		mask(top.Node)
	}
	text, err := marshal(top.Node)
	return append([]byte(f.preface(reveal)), text...), err
}

func marshal(n *yaml.Node) ([]byte, error) {
	var text strings.Builder
	encoder := yaml.NewEncoder(&text)
	encoder.SetIndent(2)
	err := cmp.Or(encoder.Encode(n), encoder.Close())
	return []byte(text.String()), err
}

func (f *File) preface(reveal bool) string {
	lines := []string{"The settings in effect. docs/config.md has every key and its default."}
	if !reveal {
		lines = append(lines, "Secrets are masked: --show-keys prints them.")
	}
	if f.Format != Native {
		lines = append(lines, "", fmt.Sprintf("Read as a file of %s's.", f.Format))
	}
	if f.noRadio != nil && f.flags.Radio == nil {
		lines = append(lines, "The radio is not complete: "+(&Error{Key: f.noRadio.Key, Cause: f.noRadio.Cause, Remedy: f.noRadio.Remedy}).Error())
	}
	for _, setting := range f.Ignored {
		lines = append(lines, fmt.Sprintf("Ignored %s: %s", setting.Key, setting.Reason))
	}
	return strings.ReplaceAll("# "+strings.Join(lines, "\n# "), "# \n", "#\n") + "\n\n"
}

// section is a mapping that is being written.
type section struct{ *yaml.Node }

func newSection() section { return section{&yaml.Node{Kind: yaml.MappingNode}} }

func (s section) put(name string, n *yaml.Node, comment string) {
	key := &yaml.Node{Kind: yaml.ScalarNode, Value: name}
	if n.Kind == yaml.ScalarNode || n.Style == yaml.FlowStyle {
		n.LineComment = comment
	} else {
		key.LineComment = comment
	}
	s.Content = append(s.Content, key, n)
}

// carry copies the keys of the file's own section, save for those that have been written or are to be left out.
func (s section) carry(own value, but ...string) {
	for pair := range slices.Chunk(s.Content, 2) {
		but = append(but, pair[0].Value)
	}
	for _, e := range entriesOf(own) {
		if !slices.Contains(but, e.name) {
			s.put(e.name, expanded(e.node), "")
		}
	}
}

// entriesOf is for a value that has been read, so that it has no faults.
func entriesOf(v value) []entry {
	if v.node == nil || v.node.Kind != yaml.MappingNode {
		return nil
	}
	entries, _ := v.entries()
	return entries
}

func (v value) section(name string) value {
	for _, e := range entriesOf(v) {
		if e.name == name {
			return value{node: e.node, lines: v.lines}
		}
	}
	return value{}
}

// expanded is a copy with no aliases, merges or comments.
func expanded(n *yaml.Node) *yaml.Node {
	switch n = resolved(n); n.Kind {
	case yaml.MappingNode:
		s := newSection()
		s.carry(value{node: n, lines: map[string]int{}})
		return s.Node
	case yaml.SequenceNode:
		return list(n.Content, expanded)
	}
	copied := &yaml.Node{Kind: yaml.ScalarNode, Value: strings.TrimSpace(n.Value)}
	if (value{node: n}).quoted() { // which decides how a slice's sd is read
		copied.Style = yaml.DoubleQuotedStyle
	}
	return copied
}

func mask(n *yaml.Node) {
	for i, child := range n.Content {
		if n.Kind == yaml.MappingNode && i%2 == 1 && child.Kind == yaml.ScalarNode && slices.Contains(secretKeys, n.Content[i-1].Value) {
			child.Value, child.Style = masked, 0
		}
		mask(child)
	}
}

var nullWord = regexp.MustCompile(`^(~|(?i:null)|)$`)

func word(v any) *yaml.Node {
	n := &yaml.Node{Kind: yaml.ScalarNode, Value: fmt.Sprint(v)}
	if nullWord.MatchString(n.Value) {
		n.Style = yaml.DoubleQuotedStyle
	}
	return n
}

func lower[T any](v T) *yaml.Node { return word(strings.ToLower(fmt.Sprint(v))) }

func onOff(on bool) *yaml.Node { return word(map[bool]string{true: "on", false: "off"}[on]) }

func pathOrOff(path string) *yaml.Node { return word(cmp.Or(path, "off")) }

// list puts single values on one line.
func list[T any](items []T, item func(T) *yaml.Node) *yaml.Node {
	n := &yaml.Node{Kind: yaml.SequenceNode, Style: yaml.FlowStyle}
	for _, t := range items {
		child := item(t)
		if n.Content = append(n.Content, child); child.Kind != yaml.ScalarNode && child.Style != yaml.FlowStyle {
			n.Style = 0
		}
	}
	return n
}

func (f *File) principal(own value) section {
	u, s := f.UE, newSection()
	s.put("radio", word(u.Radio), "sim is the built-in network")
	s.put("tun", pathOrOff(u.TUN), "the first session's device")
	if f.AT != "" {
		s.put("at", word(f.AT), "where AT commands are taken")
	}
	s.put("state", pathOrOff(u.State), "the folder that keeps the USIM between runs")
	s.put("pcap", pathOrOff(f.Pcap), "a capture for Wireshark")
	s.put("events", pathOrOff(f.Events), "JSON lines, or - for standard output")
	s.put("uac", onOff(!u.SkipBarring), "obey the cell's barring")
	s.put("imei", word(u.IMEI), "")
	s.put("imeisv", word(u.IMEISV), "")
	switch {
	case u.Reader.Name != "":
		reader := newSection()
		reader.put("name", word(u.Reader.Name), "")
		if u.Reader.PIN.Code != "" {
			reader.put("pin", word(u.Reader.PIN.Code), "")
		}
		s.put("reader", reader.Node, "a real SIM, through pcscd")
	case u.NoUSIM:
		s.put("usim", word("none"), "emergency calls only")
	default:
		s.put("usim", usimSection(u.USIM, own.section("usim")).Node, "the subscriber, as the core has it")
	}
	s.put("sessions", list(u.Sessions, sessionSection), "PDU sessions, by their numbers in AT commands")
	s.put("slices", list(u.Slices, sliceSection), "the configured NSSAI")
	s.put("default_slices", list(u.DefaultSlices, sliceSection), "")

	offered, rates := newSection(), newSection()
	offered.put("ciphering", list(u.Ciphering, lower), "")
	offered.put("integrity", list(u.Integrity, lower), "")
	names := map[nas.IntegrityRate]string{nas.IntegrityFullRate: "full", nas.Integrity64kbps: "64kbps", nas.IntegrityNull: "null"}
	rates.put("uplink", word(names[u.IntegrityRate.Uplink]), "")
	rates.put("downlink", word(names[u.IntegrityRate.Downlink]), "")
	rates.Style = yaml.FlowStyle
	offered.put("integrity_max_rate", rates.Node, "")
	s.put("security", offered.Node, "what the UE offers")

	ims := newSection()
	ims.put("enabled", onOff(!u.IMS.Disabled), "")
	ims.carry(own.section("ims"))
	s.put("ims", ims.Node, "calls and SMS over IP")
	if fleet := fleetSection(f.Fleet, own.section("fleet")); fleet.Content != nil {
		s.put("fleet", fleet.Node, "many UEs of the one")
	}
	s.carry(own)
	return s
}

func fleetSection(f Fleet, own value) section {
	s := newSection()
	put := func(given bool, name string, v any) {
		if given {
			s.put(name, word(v), "")
		}
	}
	put(f.Count != 0, "count", f.Count)
	put(f.Rate != 0, "rate", f.Rate)
	put(f.Subscribers != "", "subscribers", f.Subscribers)
	devices := map[Devices]string{EachDevice: "each", SharedDevice: "shared", NoDevices: "none"}[f.Devices]
	put(devices != "", "devices", devices)
	put(f.Duration != 0, "duration", f.Duration)
	put(f.Once, "once", "on")
	put(f.Timeout != 0, "timeout", f.Timeout)
	put(f.Tolerance != 0, "tolerance", fmt.Sprintf("%.12g%%", 100*f.Tolerance))
	s.carry(own, "subscribers", "once", "tolerance")
	return s
}

func usimSection(p usim.Profile, own value) section {
	s := newSection()
	imsi := cmp.Or(p.IMSI, usim.DefaultIMSI)
	s.put("imsi", word(imsi), "")
	if p.MNCDigits != 0 {
		s.put("mnc", word(imsi[3:3+p.MNCDigits]), "two digits and three are different networks")
	}
	s.put("algorithm", word(map[usim.Algorithm]string{usim.Milenage: "milenage", usim.TUAK: "tuak", usim.XOR: "xor"}[p.Algorithm]), "")
	key := func(name string, k security.Secret, public string) {
		if !k.IsZero() {
			s.put(name, word(hex.EncodeToString(k.Reveal())), "")
		} else if public != "" {
			s.put(name, word(public), "the default, which is public")
		}
	}
	key("k", p.K, usim.DefaultK)
	if p.OP.IsZero() && p.Algorithm == usim.Milenage {
		key("opc", p.OPc, usim.DefaultOPc)
	} else {
		key("opc", p.OPc, "")
		key("op", p.OP, "")
	}
	if p.SUCIKeys != nil {
		s.put("suci", list(p.SUCIKeys, suciSection), "how the IMSI is concealed")
	}
	if p.RoutingIndicator != "" {
		s.put("routing_indicator", word(p.RoutingIndicator), "")
	}
	if p.AccessClasses != nil {
		s.put("access_classes", list(p.AccessClasses, lower), "")
	}
	s.put("mps", onOff(p.MPS), "access identity 1")
	s.put("mcs", onOff(p.MCS), "access identity 2")
	s.carry(own, "mcc", "mnc", "op", "opc")
	return s
}

func suciSection(k security.HomeNetworkKey) *yaml.Node {
	s := newSection()
	s.put("scheme", word([]string{"null", "profile_a", "profile_b"}[k.Scheme]), "")
	s.put("key_id", word(k.ID), "")
	if k.Public != nil {
		s.put("public_key", word(hex.EncodeToString(k.Public)), "")
	}
	return s.Node
}

func sliceSection(slice ident.SNSSAI) *yaml.Node {
	s := newSection()
	if s.put("sst", word(slice.SST), ""); slice.HasSD {
		s.put("sd", word(fmt.Sprintf("0x%06x", slice.SD)), "")
	}
	s.Style = yaml.FlowStyle
	return s.Node
}

func sessionSection(session Session) *yaml.Node {
	s := newSection()
	s.put("cid", word(strconv.Itoa(int(session.CID))), "")
	if session.DNN != "" {
		s.put("dnn", word(session.DNN), "")
	}
	s.put("type", word([]string{modem.IPv4: "ipv4", modem.IPv6: "ipv6", modem.IPv4v6: "ipv4v6"}[session.Type]), "")
	if session.Slice != nil {
		s.put("slice", sliceSection(*session.Slice), "")
	}
	s.put("auto", onOff(session.Auto), "comes up once the UE is registered")
	if session.App != (ident.App{}) {
		app := newSection()
		os, _ := session.App.OS.MarshalText()
		app.put("os", word(string(os)), "")
		app.put("id", word(session.App.ID), "")
		s.put("app", app.Node, "")
	}
	if session.OverrideEAB {
		s.put("override_eab", onOff(true), "")
	}
	if session.Routes != nil {
		s.put("routes", list(session.Routes, lower), "")
	}
	return s.Node
}
