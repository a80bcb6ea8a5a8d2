package nas

import (
	"fmt"
	"strings"
	"time"
	"unicode/utf16"

	"github.com/ueemu/ueemu/codec/gsm7"
)

// NetworkName is a network's name for display (9.11.3.35, TS 24.008 10.5.3.5a).
// Text may hold any character, line breaks and quotes among them.
type NetworkName struct {
	Text               string
	UCS2               bool // Encode also uses UCS-2 when the GSM alphabet cannot spell Text
	AddCountryInitials bool
}

func (n *NetworkName) decode(r *reader) {
	first := r.uint8()
	n.AddCountryInitials = first&8 != 0
	switch scheme := first >> 4 & 7; scheme {
	case 0:
		packed := r.all()
		n.Text = unpackText(gsm7.Unpack(packed, 0, (8*len(packed)-int(first&7))/7))
	case 1:
		n.UCS2, n.Text = true, string(utf16.Decode(readList(r, unlimited, r.uint16)))
	default:
		r.fail("coding scheme %d is reserved", scheme)
	}
}

// unpackText drops the carriage returns that pad a text (TS 23.038 6.1.2.3.1).
func unpackText(septets []byte) string { return strings.TrimRight(gsm7.Decode(septets), "\r") }

func (n *NetworkName) encode(w *writer) {
	first := 0x80 | flag(n.AddCountryInitials, 8)
	if septets, err := gsm7.Encode(n.Text); err == nil && !n.UCS2 {
		packed := gsm7.PackPadded(septets)
		w.put(first | byte(8*len(packed)-7*len(septets))&7)
		w.put(packed...)
		return
	}
	w.put(first | 0x10)
	for _, unit := range utf16.Encode([]rune(n.Text)) {
		w.number(uint64(unit), 2)
	}
}

// TimeZone is the offset of local time from UTC in quarters of an hour, from -79 to 79
// (9.11.3.52, TS 23.040 9.2.3.11). It includes any daylight saving.
type TimeZone int8

const quarterHour = 15 * time.Minute

// NewTimeZone returns the zone with the given offset, cut to a quarter of an hour.
func NewTimeZone(offset time.Duration) TimeZone {
	return TimeZone(max(-128, min(offset/quarterHour, 127)))
}

// Offset returns local time less UTC.
func (z TimeZone) Offset() time.Duration { return time.Duration(z) * quarterHour }

func (z TimeZone) String() string {
	sign, minutes := '+', 15*int(z)
	if z < 0 {
		sign, minutes = '-', -minutes
	}
	return fmt.Sprintf("%c%02d:%02d", sign, minutes/60, minutes%60)
}

func (z *TimeZone) decode(r *reader) {
	b := r.uint8()
	if *z = TimeZone(r.twoDigits(b &^ 8)); b&8 != 0 {
		*z = -*z
	}
}

func (z *TimeZone) encode(w *writer) {
	quarters := max(int(*z), -int(*z))
	w.atMost(quarters, 79, "quarters of an hour")
	w.put(twoDigits(quarters) | flag(*z < 0, 8))
}

// twoDigits reads an octet that has the tens in its low half.
func (r *reader) twoDigits(b uint8) int {
	if b&0xf > 9 || b>>4 > 9 {
		r.fail("%02x is not two digits", b)
	}
	return int(b&0xf)*10 + int(b>>4)
}

func twoDigits(n int) uint8 { return uint8(n%10<<4 | n/10) }

// TimeZoneAndTime is the universal time, in the years 2000 to 2099, and the local time zone (9.11.3.53).
type TimeZoneAndTime struct {
	UTC  time.Time
	Zone TimeZone
}

// NewTimeZoneAndTime returns t, to the second, and the zone of its location.
func NewTimeZoneAndTime(t time.Time) TimeZoneAndTime {
	_, seconds := t.Zone()
	return TimeZoneAndTime{t.UTC().Truncate(time.Second), NewTimeZone(time.Duration(seconds) * time.Second)}
}

// Local returns the time in its zone.
func (t TimeZoneAndTime) Local() time.Time {
	return t.UTC.In(time.FixedZone("", int(t.Zone.Offset()/time.Second)))
}

func calendarFields(t time.Time) [6]int {
	return [6]int{t.Year() - 2000, int(t.Month()), t.Day(), t.Hour(), t.Minute(), t.Second()}
}

func (t *TimeZoneAndTime) decode(r *reader) {
	var f [6]int
	for i := range f {
		f[i] = r.twoDigits(r.uint8())
	}
	t.Zone.decode(r)
	t.UTC = time.Date(2000+f[0], time.Month(f[1]), f[2], f[3], f[4], f[5], 0, time.UTC)
	if calendarFields(t.UTC) != f {
		r.fail("%d is no date and time", f)
	}
}

func (t *TimeZoneAndTime) encode(w *writer) {
	f := calendarFields(t.UTC.UTC())
	if f[0] < 0 || f[0] > 99 {
		w.fail("the year %d is not one of 2000 to 2099", 2000+f[0])
	}
	for _, n := range f {
		w.put(twoDigits(n))
	}
	t.Zone.encode(w)
}

// DaylightSavingTime is the hours, 0 to 2, by which the time zone is adjusted (9.11.3.19).
type DaylightSavingTime uint8

func (DaylightSavingTime) interpret(v uint8) uint8 { return v & 3 }
