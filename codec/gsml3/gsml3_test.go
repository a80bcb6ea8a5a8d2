package gsml3

import (
	"encoding/hex"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/ueemu/ueemu/codec/ident"
)

var (
	area    = ident.LAI{PLMN: ident.MustPLMN("310-410"), LAC: 0x1234}
	tmsi    = ByTMSI(0x01020304)
	imsi    = ByIMSI("31041012345678")
	rach    = RACHControl{MaxRetrans: 3, TxInteger: 9, CellBarred: true, Barred: 0x8401}
	traffic = Channel{Type: TCHF, Timeslot: 5, Training: 6, ARFCN: 871}
	grant   = Grant{Channel{Type: SDCCH8, Subchannel: 5, Timeslot: 1, ARFCN: 20}, ChannelRequest(0xa5).Reference(123456), 9}
	theirs  = Transaction{TI: 2, ToOriginator: true}
	busy    = Cause{Location: 2, Value: UserBusy}
	mark    = Classmark{A51: true, A53: true, Power: 3}
)

// sample is a message, and lines that tshark's dissection of it must have.
type sample struct {
	message Message
	lines   string
}

// blocks are the samples of the common channels.
var blocks = []sample{
	{&SystemInformation1{Carriers: BitMap0(1, 20, 124), RACH: rach, Band1900: true}, "List of ARFCNs = 124 20 1|Maximum 7 retr|CELL_BARR_ACCESS: The cell is barred|ACC: 0x8401|Band Indicator: 1900"},
	{&SystemInformation2{Neighbours: BitMap0(7), NCCPermitted: 0x81, RACH: rach}, "List of ARFCNs = 7|NCC Permitted: 0x81"},
	{&SystemInformation3{
		Cell: 77, LAI: area, Control: ControlChannel{true, true, 1, Combined, 3, 40}, Options: CellOptions{2, 7}, Selection: CellSelection{2, 5, true, 8}, RACH: rach,
		Reselection: &Reselection{Qualify: true, Offset: 3}, SI21: new(Position),
	}, "(77)|LAC 4660|T3212: 40|ATT: MSs in the cell shall apply|Radio Link Timeout: 32|NECI: 1|Cell Reselect Offset: 6 dB|GPRS Indicator: Not Present|SI21 Indicator: Present"},
	{&SystemInformation3{EarlyClassmark: true, SI2ter: true, GPRS: &GPRSIndicator{Colour: 5}, SI2quater: &Position{true}, SI21: &Position{true}, LAI: area},
		"Early Classmark Sending: Allowed|GPRS RA Colour: 5|SI2quater Indicator: Present|TYPE 21 message is sent on BCCH Ext"},
	{&SystemInformation4{LAI: area, RACH: rach, Reselection: &Reselection{Offset: 5, PenaltyTime: 1}, GPRS: &GPRSIndicator{Colour: 3}}, "Cell Reselect Offset: 10 dB|Penalty Time: 40 s|GPRS RA Colour: 3"},
	{&SystemInformation6{Cell: 7, LAI: area, NCCPermitted: 3}, "NCC Permitted: 0x03"},
	{&SystemInformation13{&GPRSCell{3, 2, &GPRSAccess{RAC: 99, PriorityThreshold: 6, OperationMode: 1, T3168: 3, MaxCountdown: 15, Alpha: 10, AverageIdle: 16, AverageTransfer: 12}}},
		"BCCH Change Mark: 3|RAC: 99|Network Mode of Operation II|T3168: 2000 ms|BS CV Max: 15|Alpha: 1.0|(16)|(12)"},
	{&SystemInformation21{ChangeMark: 2, Index: 1, Count: 3, EAB: &EAB{0x201, EABNotPreferred}}, "Change Mark: 2|Index: 1|Count: 3|Mask: 513|Subcategory: 2"},
	{&PagingRequest1{[2]ChannelNeeded{NeedSDCCH, 2}, tmsi, &imsi}, "Channel 1: SDCCH|Channel 2: TCH/F|0x01020304|IMSI: 31041012345678"},
	{&PagingRequest2{TMSIs: [2]ident.TMSI{1, 2}, Third: &tmsi}, "0x00000002|0x01020304"},
	{&PagingRequest3{TMSIs: [4]ident.TMSI{1, 2, 3, 4}}, "0x00000004"},
	{&ImmediateAssignment{Grant: grant}, "Subchannel: 5|Timeslot: 1|ARFCN: 20|(RA): 165|RFN: 38592|Timing advance value: 9"},
	{&ImmediateAssignmentExtended{[2]Grant{grant, {Channel: traffic}}}, "ARFCN: 871"},
	{&ImmediateAssignmentReject{[4]Refusal{3: {grant.Reference, 33}}}, "Wait Indication: 33|..0. .... = Extended RA: Not"},
}

