package config

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	utf "golang.org/x/text/encoding/unicode"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/usim"
)

const (
	srsueUSIM = "[usim]\nimsi = 999700000000007\nk = " + testK + "\nop = " + testOP + "\n"
	srsueNR   = "[rat.eutra]\nnof_carriers = 0\n[rat.nr]\nnof_carriers = 1\n"
	srsueZMQ  = "[rf]\ndevice_name = zmq\ndevice_args = tx_port=tcp://*:2001,rx_port=tcp://10.0.0.1:2000,base_srate=11.52e6,id=ue\n"
	srsueFull = "# café\n" + srsueZMQ + "srate = 5.76e6\nfreq_offset = 300\n" + srsueNR + "dl_nr_arfcn = 632628\nssb_nr_arfcn = 632640\nssb_scs = 30\n" +
		srsueUSIM + "imei = 353490069873319 # of a phone\n[nas]\napn = srsapn\napn_protocol = ipv4v6\neea = 0,2\neia = 2\n" +
		"[slicing]\nenable = true\nnssai-sst = 2\nnssai-sd = 66051\n[gw]\nip_devname = tun_srsue\n[pcap]\nenable = nas,mac_nr\nmac_nr_filename = /tmp/x.pcap\n"

	oaiConf = `# café
uicc0 = {
  imsi = "999700" "000000007"; key = "` + testK + `"
  opc : "` + testOP + `", /* a comment
  of two lines */ dnn = "web"; // and another
  nssai_sst = 2; nssai_sd = 0x010203; amf = "8000";
}
rfsimulator = { serveraddr = "10.0.0.1"; serverport = 4044; options = ("chanmod"); };
C = 3619200000L; r = 106; E = 1; ssb = 516; band = 78
`
	oaiYAML = "# café\nuicc0:\n  imsi: 999700000000007\n  key: " + testK + "\n  opc: " + testOP + "\n  dnn: web\n  nssai_sst: 2\n  nssai_sd: 66051\n  amf: 8000\n" +
		"rfsimulator: {serveraddr: 10.0.0.1, serverport: 4044, options: [chanmod]}\nC: 3619200000\nr: 106\nE: 1\nssb: 516\nband: 78\n"
)

func parseFile(t *testing.T, source string) *File {
	t.Helper()
	f, err := ParseFile("ue.yaml", []byte(source))
	if err != nil {
		t.Fatal(err)
	}
	return &f
}

func ignoredKeys(f *File) (keys []string) {
	for _, setting := range f.Ignored {
		keys = append(keys, setting.Key)
	}
	return keys
}

func TestSrsUEFile(t *testing.T) {
	f, want := parseFile(t, srsueFull), Default()
	slice := ident.NewSNSSAI(2, 0x010203)
	u := &want.UE
	u.Radio = "zmq://?rx=tcp://10.0.0.1:2000&tx=tcp://*:2001&rate=11520000&arfcn=632628&ssb=632640&scs=30"
	u.USIM = usim.Profile{IMSI: "999700000000007", K: security.MustSecret(testK), OP: security.MustSecret(testOP)}
	u.IMEI, u.IMEISV, u.TUN, u.IMS.Disabled, want.Pcap = "353490069873319", "3534900698733101", "tun_srsue", true, "/tmp/x.pcap"
	u.Sessions = []Session{{Context: modem.Context{CID: 1, DNN: "srsapn", Type: modem.IPv4v6, Slice: &slice, Auto: true}}}
	u.Slices, u.Ciphering, u.Integrity = []ident.SNSSAI{slice}, []security.NEA{0, 2}, []security.NIA{2}
	same(t, "config", f.Config, want)
	same(t, "ignored", ignoredKeys(f), []string{"rf.device_args: id", "rf.srate", "rf.freq_offset"})
	same(t, "warnings", f.Warnings, []string{"ue.yaml:6: rf.freq_offset is ignored: the UE measures its frequency error, and corrects up to 10 ppm"})
}

