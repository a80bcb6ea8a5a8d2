package config

import (
	"cmp"
	"net"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/internal/arfcn"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/security"
)

// What OAI's UE takes for a setting that its file leaves out. The keys are public.
const (
	oaiIMSI   = "2089900007487"
	oaiK      = "fec86ba6eb707ed08905757b1bb44b8f"
	oaiOPc    = "c42449363bbad02b66d16bc975d77cc1"
	oaiIMEISV = "6754567890123413"
	oaiDNN    = "oai"
	oaiPRBs   = 106
	oaiPort   = 4043
)

const oneUE = "this is one UE, and --count makes more"

var oaiExcuses = []excuse{
	{"uicc0.amf", "the AMF field comes in the network's challenge", nil},
	{"uicc0.sqn", "the USIM starts from zero, and takes the network's sequence number", nil},
	{"uicc0.dnn uicc0.nssai_sst uicc0.nssai_sd", "pdu_sessions takes its place", nil},
	{"uicc0", "a USIM has no such setting, so check its spelling", always},
	{"uicc1.imsi num-ues", oneUE, func(s string) bool { return s != "1" }},
	{"uicc1 uicc2 uicc3 uicc4 uicc5 uicc6 uicc7 uicc8 uicc9", oneUE, nil},
	{"rfsimulator.options", "use the channel keys of a ueemu file", func(s string) bool { return s == "chanmod" }},
	{"channelmod rfsimulator", "use the channel keys of a ueemu file", nil},
	{"ue-rxgain ue-txgain", "OAI's gains are on a scale of its own, so give rx_gain and tx_gain in --radio", always},
	{"ue-nb-ant-rx ue-nb-ant-tx", "the physical layer has one antenna", func(s string) bool { return s != "1" }},
	{"position0", "it is for satellite cells, which ueemu does not have", nil},
	{"CO ue-fo-compensation cont-fo-comp agc", "the UE finds this out by itself", nil},
	{"uecap_file", "the UE's capabilities are fixed", nil},
	{"log_config", "see --verbose and --events", nil},
	{"thread-pool", "it tunes OAI's own code", nil},
	{"phy-test do-ra nsa sl-mode", "the UE attaches to a standalone cell", isNotZero},
}

// isOAI reports whether a YAML file is an OAI UE's.
func isOAI(top value) (bool, error) {
	entries, err := top.entries()
	for _, e := range entries {
		err = cmp.Or(err, refuseBaseStation(e.name, e.line))
	}
	return slices.ContainsFunc(entries, func(e entry) bool { return e.name == "uicc0" || e.name == "rfsimulator" }), err
}

// readYAML gives each single value its path, as readLibconfig does.
func (s *settings) readYAML(v value) (err error) {
	if err := checkPath(v.key, v.line); err != nil {
		return err
	}
	switch v.node.Kind {
	case yaml.MappingNode:
		var entries []entry
		entries, err = v.entries()
		for i := 0; i < len(entries) && err == nil; i++ {
			e := entries[i]
			err = s.readYAML(value{e.node, joined(".", v.key, e.name), e.line, v.lines})
		}
	case yaml.SequenceNode:
		for i := 0; i < len(v.node.Content) && err == nil; i++ {
			n := v.node.Content[i]
			err = s.readYAML(value{resolved(n), indexed(v.key, i), n.Line, v.lines})
		}
	default:
		err = s.add(v.key, v.line, v.node)
	}
	return err
}

// readOAI reads the file of nr-uesoftmodem -O, in which any of its flags may stand too.
func (f *File) readOAI(parse func(*settings) error) error {
	s := newSettings(f, OAI)
	f.names = map[string]string{"radio": "C", "usim.imsi": "uicc0.imsi", "usim.mnc": "uicc0.nmc_size"}
	if err := parse(s); err != nil {
		return err
	}
	for _, key := range []string{"uicc0.imsi", "uicc0.key", "uicc0.opc"} {
		if _, given := s.index[key]; given && s.text(key) == "" { // which must not pass for the default
			s.fail(faultf(key, "%v", errEmpty))
		}
	}
	p := &f.UE.USIM
	p.IMSI, p.MNCDigits, p.K, p.OPc = oaiIMSI, 2, security.MustSecret(oaiK), security.MustSecret(oaiOPc)
	take(s, &p.IMSI, parseIMSI, "uicc0.imsi")
	take(s, &p.MNCDigits, between[int](2, 3), "uicc0.nmc_size")
	take(s, &p.K, secret(32), "uicc0.key")
	take(s, &p.OPc, secret(32), "uicc0.opc")
	imeisv := ident.IMEISV(oaiIMEISV)
	if take(s, &imeisv, parseIMEISV, "uicc0.imeisv"); s.err == nil {
		completeEquipment(&f.UE, "", imeisv)
	}
	s.oaiSessions()
	s.oaiRadio()
	return s.finish(oaiExcuses)
}

