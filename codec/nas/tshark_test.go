package nas

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
)

// dissection maps each field of Wireshark to its values in one packet.
type dissection map[string][]string

// dissect has tshark read pdus, and returns the given fields and the marks of trouble.
func dissect(t *testing.T, pdus [][]byte, fields []string) []dissection {
	t.Helper()
	for _, tool := range []string{"text2pcap", "tshark"} {
		if _, err := exec.LookPath(tool); err != nil {
			t.Skipf("%s is not installed", tool)
		}
	}
	var dump bytes.Buffer
	for _, pdu := range pdus {
		fmt.Fprintf(&dump, "000000 % x\n", pdu)
	}
	pcap := filepath.Join(t.TempDir(), "nas.pcapng")
	convert := exec.CommandContext(t.Context(), "text2pcap", "-q", "-P", "nas-5gs", "-", pcap)
	convert.Stdin = &dump
	if out, err := convert.CombinedOutput(); err != nil {
		t.Fatalf("text2pcap: %v: %s", err, out)
	}
	args := []string{"-r", pcap, "-T", "json", "-e", "_ws.expert.message", "-e", "_ws.malformed"}
	for _, f := range slices.Compact(slices.Sorted(slices.Values(fields))) {
		args = append(args, "-e", f)
	}
	var stderr bytes.Buffer
	tshark := exec.CommandContext(t.Context(), "tshark", args...)
	tshark.Stderr = &stderr
	out, err := tshark.Output()
	if bytes.Contains(stderr.Bytes(), []byte("fields aren't valid")) && !tsharkIs40(t) {
		t.Skip("the field names are those of tshark 4.0")
	} else if err != nil {
		t.Fatalf("tshark: %v: %s", err, &stderr)
	}
	var packets []struct {
		Source struct{ Layers dissection } `json:"_source"`
	}
	if err := json.Unmarshal(out, &packets); err != nil || len(packets) != len(pdus) {
		t.Fatalf("tshark gave %d packets of %d: %v", len(packets), len(pdus), err)
	}
	var list []dissection
	for i, p := range packets {
		d := p.Source.Layers
		if d["_ws.expert.message"] != nil || d["_ws.malformed"] != nil {
			t.Errorf("%x: %q %q", pdus[i], d["_ws.expert.message"], d["_ws.malformed"])
		}
		list = append(list, d)
	}
	return list
}

func tsharkIs40(t *testing.T) bool {
	out, _ := exec.CommandContext(t.Context(), "tshark", "--version").Output()
	return bytes.Contains(out, []byte("(Wireshark) 4.0."))
}

// newerThanTshark are the IEs that tshark 4.0 takes for extraneous data.
var newerThanTshark = strings.Fields(`UERequestType PagingRestriction ServiceLevelAAContainer NID DisasterPLMN
	RequestedPEIPSAssistanceInformation NegotiatedPEIPSAssistanceInformation UpdatedPEIPSAssistanceInformation
	RequestedT3512 AdditionalRequestResult NSSRGInformation NSAGInformation DisasterRoamingWaitRange
	DisasterReturnWaitRange DisasterPLMNList ForbiddenTAIsForRoaming ForbiddenTAIsForRegionalService
	ExtendedCAGInformationList LowerBoundTimer PriorityIndicator RequestedMBSContainer ReceivedMBSContainer
	PDUSessionPairID RSN SMNetworkFeatureSupport`)

func TestTsharkDissectsEveryMessage(t *testing.T) {
	var pdus [][]byte
	var types []MessageType
	for _, m := range allFilled() {
		typ := m.Type()
		if typ >= TypeRelayKeyRequest && typ <= TypeRelayAuthenticationResponse || typ >= TypeServiceLevelAuthenticationCommand {
			continue // tshark 4.0 does not know these nine
		}
		m = keeping(m, func(r *row) bool {
			newerHere := typ == TypeControlPlaneServiceRequest && (r.name == "AdditionalInformation" || r.name == "AllowedPDUSessionStatus")
			return !newerHere && !slices.Contains(newerThanTshark, r.name)
		})
		pdus, types = append(pdus, mustEncode(t, m)), append(types, typ)
	}
	same(t, len(pdus), 48)
	field := map[Protocol]string{ProtocolMM: "nas_5gs.mm.message_type", ProtocolSM: "nas_5gs.sm.message_type"}
	for i, d := range dissect(t, pdus, []string{field[ProtocolMM], field[ProtocolSM], "_ws.col.Info"}) {
		if got := d[field[types[i].Protocol()]]; len(got) == 0 || got[0] != fmt.Sprintf("0x%02x", uint8(types[i])) {
			t.Errorf("%v has message type %q", types[i], got)
		}
		if info := strings.Join(d["_ws.col.Info"], ""); !strings.HasPrefix(strings.ToLower(info), strings.ToLower(types[i].String())) {
			t.Errorf("tshark calls %q %q", types[i], info)
		}
	}
}

