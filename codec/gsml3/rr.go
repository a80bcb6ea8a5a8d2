package gsml3

import "github.com/ueemu/ueemu/codec/ident"

// ChannelNeeded is the channel that a paged mobile is to ask for (10.5.2.8).
type ChannelNeeded uint8

// NeedSDCCH is the one value that changes the request of a mobile without half rate.
const NeedSDCCH ChannelNeeded = 1

// Page is one mobile's part of a paging request.
type Page struct {
	Identity Identity
	Needed   ChannelNeeded
}

// Paging is a paging request of any type.
type Paging interface {
	Message
	Pages() []Page
}

// pageMode is the octet of the page mode, which is always normal, and the first two channels needed.
func pageMode(c *coder, needed *[2]ChannelNeeded) {
	bits(c, &needed[1], 2)
	bits(c, &needed[0], 2)
	c.fixed(0, 4)
}

// PagingRequest1 is 9.1.22.
type PagingRequest1 struct {
	Needed [2]ChannelNeeded
	First  Identity
	Second *Identity
}

func (m *PagingRequest1) code(c *coder) {
	pageMode(c, &m.Needed)
	c.lv(m.First.code)
	c.options(optional(0x17, formatTLV, &m.Second))
}

// Pages lists the mobiles that are paged.
func (m *PagingRequest1) Pages() []Page {
	if m.Second == nil {
		return []Page{{m.First, m.Needed[0]}}
	}
	return []Page{{m.First, m.Needed[0]}, {*m.Second, m.Needed[1]}}
}

// PagingRequest2 is 9.1.23.
type PagingRequest2 struct {
	Needed [2]ChannelNeeded
	TMSIs  [2]ident.TMSI
	Third  *Identity
}

func (m *PagingRequest2) code(c *coder) {
	pageMode(c, &m.Needed)
	for i := range m.TMSIs {
		bits(c, &m.TMSIs[i], 32)
	}
	c.options(optional(0x17, formatTLV, &m.Third))
}

// Pages lists the mobiles that are paged.
func (m *PagingRequest2) Pages() []Page {
	pages := []Page{{ByTMSI(m.TMSIs[0]), m.Needed[0]}, {ByTMSI(m.TMSIs[1]), m.Needed[1]}}
	if m.Third != nil {
		pages = append(pages, Page{Identity: *m.Third})
	}
	return pages
}

// PagingRequest3 is 9.1.24.
type PagingRequest3 struct {
	Needed [2]ChannelNeeded
	TMSIs  [4]ident.TMSI
}

func (m *PagingRequest3) code(c *coder) {
	pageMode(c, &m.Needed)
	for i := range m.TMSIs {
		bits(c, &m.TMSIs[i], 32)
	}
}

// Pages lists the mobiles that are paged.
func (m *PagingRequest3) Pages() []Page {
	return []Page{
		{ByTMSI(m.TMSIs[0]), m.Needed[0]}, {ByTMSI(m.TMSIs[1]), m.Needed[1]},
		{Identity: ByTMSI(m.TMSIs[2])}, {Identity: ByTMSI(m.TMSIs[3])},
	}
}

// PagingResponse is 9.1.25.
type PagingResponse struct {
	CKSN      CKSN
	Classmark Classmark
	Identity  Identity
}

func (m *PagingResponse) code(c *coder) {
	c.fixed(0, 4)
	m.CKSN.code(c)
	c.lv(m.Classmark.code)
	c.lv(m.Identity.code)
}

// Grant is a channel for the mobile that made a request.
type Grant struct {
	Channel       Channel
	Reference     RequestReference
	TimingAdvance uint8
}

func (g *Grant) code(c *coder) {
	g.Channel.code(c)
	g.Reference.code(c)
	bits(c, &g.TimingAdvance, 8)
}

// mobileAllocation is empty, as it is for a channel that does not hop.
func mobileAllocation(*coder) {}

// ImmediateAssignment is 9.1.18.
type ImmediateAssignment struct {
	// Packet says that it assigns a flow of GPRS, and no channel.
	Packet bool
	Grant  Grant
}

func (m *ImmediateAssignment) code(c *coder) {
	c.fixed(0, 3)
	c.flag(&m.Packet)
	c.fixed(0, 4)
	m.Grant.code(c)
	c.lv(mobileAllocation)
}

// ImmediateAssignmentExtended is 9.1.19.
type ImmediateAssignmentExtended struct{ Grants [2]Grant }

func (m *ImmediateAssignmentExtended) code(c *coder) {
	c.fixed(0, 8)
	m.Grants[0].code(c)
	m.Grants[1].code(c)
	c.lv(mobileAllocation)
}

// Refusal tells the mobile that made a request to wait.
type Refusal struct {
	Reference RequestReference
	Wait      uint8 // T3122, in seconds
}