func TestSrsUEFileWithACardInAReader(t *testing.T) {
	f := parseFile(t, "[usim]\nmode = pcsc\npin = 0012\nimsi = 001010123456789\n[rf]\ndevice_name = zmq\n")
	same(t, "reader", f.UE.Reader, Reader{Name: "any", PIN: usim.PIN{Code: "0012"}})
	same(t, "profile", f.UE.USIM, usim.Profile{})
	same(t, "ignored", ignoredKeys(f), []string{"usim.imsi"})
}

func TestOAIFiles(t *testing.T) {
	want := Default()
	slice := ident.NewSNSSAI(2, 0x010203)
	u := &want.UE
	u.Radio = "rfsim://10.0.0.1:4044?rate=46080000&band=78&ssb=641280&arfcn=641280"
	u.USIM = usim.Profile{IMSI: "999700000000007", MNCDigits: 2, K: security.MustSecret(testK), OPc: security.MustSecret(testOP)}
	u.IMEI, u.IMEISV, u.IMS.Disabled = "675456789012349", oaiIMEISV, true
	u.Sessions, u.Slices = []Session{{Context: modem.Context{CID: 1, DNN: "web", Slice: &slice, Auto: true}}}, []ident.SNSSAI{slice}
	for _, source := range []string{oaiConf, oaiYAML} {
		f := parseFile(t, source)
		same(t, "config", f.Config, want)
		same(t, "ignored", ignoredKeys(f), []string{"uicc0.amf", "rfsimulator.options[0]"})
	}

	later := parseFile(t, `uicc0 = { pdu_sessions = ({ dnn = "a"; nssai_sst = 1; }, { id = 5; dnn = "b"; type = "IPV6"; nssai_sst = 1; }); }`)
	plain := ident.NewSNSSAI(1, ident.NoSD)
	same(t, "sessions", later.UE.Sessions, []Session{
		{Context: modem.Context{CID: 1, DNN: "a", Slice: &plain, Auto: true}},
		{Context: modem.Context{CID: 5, DNN: "b", Type: modem.IPv6, Slice: &plain, Auto: true}},
	})
	same(t, "default IMSI", later.UE.USIM.IMSI, oaiIMSI)
}

func TestForeignRadios(t *testing.T) {
	const sdr = srsueUSIM + srsueNR + "[rf]\nsrate = 23.04e6\n"
	for source, want := range map[string]string{
		sdr + "device_name = UHD\ndevice_args = type=b200, clock=external\ntx_gain = 50\nrx_gain = -1\ntime_adv_nsamples = 300": "soapy://127.0.0.1?clock=external&device=driver=uhd,type=b200&tx_gain=50&advance=300&rate=23040000&arfcn=368500",

		sdr + "device_args = tx_port0=tcp://a:1,rx_port0=tcp://b:2":        "zmq://?rx=tcp://b:2&tx=tcp://a:1&rate=23040000&arfcn=368500",
		sdr + "device_name = soapy\ndevice_args = rxant=LNAW,txant=BAND 1": "soapy://127.0.0.1?rx_antenna=LNAW&tx_antenna=BAND%201&rate=23040000&arfcn=368500",
		sdr + "device_name = file\ndevice_args = rx_file=/a/b?&c":          "file:///a/b%3F&c?format=cf32&rate=23040000&arfcn=368500",

		`uicc0 = {}; usrp-args = "serial=1"; clock-source = 2; C = 1842500000; r = 52; numerology = 0; A = 90`: "soapy://127.0.0.1?clock=gpsdo&device=driver=uhd,serial=1&advance=90&rate=15360000&arfcn=368500",

		`uicc0 = {}; usrp-args = "serial=1"; rfsim = 1; C = 3319680000; r = 51; ssb = 186`: "rfsim://127.0.0.1?rate=30720000&ssb=621312&arfcn=621312",
		`rfsimulator = ({ serveraddr = "::1"; }); C = 3619200000`:                          "rfsim://[::1]?rate=61440000&arfcn=641280",
	} {
		u := parseFile(t, source).UE
		same(t, source, u.Radio, want)
		if _, err := u.SampleRadio(); err != nil {
			t.Error(err)
		}
	}
}

