package sms

import "time"

const (
	quarterHour  = 15 * 60 // seconds
	negativeZone = 0x08
	day          = 24 * time.Hour
	week         = 7 * day
)

func swapped(n int) byte { return byte(n%10<<4 | n/10%10) }

// unswapped takes a semi-octet that is no digit as 0 (TS 23.040 9.2.3.11).
func unswapped(b byte) (n int) {
	for _, digit := range []byte{b & 0xf, b >> 4} {
		if n *= 10; digit < 10 {
			n += int(digit)
		}
	}
	return n
}

// time writes a time stamp (TS 23.040 9.2.3.11) in t's own zone, or in UTC if that cannot be expressed.
func (w *writer) time(t time.Time) {
	if t.IsZero() {
		w.put(make([]byte, 7)...)
		return
	}
	_, offset := t.Zone()
	quarters := max(offset, -offset) / quarterHour
	if offset%quarterHour != 0 || quarters > 79 {
		t, offset, quarters = t.UTC(), 0, 0
	}
	for _, n := range []int{t.Year(), int(t.Month()), t.Day(), t.Hour(), t.Minute(), t.Second()} {
		w.put(swapped(n))
	}
	w.put(swapped(quarters) | bitIf(offset < 0, negativeZone))
}

// time reads a time stamp as one of the years 2000 to 2099. One that names no real instant gives
// the zero time.
func (r *reader) time(field string) time.Time {
	p := r.octets(7, field)
	offset := unswapped(p[6]&^negativeZone) * quarterHour
	if p[6]&negativeZone != 0 {
		offset = -offset
	}
	month, date, hour, minute, second := time.Month(unswapped(p[1])), unswapped(p[2]), unswapped(p[3]), unswapped(p[4]), unswapped(p[5])
	t := time.Date(2000+unswapped(p[0]), month, date, hour, minute, second, 0, time.FixedZone("", offset))
	if t.Month() != month || t.Day() != date || t.Minute() != minute || t.Second() != second {
		return time.Time{}
	}
	return t
}

// ValidityFormat is TP-VPF (TS 23.040 9.2.3.3).
type ValidityFormat uint8

// The formats of a validity period.
const (
	NoValidity ValidityFormat = iota
	EnhancedValidity
	RelativeValidity
	AbsoluteValidity
)

// Validity is TP-VP (TS 23.040 9.2.3.12). Format says which field counts.
type Validity struct {
	Format   ValidityFormat
	Relative uint8 // the <vp> of +CSMP: 167 is a day
	Absolute time.Time
	Enhanced [7]byte
}

// ValidFor returns the shortest relative period that lasts d, or else the longest, of 63 weeks.
func ValidFor(d time.Duration) Validity {
	v := Validity{Format: RelativeValidity}
	for v.Relative < 255 && relativePeriod(v.Relative) < d {
		v.Relative++
	}
	return v
}

func relativePeriod(code uint8) time.Duration {
	switch n := int(code); {
	case code <= 143:
		return time.Duration(n+1) * 5 * time.Minute
	case code <= 167:
		return 12*time.Hour + time.Duration(n-143)*30*time.Minute
	case code <= 196:
		return time.Duration(n-166) * day
	default:
		return time.Duration(n-192) * week
	}
}

// Expiry is when a message that the service centre took at submitted expires. It reports false if
// no period is given, or one in a reserved format.
func (v Validity) Expiry(submitted time.Time) (time.Time, bool) {
	switch v.Format {
	case RelativeValidity:
		return submitted.Add(relativePeriod(v.Relative)), true
	case AbsoluteValidity:
		return v.Absolute, !v.Absolute.IsZero()
	case EnhancedValidity:
		switch p := v.Enhanced; p[0] & 0x87 {
		case 1:
			return submitted.Add(relativePeriod(p[1])), true
		case 2:
			return submitted.Add(time.Duration(p[1]) * time.Second), p[1] != 0
		case 3:
			return submitted.Add(time.Duration(unswapped(p[1])*3600+unswapped(p[2])*60+unswapped(p[3])) * time.Second), true
		}
	}
	return time.Time{}, false
}

func (w *writer) validity(v Validity) {
	switch v.Format {
	case NoValidity:
	case RelativeValidity:
		w.put(v.Relative)
	case AbsoluteValidity:
		w.time(v.Absolute)
	case EnhancedValidity:
		w.put(v.Enhanced[:]...)
	default:
		w.failf("there is no TP-VPF %d", v.Format)
	}
}

func (r *reader) validity(format ValidityFormat) Validity {
	v := Validity{Format: format}
	switch format {
	case RelativeValidity:
		v.Relative = r.octet("TP-VP")
	case AbsoluteValidity:
		v.Absolute = r.time("TP-VP")
	case EnhancedValidity:
		v.Enhanced = [7]byte(r.octets(7, "TP-VP"))
	}
	return v
}