var messages = []sample{
	{&SystemInformation5{BitMap0(9)}, "List of ARFCNs = 9"},
	{&PagingResponse{3, mark, imsi}, "Sequence Number: 3|A5/1 available|A5/3 available|class 4|R99"},
	{&CipheringModeCommand{true, 3}, "Start ciphering|algorithm A5/3|IMEISV shall be included"},
	{&CipheringModeComplete{&Identity{Type: IMEISV, Digits: "0010010000000101"}}, "0010010000000101"},
	{&AssignmentCommand{traffic, 5, new(AMR), new(CipherMode(1)), &MultiRate{0x80}}, "Timeslot: 5|Training Sequence: 6|version 3|algorithm A5/1|12,2 kbit/s codec rate: is part"},
	{&AssignmentComplete{}, "Normal event"},
	{&AssignmentFailure{ModeUnacceptable}, "Channel mode unacceptable"},
	{&HandoverCommand{[]byte{1, 2, 0x0a, 0, 20, 7, 5}}, "Handover reference value: 7"},
	{&HandoverFailure{FrequencyNotImplemented}, "Frequency not implemented"},
	{&ChannelModeModify{Channel: traffic, Mode: FullRate}, "version 1"},
	{&ChannelModeModifyAcknowledge{traffic, Signalling}, "signalling only"},
	{&ChannelRelease{}, ""},
	{&ClassmarkEnquiry{}, ""},
	{&ClassmarkChange{Classmark{}}, "A5/1 not available|A5/3 not available"},
	{&MeasurementReport{40}, "(40)|are valid"},
	{&RRStatus{RRUnknownType}, "non-existent"},
	{&IMSIDetachIndication{Classmark{A51: true}, tmsi}, "0x01020304"},
	{&LocationUpdatingAccept{area, &tmsi, &PLMNList{ident.MustPLMN("262-01")}, &EmergencyNumbers{{2, "118"}}}, "(262)|Number: 118"},
	{&LocationUpdatingReject{Congestion, new(Timer(0x22))}, "Congestion|MM Timer: 2 min"},
	{&LocationUpdatingRequest{NoKey, IMSIAttach, area, Classmark{A51: true}, imsi, &DeviceProperties{true}}, "No key|IMSI attach|MS is configured for NAS signalling low"},
	{&AuthenticationReject{}, ""},
	{&AuthenticationRequest{5, [16]byte{15: 0xaa}, &AUTN{6: 0x80}}, "Number: 5|000000aa|AMF: 8000"},
	{&AuthenticationResponse{[4]byte{1, 2, 3, 4}, &Octets{5, 6}}, "01020304|0506"},
	{&AuthenticationFailure{SynchFailure, &AUTS{13: 7}}, "Synch failure|MAC-S: 0000000000000007"},
	{&IdentityRequest{IMEI}, "IMEI"},
	{&IdentityResponse{Identity{Type: IMEI, Digits: "001001000000010"}}, "001001000000010"},
	{&TMSIReallocationCommand{area, tmsi}, "LAC 4660"},
	{&TMSIReallocationComplete{}, ""},
	{&CMServiceAccept{}, ""},
	{&CMServiceReject{Cause: IMSIUnknownInVLR}, "unknown in VLR"},
	{&CMServiceAbort{}, ""},
	{&CMServiceRequest{1, EmergencyCall, mark, tmsi, &DeviceProperties{}}, "Emergency call establishment|not configured for NAS"},
	{&Abort{IllegalME}, "Illegal ME"},
	{&MMStatus{MMWrongState}, "not compatible"},
	{&MMInformation{new(NetworkName("Сеть")), new(NetworkName("seven77"))}, "Сеть|seven77"},
	{&Alerting{theirs}, "allocated by receiver|TIO: 2"},
	{&CallProceeding{theirs, new(ProgressIndicator(64))}, "Queueing"},
	{&Progress{theirs, 8}, "In-band"},
	{&Setup{Bearer: &Bearer{Versions: []SpeechVersion{FullRateV3, FullRateV1}}, Called: new(Number("+49*1#")), HideCaller: true},
		"does not support half rate|full rate speech version 3|International|49*1#|CLIR Invocation"},
	{&Connect{}, ""},
	{&CallConfirmed{Bearer: &Bearer{}}, "Speech"},
	{&EmergencySetup{Category: new(AutomaticECall)}, "Automatically initiated eCall: True"},
	{&ConnectAcknowledge{}, ""},
	{&Disconnect{Cause: busy}, "User busy|Public network serving the local user"},
	{&ReleaseComplete{Cause: &busy}, "User busy"},
	{&Release{Cause: &busy, SecondCause: &Cause{Value: TimerExpiry}}, "timer expiry"},
	{&StopDTMF{}, ""},
	{&StopDTMFAcknowledge{}, ""},
	{&StatusEnquiry{}, ""},
	{&StartDTMF{Key: '#'}, "'#'"},
	{&StartDTMFAcknowledge{Key: '5'}, "'5'"},
	{&StartDTMFReject{Cause: busy}, "User busy"},
	{&Status{Cause: busy, State: ReleaseRequest}, "U19"},
	{&Notify{Indicator: 0x81}, "resumed"},
}

