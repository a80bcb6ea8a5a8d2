package geran

import (
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/gsm/lapdm"
	"github.com/ueemu/ueemu/internal/stack/gsm/um"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/trace"
)

const (
	// cycle is the multiframes in which the BCCH carries each type of system information.
	cycle = 8
	// maxCommon bounds the blocks that wait for the CCCH.
	maxCommon = 32
	// congestionWait is the T3122 of a cell with no channel free.
	congestionWait = 5 * time.Second
	training       = 7
)

// options has the radio link fail after 32 SACCH blocks, with no DTX.
var options = gsml3.CellOptions{DTX: 2, RadioLinkTimeout: 7}

// Cell is one carrier: a CCCH with four SDCCHs on timeslot 0, eight SDCCHs on timeslot 1, and six TCH/F.
type Cell struct {
	network *Network
	config  config.GSMCell
	off     bool
	timing  um.Timing

	bcch, ccch     *loop.Timer
	bcchAt, ccchAt uint32
	// unsent is how many more blocks the BCCH has to send.
	unsent     int
	changeMark uint8
	common     []um.Frame

	channels []*um.Dedicated
}

func newCell(n *Network, settings config.GSMCell) *Cell {
	c := &Cell{network: n, config: settings, timing: um.Timing{At: n.loop.Now()}}
	c.bcch, c.ccch = n.loop.NewTimer(c.broadcast), n.loop.NewTimer(c.sendCommon)
	return c
}

// ARFCN is the cell's carrier.
func (c *Cell) ARFCN() uint16 { return c.config.ARFCN }

// LAI is the cell's location area.
func (c *Cell) LAI() ident.LAI { return ident.LAI{PLMN: c.config.PLMN, LAC: c.config.LAC} }

// Change edits the cell's settings, but for its ARFCN, and broadcasts them.
func (c *Cell) Change(edit func(*config.GSMCell)) {
	arfcn := c.config.ARFCN
	edit(&c.config)
	c.config.ARFCN, c.changeMark = arfcn, (c.changeMark+1)%4
	c.announce()
}

// Switch turns the carrier on or off.
func (c *Cell) Switch(on bool) {
	if !on {
		c.transmit(um.Frame{Kind: um.NoCarrier})
	}
	c.off = !on
	c.announce()
}

func (c *Cell) transmit(f um.Frame) {
	if !c.off {
		f.ARFCN, f.Level, f.Ciphers = c.config.ARFCN, int8(c.config.Level), true
		c.network.transmit(f)
	}
}

func (c *Cell) await(t *loop.Timer, s um.Schedule, number *uint32) {
	if !t.Running() {
		var wait time.Duration
		*number, wait = c.timing.Next(c.network.loop.Now(), s, 0)
		t.Start(wait)
	}
}

func (c *Cell) announce() {
	c.unsent = cycle
	c.await(c.bcch, um.BCCHBlocks, &c.bcchAt)
}

func (c *Cell) broadcast() {
	if block := c.encode(c.systemInformation(c.bcchAt / 51 % cycle)); block != nil {
		c.transmit(um.Frame{Kind: um.BCCH, Number: c.bcchAt, Data: block})
	}
	if c.unsent--; c.unsent > 0 || c.network.remote {
		c.await(c.bcch, um.BCCHBlocks, &c.bcchAt)
	}
}

func (c *Cell) encode(msg gsml3.Message) []byte {
	if script := c.network.Script.Common; script != nil && !c.off {
		script(c, msg)
	}
	block, err := gsml3.EncodeBlock(msg, lapdm.BlockSize)
	if err != nil {
		c.network.trace.Drop(trace.RR, err.Error())
	}
	return block
}

func (c *Cell) neighbours() gsml3.FrequencyList {
	var carriers []uint16
	for _, other := range c.network.cells {
		carriers = append(carriers, other.config.ARFCN)
	}
	return gsml3.BitMap0(carriers...)
}

