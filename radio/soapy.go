package radio

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/ueemu/ueemu/radio/internal/soapy"
)

// sdrOptions is a soapy:// URL.
type sdrOptions struct {
	soapy.Options
	// rate is the physical layer's, which the device's need not be.
	rate int
	lead time.Duration
	// advance is how many samples early to send, to make up for the delay in the device's own filters.
	advance int64
}

const (
	soapyPort   = "55132"
	defaultLead = time.Millisecond
)

func (p *parameters) sdr(host string) sdrOptions {
	o := sdrOptions{Options: soapy.Options{
		Address: p.server(host, soapyPort),
		Rate:    float64(p.number("device_rate", "", 1_000_000, 500_000_000)), Channel: p.number("channel", "", 0, 15),
		RxGain: p.decibels("rx_gain"), TxGain: p.decibels("tx_gain"), RxAntenna: p.take("rx_antenna", ""), TxAntenna: p.take("tx_antenna", ""),
		Clock: p.take("clock", ""), MTU: p.number("mtu", "", soapy.MinMTU, soapy.MaxMTU),
	}}
	o.lead = cmp.Or(time.Duration(p.number("lead_us", "", 1, 5000))*time.Microsecond, defaultLead)
	o.advance = int64(p.number("advance", "", -10_000, 10_000))
	for _, key := range []string{"driver", "serial"} {
		if value := p.take(key, ""); value != "" {
			o.Arguments = append(o.Arguments, soapy.Argument{Key: key, Value: value})
		}
	}
	for pair := range strings.FieldsFuncSeq(p.take("device", ""), func(r rune) bool { return r == ',' }) {
		key, value, ok := strings.Cut(pair, "=")
		if key = strings.TrimSpace(key); !ok || key == "" {
			p.failf("device has %.20q; want SoapySDR's arguments, as in device=type=b200,num_recv_frames=64", pair)
		}
		o.Arguments = append(o.Arguments, soapy.Argument{Key: key, Value: strings.TrimSpace(value)})
	}
	return o
}

// reopenTime is the pause between attempts to open a device that has gone.
const reopenTime = time.Second

// sdr is a radio behind SoapySDRServer. If the server goes, it is opened again.
type sdr struct {
	sdrOptions
	device *soapy.Device // nil while it has gone
	// stream is the device's samples at the physical layer's rate. Its time starts at base.
	stream         Device
	base, received int64
	uplink         float64
	// silent counts the calls that have had no samples.
	silent int
	// before is the faults of the devices that have gone.
	before  Faults
	retryAt time.Time
	problem error
}

func openSDR(o sdrOptions, t Tuning) (Device, error) {
	o.rate, o.Rate, o.Frequency = t.Rate, cmp.Or(o.Rate, float64(t.Rate)), t.centre()
	s := &sdr{sdrOptions: o}
	if err := s.open(); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *sdr) open() (err error) {
	if s.device, err = soapy.Open(s.Options); err != nil {
		return err
	}
	s.stream, s.base, s.silent = sdrStream{device: s.device}, s.received, 0
	if ratio := s.device.Rate / float64(s.rate); math.Abs(ratio-1) > 1e-7 { // tracking takes up less
		s.stream = resample(s.stream, ratio)
	}
	if s.uplink != 0 {
		s.device.TuneUplink(s.uplink)
	}
	return nil
}

func (s *sdr) Receive(samples []complex64) (int, error) {
	if s.device == nil && time.Now().After(s.retryAt) {
		s.problem, s.retryAt = s.open(), time.Now().Add(reopenTime)
	}
	if s.device == nil {
		time.Sleep(Patience)
		return 0, fmt.Errorf("%w: %w", ErrStalled, s.problem)
	}
	n, err := s.stream.Receive(samples)
	switch s.received += int64(n); {
	case err == nil:
		s.silent = 0
		return n, nil
	case errors.Is(err, soapy.ErrJump):
		return 0, fmt.Errorf("%w: %w; if that keeps happening, this host or the network is too slow for the rate", ErrBroken, err)
	case errors.Is(err, soapy.ErrSilent) && time.Duration(s.silent)*Patience < 3*reopenTime:
		s.silent++
		return 0, fmt.Errorf("%w from the %q at %s; check that no firewall drops its UDP, and that mtu fits the path", ErrStalled, s.device.Name, s.Address)
	}
	s.problem = fmt.Errorf("the SoapySDRServer at %s has gone (%w)", s.Address, err)
	_ = s.Close()
	return 0, fmt.Errorf("%w: %w", ErrBroken, s.problem)
}

func (s *sdr) Transmit(at int64, burst []complex64) {
	if s.device != nil {
		s.stream.Transmit(at-s.base-s.advance, burst)
	}
}

func (s *sdr) TuneUplink(hz float64) {
	if s.uplink = hz; s.device != nil {
		s.device.TuneUplink(hz)
	}
}

func (s *sdr) Lead() time.Duration { return s.lead }
func (*sdr) Lockstep() bool        { return false }

func (s *sdr) Faults() Faults {
	f := s.before
	if s.device != nil {
		overflows, late, lost := s.device.Counts()
		f = Faults{Overflows: f.Overflows + overflows, Late: f.Late + late, Lost: f.Lost + lost, Problem: s.device.Failure()}
	}
	return f
}

func (s *sdr) Close() error {
	if s.device != nil {
		s.before = s.Faults()
		s.before.Problem = nil
		s.device.Close()
	}
	s.device = nil
	return nil
}

// sdrStream is an open device's samples alone.
type sdrStream struct {
	Device
	device *soapy.Device
}

func (s sdrStream) Receive(samples []complex64) (int, error) {
	return s.device.Receive(samples, Patience)
}
func (s sdrStream) Transmit(at int64, burst []complex64) { s.device.Transmit(at, burst) }
