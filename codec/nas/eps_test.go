package nas

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/internal/tshark"
	"github.com/ueemu/ueemu/internal/vectors"
)

var sampleTFT = TFT{Operation: TFTCreate, Filters: []TFTFilter{{sampleRules[1].Filters[0], 7}, {sampleRules[1].Filters[1], 8}}}

var epsSamples = []any{
	EPSIdentity{GUTI: guti.InEPS()}, EPSTAI(tai(visited, 700)), EPSEmergencyAttach, EPSOnly, EPSIdentityIMEISV, ident.EBI(6),
	EPSUpdateType{PeriodicUpdating, true}, DetachType{Kind: ReattachNotRequired}, GUTIType{}, EMMCongestion, ESMMissingOrUnknownAPN,
	EPSNetworkFeatureSupport{IMSVoPS: true, ExtendedPCO: true, Length: 2}, PDNEmergency, NewEPSQoS(1, 100), sampleTFT,
	PDUAddress{Type: SessionIPv4v6, IPv4: ip("10.45.0.2"), InterfaceID: [8]byte{7: 9}},
}

var epsSamplesByName = map[string]any{
	"ESMMessage":                   unhex("0205e8 24"),
	"IMEISV":                       EPSIdentity{IMEISV: "4370816125816151"},
	"EPSIdentityResponse.Identity": EPSIdentity{IMSI: "001010123456789"},
	"ReplayedNASMessageContainer":  unhex("0760 6f"),
	"NASMessageContainer":          unhex("0904"),
	"SupportedCodecs":              samplesByName["SupportedCodecs"],
	"MSIdentity":                   unhex("f4 01020304"),
	"MTMSI":                        unhex("f4 01020304"),
}

// filledEPS returns a message with every IE that keep takes.
func filledEPS(t *epsTable, keep func(*row, reflect.Type) bool) EPSMessage {
	m := t.new()
	if esm, ok := m.(ESMMessage); ok {
		*esm.Header() = ESMHeader{EBI: 5, PTI: 77}
	}
	for _, r := range slices.Concat(t.mandatory, t.optional) {
		field := reflect.ValueOf(m).Elem().Field(r.field)
		if r.iei != 0 && !keep(r, field.Type()) {
			continue
		}
		if field.Kind() == reflect.Pointer {
			field.Set(reflect.New(field.Type().Elem()))
			field = field.Elem()
		}
		for _, s := range slices.Concat([]any{epsSamplesByName[t.typ.Name()+"."+r.name], epsSamplesByName[r.name], make(Octets, r.min), samplePCO(t.direction)}, epsSamples, samples) {
			if reflect.TypeOf(s) == field.Type() {
				field.Set(reflect.ValueOf(s))
				break
			}
		}
	}
	return m
}

func everyIE(*row, reflect.Type) bool { return true }

func mustEncodeEPS(t testing.TB, m EPSMessage) []byte {
	t.Helper()
	pdu, err := EncodeEPS(m)
	if err != nil {
		t.Fatal(err)
	}
	return pdu
}

func TestEPSMessagesRoundTrip(t *testing.T) {
	for _, table := range epsTables {
		m := filledEPS(table, everyIE)
		got, err := DecodeEPS(mustEncodeEPS(t, m), table.direction&uplink != 0)
		if err != nil {
			t.Fatal(err)
		}
		same(t, got, m)
	}
}

// Wireshark 4.0 knows Release 16, and would look into the octet strings, which here are zeros.
func TestWiresharkReadsEPSMessages(t *testing.T) {
	var pdus [][]byte
	for _, table := range epsTables {
		m := filledEPS(table, func(r *row, typ reflect.Type) bool {
			return (typ != reflect.TypeFor[Octets]() || epsSamplesByName[r.name] != nil) &&
				!strings.HasPrefix(r.name, "Forbidden") && r.name != "LowerBoundTimer" && r.name != "MaximumTimeOffset"
		})
		pdus = append(pdus, mustEncodeEPS(t, m))
	}
	capture := tshark.Capture("nas-eps_plain", pdus...)
	rows := tshark.Fields(t, capture, nil, "_ws.col.Info", "_ws.expert.message", "_ws.malformed")
	same(t, len(rows), len(epsTables))
	for i, row := range rows {
		if !strings.HasPrefix(strings.ToLower(row[0]), strings.ToLower(epsTables[i].name)) || row[1]+row[2] != "" {
			t.Errorf("%s reads as %q", epsTables[i].name, row)
		}
	}
	text := tshark.Run(t, capture, "-V")
	g := guti.InEPS()
	for _, want := range []string{
		fmt.Sprint("MME Group ID: ", g.MMEGroup), fmt.Sprint("MME Code: ", g.MMECode), "Tracking area code(TAC): 700", "IMSI: 001010123456789",
		"4370816125816151", "Guaranteed bit rate for uplink: 104 kbps", "Packet evaluation precedence: 0x08", "PDN IPv4: 10.45.0.2",
		"N1 mode: Supported", "EBI(6): BEARER CONTEXT-ACTIVE", "APN: ims.example", "EPS emergency attach",
	} {
		if !strings.Contains(text, want) {
			t.Errorf("Wireshark does not show %q", want)
		}
	}
}

