package ims

import (
	"cmp"
	"strings"
	"time"

	"github.com/ueemu/ueemu/codec/msd"
	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/internal/ims/ecall"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
)

// eCall is the MSDs of one call (5.1.6.11, RFC 8147).
type eCall struct {
	// sent counts them, and is the message identifier of the last.
	sent int
	// id is the Content-ID of the INVITE's.
	id string
	// incident is when the call was made.
	incident time.Time
}

// eCallType returns nil for a service that is no eCall.
func eCallType(s Service) *modem.ECallType {
	kind, ok := map[Service]modem.ECallType{
		ManualECall: modem.ManualECall, AutomaticECall: modem.AutomaticECall,
		TestECall: modem.TestECall, ReconfigurationECall: modem.ReconfigurationECall,
	}[s]
	if !ok {
		return nil
	}
	return &kind
}

// attachFirstMSD is 5.1.6.11.2. A call for help goes ahead without an MSD that cannot be made or sent.
func (c *call) attachFirstMSD(invite *sip.Message) []sip.Part {
	l := c.layer
	if c.out.dial.ECall == nil {
		return nil
	}
	if c.peer.service.Emergency() && !l.status.Services.ECall {
		l.config.Tracer.Emit(trace.Notice{Text: "the eCall goes without its MSD, as the cell's SIB1 lacks eCallOverIMS-Support"})
		return nil
	}
	incident := l.config.Loop.Now()
	data, err := c.encodeMSD(1, incident)
	if err != nil {
		l.config.Tracer.Emit(trace.Notice{Text: "the eCall goes without its MSD: " + err.Error()})
		return nil
	}
	c.eCall = &eCall{sent: 1, id: c.contentID(), incident: incident}
	invite.Set("Accept", invite.Get("Accept")+", "+ecall.ControlType).Add("Recv-Info", ecall.Package)
	return []sip.Part{ecall.AttachMSD(invite, c.eCall.id, data)}
}

// checkMSD looks for the acknowledgement in the final response to the INVITE.
func (c *call) checkMSD(response *sip.Message) {
	if c.eCall != nil {
		control, _, err := ecall.ControlOf(response)
		c.layer.config.Tracer.Emit(trace.MSDDelivery{Call: uint8(c.id), Message: 1, Received: err == nil && control.Received(c.eCall.id)})
	}
}

// receiveInfo takes an INFO, of which the UE knows the eCall package alone (5.1.6.11.3, RFC 6086 4.2.2).
func (c *call) receiveInfo(t *sip.ServerTx) {
	switch request := t.Request; {
	case request.Get("Info-Package") == "" && len(request.Body) == 0:
		t.Reply(sip.OK)
		return
	case request.Get("Info-Package") == "":
		t.Reply(sip.UnsupportedMediaType)
		return
	case c.eCall == nil || c.phase != confirmed || !request.Lists("Info-Package", ecall.Package):
		t.Reply(sip.BadInfoPackage)
		return
	}
	control, id, err := ecall.ControlOf(t.Request)
	if err != nil {
		t.Reply(sip.BadRequest)
		return
	}
	t.Reply(sip.OK)
	var refused []ecall.Result
	wanted := false
	for _, r := range control.Requests {
		switch {
		case r.Action != ecall.SendData:
			refused = append(refused, ecall.Result{Action: r.Action, Reason: "unsupported"})
		case r.Datatype != ecall.MSDData:
			refused = append(refused, ecall.Result{Action: r.Action, Reason: "data-unsupported"})
		default:
			wanted = true
		}
	}
	if wanted && !c.sendMSD() {
		refused = append(refused, ecall.Result{Action: ecall.SendData, Reason: "unable"})
	}
	if len(refused) > 0 {
		info := c.dialog.NewRequest(sip.Info)
		part := ecall.Control{Acks: []ecall.Ack{{Ref: id, Results: refused}}}.Attach(info, c.contentID())
		c.registration.request(ecall.SetInfo(info, part), c.dialog, nil)
	}
}

// sendMSD sends a new MSD, and reports whether there was one. Having been asked for, it gets no
// acknowledgement but the 200 (RFC 8147 6).
func (c *call) sendMSD() bool {
	number := c.eCall.sent + 1
	data, err := c.encodeMSD(number, c.eCall.incident)
	if err != nil {
		return false
	}
	c.eCall.sent = number
	info := c.dialog.NewRequest(sip.Info)
	c.registration.request(ecall.SetInfo(info, ecall.AttachMSD(info, c.contentID(), data)), c.dialog, func(response *sip.Message) {
		c.layer.config.Tracer.Emit(trace.MSDDelivery{Call: uint8(c.id), Message: number, Received: response.Status.Success()})
		if tell := c.layer.config.MSDUpdated; tell != nil && response.Status.Success() {
			tell()
		}
	})
	return true
}

// encodeMSD fills in the minimum set of data from the settings (EN 15722).
func (c *call) encodeMSD(number int, incident time.Time) ([]byte, error) {
	const vinLength = 17
	settings, service := c.layer.config.Settings, c.peer.service
	v := settings.Vehicle
	m := msd.MSD{
		Version: cmp.Or(v.MSDVersion, 3), MessageID: uint8(number), Automatic: service == AutomaticECall, Test: !service.Emergency(),
		Class: cmp.Or(v.Class, msd.M1), VIN: cmp.Or(v.VIN, strings.Repeat("0", vinLength)), Propulsion: cmp.Or(v.Propulsion, msd.Gasoline),
		Time: incident, Direction: v.Heading,
	}
	if at := settings.Location; at != nil {
		// The position is trusted if it is within 150 m.
		m.Position, m.PositionTrusted = &msd.Position{Latitude: at.Latitude, Longitude: at.Longitude}, at.Radius <= 150
	}
	if v.Occupants > 0 {
		m.Occupants = new(uint8(min(v.Occupants, 254)))
	}
	return m.Encode()
}
