// Package soapy is a client of SoapySDRServer: the SoapyRemote protocol 0.4, with control over TCP
// and samples over UDP.
//
// Time is counted in the device's samples, from the first that it delivered.
package soapy

import (
	"errors"
	"fmt"
	"math"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// Argument is one of those that choose and set up a device, such as driver=uhd.
type Argument struct{ Key, Value string }

// Options is how to set a device up.
type Options struct {
	Address   string
	Arguments []Argument
	// Rate is in samples a second, and Frequency is the receiver's, in hertz.
	Rate, Frequency float64
	Channel         int
	// RxGain and TxGain are in dB. Without RxGain the gain follows the signal, and without TxGain it is the least.
	RxGain, TxGain       *float64
	RxAntenna, TxAntenna string
	Clock                string
	// MTU is that of the path to the server. Zero means 1,500, or on loopback the most that the server sends.
	MTU int
	// ReceiveOnly leaves the transmitter untouched, as for a device that cannot transmit.
	ReceiveOnly bool
}

// Device is an open radio. One goroutine at a time may use it.
type Device struct {
	// Name is what the hardware calls itself, and Rate the sample rate that it has chosen.
	Name string
	Rate float64

	options Options
	control control
	// timed says that the hardware has a clock, without which it cannot transmit.
	timed bool
	receiver
	gain
	sender

	overflows, late, lost atomic.Uint64
	// failure is the first thing that went wrong away from the caller's goroutine.
	failure atomic.Pointer[error]
	workers sync.WaitGroup
}

// Open connects, sets the device up, and starts its receiver. The transmitter stays off until TuneUplink.
func Open(o Options) (*Device, error) {
	conn, err := net.DialTimeout("tcp", o.Address, callTime)
	if err != nil {
		return nil, fmt.Errorf("%w; start `SoapySDRServer --bind` on the radio's host", err)
	}
	d := &Device{options: o, control: control{conn: conn}}
	if o.MTU == 0 {
		if d.options.MTU = 1500; addressOf(conn.RemoteAddr()).Addr().IsLoopback() {
			d.options.MTU = MaxMTU
		}
	}
	if err := d.start(); err != nil {
		d.Close()
		return nil, fmt.Errorf("the SoapySDRServer at %s: %w", o.Address, err)
	}
	return d, nil
}

func (d *Device) start() (err error) {
	// The first argument keeps the server from passing the search on to other servers.
	arguments := append([]Argument{{"soapy_remote_no_deeper", ""}}, d.options.Arguments...)
	if err := d.control.askWithin(openTime, call(makeDevice).arguments(arguments...)).err; err != nil {
		return fmt.Errorf("it cannot open the device: %w; `SoapySDRUtil --find` on its host lists the devices and their arguments", err)
	}
	d.Name = d.control.ask(call(getHardwareKey)).string()
	d.timed = d.control.ask(call(hasHardwareTime).string("")).bool() && !d.options.ReceiveOnly
	if clock := d.options.Clock; clock != "" {
		if err := d.control.ask(call(setClockSource).string(clock)).err; err != nil {
			return fmt.Errorf("it cannot take its clock from %q: %w", clock, err)
		}
	}
	if d.Rate, err = d.setUp(receive, d.options.RxAntenna, d.options.Frequency); err != nil {
		return err
	}
	if d.timed { // now, as setting a rate may disturb the receiver
		if rate, err := d.setUp(transmit, d.options.TxAntenna, d.options.Frequency); err != nil {
			return err
		} else if math.Abs(rate-d.Rate) > 1 {
			return fmt.Errorf("it would receive %.0f samples a second and transmit %.0f; choose a rate that it has both ways", d.Rate, rate)
		}
		if err := d.startSender(); err != nil {
			return err
		}
	}
	if err := d.startGain(); err != nil {
		return err
	}
	return d.startReceiver()
}

// on starts a call about the channel in one direction.
func (d *Device) on(p procedure, dir direction) request {
	return call(p).direction(dir).int(d.options.Channel)
}

// maxRatio is how much faster than asked a device may sample.
const maxRatio = 8

// setUp returns the sample rate that the device has chosen.
func (d *Device) setUp(dir direction, antenna string, hz float64) (rate float64, err error) {
	asked := d.options.Rate
	if err := d.control.askWithin(openTime, d.on(setSampleRate, dir).float(asked)).err; err != nil {
		return 0, fmt.Errorf("it cannot %v %.0f samples a second: %w; name a rate that it has with device_rate", dir, asked, err)
	}
	answer := d.control.ask(d.on(getSampleRate, dir))
	if rate = answer.float(); answer.err != nil {
		return 0, answer.err
	} else if !(rate >= 0.8*asked && rate <= maxRatio*asked) {
		return 0, fmt.Errorf("asked to %v %.0f samples a second, it chose %.0f; name a higher rate that it has with device_rate", dir, asked, rate)
	}
	_ = d.control.ask(d.on(setBandwidth, dir).float(asked)) // a device without such a filter does well enough
	if antenna != "" {
		names := d.control.ask(d.on(listAntennas, dir)).strings()
		i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, antenna) })
		if i < 0 {
			return 0, fmt.Errorf("it has no antenna %q to %v on; it has %q", antenna, dir, names)
		}
		if err := d.control.ask(d.on(setAntenna, dir).string(names[i])).err; err != nil {
			return 0, fmt.Errorf("it cannot %v on %q: %w", dir, antenna, err)
		}
	}
	return rate, d.tune(dir, hz)
}

