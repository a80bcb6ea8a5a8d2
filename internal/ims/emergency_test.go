package ims_test

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/msd"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/internal/ims"
	"github.com/ueemu/ueemu/internal/ims/ecall"
	"github.com/ueemu/ueemu/internal/ims/media"
	"github.com/ueemu/ueemu/modem"
	simims "github.com/ueemu/ueemu/sim/ims"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/usim"
)

var (
	help   = modem.Dial{To: "112"}
	berlin = &config.Location{Latitude: 52.5, Longitude: 13.25, Radius: 20}
)

func TestEmergencyCall(t *testing.T) {
	b := newBench(t)
	p := b.registered(setUp{settings: config.IMS{Location: berlin}})
	p.call(help, modem.Active)
	p.flowing(1, media.Audio, true)
	invite := p.last(sip.Invite)
	equal(t, "the Request-URI", invite.URI, "urn:service:sos")
	contains(t, "the emergency registration's Contact", p.last(sip.Register).Get("Contact"), ";sos>")
	contains(t, "Via", invite.Get("Via"), "10.45.1.2")
	location := invite.Part("application/pidf+xml")
	equal(t, "Geolocation", invite.Get("Geolocation"), "<cid:"+location.ID+">")
	contains(t, "the location", string(location.Data), "<gml:pos>52.500000 13.250000</gml:pos>")
	equal(t, "the caller", b.network.Calls()[0].IMSI, p.imsi)
	failsWith(t, b.try(p.Swap), modem.NotAllowed)
	failsWith(t, p.dial(echo), modem.NotAllowed)
	b.must(p.HangUpAll)
	p.ended(modem.HungUp)
	b.run(3 * time.Second)
	equal(t, "the sessions left", len(p.nas.Sessions), 1)
	equal(t, "registered", p.status.Registered, true)
	p.call(help, modem.Active)
}

func TestEmergencyNumbers(t *testing.T) {
	b := newBench(t)
	p := b.registered(setUp{
		settings: config.IMS{EmergencyNumbers: []string{"123"}},
		profile:  usim.Profile{EmergencyCodes: []usim.EmergencyCode{{Number: "144", Category: usim.Ambulance}, {Number: "117"}}},
	})
	p.nas.Services.NumbersFrom = ident.MustPLMN("00102")
	p.nas.Services.EmergencyNumbers = []modem.EmergencyNumber{
		{Number: "122", Category: 4}, {Number: "5", SubServices: "gas"}, {Number: "6", SubServices: "x>\r\nEvil: 1"},
	}
	p.update()
	dialled := func(number string) string {
		equal(t, "the error", p.dial(modem.Dial{To: number}), nil)
		b.must(p.HangUpAll)
		b.until("the end", p.idle)
		return p.last(sip.Invite).URI
	}
	for number, sub := range map[string]string{
		"911": "", "123": "", "117": "", "144": ".ambulance", "122": ".fire", "5": ".gas", "6": "", "urn:service:sos.marine": ".marine",
	} {
		equal(t, number, dialled(number), "urn:service:sos"+sub)
	}
	p.nas.Services.NumbersFrom = ident.MustPLMN("26201")
	p.update()
	for _, number := range []string{"122", "110", "1120"} {
		contains(t, number, dialled(number), "sip:"+number)
	}
}

func TestAnonymousEmergencyCalls(t *testing.T) {
	for name, s := range map[string]setUp{
		"no USIM": {noCard: true}, "limited service": {}, "IPv6": {noCard: true, ipv6: true},
		"a dead P-CSCF": {noCard: true, pcscfs: []netip.Addr{netip.MustParseAddr("10.45.9.9"), gateway4}},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t)
			p := b.add(s)
			p.nas.Registration, p.nas.Attached, p.nas.Services.LimitedServiceEmergency = modem.Denied, false, false
			p.update()
			failsWith(t, p.dial(help), modem.NoService)
			p.nas.Services.LimitedServiceEmergency = true
			p.update()
			if s.noCard {
				failsWith(t, p.dial(echo), modem.NotAllowed)
				p.call(modem.Dial{To: "08"}, modem.Active)
			} else {
				p.call(help, modem.Active)
			}
			p.flowing(1, media.Audio, true)
			equal(t, "the number of REGISTERs", len(p.requests(sip.Register)), 0)
			contains(t, "From", p.last(sip.Invite).Get("From"), `"Anonymous" <sip:anonymous@anonymous.invalid>`)
			contains(t, "Contact", p.last(sip.Invite).Get("Contact"), "urn:gsma:imei")
			b.network.Calls()[0].HangUp()
			p.ended(modem.NoCarrier)
		})
	}
}

func TestEmergencyCallOutlastsTheRegistrar(t *testing.T) {
	for _, silent := range []bool{false, true} {
		b := newBench(t)
		b.network.Script.Request = func(t *sip.ServerTx) bool {
			if t.Request.Method == sip.Register && !silent {
				t.Reply(sip.Forbidden)
			}
			return t.Request.Method == sip.Register
		}
		p := b.add(setUp{})
		p.update()
		start := b.loop.Now()
		p.call(help, modem.Active)
		if took := b.loop.Now().Sub(start); took > 11*time.Second {
			t.Errorf("the call took %s", took)
		}
	}
	b := newBench(t)
	b.network.Script.MaxExpires = 10 * time.Second
	p := b.registered(setUp{})
	p.call(help, modem.Active)
	b.network.Script.Request = func(t *sip.ServerTx) bool { return t.Request.Method == sip.Register }
	b.run(time.Minute)
	p.flowing(1, media.Audio, true)
}

