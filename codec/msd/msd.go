// Package msd encodes and decodes the eCall minimum set of data of EN 15722: version 2 (2015) and
// version 3 (2020), in the unaligned packed encoding rules.
package msd

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"
)

// MaxSize is the most octets that an encoded MSD may have.
const MaxSize = 140

// vinAlphabet is that of ISO 3779, in the order that gives each character its code.
const (
	vinAlphabet = "0123456789ABCDEFGHJKLMNPRSTUVWXYZ"
	vinLength   = 17
)

// MSD is what a vehicle tells the PSAP.
type MSD struct {
	Version int // 2 or 3
	// MessageID is 1 in the first MSD of an eCall, and goes up with each new one.
	MessageID uint8

	Automatic       bool // set off by sensors, not by a person
	Test            bool
	PositionTrusted bool

	Class      VehicleClass
	VIN        string
	Propulsion Propulsion
	// PropulsionDenied is the storage types that are encoded as false, where leaving them out would
	// mean the same. Some vehicles do so.
	PropulsionDenied Propulsion

	Time     time.Time // of the incident, to the second; zero if unknown
	Position *Position // nil if unknown
	// Direction is in degrees clockwise from north, and is sent in steps of 2. Nil if unknown.
	Direction *int
	// RecentN1 is where the vehicle was before, relative to Position, and RecentN2 where it was
	// before that, relative to RecentN1. Version 3 must have both, so there nil is sent as zero.
	RecentN1, RecentN2 *Delta
	Occupants          *uint8 // nil or 255 if unknown

	Additional *AdditionalData
}

// Position is in degrees north and east, in WGS 84. It is sent to the milliarcsecond.
type Position struct{ Latitude, Longitude float64 }

// Delta is an offset north and east in steps of 100 milliarcseconds, about 3 m, from -512 to 511.
type Delta struct{ Latitude, Longitude int }

// AdditionalData is optional data in a format that its identifier names.
type AdditionalData struct {
	OID  []uint32 // the arcs of a RELATIVE-OID
	Data []byte
}

// Validate reports the first field that EN 15722 does not allow. Encode also limits the size.
func (m *MSD) Validate() error {
	switch {
	case m.Version != 2 && m.Version != 3:
		return versionError(m.Version)
	case m.Class < M1 || m.Class > lastClass(m.Version):
		return fmt.Errorf("MSD version %d has no vehicle class %v: use %v to %v", m.Version, m.Class, M1, lastClass(m.Version))
	case len(m.VIN) != vinLength || strings.Trim(m.VIN, vinAlphabet) != "":
		return fmt.Errorf("the VIN %.40q must be 17 digits and capital letters, without I, O or Q", m.VIN)
	case (m.Propulsion|m.PropulsionDenied)>>len(propulsionNames) != 0 || m.Propulsion&m.PropulsionDenied != 0:
		return errors.New("a propulsion storage type is unknown, or is both present and denied")
	case !m.Time.IsZero() && (m.Time.Unix() < 0 || m.Time.Unix() > math.MaxUint32):
		return fmt.Errorf("the time %v is outside the years 1970 to 2106", m.Time)
	case m.Position != nil && !m.Position.valid():
		return fmt.Errorf("the position %v needs a latitude within ±90° and a longitude within ±180°", *m.Position)
	case m.Direction != nil && (*m.Direction < 0 || *m.Direction > 359):
		return fmt.Errorf("the direction is %d°, want 0 to 359", *m.Direction)
	case m.Additional != nil && len(m.Additional.OID) == 0:
		return errors.New("additional data needs an OID")
	}
	for _, d := range []*Delta{m.RecentN1, m.RecentN2} {
		if d != nil && (min(d.Latitude, d.Longitude) < -deltaOffset || max(d.Latitude, d.Longitude) >= deltaOffset) {
			return fmt.Errorf("the recent location %v is outside -512 to 511", *d)
		}
	}
	return nil
}

func (p *Position) valid() bool { return math.Abs(p.Latitude) <= 90 && math.Abs(p.Longitude) <= 180 }

func versionError(v int) error { return fmt.Errorf("MSD version %d is not supported: use 2 or 3", v) }

// String is one line for a log.
func (m *MSD) String() string {
	parts := []string{fmt.Sprintf("MSD v%d #%d", m.Version, m.MessageID), "manual"}
	if m.Automatic {
		parts[1] = "automatic"
	}
	if m.Test {
		parts[1] += " test"
	}
	parts = append(parts, fmt.Sprintf("%v %q", m.Class, m.VIN), m.Propulsion.String())
	if !m.Time.IsZero() {
		parts = append(parts, m.Time.UTC().Format(time.RFC3339))
	}
	switch p := m.Position; {
	case p == nil:
		parts = append(parts, "position unknown")
	case m.PositionTrusted:
		parts = append(parts, fmt.Sprintf("at %.6f %.6f", p.Latitude, p.Longitude))
	default:
		parts = append(parts, fmt.Sprintf("at %.6f %.6f (not trusted)", p.Latitude, p.Longitude))
	}
	if m.Direction != nil {
		parts = append(parts, fmt.Sprintf("heading %d°", *m.Direction))
	}
	if m.Occupants != nil && *m.Occupants != unknownOctet {
		parts = append(parts, fmt.Sprintf("occupants %d", *m.Occupants))
	}
	if a := m.Additional; a != nil {
		parts = append(parts, fmt.Sprintf("additional data %v %x", a.OID, a.Data))
	}
	return strings.Join(parts, ", ")
}