// only returns the filled message of a type with just the named optional IEs.
func only(typ MessageType, names string) Message {
	return keeping(filled(tables[typ]), func(r *row) bool { return slices.Contains(strings.Fields(names), r.name) })
}

// fieldCases give the values of the samples as field=value,value. A leading dot stands for
// "nas_5gs." and an underscore in a value for a space.
var fieldCases = []struct {
	message Message
	want    string
}{
	{only(TypeRegistrationRequest, "NonCurrentNgKSI"), `.mm.for=1 .mm.5gs_reg_type=2 .mm.tsc.h1=1 .mm.nas_key_set_id.h1=3
		.mm.nas_key_set_id=3 .mm.type_id=1 .mm.suci.routing_indicator=123 .mm.suci.msin=123456789 e212.mcc=1 e212.mnc=1`},
	{only(TypeRegistrationRequest, "MMCapability UESecurityCapability"), `.mm.s1_mode_b0=1 .mm.ho_attach_b1=0 .mm.lpp_cap_b2=1
		.mm.nssaa_b6=1 .mm.racs_b7=0 .mm.cag_b0=1 .mm.5g_ea0=1 .mm.128_5g_ea1=0 .mm.128_5g_ea2=1 .mm.ia0=0 .mm.5g_128_ia1=1
		.mm.5g_128_ia3=1 .mm.128eea1=1 .mm.128eia2=1`},
	{only(TypeRegistrationRequest, "RequestedNSSAI LastVisitedRegisteredTAI AdditionalGUTI"), `.mm.sst=1,2,3,4,5
		.mm.mm_sd=66051,44,16777215 .mm.mapped_hplmn_sst=13,14,15 .mm.mapped_hplmn_ssd=55 e212.5gstai.mcc=310
		e212.5gstai.mnc=410 .tac=70000 .amf_region_id=202 .amf_set_id=1001 .amf_pointer=37 .5g_tmsi=3221225763`},
	{only(TypeRegistrationRequest, "UplinkDataStatus UEStatus UsageSetting UpdateType MICOIndication RequestedDRXParameters"),
		`.ul_data_sts_psi_1_b1=1 .ul_data_sts_psi_2_b2=0 .ul_data_sts_psi_7_b7=1 .ul_data_sts_psi_8_b0=1 .ul_data_sts_psi_15_b7=1
		.mm.n1_mode_reg_b1=1 .mm.ue_usage_setting=1 .mm.sms_requested=1 .mm.5gs_pnb_ciot=2 .mm.eps_pnb_ciot=1 .mm.sprti_b1=1
		.mm.drx_value=3`},
	{only(TypeRegistrationAccept, "EquivalentPLMNs TAIList NetworkFeatureSupport NSSAIInclusionMode NetworkSlicingIndication"),
		`.mm.reg_res.res=3 .mm.reg_res.sms_all=1 .mm.reg_res.nssaa_perf=0 .mm.reg_res.emergency_reg=1 e212.mcc=1,310
		.mm.tal_t_li=0,1,2 .mm.tal_num_e=1,2,1 .tac=1,9,20,30,31 e212.5gstai.mnc=1,1,1,410 .nw_feat_sup.vops_3gpp=1
		.nw_feat_sup.emc=1 .nw_feat_sup.emf=2 .nw_feat_sup.iwk_n26=0 .nw_feat_sup.mpsi=1 .nw_feat_sup.mcsi=1
		.nw_feat_sup.ats_ind=1 .mm.nssai_inc_mode=2 .mm.nssci=1 .mm.dcni=0`},
	{only(TypeRegistrationAccept, "RejectedNSSAI ReactivationErrors ServiceAreaList T3512 T3502"), `.mm.rej_s_nssai.cause=1,2
		.mm.sst=1,2 .pdu_session_id=5,6 .mm.5gmm_cause=92,43 .mm.sal_al_t=1,1 .mm.sal_t_li=0,1 .tac=40,49,50
		gsm_a.gm.gmm.gprs_timer3_unit=0 gsm_a.gm.gmm.gprs_timer3_value=18 gsm_a.gm.gmm.gprs_timer2_unit=1 gsm_a.gm.gmm.gprs_timer2_value=12`},
	{only(TypeRegistrationAccept, "EmergencyNumberList ExtendedEmergencyNumberList"), `gsm_a.dtap.emergency_bcd_num=110,1199
		gsm_a.dtap.serv_cat_b1=1,0 gsm_a.dtap.serv_cat_b2=0,1 gsm_a.dtap.serv_cat_b3=0,1 nas_eps.emm.ext_emerg_num_list.eenlv=1
		nas_eps.emm.ext_emerg_num_list.emerg_num=115,18 nas_eps.emm.ext_emerg_num_list.sub_serv_field=police.municipal,fire`},
	{only(TypeRegistrationAccept, "AccessCategoryDefinitions"), `.mm.operator_defined_access_cat.precedence=4,5
		.mm.operator_defined_access_cat.number=1,31 .mm.operator_defined_access_cat.standardized_number=7 .cmn.dnn=iot .mm.sst=1,2
		.mm.operator_defined_access_cat.criteria_os_id=00000000-0000-0000-0000-000000000001
		.mm.operator_defined_access_cat.criteria_os_app_id=617070`},
	// tshark 4.0 reads the mapped SD of this IE from the start of the IE, so it is not compared.
	{only(TypeRegistrationReject, "ExtendedRejectedNSSAI"), `.mm.5gmm_cause=22 nas-5gs.mm.extended_rejected_nssai.type_of_list=0,1
		.mm.rejected_s_nssai.cause_value=0,3 .mm.sst=1,5 .mm.mapped_hplmn_sst=15 gsm_a.gm.gmm.gprs_timer3_value=6`},
	{only(TypeDeregistrationRequestUEOriginating, ""), `.mm.switch_off=1 .mm.re_reg_req=0 .mm.acc_type=1`},
	{only(TypeServiceRequest, ""), `.mm.serv_type=5 .mm.type_id=4 .amf_set_id=1001 .amf_pointer=37 .5g_tmsi=3221225763`},
	{only(TypeControlPlaneServiceRequest, ""), `.mm.ctrl_plane_serv_type=2`},
	{only(TypeConfigurationUpdateCommand, "ConfigurationUpdateIndication FullName ShortName LocalTimeZone UniversalTime DaylightSavingTime"),
		`.mm.conf_upd_ind.red=1 .mm.conf_upd_ind.ack=0 gsm_a.dtap.text_string=Lab_{€}_né,実験 gsm_a.dtap.add_ci=0,1
		gsm_a.dtap.timezone=0x0e,0x17 gsm_a.dtap.dst_adjustment=1 gsm_a.dtap.time_zone_time=Dec_25,_2031_13:34:58.000000000_UTC`},
	{&ConfigurationUpdateCommand{FullName: &NetworkName{Text: "7 chars"}, ShortName: &NetworkName{Text: "8 chars."}},
		`gsm_a.dtap.text_string=7_chars,8_chars. gsm_a.dtap.number_of_spare_bits=7,0`},
	{&RegistrationAccept{RegistrationResult: RegistrationResult{Access: Access3GPP}, T3512: new(NewGPRSTimer3(320 * time.Hour)),
		ServiceAreaList: ServiceAreaList{{Type: AllTAIs, PLMN: visited}}}, `.mm.sal_t_li=3 gsm_a.gm.gmm.gprs_timer3_unit=6`},
	{only(TypeIdentityRequest, ""), `.mm.type_id=5`},
	{&IdentityResponse{}, `.mm.type_id=0`},
	{&IdentityResponse{MobileIdentity: MobileIdentity{Type: IdentitySUCI, SUCI: SUCI{Format: SUPIFormatNetworkSpecific, NAI: "type1.rid0@example.org"}}},
		`.mm.suci.supi_fmt=1 .mm.suci.nai=type1.rid0@example.org`},
	{&IdentityResponse{MobileIdentity: MobileIdentity{Type: IdentityMAC, Address: unhex("020000000007"), MACRestricted: true}},
		`.mm.mauri=1 .mm.mac_addr=02:00:00:00:00:07`},
	{only(TypeSecurityModeCommand, "IMEISVRequest AdditionalSecurityInformation"),
		`.mm.nas_sec_algo_enc=1 .mm.nas_sec_algo_ip=2 nas_eps.emm.imeisv_req=1 .mm.rinmr=1 .mm.hdp=0`},
	{only(TypeSecurityModeComplete, "IMEISV NonIMEISVPEI"), `.mm.imeisv=4370816125816151 .mm.imei=356938035643809 .mm.odd_even=0,1`},
	{only(TypeULNASTransport, "RequestType DNN"), `.mm.pld_cont_type=1 .mm.req_type=3 .cmn.dnn=ims.example`},
	{only(TypePDUSessionEstablishmentRequest, "PDUSessionType SSCMode SMCapability MaxPacketFilters ExtendedPCO"),
		`.pdu_session_id=5 .proc_trans_id=77 .sm.int_prot_max_data_rate_ul=255 .sm.int_prot_max_data_rate_dl=0
		.sm.pdu_session_type=3 .sm.sc_mode=2 .sm.rqos=1 .sm.atsss_st=2 .sm.max_nb_sup_pkt_flt.nb=1024
		gsm_a.gm.sm.pco_pid=0x000a,0x000d,0x0003,0x000c,0x0001,0x0010,0x0002`},
	{only(TypePDUSessionEstablishmentAccept, "PDUAddress ExtendedPCO"), `.sm.pdu_session_type=3 .sm.sel_sc_mode=2
		.sm.qos_rule_id=1,2,3,4,5,6 .sm.rop=1,3,4,5,6,2 .sm.dqr=1,0,0,0,0,0 .sm.pkt_flt_dir=3,2,1,2 .sm.pkt_flt_id=1,2,3,4,5,6
		.sm.qos_rule_precedence=255,10,11,12,13 .sm.qfi=9,5,6,7,8 .sm.pdu_addr_inf_ipv4=192.0.2.0,10.45.0.2,10.45.0.2
		.sm.pf_type=1,16,17,48,64,81,96,112,33,35,65,80,128,129,130,131,132,133,134,135
		.ipv4_address_mask=255.255.255.0,255.0.255.255 .ipv6_address=2001:db8::,2001:db8::1 .ipv6_prefix_len=33,128
		.protocol_identifier_or_next_hd=17 .single_port_number=5060,53 .port_range_low_limit=1000,3000
		.port_range_high_limit=2000,4000 .security_parameter_index=0x00001234 .tos_tc_value=0xb8 .tos_tc_mask=0xfc
		.flow_label=0x0abcde .mac_addr=02:00:00:00:00:01,02:00:00:00:00:02 .vlan_tag_vid=0x0064,0x00c8 .vlan_tag_pcp=0x05,0x03
		.vlan_tag_dei=0x01,0x00 .ethertype=0x88f7 .sm.unit_for_session_ambr_dl=11 .sm.session_ambr_dl=1
		.sm.unit_for_session_ambr_ul=6 .sm.session_ambr_ul=50 .sm.pdu_addr_inf_ipv6=0000000000000009 .sm.smf_ipv6_lla=fe80::1
		gsm_a.gm.sm.pco.dns.ipv4=192.0.2.53 gsm_a.gm.sm.pco.dns.ipv6=2001:db8::53 gsm_a.gm.sm.pco.pcscf.ipv4=192.0.2.5
		gsm_a.gm.sm.pco.pcscf.ipv6=2001:db8::5 gsm_a.gm.sm.pco.ipv4_link_mtu_size=1400`},
	{only(TypePDUSessionModificationCommand, "QoSFlowDescriptions"), `.sm.qfi=5,6,7 .sm.hf_nas_5gs_sm_qos_des_flow_opt_code=1,3,2
		.sm.e=1,1,0 .sm.5qi=1,9 .sm.gfbr_ul=41 .sm.gfbr_dl=42 .sm.mfbr_ul=43 .sm.mfbr_dl=44 .sm.unit_for_mfbr_dl=7
		.sm.averaging_window=2000 .sm.eps_bearer_id=6`},
	{only(TypePDUSessionEstablishmentReject, "AllowedSSCMode CongestionReattemptIndicator ReattemptIndicator"),
		`.sm.5gsm_cause=27 .sm.all_ssc_mode_b0=1 .sm.all_ssc_mode_b1=0 .sm.all_ssc_mode_b2=1 .sm.abo=1 .sm.eplmnc=1 .sm.ratc=0`},
	{&ULNASTransport{PayloadContainerType: PayloadN1SM, PayloadContainer: unhex("2e0501d624"), OldPSI: new(ident.PSI(9))},
		`.pdu_session_id=5,9`},
}

func TestTsharkReadsOurValues(t *testing.T) {
	var pdus [][]byte
	var fields []string
	wants := make([]map[string]string, len(fieldCases))
	for i, c := range fieldCases {
		pdu := mustEncode(t, c.message)
		same(t, mustDecode[Message](t, Octets(pdu).String()), c.message)
		pdus, wants[i] = append(pdus, pdu), map[string]string{}
		for pair := range strings.FieldsSeq(c.want) {
			field, value, _ := strings.Cut(pair, "=")
			if field[0] == '.' {
				field = "nas_5gs" + field
			}
			fields, wants[i][field] = append(fields, field), strings.ReplaceAll(value, "_", " ")
		}
	}
	for i, d := range dissect(t, pdus, fields) {
		for field, want := range wants[i] {
			if got := strings.Join(d[field], ","); got != want {
				t.Errorf("%v: %s is %q, want %q", fieldCases[i].message.Type(), field, got, want)
			}
		}
	}
	t.Logf("compared %d fields in %d messages", len(fields), len(pdus))
}