func TestNetworkWithoutEmergencyServices(t *testing.T) {
	p := newBench(t).registered(setUp{})
	p.nas.Services.Emergency = false
	p.update()
	failsWith(t, p.dial(help), modem.NoService)
}

func TestAlternativeService(t *testing.T) {
	b := newBench(t)
	p := b.registered(setUp{})
	b.once(sip.Invite, func(t *sip.ServerTx) { t.Respond(simims.AlternativeService(t, "urn:service:sos.police")) })
	p.call(modem.Dial{To: "110"}, modem.Active)
	equal(t, "the Request-URI", p.last(sip.Invite).URI, "urn:service:sos.police")
	equal(t, "an emergency call alone", p.status.Calls[0].Emergency && p.running[ims.EmergencyCall] == 1 && p.running[ims.MOVoice] == 0, true)
	equal(t, "the calls that ended", len(p.ends), 0)
}

func (b *bench) collectMSDs() *[]*msd.MSD {
	var list []*msd.MSD
	b.network.Script.MSD = func(_ *simims.Call, m *msd.MSD) { list = append(list, m) }
	return &list
}

func TestECall(t *testing.T) {
	for version, kind := range map[int]modem.ECallType{2: modem.ManualECall, 3: modem.AutomaticECall} {
		b := newBench(t)
		got := b.collectMSDs()
		p := b.registered(setUp{settings: config.IMS{Location: berlin, Vehicle: config.Vehicle{MSDVersion: version, VIN: "WVWZZZ1JZXW000001", Occupants: 2}}})
		p.call(modem.Dial{ECall: &kind}, modem.Active)
		equal(t, "the Request-URI", p.last(sip.Invite).URI, "urn:service:sos.ecall."+map[int]string{2: "manual", 3: "automatic"}[version])
		b.network.Calls()[0].RequestMSD()
		p.flowing(1, media.Audio, true)
		equal(t, "the number of MSDs", len(*got), 2)
		for i, m := range *got {
			if m.Version != version || int(m.MessageID) != i+1 || m.Automatic != (kind == modem.AutomaticECall) || m.Test ||
				m.VIN != "WVWZZZ1JZXW000001" || m.Position.Latitude != 52.5 || *m.Occupants != 2 {
				t.Errorf("MSD %d is %s", i+1, m)
			}
			equal(t, "its delivery", eventsOf[trace.MSDDelivery](p)[i], trace.MSDDelivery{Call: 1, Message: i + 1, Received: true})
		}
		c := b.network.Calls()[0]
		info := c.NewRequest(sip.Info)
		c.Request(ecall.SetInfo(info, ecall.Control{Requests: []ecall.Request{{Action: "honk"}}}.Attach(info, "x@psap")), nil)
		b.run(time.Second)
		contains(t, "the refusal", string(p.last(sip.Info).Body), `<ack ref="x@psap"><actionResult action="honk" success="false" reason="unsupported">`)
	}
}

func TestECallWithoutSupportInTheCell(t *testing.T) {
	p := newBench(t).registered(setUp{})
	p.nas.Services.ECall = false
	p.update()
	p.call(modem.Dial{ECall: new(modem.ManualECall)}, modem.Active)
	equal(t, "Content-Type", p.last(sip.Invite).Get("Content-Type"), sip.SDP)
}

// TS 38.523-1 11.5.2 prints the control block's type and root as a draft of RFC 8147 had them.
func TestMSDAcknowledgements(t *testing.T) {
	for name, c := range map[string]struct {
		edit     *strings.Replacer
		received bool
	}{
		"as printed":  {strings.NewReplacer("Data.Control+xml", "Data.eCall.Control+xml", "Data.Control", "Data.control"), true},
		"negative":    {strings.NewReplacer(`received="true"`, `received="false"`), false},
		"another ref": {strings.NewReplacer(`ref="`, `ref="x`), false},
	} {
		b := newBench(t)
		p := b.registered(setUp{})
		b.network.Script.Response = func(_, r *sip.Message) { r.Body = []byte(c.edit.Replace(string(r.Body))) }
		p.call(modem.Dial{ECall: new(modem.AutomaticECall)}, modem.Active)
		equal(t, name, eventsOf[trace.MSDDelivery](p)[0].Received, c.received)
	}
}

func TestECallOnlyMode(t *testing.T) {
	card := usim.Profile{ECall: usim.ECall{Mode: usim.ECallOnly, TestURI: "tel:123456", ReconfigurationURI: "tel:654321"}}
	for _, c := range []struct {
		dial    modem.Dial
		service ims.Service
		uri     string
	}{
		{modem.Dial{To: "123456"}, ims.TestECall, "tel:123456"},
		{modem.Dial{ECall: new(modem.ReconfigurationECall)}, ims.ReconfigurationECall, "tel:654321"},
		{modem.Dial{ECall: new(modem.ManualECall)}, ims.ManualECall, "urn:service:sos.ecall.manual"},
	} {
		b := newBench(t)
		got, p := b.collectMSDs(), b.add(setUp{profile: card})
		p.nas.Registration, p.nas.Attached = modem.NotSearching, false
		p.update()
		failsWith(t, p.dial(echo), modem.NotAllowed)
		b.run(time.Hour)
		equal(t, "the packets sent", p.packets, 0)
		p.call(c.dial, modem.Active)
		equal(t, "the first service", p.begun[0], c.service)
		equal(t, "the Request-URI", p.last(sip.Invite).URI, c.uri)
		equal(t, "the test flag", (*got)[0].Test, !c.service.Emergency())
		equal(t, "the caller", b.network.Calls()[0].IMSI, p.imsi)
	}
	failsWith(t, newBench(t).registered(setUp{}).dial(modem.Dial{ECall: new(modem.TestECall)}), modem.NotAllowed)
}
