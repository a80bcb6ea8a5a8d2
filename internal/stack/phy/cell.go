package phy

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/downlink"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/dsp"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/ofdm"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/settings"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/ssb"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
)

const (
	// The SINRs in dB that stand for Q_out and Q_in (TS 38.213 5).
	outOfSync, inSync = -7, -5
	// lostAfter is the half frames without an SSB after which a cell is lost, unless that is under three periods.
	lostAfter = 40
	// mibEvery is how many SSBs go by between two readings of the MIB.
	mibEvery = 16
)

var errSkewed = errors.New("its symbols have the phases of another frequency; check that arfcn is exactly the gNB's dl_arfcn")

// cell is a cell that is being tracked.
type cell struct {
	radio *Radio
	// Cell has the filtered power, noise and frequency error.
	ssb.Cell
	id       link.CellID
	receiver *ssb.Receiver
	nr.Timing
	// origin is the time of slot 0, and slot the next to be received. Slots count on past SFN 1023.
	origin int64
	slot   int

	// lastSSB is where one was last heard, counted from origin.
	lastSSB int64
	heard   int
	timing  timingLoop
	rsrp    int
	faded   bool
	lost    bool

	// config is nil if the MIB leads nowhere, and problem then says why.
	config    *settings.Cell
	problem   error
	grid      *ofdm.Grid
	control   downlink.Control
	modulator *ofdm.Modulator
	ports     []*Port
	broadcast
	bufferGuess
}

// newCell starts at the first whole slot of the window in which the cell was found.
func newCell(r *Radio, found ssb.Cell, window int64) *cell {
	own := nr.Timing{Mu: found.Pattern.Numerology(), Rate: r.tuning.Rate}
	c := &cell{
		radio: r, Cell: found, id: link.CellID{ARFCN: uint32(nr.ARFCN(found.Hz)), PCI: uint16(found.PCI)},
		receiver: ssb.NewReceiver(own, r.centre), Timing: own,
	}
	c.lastSSB = found.Position(own, found.Pattern) + int64(nr.Frames)*int64(own.Rate/100) // so that no slot is negative
	c.origin, c.rsrp = window+int64(found.At)-c.lastSSB, c.level()
	config, err := settings.FromMIB(&found)
	if found.Skewed {
		err = errSkewed
	} else if err == nil {
		err = c.configure(config)
	}
	c.slot = int((window - c.origin + int64(c.Slot()-c.ShortPrefix()/2)) / int64(c.Slot()))
	for _, p := range r.ports {
		p.introduce(c)
	}
	c.complain(err)
	return c
}

func (c *cell) level() int { return int(math.Round(dsp.Decibels(c.Power) + fullScale)) }

func (c *cell) sinr() float64 { return dsp.Decibels(c.Power / c.Noise) }

func (c *cell) slotStart(slot int) int64 { return c.origin + int64(slot)*int64(c.Slot()) }

// lead is how many slots past the next one the uplink is made.
func (c *cell) lead() int { return nr.CeilDiv(int(c.radio.lead), c.Slot()) }

func (c *cell) moment(slot int) phyadapter.Slot {
	return phyadapter.Slot{SFN: uint16(slot / c.Mu.SlotsPerFrame() % nr.Frames), Number: uint8(slot % c.Mu.SlotsPerFrame())}
}

func (c *cell) complain(problem error) {
	if problem == nil {
		return
	}
	c.problem = problem
	for _, p := range c.radio.ports {
		p.notice(fmt.Sprintf("cell %d cannot be used: %v", c.PCI, problem))
	}
}

// span is the frequencies of the first subcarrier of some blocks, and of the one after the last.
func (c *cell) span(pointA float64, blocks nr.Span) (low, high float64) {
	width := float64(nr.Subcarriers * c.Mu.Spacing())
	return pointA + width*float64(blocks.Start), pointA + width*float64(blocks.End())
}

// configure takes a configuration into use, if the sampled band holds it.
func (c *cell) configure(config *settings.Cell) error {
	t := nr.Timing{Mu: config.Mu, Rate: c.Rate}
	if !t.Valid() {
		return fmt.Errorf("a rate of %d does not give whole symbols at its %d kHz", t.Rate, t.Mu.Spacing()/1000)
	}
	c.Timing = t
	low, high := c.span(config.PointA, config.Downlink)
	if half := float64(t.Rate) / 2; low < c.radio.centre-half || high > c.radio.centre+half ||
		config.Uplink != nil && config.Uplink.Part.Count*nr.Subcarriers > t.Size() {
		return fmt.Errorf("it reaches from %g to %g MHz, which is more than is sampled; check arfcn and rate", low/1e6, high/1e6)
	}
	c.config, c.problem, c.grid = config, nil, ofdm.NewGrid(t, config.Downlink)
	if config.Uplink != nil {
		c.modulator = ofdm.NewModulator(t, config.Uplink.Part.Start)
	}
	c.tune()
	return nil
}