// The figures are those of get_samplerate_and_bw in OAI's nr_common.c.
func TestOAIRates(t *testing.T) {
	for _, c := range [][4]int{ // numerology, PRBs, ksps without E and with it
		{0, 25, 7680, 5760}, {0, 52, 15360, 11520}, {0, 106, 30720, 23040}, {0, 133, 30720}, {0, 160, 30720}, {0, 188, 61440, 46080},
		{0, 216, 61440, 46080}, {0, 242, 61440, 46080}, {0, 270, 61440, 92160}, {1, 24, 15360, 11520}, {1, 51, 30720, 23040},
		{1, 92, 61440, 46080}, {1, 106, 61440, 46080}, {1, 119, 61440, 46080}, {1, 133, 61440}, {1, 162, 61440}, {1, 189, 122880, 92160},
		{1, 217, 122880, 92160}, {1, 273, 122880, 184320},
	} {
		if full, less := oaiRate(c[1], c[0], false), oaiRate(c[1], c[0], true); full != 1000*c[2] || c[3] != 0 && less != 1000*c[3] {
			t.Errorf("%v: got %d and %d", c, full, less)
		}
	}
}

func TestAFileWithNoWholeRadioSaysWhatIsMissing(t *testing.T) {
	for source, want := range map[string]string{
		"uicc0: {}\nrfsimulator: {serveraddr: gnb}":                          "ue.yaml: the file does not give the cell's frequency, which OAI takes as -C: add C to it in hertz, or --radio 'rfsim://gnb?rate=61440000&arfcn=N'",
		"C: 3619200000\nrfsimulator: {serveraddr: server}":                   "ue.yaml:2: rfsimulator.serveraddr makes the UE the simulator's server",
		"uicc0: {}\nC: 27533280000\nnumerology: 3":                           "ue.yaml:3: numerology is 3",
		srsueUSIM + srsueZMQ:                                                 "ue.yaml: rat.nr.nof_carriers is 0 or missing",
		srsueUSIM + srsueNR:                                                  "ue.yaml: rf.srate is missing",
		srsueUSIM + srsueNR + "[rf]\ndevice_name = zmq":                      "ue.yaml: rf.device_args has no tx_port",
		srsueUSIM + srsueNR + "[rf]\ndevice_name = skiq":                     "ue.yaml:10: rf.device_name is not one of",
		srsueUSIM + srsueNR + srsueZMQ[:len(srsueZMQ)-1] + ",rx_format=sc16": "ue.yaml:11: rf.device_args has rx_type or rx_format",
	} {
		f := parseFile(t, source)
		_, err := f.UE.SampleRadio()
		if err == nil {
			t.Fatalf("%s gives the radio %s", source, f.UE.Radio)
		}
		if got := f.ErrorAt("radio", err).Error(); !strings.HasPrefix(got, want) {
			t.Errorf("\n got %s\nwant %s", got, want)
		}
		if err := f.Apply(Overrides{Radio: new("rls://x")}); err != nil || !strings.HasPrefix(f.ErrorAt("radio", fs.ErrInvalid).Error(), "--radio") {
			t.Errorf("--radio does not take the file's place: %v", err)
		}
	}
}

func TestForeignErrors(t *testing.T) {
	wantErrors(t, [][2]string{
		{srsueUSIM + "opc = " + testOP, "4: usim.op is given with opc: keep the one that the core has"},
		{srsueUSIM + "k = " + testK, "5: usim.k is given twice, first on line 3: keep one"},
		{srsueUSIM + testK, "5: the line is neither a [section] nor a setting: write name = value, or start a comment with #"},
		{"[usim]\nimsi = 001010000000001\nk = " + testK[2:], "3: usim.k has 30 hex digits, want 32"},
		{"[usim]\nimsi = 001010000000001\nk = " + testK + "\nocp = " + testOP, "1: usim.opc is missing: add it under [usim]"},
		{"[rf]\n[enb]\n", "2: enb makes this an srsRAN base station's file: give the UE's file, which has [usim]"},
		{"cu_cp: {}", "1: cu_cp makes this an srsRAN base station's file: give the UE's file, which has [usim]"},
		{`Active_gNBs = ("a");`, "1: Active_gNBs makes this an OAI base station's file: give the UE's file, which has uicc0"},
		{"uicc0 = {\n key = \"" + testK[1:] + "\";\n}", "2: uicc0.key has 31 hex digits, want 32"},
		{"uicc0 = {\n key = \"" + testK + ";\n}", "2: this is not libconfig, which wants a value here: check the quotes and brackets"},
		{"uicc0 = {\n dnn = “a”;\n}", "2: a value is in curly or single quotes: use straight double ones"},
		{"uicc0:\n  key:\n", "2: uicc0.key is empty: give a value, or leave it out"},
		{"uicc0 = {\n", "2: the file ends where a setting's name should be: look for a bracket that is not closed"},
		{"uicc0 = " + strings.Repeat("(", 100_000), "1: the file nests more than 32 deep: look for a stray bracket"},
		{"uicc0: {nssai_sd: 010203}", "1: uicc0.nssai_sd has a leading zero, so it could be decimal, octal or hex: drop the zero, or write 0x before hex"},
	})
}

