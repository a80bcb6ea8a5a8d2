package ue_test

import (
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/msd"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/sim/core"
	simims "github.com/ueemu/ueemu/sim/ims"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/usim"
)

// callPSAP makes a call, and checks the URI that the network was asked for.
func (r *rig) callPSAP(line, uri string) {
	r.t.Helper()
	r.clear()
	r.call(line)
	c := r.ims.Calls()[0]
	expect(r.t, "who answers", c.Service, simims.PSAP)
	expect(r.t, "the request URI", c.Invite.URI, uri)
	r.talk()
}

func TestEmergencyNumbersComeFromTheMETheUSIMAndTheNetwork(t *testing.T) {
	r := phone(t, func(c *config.Config) {
		c.UE.USIM.EmergencyCodes = []usim.EmergencyCode{{Number: "144", Category: 2}}
		c.Network.EmergencyNumbers = []modem.EmergencyNumber{{Number: "117", Category: 1}, {Number: "1414", SubServices: "mountain"}}
	})
	r.setBarring(bar(512*time.Second, uac.MOSignalling, uac.MOVoice, uac.MOData, uac.IMSRegistration))
	r.idle()
	seen := r.causes()
	r.callPSAP("ATD112;", "urn:service:sos")
	expect(t, "the causes", strings.Join(*seen, " "), "emergency")
	r.callPSAP("ATD144;", "urn:service:sos.ambulance")
	r.callPSAP("ATD117;", "urn:service:sos.police")
	r.callPSAP("ATD1414;", "urn:service:sos.mountain")
}

func TestAnEmergencyCallNeedsNoService(t *testing.T) {
	for name, c := range map[string]struct {
		edit     func(*config.Config)
		identity nas.IdentityType
	}{
		"no USIM":       {func(c *config.Config) { c.UE.NoUSIM = true }, nas.IdentityIMEI},
		"a locked USIM": {func(c *config.Config) { c.UE.USIM.PIN.Code = "1234" }, nas.IdentityIMEI},
		"a forbidden network": {func(c *config.Config) {
			c.UE.USIM.ForbiddenPLMNs, c.Network.Cells = []ident.PLMN{ident.MustPLMN("001-02")}, []config.Cell{{Networks: plmns("001-02")}}
		}, nas.IdentitySUCI},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, withIMS(c.edit))
			r.ue.SwitchOn()
			r.run(time.Minute)
			if got := r.at("ATD600;"); got == "OK" || len(r.times("rrcSetupRequest")) > 0 {
				t.Errorf("an ordinary call gave %s, and requests at %v", got, r.times("rrcSetupRequest"))
			}
			r.callPSAP("ATD112;", "urn:service:sos")
			req := messages[*nas.RegistrationRequest](r)[0]
			expect(t, "the registration type", req.RegistrationType.Kind, nas.EmergencyRegistration)
			expect(t, "the identity", req.MobileIdentity.Type, c.identity)

			r.run(time.Hour)
			r.changeCell(1, func(c *config.Cell) { c.NoEmergency = true })
			r.run(10 * time.Second)
			r.clear()
			r.expectAT("ATD112;", "NO CARRIER")
			r.expectTimes("rrcSetupRequest")
		})
	}
}

func TestAnEmergencyCallGoesWhileT3346Runs(t *testing.T) {
	r := phone(t, nil)
	r.idle()
	intercept(r, func(u *core.UE, _ *nas.ServiceRequest) bool {
		u.Reject(&nas.ServiceReject{Cause: nas.MMCongestion, T3346: new(nas.NewGPRSTimer(time.Hour))})
		return true
	})
	r.pings(1, gateway, time.Second)
	r.core.Script.Uplink = nil
	r.expectAT("ATD600;", "NO CARRIER")
	expectWords(t, r.at("AT+CEER"), "T3346")
	r.callPSAP("ATD112;", "urn:service:sos")
}

func TestAnECallOnlyUESleepsButForItsCalls(t *testing.T) {
	const vin = "WM9VDSVDSYA123456"
	for line, uri := range map[string]string{
		"AT+CECALL=3": "urn:service:sos.ecall.automatic",
		"AT+CECALL=2": "urn:service:sos.ecall.manual",
		"AT+CECALL=0": "sip:123456@ims.example",
	} {
		t.Run(line, func(t *testing.T) {
			r := newRig(t, withIMS(func(c *config.Config) {
				c.UE.USIM.ECall = usim.ECall{Mode: usim.ECallOnly, TestURI: "sip:123456@ims.example", ReconfigurationURI: "sip:654321@ims.example"}
				c.UE.IMS.Vehicle.VIN = vin
			}))
			var received []*msd.MSD
			r.ims.Script.MSD = func(_ *simims.Call, m *msd.MSD) { received = append(received, m) }
			r.ue.SwitchOn()
			r.run(time.Hour)
			r.expectRefusal("ATD600;", "fixed dialling")
			r.expectTimes("rrcSetupRequest")

			r.callPSAP(line, uri)
			if len(received) != 1 || received[0].VIN != vin {
				t.Errorf("the PSAP got %+v", received)
			}
			r.run(11*time.Hour + 59*time.Minute)
			expect(t, "being registered before T3444 or T3445 expires", r.context().Registered(), true)
			r.run(5 * time.Minute)
			expect(t, "being registered after it", r.context().Registered(), false)
			r.clear()
			r.run(24 * time.Hour)
			r.expectTimes("rrcSetupRequest")
		})
	}
}

// TS 24.229 5.1.6.11.2.
func TestAnECallCarriesNoMSDInACellWithoutSupport(t *testing.T) {
	r := newRig(t, withIMS(func(c *config.Config) {
		c.UE.USIM.ECall = usim.ECall{Mode: usim.ECallOnly, TestNumber: "123456", ReconfigurationNumber: "654321"}
		c.Network.Cells = []config.Cell{{NoECall: true}}
	}))
	var received int
	r.ims.Script.MSD = func(*simims.Call, *msd.MSD) { received++ }
	r.ue.SwitchOn()
	r.run(time.Second)
	r.callPSAP("AT+CECALL=3", "urn:service:sos.ecall.automatic")
	expect(t, "the number of MSDs", received, 0)
}

func TestThePSAPsRequestForANewMSDIsReported(t *testing.T) {
	r := phone(t, nil)
	r.call("AT+CECN=1;+CECALL=2")
	r.answer.Reset()
	r.ims.Calls()[0].RequestMSD()
	r.run(time.Second)
	expect(t, "the unsolicited result", r.answer.String(), "\r\n+CECN: 0\r\n")
}

func TestAnEmergencyCallGoesWhileT3396Runs(t *testing.T) {
	// The emergency session names no DNN either, so it is this timer that it must pass.
	r := newRig(t, func(c *config.Config) { c.UE.Sessions[0].DNN = "" })
	intercept(r, func(u *core.UE, req *nas.PDUSessionEstablishmentRequest) bool {
		u.SendSM(&nas.PDUSessionEstablishmentReject{
			SMHeader: req.SMHeader, Cause: nas.SMInsufficientResources, BackoffTimer: new(nas.NewGPRSTimer3(time.Hour)),
		})
		return true
	})
	r.ue.SwitchOn()
	r.run(time.Minute)
	r.core.Script.Uplink = nil
	r.expectRefusal("AT+CGACT=1,1", "T3396")
	r.callPSAP("ATD112;", "urn:service:sos")
}
