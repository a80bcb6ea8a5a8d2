package ims

import (
	"encoding/xml"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/usim"
)

const (
	lingerTime  = 2 * time.Second
	ims3GPPType = "application/3gpp-ims+xml"
)

func (l *Layer) inEmergency() bool {
	return slices.ContainsFunc(l.calls, func(c *call) bool { return c.peer.service.Emergency() })
}

// mayCallEmergency obeys what the network has said (U.2.2.6.1). Where it has said nothing yet, NAS decides.
func (l *Layer) mayCallEmergency(s subscriber) error {
	status := l.status
	limited := !s.present || status.Registration == modem.Denied
	switch {
	case status.Registration.Registered() && !status.Services.Emergency:
		return failure(modem.NoService, "the network has no emergency services")
	case limited && status.Cell != nil && !status.Services.LimitedServiceEmergency:
		return failure(modem.NoService, "the cell takes no emergency calls in limited service: its SIB1 lacks ims-EmergencySupport")
	}
	return nil
}

// clearForEmergency ends the calls that are being set up, and another if there is no room.
func (l *Layer) clearForEmergency() {
	for _, c := range slices.Clone(l.calls) {
		if c.phase < confirmed || len(l.calls) == maxCalls {
			c.hangUp(modem.NoCarrier, failure(modem.NotAllowed, "an emergency call took its place"))
		}
	}
}

// registerForEmergency registers if the UE has normal service, and calls whether or not that works (5.1.6.1, TS 23.167 6.1).
func (c *call) registerForEmergency() {
	l, s := c.layer, c.out.subscriber
	r := l.emergency.registration
	unregistered := func() {
		if r.closed {
			c.invite(r)
			return
		}
		r.subscriber, c.out.untried = subscriber{}, l.emergency.pcscfs()
		if len(c.out.untried) == 0 {
			c.over(modem.NoCarrier, errNoPCSCF)
			return
		}
		c.inviteUnregistered(r)
	}
	limited := l.status.Registration == modem.EmergencyOnly || !l.status.Attached && s.eCall.Mode != usim.ECallOnly
	if !s.present || limited {
		r.whenReachable(func(error) { c.step(unregistered)(nil) })
		return
	}
	r.ensure(func(err error) {
		switch {
		case c.phase != preparing:
		case err != nil:
			unregistered()
		default:
			c.invite(r)
		}
	})
}

// inviteUnregistered is 5.1.6.8.2, at the next P-CSCF.
func (c *call) inviteUnregistered(r *registration) {
	r.registered = false
	r.usePCSCF(c.out.untried[0])
	c.out.untried = c.out.untried[1:]
	c.invite(r)
}

// retryEmergency tries the next P-CSCF for a call without registration, and reports whether there was one.
func (c *call) retryEmergency(response *sip.Message) bool {
	if len(c.out.untried) == 0 || !response.Local && response.Status != sip.ServiceUnavailable {
		return false
	}
	c.closeStream()
	c.inviteUnregistered(c.registration)
	return true
}

// alternativeService is the type in the XML body of 7.6, or "".
func alternativeService(response *sip.Message) string {
	var body struct {
		Type struct {
			Text string `xml:",chardata"`
			// Releases before 8 have an element in place of the text.
			Emergency *struct{} `xml:"emergency"`
		} `xml:"alternative-service>type"`
	}
	if xml.Unmarshal(response.Part(ims3GPPType).Data, &body) != nil {
		return ""
	}
	if body.Type.Emergency != nil {
		return "emergency"
	}
	return strings.TrimSpace(body.Type.Text)
}

// redirectToEmergency starts over as an emergency call when a 380 says that it is one (5.1.6.10, 5.1.3.1).
func (c *call) redirectToEmergency(response *sip.Message) bool {
	l := c.layer
	if response.Status != sip.AlternativeService || c.peer.service.Emergency() || alternativeService(response) != "emergency" {
		return false
	}
	if err := l.mayCallEmergency(c.out.subscriber); err != nil {
		c.over(modem.NoCarrier, err)
		return true
	}
	c.peer.uri, c.peer.service = sos, EmergencyCall
	if urn := sip.AddressURI(response.First("Contact")); isEmergencyURN(urn) {
		c.peer.uri = strings.ToLower(urn)
	}
	c.closeStream()
	c.grant.end()
	c.phase, c.registration, c.dialog, c.alerting, c.eCall, c.changes, c.busy = preparing, nil, nil, false, nil, nil, false
	c.prepare()
	l.publish()
	return true
}

// attachLocation returns the PIDF-LO of RFC 6442, if the UE knows where it is (5.1.6.8.2).
func (c *call) attachLocation(invite *sip.Message) []sip.Part {
	l := c.layer
	if l.config.Settings.Location == nil {
		return nil
	}
	id := c.contentID()
	invite.Add("Geolocation", "<cid:"+id+">").Add("Geolocation-Routing", "yes")
	data := pidfLO(sip.AddressURI(invite.Get("From")), *l.config.Settings.Location, l.config.Loop.Now())
	return []sip.Part{{Type: "application/pidf+xml", ID: id, Disposition: "render;handling=optional", Data: data}}
}

func (c *call) contentID() string { return c.registration.endpoint.Token() + "@ue.invalid" }

// pidfLO writes a point or a circle (RFC 4119, RFC 5491 5.2).
func pidfLO(entity string, at config.Location, now time.Time) []byte {
	const srs = `srsName="urn:ogc:def:crs:EPSG::4326"`
	position := fmt.Sprintf("<gml:pos>%.6f %.6f</gml:pos>", at.Latitude, at.Longitude)
	shape := "<gml:Point " + srs + ">" + position + "</gml:Point>"
	if at.Radius > 0 {
		shape = fmt.Sprintf(`<gs:Circle %s>%s<gs:radius uom="urn:ogc:def:uom:EPSG::9001">%.1f</gs:radius></gs:Circle>`, srs, position, at.Radius)
	}
	var escaped strings.Builder
	_ = xml.EscapeText(&escaped, []byte(entity))
	return fmt.Appendf([]byte(xml.Header), `<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:gp="urn:ietf:params:xml:ns:pidf:geopriv10"`+
		` xmlns:gml="http://www.opengis.net/gml" xmlns:gs="http://www.opengis.net/pidflo/1.0" entity="%s">`+
		`<tuple id="ue"><status><gp:geopriv><gp:location-info>%s</gp:location-info><gp:usage-rules/><gp:method>Manual</gp:method>`+
		`</gp:geopriv></status><timestamp>%s</timestamp></tuple></presence>`, escaped.String(), shape, now.UTC().Format(time.RFC3339))
}