// ImmediateAssignmentReject is 9.1.20. A cell with fewer than four to refuse repeats one.
type ImmediateAssignmentReject struct{ Refusals [4]Refusal }

func (m *ImmediateAssignmentReject) code(c *coder) {
	c.fixed(0, 8)
	for i := range m.Refusals {
		m.Refusals[i].Reference.code(c)
		bits(c, &m.Refusals[i].Wait, 8)
	}
	c.restOctets()
	c.fixed(0, len(m.Refusals)) // none is of an extended request
}

// CipheringModeCommand is 9.1.9.
type CipheringModeCommand struct {
	WantIMEISV bool
	Mode       CipherMode
}

func (m *CipheringModeCommand) code(c *coder) {
	c.fixed(0, 3)
	c.flag(&m.WantIMEISV)
	m.Mode.code(c)
}

// CipheringModeComplete is 9.1.10.
type CipheringModeComplete struct{ IMEISV *Identity }

func (m *CipheringModeComplete) code(c *coder) { c.options(optional(0x17, formatTLV, &m.IMEISV)) }

// AssignmentCommand is 9.1.2.
type AssignmentCommand struct {
	Channel   Channel
	Power     uint8
	Mode      *ChannelMode
	Cipher    *CipherMode
	MultiRate *MultiRate
}

func (m *AssignmentCommand) code(c *coder) {
	m.Channel.code(c)
	bits(c, &m.Power, 8)
	c.options(
		unused(0x05, formatTLV), unused(0x62, 16), optional(0x63, 1, &m.Mode),
		unused(0x11, 1), unused(0x13, 1), unused(0x14, 1), unused(0x15, 1), unused(0x16, 1), unused(0x17, 1), unused(0x18, 1),
		unused(0x64, 3), unused(0x66, 1), unused(0x7c, 2), unused(0x1c, 3), unused(0x1d, 3), unused(0x1e, 9),
		optional(0x90, formatHalf, &m.Cipher), unused(0x01, formatTLV), optional(0x03, formatTLV, &m.MultiRate), unused(0x04, formatTLV),
	)
}

// AssignmentComplete is 9.1.3.
type AssignmentComplete struct{ Cause RRCause }

func (m *AssignmentComplete) code(c *coder) { bits(c, &m.Cause, 8) }

// AssignmentFailure is 9.1.4.
type AssignmentFailure struct{ Cause RRCause }

func (m *AssignmentFailure) code(c *coder) { bits(c, &m.Cause, 8) }

// HandoverCommand is 9.1.15, undecoded.
type HandoverCommand struct{ Body []byte }

func (m *HandoverCommand) code(c *coder) { c.rest(&m.Body) }

// HandoverFailure is 9.1.17.
type HandoverFailure struct{ Cause RRCause }

func (m *HandoverFailure) code(c *coder) { bits(c, &m.Cause, 8) }

// ChannelModeModify is 9.1.5.
type ChannelModeModify struct {
	Channel   Channel
	Mode      ChannelMode
	MultiRate *MultiRate
}

func (m *ChannelModeModify) code(c *coder) {
	m.Channel.code(c)
	m.Mode.code(c)
	c.options(unused(0x01, formatTLV), optional(0x03, formatTLV, &m.MultiRate))
}

// ChannelModeModifyAcknowledge is 9.1.6.
type ChannelModeModifyAcknowledge struct {
	Channel Channel
	Mode    ChannelMode
}

func (m *ChannelModeModifyAcknowledge) code(c *coder) {
	m.Channel.code(c)
	m.Mode.code(c)
}

// ChannelRelease is 9.1.7.
type ChannelRelease struct{ Cause RRCause }

func (m *ChannelRelease) code(c *coder) { bits(c, &m.Cause, 8) }

// ClassmarkEnquiry is 9.1.12.
type ClassmarkEnquiry struct{}

func (*ClassmarkEnquiry) code(c *coder) { c.options() }

// ClassmarkChange is 9.1.11.
type ClassmarkChange struct{ Classmark Classmark }

func (m *ClassmarkChange) code(c *coder) { c.lv(m.Classmark.code) }

// MeasurementReport is 9.1.21, for a mobile that hears no errors and reports no neighbours.
type MeasurementReport struct {
	Level uint8 // RXLEV
}

func (m *MeasurementReport) code(c *coder) {
	for range 2 { // over all frames, and over those that DTX leaves
		c.fixed(0, 2)
		bits(c, &m.Level, 6)
	}
	c.octets(make([]byte, 14))
}

// RRStatus is 9.1.29.
type RRStatus struct{ Cause RRCause }

func (m *RRStatus) code(c *coder) { bits(c, &m.Cause, 8) }
