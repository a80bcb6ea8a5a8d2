package conformance

import (
	"fmt"
	"reflect"
	"strings"
	"time"

	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/internal/stack/phyadapter/air"
	"github.com/ueemu/ueemu/sim"
	"github.com/ueemu/ueemu/sim/core"
	"github.com/ueemu/ueemu/sim/enb"
	"github.com/ueemu/ueemu/sim/gnb"
	"github.com/ueemu/ueemu/sim/ims"
)

// airDelay keeps cause and effect apart in time, so that a ladder and a pcap show their order.
const airDelay = time.Millisecond

// simulator is the built-in network, with hooks that put its messages before the script.
type simulator struct {
	t       *T
	network *sim.Network
	core    *core.Core
	gnb     *gnb.GNB
	enb     *enb.ENB
	ims     *ims.Network
	// cells has each cell's name, by its PCI.
	cells map[uint16]string
	// pci is the cell that the UE last asked for a connection.
	pci uint16
	// ue is the core's context for the last NAS message, and area the last TAI list given to it.
	ue   *core.UE
	area []ident.TAI
	// securing is true from SECURITY MODE COMPLETE until the core has shown the request in it.
	securing bool
	// admission is the script's answer to a request for a connection.
	admission gnb.Admission
	// response is the last SIP response that has been offered ahead of being sent.
	response *sip.Message
	gsmSimulator
}

func newSimulator(t *T, c config.Config, cells []Cell, seed uint64) (ss *simulator, err error) {
	ss = &simulator{t: t, cells: map[uint16]string{}}
	for _, cell := range cells {
		if cell.PCI == 0 {
			return nil, fmt.Errorf("%q has no PCI", cell.Name)
		}
		ss.cells[cell.PCI] = cell.Name
		if cell.GSM != nil {
			c.Network.GSM.Cells = append(c.Network.GSM.Cells, *cell.GSM)
		} else {
			c.Network.Cells = append(c.Network.Cells, cell.Cell)
		}
	}
	c.Network = c.Network.For(c.UE)
	if ss.network, err = sim.New(c.Network, sim.Options{Seed: &seed, Clock: t.clock}); err != nil {
		return nil, err
	}
	ss.network.Impair(air.Impairment{Delay: airDelay})
	// In virtual time only one of the script and the loops runs at once, so it may keep these.
	ss.network.Do(func(c *core.Core, g *gnb.GNB) { ss.core, ss.gnb = c, g })
	ss.network.DoIMS(func(n *ims.Network) { ss.ims = n })
	ss.network.DoENB(ss.hookEUTRA)
	for _, cell := range c.Network.Cells {
		ss.nodeOf(cell).Switch(cell.PCI, false)
	}
	ss.network.DoGSM(ss.hookGSM)
	ss.hookRRC()
	ss.core.Script.Uplink, ss.core.Script.Downlink = ss.onUplinkNAS, ss.onDownlinkNAS
	if ss.ims != nil {
		ss.hookSIP()
	}
	return ss, nil
}

// offer fills in a message's name and cell, and reports whether the script has answered it.
func (ss *simulator) offer(m *message) bool {
	if m.pci = ss.pci; m.name == "" {
		m.name = nameOf(m.body)
	}
	return ss.t.offer(m)
}

// nameOf names a message as the tables do. body may be a nil pointer.
func nameOf(body any) string {
	if m, ok := body.(gsml3.Message); ok {
		return gsml3.Name(m)
	}
	if m, ok := body.(nas.Message); ok {
		return strings.ToUpper(m.Type().String())
	}
	if m, ok := body.(nas.EPSMessage); ok && m.EPSType() != 0 {
		return strings.ToUpper(m.EPSType().String())
	}
	t := reflect.TypeOf(body)
	if t == nil || t.Kind() != reflect.Pointer {
		return fmt.Sprintf("%T, which is not a pointer to a message", body)
	}
	return strings.TrimSuffix(strings.TrimSuffix(t.Elem().Name(), "IEs"), "R8")
}

// alternative is the chosen one of a generated CHOICE.
func alternative(choice any) any {
	for _, field := range reflect.ValueOf(choice).Elem().Fields() {
		if field.Kind() == reflect.Pointer && !field.IsNil() {
			return field.Interface()
		}
	}
	return choice
}