// uplinkTuning takes a paired uplink to be sampled as far from its carrier's centre as the downlink is.
func (c *cell) uplinkTuning() ofdm.Tuning {
	u, centre := c.config.Uplink, c.radio.centre
	if u.Paired {
		downLow, downHigh := c.span(c.config.PointA, c.config.Carrier)
		upLow, upHigh := c.span(u.PointA, u.Carrier)
		centre += (upLow + upHigh - downLow - downHigh) / 2
	}
	first, _ := c.span(u.PointA, u.Part)
	return ofdm.Tuning{First: first, Centre: centre, Error: c.Offset * centre / c.radio.centre}
}

func (c *cell) tune() {
	if c.receiver.Listen(c.Hz, c.Offset); c.config == nil {
		return
	}
	first, _ := c.span(c.config.PointA, c.config.Downlink)
	if c.grid.Tune(ofdm.Tuning{First: first, Centre: c.radio.centre, Error: c.Offset}); c.modulator != nil {
		c.modulator.Tune(c.uplinkTuning())
	}
}

// receive does the downlink of c.slot.
func (c *cell) receive() {
	samples := c.radio.from(c.slotStart(c.slot))
	if early := c.radio.first - c.slotStart(c.slot); early > 0 && early < int64(c.Slot()) {
		// The samples start inside the first cyclic prefix.
		samples = append(make([]complex64, early), c.radio.heard[:int64(c.Slot())-early]...)
	}
	if samples == nil {
		return
	}
	if c.config != nil {
		c.grid.Load(c.slot%c.Mu.SlotsPerFrame(), samples)
		c.control.Load(c.grid, c.Power)
		for _, p := range c.ports {
			p.receive(c.slot)
		}
		c.receivePaging()
		c.receiveSI()
	}
	c.track(samples)
	c.origin += c.timing.step(c.Slot())
}

// track measures the SSB, if the slot has one, and follows its time and frequency.
func (c *cell) track(samples []complex64) {
	halves := 4
	if c.config != nil {
		halves = max(halves, c.config.SSBPeriod)
	}
	period, start := int64(halves*c.Rate/200), int64(c.slot)*int64(c.Slot())
	at := ((c.lastSSB-start)%period + period) % period
	if at >= int64(c.Slot()) {
		return
	}
	m := c.receiver.Measure(samples, int(at), c.PCI)
	if !m.Heard() {
		// Until SIB1 has been read, the period may be longer than it is taken to be.
		if c.setFaded(c.sib1 != nil); start+at-c.lastSSB >= max(3*period, int64(lostAfter*c.Rate/200)) {
			c.lose()
		}
		return
	}
	// The better the signal, the more one measurement is trusted.
	gain := min(0.5, 0.1+m.Power/m.Noise/50)
	c.timing.measured(m.Delay, start+at-c.lastSSB, gain)
	c.lastSSB = start + at
	if c.heard++; c.heard%mibEvery == 0 {
		c.checkMIB(samples, int(at))
	}

	c.Power, c.Noise = c.Power+(m.Power-c.Power)/4, c.Noise+(m.Noise-c.Noise)/4
	if change := gain * m.Offset; math.Abs(change) > 0.5 {
		c.Offset += change
		c.tune()
	}

	c.setFaded(c.sinr() < outOfSync || c.faded && c.sinr() < inSync)
	if exact := dsp.Decibels(c.Power) + fullScale; math.Abs(exact-float64(c.rsrp)) > 0.75 {
		c.rsrp = c.level()
		for _, p := range c.radio.ports {
			p.measured(c)
		}
	}
}

func (c *cell) setFaded(faded bool) {
	if faded != c.faded {
		c.faded = faded
		for _, p := range c.ports {
			p.tell(func(h phyadapter.Handler) { h.Sync(!faded) })
		}
	}
}

// checkMIB loses a cell whose frames are no longer those that were counted, or whose MIB has changed.
// The search then finds it afresh.
func (c *cell) checkMIB(samples []complex64, at int) {
	b, decoded := c.receiver.Decode(samples, at, c.PCI, c.MaxBlocks())
	const sfnBits = 0x7e
	if decoded && (b.Frame != int(c.moment(c.slot).SFN) || (b.PDU[0]^c.PDU[0])&^sfnBits != 0 || [2]byte(b.PDU[1:]) != [2]byte(c.PDU[1:])) {
		c.lose()
	}
}

func (c *cell) lose() {
	if c.lost {
		return
	}
	c.lost = true
	for _, p := range slices.Clone(c.ports) {
		p.leave()
	}
	for _, p := range c.radio.ports {
		p.tell(func(h phyadapter.Handler) { h.Lost(c.id) })
	}
	c.radio.restartSearch()
}
