package gsml3

import "fmt"

// ChannelType is the type of a dedicated channel.
type ChannelType uint8

// The types, as the bit that leads each in a channel description. The subchannel is added to it.
const (
	TCHF   ChannelType = 1
	TCHH   ChannelType = 2
	SDCCH4 ChannelType = 4
	SDCCH8 ChannelType = 8
	// Multislot stands for the descriptions that are none of these.
	Multislot ChannelType = 16
)

// Channel is a channel description (10.5.2.5).
type Channel struct {
	Type                           ChannelType
	Subchannel, Timeslot, Training uint8
	Hopping                        bool
	// ARFCN holds MAIO and HSN for a channel that hops.
	ARFCN uint16
}

func (d Channel) String() string {
	switch d.Type {
	case TCHF:
		return fmt.Sprintf("TCH/F on timeslot %d of ARFCN %d", d.Timeslot, d.ARFCN)
	case SDCCH4, SDCCH8:
		return fmt.Sprintf("SDCCH/%d(%d) on timeslot %d of ARFCN %d", d.Type, d.Subchannel, d.Timeslot, d.ARFCN)
	}
	return "a half-rate or multislot channel"
}

func (d *Channel) code(c *coder) {
	number := uint8(d.Type) | d.Subchannel
	if bits(c, &number, 5); c.reading {
		d.Type = Multislot
		for t := TCHF; t < Multislot; t *= 2 {
			if number/uint8(t) == 1 {
				d.Type, d.Subchannel = t, number%uint8(t)
			}
		}
	}
	bits(c, &d.Timeslot, 3)
	bits(c, &d.Training, 3)
	if c.flag(&d.Hopping); d.Hopping {
		bits(c, &d.ARFCN, 12)
	} else {
		c.fixed(0, 2)
		bits(c, &d.ARFCN, 10)
	}
}

// ChannelMode is what a channel carries (10.5.2.6).
type ChannelMode uint8

// The modes that have names here.
const (
	Signalling ChannelMode = 0x00
	FullRate   ChannelMode = 0x01
	AMR        ChannelMode = 0x41
)

func (m *ChannelMode) code(c *coder) { bits(c, m, 8) }

// MultiRate is the configuration of AMR (10.5.2.21aa), without its thresholds. So it can be
// written for one mode only.
type MultiRate struct {
	// Modes is the active codec set, from 4.75 kbit/s at bit 0 to 12.2 kbit/s at bit 7.
	Modes uint8
}

func (m *MultiRate) code(c *coder) {
	const version1 = 1 << 5
	c.fixed(version1, 8)
	bits(c, &m.Modes, 8)
}

// CipherMode is a cipher mode setting (10.5.2.9): n for A5/n, and zero for none.
type CipherMode uint8

func (m *CipherMode) code(c *coder) {
	algorithm, start := max(*m, 1)-1, *m != 0
	bits(c, &algorithm, 3)
	if c.flag(&start); c.reading && start {
		*m = algorithm + 1
	}
}

// ChannelRequest is the octet of an access burst: an establishment cause and random bits (9.1.8).
type ChannelRequest uint8

// IsEmergency reports whether the cause is an emergency call.
func (r ChannelRequest) IsEmergency() bool { return r>>5 == 0b101 }

// RequestReference names a channel request by its octet and its frame (10.5.2.30).
type RequestReference struct {
	Request    ChannelRequest
	T1, T3, T2 uint8
}

// Reference names the request that was sent in a frame.
func (r ChannelRequest) Reference(frame uint32) RequestReference {
	return RequestReference{r, uint8(frame / (26 * 51) % 32), uint8(frame % 51), uint8(frame % 26)}
}

func (r *RequestReference) code(c *coder) {
	bits(c, &r.Request, 8)
	bits(c, &r.T1, 5)
	bits(c, &r.T3, 6)
	bits(c, &r.T2, 5)
}

// RRCause is an RR cause (10.5.2.31).
type RRCause uint8

// The causes that are sent here.
const (
	NormalEvent             RRCause = 0
	ModeUnacceptable        RRCause = 9
	FrequencyNotImplemented RRCause = 10
	RRInvalidMandatory      RRCause = 96
	RRUnknownType           RRCause = 97
	RRWrongState            RRCause = 98
	RRProtocolError         RRCause = 111
)