const blockSize = 23

func (s sample) encode(t testing.TB, block bool) []byte {
	t.Helper()
	b, err := Encode(s.message)
	if block {
		b, err = EncodeBlock(s.message, blockSize)
	}
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func TestEveryMessageComesBack(t *testing.T) {
	all := slices.Concat(blocks, messages)
	for i, s := range all {
		decode := Decode
		if i < len(blocks) {
			decode = DecodeBlock
		}
		got, err := decode(s.encode(t, i < len(blocks)))
		if diff := cmp.Diff(s.message, got); err != nil || diff != "" {
			t.Errorf("%s: %v\n%s", Name(s.message), err, diff)
		}
	}
	for _, k := range kinds {
		if !slices.ContainsFunc(all, func(s sample) bool { return reflect.TypeOf(s.message) == reflect.TypeOf(k.sample) }) {
			t.Errorf("%s has no sample", k.name)
		}
	}
}

func TestOptionalElements(t *testing.T) {
	for octets, want := range map[string]Message{
		"050200f1100001" + "7f020000" + "a1" + "1705f401020304": &LocationUpdatingAccept{LAI: ident.LAI{PLMN: ident.MustPLMN("001-01"), LAC: 1}, Identity: &tmsi},
		"0532" + "46e0" + "43028141":                            &MMInformation{},                                        // out of sequence
		"0532" + "43028141" + "43028142":                        &MMInformation{FullName: new(NetworkName("A"))},         // repeated
		"0532" + "4302f141" + "45028142":                        &MMInformation{ShortName: new(NetworkName("B"))},        // a reserved value
		"032a" + "0804e291ffff":                                 &ReleaseComplete{Cause: &busy},                          // longer than is known
		"0305" + "0401a0" + "0401a1" + "3401" + "5c0401832143":  &Setup{Bearer: &Bearer{}, Calling: new(Number("1234"))}, // two bearers, and a TV
		"05db": &TMSIReallocationComplete{}, // with N(SD)
	} {
		b, _ := hex.DecodeString(octets)
		if got, err := Decode(b); err != nil || !cmp.Equal(got, want) {
			t.Errorf("%s: %v\n%s", octets, err, cmp.Diff(want, got))
		}
	}
}

func TestWhatCannotBeEncodedIsRefused(t *testing.T) {
	for _, m := range []Message{
		&Setup{Called: new(Number("1x"))}, &Setup{Called: new(Number(strings.Repeat("1", 81)))}, &PagingResponse{CKSN: 8},
		&IdentityResponse{ByIMSI("x1")}, &MMInformation{FullName: new(NetworkName(strings.Repeat("ж", 200)))},
	} {
		if b, err := Encode(m); err == nil {
			t.Errorf("%+v gave %x", m, b)
		}
	}
}

// fuzz checks that what is decoded and encoded again decodes to the same.
func fuzz(f *testing.F, samples []sample, block bool, decode func([]byte) (Message, error)) {
	for _, s := range samples {
		f.Add(s.encode(f, block))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		m, err := decode(b)
		if err != nil {
			return
		}
		if b, err = Encode(m); block {
			b, err = EncodeBlock(m, blockSize)
		}
		if _, names := m.(*MMInformation); err != nil || names { // a text has several codings, and may outgrow its room
			return
		}
		if _, unknown := m.(*Unknown); block && (unknown || !slices.ContainsFunc(blocks, func(s sample) bool { return Name(s.message) == Name(m) })) {
			return // it would take the padding for more of itself
		}
		if again, err := decode(b); err != nil || !cmp.Equal(m, again) {
			t.Errorf("%x: %v\n%s", b, err, cmp.Diff(m, again))
		}
	})
}

func FuzzDecode(f *testing.F)      { fuzz(f, messages, false, Decode) }
func FuzzDecodeBlock(f *testing.F) { fuzz(f, blocks, true, DecodeBlock) }
