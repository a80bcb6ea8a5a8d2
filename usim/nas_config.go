package usim

import (
	"fmt"
	"time"
)

// NASConfig is the parameters of TS 24.368 that EF_NASCONFIG holds (TS 31.102 4.2.94).
// A field at its zero value is not provisioned.
type NASConfig struct {
	LowPriority                   bool // NAS_SignallingPriority
	NMOI                          bool
	AttachWithIMSI                bool
	MinimumPeriodicSearch         time.Duration // whole minutes, up to 255
	ExtendedAccessBarring         bool
	T3245                         bool
	OverrideLowPriority           bool
	OverrideExtendedAccessBarring bool
	FastFirstHigherPrioritySearch bool
	EUTRADisablingForCause15      bool
	SMRetryWait                   time.Duration // whole minutes, up to 255; if absent, 12 applies
	SMRetryAtRATChange            bool
	ExceptionDataReporting        bool
	NoEUTRADisablingIn5GS         bool
}

// nasParameter binds a tag to its field, which is a flag or a time in minutes.
type nasParameter struct {
	tag     byte
	flag    *bool
	minutes *time.Duration
}

const tagSignallingPriority = 0x80

func (n *NASConfig) parameters() []nasParameter {
	return []nasParameter{
		{tag: tagSignallingPriority, flag: &n.LowPriority},
		{tag: 0x81, flag: &n.NMOI},
		{tag: 0x82, flag: &n.AttachWithIMSI},
		{tag: 0x83, minutes: &n.MinimumPeriodicSearch},
		{tag: 0x84, flag: &n.ExtendedAccessBarring},
		{tag: 0x85, flag: &n.T3245},
		{tag: 0x86, flag: &n.OverrideLowPriority},
		{tag: 0x87, flag: &n.OverrideExtendedAccessBarring},
		{tag: 0x88, flag: &n.FastFirstHigherPrioritySearch},
		{tag: 0x89, flag: &n.EUTRADisablingForCause15},
		{tag: 0x8a, minutes: &n.SMRetryWait},
		{tag: 0x8b, flag: &n.SMRetryAtRATChange},
		{tag: 0x8d, flag: &n.ExceptionDataReporting},
		{tag: 0x90, flag: &n.NoEUTRADisablingIn5GS},
	}
}

// NASConfig reads EF_NASCONFIG.
func (c *Card) NASConfig() (n NASConfig) {
	b := c.read(efNASConfig)
	for _, p := range n.parameters() {
		switch v := findTLV(b, p.tag); {
		case len(v) == 0:
		case p.minutes != nil:
			*p.minutes = time.Duration(v[0]) * time.Minute
		case p.tag == tagSignallingPriority: // a number, whose other values are reserved
			*p.flag = v[0] == 1
		default:
			*p.flag = v[0]&1 != 0
		}
	}
	return n
}

func (n NASConfig) encode() (b []byte, err error) {
	for _, p := range n.parameters() {
		switch {
		case p.flag != nil && *p.flag:
			b = append(b, tlv(p.tag, 1)...)
		case p.minutes != nil && *p.minutes != 0:
			d := *p.minutes
			if d < 0 || d > 255*time.Minute || d%time.Minute != 0 {
				return nil, fmt.Errorf("has a time of %v, want whole minutes up to 255", d)
			}
			b = append(b, tlv(p.tag, byte(d/time.Minute))...)
		}
	}
	return padded(b, 1), nil
}
