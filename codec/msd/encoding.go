package msd

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"strings"
	"time"
)

const (
	milliarcseconds = 3_600_000 // in a degree
	// A constrained number is sent as its distance from the lower bound (X.691 11.5).
	coordinateOffset = 1 << 31
	deltaOffset      = 512

	unknownCoordinate = math.MaxInt32
	unknownOctet      = 255
)

func classBits(version int) int { return bits.Len8(uint8(lastClass(version) - M1)) }

// Encode validates m and returns its ECallMessage.
func (m *MSD) Encode() ([]byte, error) {
	if err := m.Validate(); err != nil {
		return nil, err
	}
	var w writer
	w.flags(false, m.Additional != nil) // each SEQUENCE with an extension marker opens with its bit
	m.encodeStructure(&w)
	if a := m.Additional; a != nil {
		w.octets(encodeOID(a.OID))
		w.octets(a.Data)
	}
	var message writer
	message.put(int64(m.Version), 8)
	message.octets(w.buf)
	if len(message.buf) > MaxSize {
		return nil, fmt.Errorf("the MSD takes %d octets and the limit is %d: shorten the additional data", len(message.buf), MaxSize)
	}
	return message.buf, nil
}

func (m *MSD) encodeStructure(w *writer) {
	w.flags(false)
	if m.Version == 2 {
		w.flags(m.RecentN1 != nil, m.RecentN2 != nil)
	}
	w.flags(m.Occupants != nil)
	w.put(int64(m.MessageID), 8)
	w.flags(m.Automatic, m.Test, m.PositionTrusted, false)
	w.put(int64(m.Class-M1), classBits(m.Version))
	for _, c := range m.VIN {
		w.put(int64(strings.IndexRune(vinAlphabet, c)), 6)
	}

	w.flags(false)
	stated := m.Propulsion | m.PropulsionDenied
	for i := range propulsionNames {
		w.flags(stated>>i&1 != 0)
	}
	for i := range propulsionNames {
		if stated>>i&1 != 0 {
			w.flags(m.Propulsion>>i&1 != 0)
		}
	}

	seconds, latitude, longitude, direction := int64(0), int64(unknownCoordinate), int64(unknownCoordinate), int64(unknownOctet)
	if !m.Time.IsZero() {
		seconds = m.Time.Unix()
	}
	if p := m.Position; p != nil {
		latitude, longitude = int64(math.Round(p.Latitude*milliarcseconds)), int64(math.Round(p.Longitude*milliarcseconds))
	}
	if m.Direction != nil {
		direction = int64(*m.Direction / 2)
	}
	w.put(seconds, 32)
	w.put(latitude+coordinateOffset, 32)
	w.put(longitude+coordinateOffset, 32)
	w.put(direction, 8)

	for _, d := range []*Delta{m.RecentN1, m.RecentN2} {
		if d == nil && m.Version == 3 {
			d = &Delta{}
		}
		if d != nil {
			w.put(int64(d.Latitude+deltaOffset), 10)
			w.put(int64(d.Longitude+deltaOffset), 10)
		}
	}
	if m.Occupants != nil {
		w.put(int64(*m.Occupants), 8)
	}
}

// Decode reads an ECallMessage. Padding after it and extensions of later editions are skipped.
// A value that can be encoded but makes no sense, such as a latitude of 100°, is left for Validate
// to report, as the rest may still save a life.
func Decode(data []byte) (*MSD, error) {
	if len(data) > MaxSize {
		return nil, fmt.Errorf("the MSD has %d octets and the limit is %d", len(data), MaxSize)
	}
	message := reader{buf: data}
	m := &MSD{Version: int(message.get(8))}
	if message.err == nil && m.Version != 2 && m.Version != 3 {
		return nil, versionError(m.Version)
	}
	r := reader{buf: message.octets()}
	r.fail(message.err)
	r.flag() // additions to MSDMessage come last, and need no skipping
	additional := r.flag()
	m.decodeStructure(&r)
	if additional {
		m.Additional = &AdditionalData{OID: decodeOID(&r), Data: r.octets()}
	}
	if r.err != nil {
		return nil, r.err
	}
	return m, nil
}

func (m *MSD) decodeStructure(r *reader) {
	extended := r.flag()
	hasN1, hasN2, hasOccupants := m.Version == 3 || r.flag(), m.Version == 3 || r.flag(), r.flag()
	m.MessageID = uint8(r.get(8))
	m.Automatic, m.Test, m.PositionTrusted = r.flag(), r.flag(), r.flag()
	if r.flag() {
		r.small()
	} else if m.Class = M1 + VehicleClass(r.get(classBits(m.Version))); m.Class > lastClass(m.Version) {
		r.fail(fmt.Errorf("MSD version %d has no vehicle class number %d", m.Version, m.Class))
	}
	vin := make([]byte, vinLength)
	for i := range vin {
		if code := r.get(6); code < int64(len(vinAlphabet)) {
			vin[i] = vinAlphabet[code]
		} else {
			r.fail(fmt.Errorf("character %d of the MSD's VIN is outside its alphabet", i+1))
		}
	}
	m.VIN = string(vin)
	m.decodePropulsion(r)

	if seconds := r.get(32); seconds != 0 {
		m.Time = time.Unix(seconds, 0).UTC()
	}
	latitude, longitude := r.get(32)-coordinateOffset, r.get(32)-coordinateOffset
	if latitude != unknownCoordinate && longitude != unknownCoordinate {
		m.Position = &Position{float64(latitude) / milliarcseconds, float64(longitude) / milliarcseconds}
	}
	if direction := r.get(8); direction != unknownOctet {
		m.Direction = new(2 * int(direction))
	}
	delta := func() *Delta { return &Delta{int(r.get(10)) - deltaOffset, int(r.get(10)) - deltaOffset} }
	if hasN1 {
		m.RecentN1 = delta()
	}
	if hasN2 {
		m.RecentN2 = delta()
	}
	if hasOccupants {
		m.Occupants = new(uint8(r.get(8)))
	}
	if extended {
		r.skipAdditions()
	}
}

func (m *MSD) decodePropulsion(r *reader) {
	extended := r.flag()
	var stated Propulsion
	for i := range propulsionNames {
		stated |= Propulsion(r.get(1)) << i
	}
	for i := range propulsionNames {
		if stated>>i&1 != 0 {
			m.Propulsion |= Propulsion(r.get(1)) << i
		}
	}
	m.PropulsionDenied = stated &^ m.Propulsion
	if extended {
		r.skipAdditions()
	}
}

// encodeOID writes each arc in groups of seven bits (X.690 8.20).
func encodeOID(arcs []uint32) (p []byte) {
	for _, arc := range arcs {
		for shift := (bits.Len32(arc) - 1) / 7 * 7; shift > 0; shift -= 7 {
			p = append(p, byte(arc>>shift)|0x80)
		}
		p = append(p, byte(arc)&0x7f)
	}
	return p
}

func decodeOID(r *reader) (arcs []uint32) {
	var arc uint64
	p := r.octets()
	for i, b := range p {
		arc = arc<<7 | uint64(b&0x7f)
		if arc > math.MaxUint32 || b >= 0x80 && i == len(p)-1 {
			r.fail(errors.New("the OID of the MSD's additional data has an arc that is unfinished or over 32 bits"))
		}
		if b < 0x80 {
			arcs, arc = append(arcs, uint32(arc)), 0
		}
	}
	return arcs
}