func TestEPSVectors(t *testing.T) {
	type vector struct {
		Message string
		Uplink  bool
		Hex     vectors.Hex
	}
	for _, v := range vectors.Load[vector](t, "nas-eps.jsonl") {
		m, err := DecodeEPS(v.Hex, v.Uplink)
		if err != nil {
			t.Fatalf("%x: %v", v.Hex, err)
		}
		same(t, m.EPSType().String(), v.Message)
		same(t, *m.Extra(), Extras{})
		same(t, mustEncodeEPS(t, m), []byte(v.Hex))
	}
}

func TestMappedGUTI(t *testing.T) {
	// TS 23.003 2.10.2.1.2: the region and the set's high bits make the group, and the rest the code.
	g := ident.GUTI{PLMN: home, AMFRegion: 0xca, AMFSet: 0b1111_1010_01, AMFPointer: 0b100101, TMSI: 7}
	same(t, g.InEPS(), ident.EPSGUTI{PLMN: home, MMEGroup: 0xca_fa, MMECode: 0b01_100101, TMSI: 7})
	same(t, g.InEPS().In5GS(), g)
}

func TestEPSErrors(t *testing.T) {
	for pdu, want := range map[string]error{
		"07": ErrTooShort, "5201": ErrTooShort, "7e0041": ErrNotEPS, "2760 6f": ErrSecurityHeader,
		"0747": ErrUnknownMessageType, "0743 0003 5200c2": ErrUnknownMessageType, // the second goes only up
		"0744": ErrMandatoryIE, "0744 03 0100": ErrMandatoryIE, "5201c1 0109": ErrMandatoryIE,
	} {
		if _, err := DecodeEPS(unhex(pdu), false); !errors.Is(err, want) {
			t.Errorf("%s gave %v, want %v", pdu, err, want)
		}
	}
	// Of the unknown IEs from 70 up, only those from 78 have two octets of length in EPS (TS 24.007 11.2.4).
	m, err := DecodeEPS(unhex("0744 03 71 01 aa 79 0001 bb 16 01 21"), false)
	if err != nil {
		t.Fatal(err)
	}
	same(t, m.Extra().Unknown, []UnknownIE{{0x71, unhex("aa")}, {0x79, unhex("bb")}})
	same(t, m.(*AttachReject).T3402, new(GPRSTimer(0x21)))
}

func TestTFTFaults(t *testing.T) {
	for tft, want := range map[string]ESMCause{
		"21 31 05 02 3011": 0, "20": 42, "41 01": 42, "22 31 05 02 3011": 42, "21 31 05 02 3011 00": 42,
		"21 31 05 01 01": 45, "21 31 05 02 3111": 45, "21 31 05 05 41 0002 0001": 44,
		"21 31 05 21 20 20010db8000000000000000000000000 ffffffff000000000000000000000000": 0,
	} {
		octets := unhex(tft)
		m, err := DecodeEPS(slices.Concat(unhex("6200c5 05 0101"), Octets{byte(len(octets))}, octets), false)
		if err != nil {
			t.Fatal(err)
		}
		var got ESMCause
		if f := m.(*ActivateDedicatedBearerRequest).TFT.Fault; f != nil {
			got = ESMCause(f.Cause)
		}
		if got != want {
			t.Errorf("%s gave cause %d, want %d", tft, got, want)
		}
	}
}

// FuzzDecodeEPS checks that whatever decodes also encodes, to octets that encode to themselves.
func FuzzDecodeEPS(f *testing.F) {
	for _, table := range epsTables {
		f.Add(mustEncodeEPS(f, filledEPS(table, everyIE)), table.direction == uplink)
	}
	f.Fuzz(func(t *testing.T, pdu []byte, isUplink bool) {
		if line, err := EPSJSON(pdu); err == nil && !json.Valid(line) {
			t.Fatalf("not JSON: %s", line)
		}
		m, err := DecodeEPS(pdu, isUplink)
		if err != nil {
			return
		}
		if req, ok := m.(*ActivateDefaultBearerRequest); ok {
			req.ExtendedPCO.Interworking()
		}
		once := mustEncodeEPS(t, m)
		if m, err = DecodeEPS(once, isUplink); err != nil {
			t.Fatal(err)
		}
		same(t, mustEncodeEPS(t, m), once)
	})
}