// tune checks the outcome, as drivers clip a frequency that is out of range and say nothing.
func (d *Device) tune(dir direction, hz float64) error {
	const tolerance = 100 // Hz
	err := d.control.ask(d.on(setFrequency, dir).float(hz).arguments()).err
	if err == nil {
		answer := d.control.ask(d.on(getFrequency, dir))
		if got := answer.float(); !(math.Abs(got-hz) <= tolerance) {
			err = errors.Join(answer.err, fmt.Errorf("it went to %.6f MHz", got/1e6))
		}
	}
	if err != nil {
		return fmt.Errorf("it cannot %v at %.6f MHz: %w; choose a band in its range", dir, hz/1e6, err)
	}
	return nil
}

// gainIn checks a gain against the device's range, which it returns. want may be nil.
func (d *Device) gainIn(dir direction, want *float64) (least, most float64, err error) {
	answer := d.control.ask(d.on(getGainRange, dir))
	if least, most = answer.span(); answer.err == nil && want != nil && (*want < least || *want > most) {
		return 0, 0, fmt.Errorf("its gain to %v goes from %g to %g dB, which %g is not in", dir, least, most, *want)
	}
	return least, most, answer.err
}

func (d *Device) fail(err error) {
	if err != nil {
		d.failure.CompareAndSwap(nil, &err)
	}
}

// Failure returns what has gone wrong in the background since the last call, or nil.
func (d *Device) Failure() error {
	if err := d.failure.Swap(nil); err != nil {
		return *err
	}
	return nil
}

// Counts says how often the device's buffer has overflowed, how many pieces of bursts came too
// late to be sent, and how many datagrams were lost.
func (d *Device) Counts() (overflows, late, lost uint64) {
	return d.overflows.Load(), d.late.Load(), d.lost.Load()
}

// Close stops the streams and lets the device go. A server that has gone is not waited for.
func (d *Device) Close() {
	const farewell = time.Second
	d.stopGain()
	d.stopSender()
	for _, s := range []*stream{d.out, d.in} {
		if s != nil {
			d.control.askWithin(farewell, call(stopStream).int(s.id).int(0).long(0))
			d.control.askWithin(farewell, call(closeStream).int(s.id))
			s.close()
		}
	}
	d.control.askWithin(farewell, call(unmakeDevice))
	d.control.askWithin(farewell, call(hangUp))
	_ = d.control.conn.Close()
	d.workers.Wait()
}