// resumeRequest stands for RRCResumeRequest and RRCResumeRequest1.
type resumeRequest struct{ cause nrrrc.ResumeCause }

func (ss *simulator) hookRRC() {
	script := &ss.gnb.Script
	script.SetupRequest = func(pci uint16, req *nrrrc.RRCSetupRequestIEs) gnb.Admission {
		return ss.admit(pci, &message{body: req, detail: req.EstablishmentCause.String()})
	}
	script.ResumeRequest = func(pci uint16, cause nrrrc.ResumeCause) gnb.Admission {
		return ss.admit(pci, &message{name: "RRCResumeRequest", body: resumeRequest{cause}, detail: cause.String()})
	}
	script.ReestablishmentRequest = func(pci uint16, req *nrrrc.RRCReestablishmentRequestIEs) gnb.Admission {
		return ss.admit(pci, &message{body: req})
	}
	script.Uplink = func(m *nrrrc.ULDCCHMessageTypeC1) bool { return ss.offer(&message{body: alternative(m), uplink: true}) }
	script.Downlink = func(m *nrrrc.DLDCCHMessageTypeC1) { ss.offer(&message{body: alternative(m)}) }
}

// admit offers a request for a connection.
func (ss *simulator) admit(pci uint16, m *message) gnb.Admission {
	ss.pci, ss.admission, m.uplink, m.starts = pci, gnb.Admission{}, true, true
	ss.offer(m)
	return ss.admission
}

// SecureRegistration is the whole REGISTRATION REQUEST, as SECURITY MODE COMPLETE carries it.
type SecureRegistration struct{ *nas.RegistrationRequest }

func (ss *simulator) onUplinkNAS(u *core.UE, body nas.Message) bool {
	ss.ue = u
	m := &message{body: body, uplink: true}
	switch body := body.(type) {
	case *nas.RegistrationRequest:
		if ss.securing {
			ss.securing = false
			return ss.offer(&message{body: &SecureRegistration{body}, uplink: true})
		}
		m.starts, m.detail = true, body.RegistrationType.Kind.String()
	case *nas.SecurityModeComplete:
		ss.securing = true
	case *nas.ServiceRequest:
		m.starts, m.detail = true, body.ServiceType.String()
	case *nas.ULNASTransport:
		if m.starts = body.RequestType != nil || body.PayloadContainerType == nas.PayloadSMS; body.DNN != nil {
			m.detail = "DNN " + string(*body.DNN)
		}
	case *nas.DeregistrationRequestUEOriginating, *nas.PDUSessionReleaseRequest, *nas.MMStatus, *nas.SMStatus:
		m.starts = true
	}
	return ss.offer(m)
}

func (ss *simulator) onDownlinkNAS(_ *core.UE, body nas.Message) {
	ss.offer(&message{body: body})
	if accept, ok := body.(*nas.RegistrationAccept); ok {
		ss.area = accept.TAIList.TAIs()
	}
}

func (ss *simulator) hookSIP() {
	offer := func(body *sip.Message, uplink bool) {
		m := &message{name: sipName(body), body: body, uplink: uplink}
		m.starts = uplink && (body.Method == sip.Register || body.Method == sip.Invite || body.Method == sip.Instant || body.Method == sip.Bye)
		ss.offer(m)
	}
	ss.ims.Script.Response = func(_, response *sip.Message) {
		ss.response = response
		offer(response, false)
	}
	ss.ims.Script.Trace = func(m *sip.Message, uplink bool) {
		if m != ss.response {
			offer(m.Clone(), uplink) // the IMS goes on to change what it forwards
		}
	}
}

func sipName(m *sip.Message) string {
	if _, method := m.CSeq(); m.Status != 0 {
		return fmt.Sprintf("SIP %d for %s", m.Status, method)
	}
	return "SIP " + string(m.Method)
}

// Network lets a step do what the others cannot, to the built-in network itself. what says
// what that is, for the report. The IMS is nil if the case leaves it out, and the UE until it has
// sent a NAS message. Leave their scripts' hooks alone.
func (s *Step) Network(what string, do func(*gnb.GNB, *core.UE, *ims.Network)) *Step {
	s.act("%s", what)
	do(s.t.ss.gnb, s.t.ss.ue, s.t.ss.ims)
	return s
}
