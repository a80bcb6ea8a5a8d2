package config

import (
	"cmp"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/internal/pcsc"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/usim"
)

var (
	iniSection = regexp.MustCompile(`^\[\s*([\w.-]+)\s*\]$`)
	iniSetting = regexp.MustCompile(`^([\w.\[\]-]+)\s*=\s*(.*)$`)
	iniRemark  = regexp.MustCompile(`#.*|(^|\s);.*`)
)

// readINI follows Boost's program_options, and also takes quotes, capitals and comments after a semicolon.
func (s *settings) readINI(source string) error {
	section := ""
	for i, line := range strings.Split(source, "\n") {
		line = strings.TrimSpace(iniRemark.ReplaceAllString(line, ""))
		var err error
		if m := iniSection.FindStringSubmatch(line); m != nil {
			section = strings.ToLower(m[1])
			err = refuseBaseStation(section, i+1)
		} else if m := iniSetting.FindStringSubmatch(line); m != nil {
			err = s.addText(joined(".", section, strings.ToLower(m[1])), i+1, unquoted(strings.TrimSuffix(m[2], ";")))
		} else if line != "" {
			err = faultf("", "the line is neither a [section] nor a setting: write name = value, or start a comment with #").onLine(i + 1)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func unquoted(s string) string {
	if len(s) > 1 && s[0] == s[len(s)-1] && (s[0] == '"' || s[0] == '\'') {
		return s[1 : len(s)-1]
	}
	return s
}

var srsueExcuses = []excuse{
	{"usim.pin usim.reader", "it is for a card in a reader", nil},
	{"usim.imsi usim.k usim.op usim.opc usim.algo", "the card in the reader has its own", nil},
	{"usim", "a USIM has no such setting, so check its spelling", always},
	{"nas.user nas.pass", "ueemu sends no PAP or CHAP credentials", always},
	{"nas.force_imsi_attach", "without --state, each run starts from the IMSI", nil},
	{"slicing", "slicing.enable is off", nil},
	{"gw.netns", "the device is made in the namespace that ueemu runs in", always},
	{"gw.ip_netmask", "traffic takes the device when bound to it, or by the routes of a ueemu file", nil},
	{"rf.freq_offset", "the UE measures its frequency error, and corrects up to 10 ppm", isNotZero},
	{"rf.nof_antennas", "the physical layer has one antenna", func(s string) bool { return s != "1" }},
	{"rf", "this radio has no use for it", nil},
	{"rat.nr", "the UE finds the band from the frequency, and the rest in MIB and SIB1", nil},
	{"rat.eutra", "the physical layer is NR's alone", nil},
	{"rrc", "the UE's capabilities are fixed", nil},
	{"channel.dl.enable channel.ul.enable", "use the channel keys of a ueemu file", isOn},
	{"channel", "use the channel keys of a ueemu file", nil},
	{"pcap", "one capture has every layer; see --pcap", nil},
	{"log general gui", "see --verbose, --events and --http", nil},
	{"phy cfr expert stack ue", "it tunes srsUE's own code", nil},
	{"sim", "AT+CFUN switches the radio off and on", func(s string) bool { return isNotZero(s) && s != "-1" }},
}

// readSrsUE reads srsRAN 4G's ue.conf.
func (f *File) readSrsUE(source string) error {
	s := newSettings(f, SrsUE)
	f.names = map[string]string{"radio": "rf.device_args", "tun": "gw.ip_devname", "security.ciphering": "nas.eea", "security.integrity": "nas.eia"}
	if err := s.readINI(source); err != nil {
		return err
	}
	s.srsueUSIM()
	s.srsueSession()
	s.srsueRadio()
	take(s, &f.UE.TUN, func(name string) (string, error) { return name, checkTUN(name) }, "gw.ip_devname")
	var layers []string
	take(s, &layers, commaList(func(s string) (string, error) { return strings.ToLower(s), nil }), "pcap.enable")
	for _, layer := range []string{"mac_nr", "nas", "mac"} {
		if f.Pcap == "" && slices.Contains(layers, layer) {
			f.Pcap = "/tmp/ue_" + layer + ".pcap"
			take(s, &f.Pcap, parsePath, "pcap."+layer+"_filename")
		}
	}
	return s.finish(srsueExcuses)
}

func commaList[T any](parse func(string) (T, error)) func(string) ([]T, error) {
	return func(s string) (list []T, _ error) {
		for item := range strings.FieldsFuncSeq(s, func(r rune) bool { return r == ',' || r == ' ' }) {
			t, err := parse(item)
			if err != nil {
				return nil, err
			}
			list = append(list, t)
		}
		return list, nil
	}
}

func (s *settings) srsueUSIM() {
	u, p := &s.file.UE, &s.file.UE.USIM
	var imei ident.IMEI
	if take(s, &imei, parseIMEI, "usim.imei") && s.err == nil {
		completeEquipment(u, imei, "")
	}
	var inReader bool
	if take(s, &inReader, oneOf([]choice[bool]{{"soft", false}, {"pcsc", true}}), "usim.mode"); inReader {
		u.Reader.Name = pcsc.Any
		take(s, &u.Reader.Name, parseText, "usim.reader")
		take(s, &u.Reader.PIN.Code, digits[string](4, 8), "usim.pin")
		return
	}
	need := func(found bool, key string) {
		if !found {
			s.fail(faultf(key, "is missing: add it under [usim]").onLine(1))
		}
	}
	take(s, &p.Algorithm, oneOf([]choice[usim.Algorithm]{{"milenage", usim.Milenage}, {"xor", usim.XOR}}), "usim.algo")
	need(take(s, &p.IMSI, parseIMSI, "usim.imsi"), "usim.imsi")
	need(take(s, &p.K, secret(32), "usim.k"), "usim.k")
	op, opc := take(s, &p.OP, secret(32), "usim.op"), take(s, &p.OPc, secret(32), "usim.opc")
	need(op || opc || p.Algorithm == usim.XOR, "usim.opc")
	if op && opc {
		s.fail(faultf("usim.op", "is given with opc: keep the one that the core has"))
	}
}

func (s *settings) srsueSession() {
	u := &s.file.UE
	session := &u.Sessions[0]
	session.DNN = "" // the network's choice, as srsUE has it
	take(s, &session.DNN, parseDNN, "nas.apn")
	take(s, &session.Type, parseIPType, "nas.apn_protocol")
	take(s, &u.Ciphering, commaList(between[security.NEA](0, 3)), "nas.eea")
	take(s, &u.Integrity, commaList(between[security.NIA](0, 3)), "nas.eia")
	var sliced bool
	if take(s, &sliced, parseFlag, "slicing.enable"); !sliced {
		return
	}
	sst, sd := uint8(1), uint32(1)
	take(s, &sst, theirNumber[uint8](255), "slicing.nssai-sst")
	take(s, &sd, theirNumber[uint32](ident.NoSD), "slicing.nssai-sd")
	if typed := s.text("slicing.nssai-sd"); len(typed) == 6 && ident.IsDigits(typed) && sd > 9 {
		s.warn("slicing.nssai-sd", "is read as decimal, as srsUE reads it, which makes it 0x%06x: write 0x%s if it is hex", sd, typed)
	}
	slice := ident.NewSNSSAI(sst, cmp.Or(sd, ident.NoSD))
	session.Slice, u.Slices = &slice, []ident.SNSSAI{slice}
}

// parseFlag is a switch that may be a number.
func parseFlag(s string) (bool, error) {
	if s == "0" || s == "1" {
		return s == "1", nil
	}
	return parseBool(s)
}

// deviceArguments is a list such as tx_port=tcp://*:2001,base_srate=11.52e6, from which each is taken as it is used.
type deviceArguments [][2]string

func splitArguments(text string) (all deviceArguments) {
	for pair := range strings.SplitSeq(text, ",") {
		if name, value, ok := strings.Cut(pair, "="); ok {
			all = append(all, [2]string{strings.TrimSpace(name), strings.TrimSpace(value)})
		}
	}
	return all
}

// take also finds the name with the number of the first channel.
func (a *deviceArguments) take(name string) (value string) {
	if i := slices.IndexFunc(*a, func(pair [2]string) bool { return pair[0] == name || pair[0] == name+"0" }); i >= 0 {
		value = (*a)[i][1]
		*a = slices.Delete(*a, i, i+1)
	}
	return value
}

// forSoapy takes them all, after the driver's name.
func (a *deviceArguments) forSoapy(driver string) (text string) {
	if driver != "" {
		text = "driver=" + driver
	}
	for _, pair := range *a {
		text = joined(",", text, pair[0]+"="+pair[1])
	}
	*a = nil
	return text
}

// The defaults of srsUE.
const (
	srsueARFCN    = 368_500
	srsueBaseRate = "23.04e6"
)

func (s *settings) srsueRadio() {
	lte, nr := 1, 0
	take(s, &lte, between[int](0, 5), "rat.eutra.nof_carriers")
	take(s, &nr, between[int](0, 5), "rat.nr.nof_carriers")
	var name, text string
	take(s, &name, parseText, "rf.device_name")
	take(s, &text, parseText, "rf.device_args")
	arguments := splitArguments(text)

	var q query
	base := "soapy://127.0.0.1"
	if name = cmp.Or(strings.ToLower(name), "auto"); name == "auto" && strings.Contains(text, "rx_port") {
		name = "zmq" // where srsUE's search of its drivers would end
	}
	switch name {
	case "zmq":
		base = "zmq://"
		s.srsueZMQ(&q, &arguments)
	case "file":
		base = "file://" + strings.ReplaceAll(url.PathEscape(arguments.take("rx_file")), "%2F", "/")
		q.set("format", "cf32")
		s.baseRate(&q, &arguments)
	case "auto", "soapy":
		s.srsueSDR(&q, &arguments, "")
	case "uhd", "bladerf":
		s.srsueSDR(&q, &arguments, name)
	default:
		s.noRadio("soapy://", "rf.device_name", "is not one of zmq, file, uhd, bladeRF, soapy and auto: name a radio with --radio")
	}
	for _, pair := range arguments {
		s.file.Ignored = append(s.file.Ignored, Ignored{"rf.device_args: " + shownKey(pair[0]), "this radio has no use for it"})
	}

	centre, number := srsueARFCN, 0
	take(s, &centre, between[int](0, maxARFCN), "rat.nr.dl_nr_arfcn")
	q.set("arfcn", centre)
	if take(s, &number, between[int](0, maxARFCN), "rat.nr.ssb_nr_arfcn") {
		q.set("ssb", number)
	}
	if take(s, &number, between[int](15, 30), "rat.nr.ssb_scs") {
		q.set("scs", number)
	}
	switch {
	case nr == 0:
		s.noRadio("zmq://", "rat.nr.nof_carriers", "is 0 or missing, so the radio is LTE's, and the physical layer here is NR's: set it to 1, or name a radio with --radio")
	case s.file.noRadio == nil:
		s.file.UE.Radio = q.url(base)
	}
	if nr > 0 && lte > 0 {
		s.warn("rat.eutra.nof_carriers", "is not 0, which asks for NSA: the UE attaches to the NR cell alone")
	}
}

// baseRate is the rate of the samples on the link. srsUE decimates them to rf.srate, and ueemu need not.
func (s *settings) baseRate(q *query, arguments *deviceArguments) {
	rate, err := parseHertz(cmp.Or(arguments.take("base_srate"), srsueBaseRate))
	if err != nil {
		s.fail(faultf("rf.device_args", "has a base_srate that %v", err))
	}
	q.set("rate", rate)
}

func (s *settings) srsueZMQ(q *query, arguments *deviceArguments) {
	for _, end := range []string{"rx", "tx"} {
		port := arguments.take(end + "_port")
		if q.set(end, port); !strings.HasPrefix(port, "tcp://") {
			s.noRadio("zmq://", "rf.device_args", "has no %s_port that starts with tcp://, the only transport here: add one, or name a radio with --radio", end)
		}
		if arguments.take(end+"_type")+arguments.take(end+"_format") != "" {
			s.noRadio("zmq://", "rf.device_args", "has %s_type or %[1]s_format, and ueemu speaks REQ and REP with fc32 alone: remove it at both ends", end)
		}
	}
	s.baseRate(q, arguments)
}

// srsueSDR reaches the device through a SoapySDRServer on this host.
func (s *settings) srsueSDR(q *query, arguments *deviceArguments, driver string) {
	q.set("clock", arguments.take("clock"))
	q.set("rx_antenna", arguments.take("rxant"))
	q.set("tx_antenna", arguments.take("txant"))
	q.set("device", arguments.forSoapy(driver))
	for _, name := range []string{"rx_gain", "tx_gain"} {
		var gain float64 // one below zero asks for automatic gain, or the default
		if take(s, &gain, parseDecimal, "rf."+name+"[0]", "rf."+name) && gain >= 0 {
			q.set(name, gain)
		}
	}
	var advance int
	if s.text("rf.time_adv_nsamples") != "auto" && take(s, &advance, between[int](-10_000, 10_000), "rf.time_adv_nsamples") {
		q.set("advance", advance)
	}
	var rate int64
	if take(s, &rate, parseHertz, "rf.srate"); rate == 0 {
		s.noRadio("soapy://", "rf.srate", "is missing, and an SDR needs it: add it under [rf], or name a radio with --radio")
	}
	q.set("rate", rate)
}