// oaiSessions reads the list of later releases, or else the one session of uicc0 itself.
func (s *settings) oaiSessions() {
	u := &s.file.UE
	var sections []string
	for i := 0; s.has(indexed("uicc0.pdu_sessions", i)) && i <= int(modem.MaxCID); i++ {
		sections = append(sections, indexed("uicc0.pdu_sessions", i))
	}
	if u.Sessions = nil; sections == nil {
		sections = []string{"uicc0"}
	}
	for i, section := range sections {
		session := Session{Context: modem.Context{DNN: oaiDNN, Auto: true}}
		sst, sd := uint8(1), uint32(ident.NoSD)
		take(s, &session.DNN, parseDNN, section+".dnn")
		take(s, &session.Type, parseIPType, section+".type")
		take(s, &session.CID, between[modem.CID](1, int64(modem.MaxCID)), section+".id")
		take(s, &sst, between[uint8](0, 255), section+".nssai_sst")
		take(s, &sd, between[uint32](0, ident.NoSD), section+".nssai_sd")
		session.Slice = new(ident.NewSNSSAI(sst, sd))
		u.Sessions, u.Slices = append(u.Sessions, session), distinct(append(u.Slices, *session.Slice))
		s.file.names[indexed("sessions", i)], s.file.names[indexed("sessions", i)+".cid"] = section, section+".id"
	}
	numberSessions(u.Sessions)
}

// oaiRate is the sample rate that OAI's gNB and UE both choose: the least power of two of subcarriers that
// holds the carrier, or with its flag E three quarters of that, or of the next where that is too few.
func oaiRate(prbs, numerology int, threeQuarters bool) int {
	size := 512
	for size <= 12*prbs {
		size *= 2
	}
	if threeQuarters {
		if size = size * 3 / 4; size <= 12*prbs {
			size *= 2
		}
	}
	return size * 15_000 << numerology
}

func (s *settings) oaiRadio() {
	var q query
	base := s.oaiDevice(&q)
	prbs, numerology, band, first := oaiPRBs, 1, 0, 0
	var hz int64
	var threeQuarters, scan bool
	take(s, &prbs, between[int](11, 275), "r", "cells[0].N_RB_DL")
	take(s, &numerology, between[int](0, 4), "numerology", "cells[0].numerology")
	take(s, &threeQuarters, parseFlag, "E")
	take(s, &scan, parseFlag, "ue-scan-carrier")
	take(s, &hz, parseHertz, "C", "cells[0].rf_freq")
	q.set("rate", oaiRate(prbs, numerology, threeQuarters))
	if take(s, &band, between[int](1, 1024), "band", "cells[0].band") {
		q.set("band", band)
	}
	if take(s, &first, between[int](0, 12*275), "ssb", "cells[0].ssb_start") && !scan && hz != 0 {
		// OAI counts the SSB's first subcarrier from the carrier's, and an ARFCN names the SSB's middle.
		q.set("ssb", arfcn.Nearest(float64(hz)+float64((first+120-6*prbs)*15_000<<numerology)))
	}
	switch {
	case s.file.noRadio != nil:
	case numerology > 1:
		s.noRadio(base, "numerology", "is %d, and the physical layer here has 15 and 30 kHz: use 0 or 1", numerology)
	case hz == 0:
		s.noRadio(q.url(base), "", "the file does not give the cell's frequency, which OAI takes as -C: add C to it in hertz, or --radio '%s&arfcn=N' with the NR-ARFCN of the carrier's centre", q.url(base))
	default:
		q.set("arfcn", arfcn.Nearest(float64(hz)))
		s.file.UE.Radio = q.url(base)
	}
}

// oaiDevice returns the start of the radio's URL. A file that could mean either gets the simulator, which transmits nothing.
func (s *settings) oaiDevice(q *query) string {
	simulated := s.has("rfsimulator") || !s.has("usrp-args")
	said := take(s, &simulated, parseFlag, "rfsim")
	if !simulated {
		text, clock := "type=b200", ""
		take(s, &text, parseText, "usrp-args")
		take(s, &clock, oneOf([]choice[string]{{"0", ""}, {"1", "external"}, {"2", "gpsdo"}}), "clock-source")
		arguments := splitArguments(text)
		q.set("clock", cmp.Or(arguments.take("clock_source"), clock))
		q.set("device", arguments.forSoapy("uhd"))
		var advance int
		if take(s, &advance, between[int](-10_000, 10_000), "A") {
			q.set("advance", advance)
		}
		return "soapy://127.0.0.1"
	}
	if !said && s.has("usrp-args") {
		s.warn("usrp-args", "is ignored, as the file has rfsimulator too: add rfsim = 0 to use the SDR")
	}
	host, port := "127.0.0.1", oaiPort
	take(s, &host, parseHost, "rfsimulator.serveraddr", "rfsimulator[0].serveraddr")
	take(s, &port, between[int](1, 1<<16-1), "rfsimulator.serverport", "rfsimulator[0].serverport")
	if word := strings.ToLower(host); word == "server" || word == "enb" {
		s.noRadio("rfsim://", "rfsimulator.serveraddr", "makes the UE the simulator's server, and ueemu is only a client: make the gNB the server, and give its address")
	}
	if port != oaiPort {
		host = net.JoinHostPort(strings.Trim(host, "[]"), strconv.Itoa(port))
	}
	return "rfsim://" + host
}
