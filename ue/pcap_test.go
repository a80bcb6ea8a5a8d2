package ue_test

import (
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/tshark"
	"github.com/ueemu/ueemu/sim/gnb"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/usim"
)

// TestWiresharkReadsADayInTheLife plays every procedure once, and has a stock tshark count the messages.
func TestWiresharkReadsADayInTheLife(t *testing.T) {
	rule := config.Barring{Categories: []uac.Category{uac.MOVideo}, BarringSet: uac.BarringSet{Factor: 25, Time: 32 * time.Second, Exempt: uac.SetOf(uac.MPS)}}
	r := newRig(t, func(c *config.Config) {
		c.UE.USIM.SQN, c.UE.Slices = 1<<30, []ident.SNSSAI{ident.NewSNSSAI(1, 0x010203)}
		c.Network.Cells = []config.Cell{{TAC: 7, Barring: []config.Barring{rule}}}
	})
	r.gnb.Script.SetupRequest = func(uint16, *nrrrc.RRCSetupRequestIEs) gnb.Admission {
		r.gnb.Script.SetupRequest = nil
		return gnb.Admission{Reject: true, Wait: time.Second}
	}
	r.core.SetSQN(usim.DefaultIMSI, 0)
	r.ue.SwitchOn()
	r.awaitService(2 * time.Second)
	r.context().Send(&nas.IdentityRequest{IdentityType: nas.IdentityIMEI})
	r.run(time.Minute)
	r.context().UpdateConfiguration(&nas.ConfigurationUpdateCommand{
		ConfigurationUpdateIndication: &nas.ConfigurationUpdateIndication{AcknowledgementRequested: true},
	}, true)
	r.run(5 * time.Second)
	r.expectAT("AT+CGACT=0,1;+CGATT=0;+CGATT=1", "OK")
	r.context().Deregister(&nas.DeregistrationRequestUETerminated{Cause: new(nas.MMIllegalME)})
	r.run(5 * time.Second)

	rows := tshark.Fields(t, r.pcap.Bytes(), nil, "exported_pdu.prot_name", "_ws.col.Info", "_ws.malformed", "_ws.expert.message",
		"nr-rrc.uac_BarringFactor", "nr-rrc.accessCategory", "nr-rrc.trackingAreaCode", "nas_5gs.sm.pdu_addr_inf_ipv4", "nas_5gs.mm.suci.msin")
	count, values := map[string]int{}, map[string]bool{}
	for _, row := range rows {
		if row[2] != "" || row[3] != "" {
			t.Errorf("tshark objects to %s: %s %s", row[1], row[2], row[3])
		}
		names := strings.Split(row[1], ", ")
		if row[0] != "nas-5gs" {
			names = names[:1] // the NAS message inside is counted in its plain form
		}
		for _, name := range names {
			count[strings.TrimSpace(name)]++
		}
		values[strings.Join(strings.Fields(strings.Join(row[4:], " ")), " ")] = true
	}
	for name, want := range map[string]int{
		"MIB": 1, "SIB1": 1, "Paging": 2, "RRC Reject": 1, "RRC Setup Request": 5, "RRC Setup": 4, "RRC Setup Complete": 4, "RRC Release": 4,
		"Registration request": 3, "Registration accept": 2, "Registration complete": 2,
		"Authentication request": 2, "Authentication failure (Synch failure)": 1, "Authentication response": 1,
		"Security mode command": 1, "Security mode complete": 1, "Identity request": 1, "Identity response": 1,
		"Configuration update command": 3, "Configuration update complete": 1, "Service request": 2, "Service accept": 2,
		"PDU session establishment request": 1, "PDU session establishment accept": 1,
		"PDU session release request (Regular deactivation)": 1, "PDU session release command (Regular deactivation)": 1, "PDU session release complete": 1,
		"Deregistration request (UE originating)": 1, "Deregistration accept (UE originating)": 1,
		"Deregistration request (UE terminated) (Illegal ME)": 1, "Deregistration accept (UE terminated)": 1,
	} {
		if count[name] != want {
			t.Errorf("tshark finds %q %d times, want %d", name, count[name], want)
		}
	}
	// The factor p25 is the sixth of its kind.
	for _, want := range []string{"5 5 000007", "10.45.0.2", "0000000001"} {
		if !values[want] {
			t.Errorf("tshark does not read %q", want)
		}
	}
	if t.Failed() {
		t.Log(count, values)
	}
}