// systemInformation gives the type that belongs at a place in the cycle (TS 45.002 6.3.1.3).
func (c *Cell) systemInformation(place uint32) gsml3.Message {
	const allColours = 0xff
	rach := gsml3.RACHControl{MaxRetrans: 2, TxInteger: 9, CellBarred: c.config.Barred, NoReestablishment: true, Barred: c.config.BarredClasses}
	selection := gsml3.CellSelection{Hysteresis: 2, MaxPower: 5, NewCauses: true}
	switch eab := c.config.EABClasses != 0; {
	case place == 0:
		return &gsml3.SystemInformation1{Carriers: gsml3.BitMap0(c.config.ARFCN), RACH: rach}
	case place == 4 && eab:
		subcategory := gsml3.EABSubcategory(c.config.EABAudience - uac.AudienceA)
		return &gsml3.SystemInformation21{ChangeMark: c.changeMark, EAB: &gsml3.EAB{Barred: c.config.EABClasses, Subcategory: subcategory}}
	case place%4 < 2:
		return &gsml3.SystemInformation2{Neighbours: c.neighbours(), NCCPermitted: allColours, RACH: rach}
	case place%4 == 2:
		si := &gsml3.SystemInformation3{
			Cell: c.config.CI, LAI: c.LAI(), Options: options, Selection: selection, RACH: rach, EarlyClassmark: true,
			Control: gsml3.ControlChannel{
				Release99: true, Attach: true, GrantBlocks: 1, Configuration: gsml3.Combined,
				T3212: uint8(max(c.network.config.GSM.T3212, 0) / gsml3.Decihour),
			},
		}
		if eab {
			si.SI21 = new(gsml3.Position)
		}
		return si
	}
	return &gsml3.SystemInformation4{LAI: c.LAI(), Selection: selection, RACH: rach}
}

// SendCommon sends a message on the next block of the CCCH that is free.
func (c *Cell) SendCommon(msg gsml3.Message) {
	kind := um.AGCH
	if _, paging := msg.(gsml3.Paging); paging {
		kind = um.PCH
	}
	if block := c.encode(msg); block != nil {
		c.SendBlock(kind, block)
	}
}

// SendBlock is SendCommon for any octets, as any kind of frame.
func (c *Cell) SendBlock(kind um.Kind, block []byte) {
	if len(c.common) < maxCommon {
		c.common = append(c.common, um.Frame{Kind: kind, Data: block})
		c.await(c.ccch, um.CCCHBlocks, &c.ccchAt)
	}
}

func (c *Cell) sendCommon() {
	f := c.common[0]
	f.Number = c.ccchAt
	c.transmit(f)
	if c.common = c.common[1:]; len(c.common) > 0 {
		c.await(c.ccch, um.CCCHBlocks, &c.ccchAt)
	}
}

func (c *Cell) receive(f um.Frame) {
	if f.Kind != um.RACH {
		for _, channel := range slices.Clone(c.channels) {
			channel.Receive(f)
		}
		return
	}
	if len(f.Data) != 1 {
		return
	}
	r := gsml3.ChannelRequest(f.Data[0]).Reference(f.Number)
	if script := c.network.Script.Access; script != nil && script(c, r) {
		return
	}
	if c.Assign(r, gsml3.SDCCH4) == nil && c.Assign(r, gsml3.SDCCH8) == nil && c.Assign(r, gsml3.TCHF) == nil {
		c.Reject(r, congestionWait)
	}
}

// Assign answers a channel request with IMMEDIATE ASSIGNMENT. It returns nil if no channel of the type is free.
func (c *Cell) Assign(r gsml3.RequestReference, t gsml3.ChannelType) *Connection {
	description, ok := c.free(t)
	if !ok {
		return nil
	}
	c.SendCommon(&gsml3.ImmediateAssignment{Grant: gsml3.Grant{Channel: description, Reference: r}})
	return newConnection(c, description)
}

// Reject answers a channel request with IMMEDIATE ASSIGNMENT REJECT.
func (c *Cell) Reject(r gsml3.RequestReference, wait time.Duration) {
	refusal := gsml3.Refusal{Reference: r, Wait: uint8(wait / time.Second)}
	c.SendCommon(&gsml3.ImmediateAssignmentReject{Refusals: [4]gsml3.Refusal{refusal, refusal, refusal, refusal}})
}

func (c *Cell) free(t gsml3.ChannelType) (gsml3.Channel, bool) {
	const trafficChannels = 6
	count := uint8(t) // an SDCCH's type is its number of subchannels
	if t == gsml3.TCHF {
		count = trafficChannels
	}
	for i := range count {
		d := gsml3.Channel{Type: t, Subchannel: i, Training: training, ARFCN: c.config.ARFCN}
		switch t {
		case gsml3.SDCCH8:
			d.Timeslot = 1
		case gsml3.TCHF:
			d.Timeslot, d.Subchannel = 2+i, 0
		}
		if um.Supported(d) && !slices.ContainsFunc(c.channels, func(used *um.Dedicated) bool { return used.Channel() == d }) {
			return d, true
		}
	}
	return gsml3.Channel{}, false
}

func (c *Cell) vacate(d *um.Dedicated) {
	c.channels = slices.DeleteFunc(c.channels, func(other *um.Dedicated) bool { return other == d })
}