func TestAMisspeltKeyDrawsAWarningThatQuotesNoSecret(t *testing.T) {
	f := parseFile(t, "uicc0:\n  ocp: "+testOP+"\n  key"+testK+": 1\n")
	same(t, "warnings", f.Warnings, []string{
		"ue.yaml:2: uicc0.ocp is ignored: a USIM has no such setting, so check its spelling",
		"ue.yaml:3: a setting is ignored: a USIM has no such setting, so check its spelling",
	})
}

func TestIncludes(t *testing.T) {
	dir := t.TempDir()
	load := func(main, other string) (File, error) {
		for name, text := range map[string]string{"ue.conf": main, "other.conf": other} {
			if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		return LoadFile(filepath.Join(dir, "ue.conf"))
	}
	f, err := load("uicc0 = {\n@include \"other.conf\"\n}\n@include \"absent.conf\"\n", `imsi = "001010000000009";`)
	if err != nil || f.UE.USIM.IMSI != "001010000000009" || len(f.Warnings) != 1 || !strings.Contains(f.Warnings[0], "ue.conf:4: include is ignored") {
		t.Errorf("got %v, %q, %v", f.UE.USIM.IMSI, f.Warnings, err)
	}
	for other, want := range map[string]string{
		"\nx = ;":               "other.conf:2: this is not libconfig",
		`@include "other.conf"`: "other.conf:1: there are more than 16 includes",
		`@include "."`:          "not a regular file",
	} {
		if _, err := load(`@include "other.conf"`, other); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestForeignFilesAsPeopleSaveThem(t *testing.T) {
	spaced := "0x" + strings.ToUpper(testK[:8]+" "+testK[8:16]+" "+testK[16:])
	for _, source := range []string{srsueFull, oaiConf, oaiYAML} {
		want := printed(t, parseFile(t, source), true)
		for name, saved := range map[string]string{
			"BOM":     "\ufeff" + source,
			"UTF-16":  must(utf.UTF16(utf.LittleEndian, utf.UseBOM).NewEncoder().String(source)),
			"Latin-1": must(charmap.ISO8859_1.NewEncoder().String(source)),
			"CRLF":    strings.ReplaceAll(source, "\n", "\r\n"),
			"key":     strings.ReplaceAll(source, testK, spaced),
		} {
			same(t, name, printed(t, parseFile(t, saved), true), want)
		}
	}
}

func TestTheLabsSrsUEAndOAIFiles(t *testing.T) {
	for name, radio := range map[string]string{
		"srsue.conf":  "zmq://?rx=tcp://192.0.2.1:2000&tx=tcp://192.0.2.2:2001&rate=11520000&arfcn=368500",
		"oai-ue.yaml": "rfsim://192.0.2.1?rate=61440000",
	} {
		c, err := Load("../../shared/lab/conf/" + name)
		if errors.Is(err, fs.ErrNotExist) {
			t.Skip("the lab's files are not in ../shared")
		} else if err != nil {
			t.Fatal(err)
		}
		same(t, "radio", c.UE.Radio, radio)
		same(t, "OPc", c.UE.USIM.OPc, security.MustSecret(usim.DefaultOPc))
	}
}

func printed(t *testing.T, f *File, reveal bool) string {
	t.Helper()
	text, err := f.YAML(reveal)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// readsBack checks a printed config, in which the default subscriber is spelt out.
func readsBack(t *testing.T, f *File) {
	t.Helper()
	text := printed(t, f, true)
	got, want := parse(t, text), f.Config
	for _, c := range []*Config{&got, &want} {
		profiles := []*usim.Profile{&c.UE.USIM}
		c.Fleet.Groups = slices.Clone(c.Fleet.Groups)
		for i, g := range c.Fleet.Groups {
			if g.USIM != nil {
				c.Fleet.Groups[i].USIM = new(*g.USIM)
				c.Fleet.Groups[i].USIM.IMSI = "" // which the roster replaces
				profiles = append(profiles, c.Fleet.Groups[i].USIM)
			}
		}
		for _, p := range profiles {
			if p.IMSI == usim.DefaultIMSI {
				p.IMSI = ""
			}
			if p.K.Equal(security.MustSecret(usim.DefaultK)) {
				p.K = security.Secret{}
			}
			if p.OPc.Equal(security.MustSecret(usim.DefaultOPc)) {
				p.OPc = security.Secret{}
			}
		}
	}
	same(t, text, got, want)
}

func configSamples() []string {
	sources := []string{
		"", srsueFull, oaiConf, oaiYAML, ueransimBase + ueransimRest, fullUSIM, "usim: none\nims: off\nevents: '-'\nsessions: []",
		"usim: &u {pin: 1234, pin2: {code: 87654321, puk: 11223344}}\nsnpns: [{id: '999-99:000007ed9d5', usim: {<<: *u, imsi: 999990000000001, k: " + testK + "}}]",
		"ims: {password: hunter2}\nnetwork: {slices: [{sst: 1, sd: '010203'}], suci: [{scheme: profile_a, key_id: 1, private_key: " + privateA + "}]}",
		"sessions: [{dnn: 'null', type: ipv4v6, routes: default, override_eab: on, app: {os: 97a498e3-fc92-5c94-8986-0333d06e4e47, id: 'a: #b'}}]",
	}
	for _, path := range must(filepath.Glob("../examples/*.yaml")) {
		sources = append(sources, string(must(os.ReadFile(path))))
	}
	return sources
}

func TestAPrintedConfigReadsBackTheSame(t *testing.T) {
	for _, source := range configSamples() {
		f := parseFile(t, source)
		readsBack(t, f)
		if f.UE.NoUSIM {
			continue
		}
		if err := f.Apply(Overrides{
			IMSI: new("001010000000055"), DNN: new("internet"), UAC: new("off"), IMS: new("on"), TUN: new("off"),
			Fleet: FleetOverrides{Count: new("7"), Devices: new("shared"), Tolerance: new("7%"), Duration: new("90s")},
		}); err == nil {
			readsBack(t, f)
		}
	}
}

func TestAPrintedConfigHasNoSecretUnlessAsked(t *testing.T) {
	for _, source := range configSamples() {
		f := parseFile(t, source)
		text := printed(t, f, false)
		for _, secret := range []string{testK, testOP, usim.DefaultK, usim.DefaultOPc, privateA, "hunter2", ": 1234\n", "87654321", "11223344"} {
			if strings.Contains(strings.ToLower(text), secret) {
				t.Errorf("%s is in\n%s", secret, text)
			}
		}
		if _, err := Parse("ue.yaml", []byte(text)); !f.UE.NoUSIM && (err == nil || !strings.Contains(err.Error(), "--show-keys")) {
			t.Errorf("a masked file gives %v", err)
		}
	}
}

func FuzzPrint(f *testing.F) {
	for _, source := range configSamples() {
		f.Add(source)
	}
	f.Fuzz(func(t *testing.T, source string) {
		file, err := ParseFile("f", []byte(source))
		if err == nil {
			readsBack(t, &file)
		} else if strings.ContainsAny(err.Error(), "\n\r\x1b") {
			t.Fatalf("not one line: %q", err)
		}
	})
}
