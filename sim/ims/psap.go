package ims

import (
	"github.com/ueemu/ueemu/codec/msd"
	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/internal/ims/ecall"
)

// receiveFirstMSD takes the INVITE's MSD, if it has one, and returns the acknowledgement for the response (RFC 8147 6).
func (c *Call) receiveFirstMSD(response *sip.Message) []sip.Part {
	part := c.Invite.Part(ecall.MSDType)
	if part.Data == nil || c.Service != PSAP {
		return nil
	}
	response.Add("Recv-Info", ecall.Package)
	control := ecall.Control{Acks: []ecall.Ack{{Ref: part.ID, Received: new(c.receiveMSD(part.Data))}}}
	return []sip.Part{control.Attach(response, c.contentID())}
}

// receiveMSD reports whether the MSD could be read.
func (c *Call) receiveMSD(data []byte) bool {
	m, err := msd.Decode(data)
	if err != nil {
		c.logf("the PSAP cannot read the MSD: %v", err)
		return false
	}
	c.logf("the PSAP has an MSD: %s", m)
	if hook := c.network.Script.MSD; hook != nil {
		hook(c, m)
	}
	return true
}

func (c *Call) contentID() string { return c.network.endpoint.Token() + "@psap.invalid" }

// RequestMSD asks the vehicle for a new MSD, in an established eCall (5.1.6.11.3).
func (c *Call) RequestMSD() {
	if !c.Established() {
		return
	}
	info := c.dialog.NewRequest(sip.Info)
	control := ecall.Control{Requests: []ecall.Request{{Action: ecall.SendData, Datatype: ecall.MSDData}}}
	c.Request(ecall.SetInfo(info, control.Attach(info, c.contentID())), nil)
}

func (c *Call) receiveInfo(t *sip.ServerTx) {
	if c.Service != PSAP || !t.Request.Lists("Info-Package", ecall.Package) {
		t.Reply(sip.BadInfoPackage)
		return
	}
	c.network.respond(t, t.Response(sip.OK))
	if data := t.Request.Part(ecall.MSDType).Data; data != nil {
		c.receiveMSD(data)
	}
}
