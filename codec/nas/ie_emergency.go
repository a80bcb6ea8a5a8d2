package nas

import "github.com/ueemu/ueemu/codec/gsm7"

// EmergencyCategory is a set of emergency services (TS 24.008 10.5.4.33).
type EmergencyCategory uint8

// The emergency service categories that a number may have.
const (
	EmergencyPolice EmergencyCategory = 1 << iota
	EmergencyAmbulance
	EmergencyFireBrigade
	EmergencyMarineGuard
	EmergencyMountainRescue
)

// EmergencyNumberList holds the local emergency numbers (9.11.3.23, TS 24.008 10.5.3.13).
type EmergencyNumberList []EmergencyNumber

// EmergencyNumber is a number and the services that it reaches.
type EmergencyNumber struct {
	Number   string
	Category EmergencyCategory
}

func (l *EmergencyNumberList) decode(r *reader) {
	*l = readList(r, unlimited, func() (n EmergencyNumber) {
		r.within(int(r.uint8()), func() {
			n.Category = EmergencyCategory(r.uint8() & 0x1f)
			n.Number = r.emergencyNumber(r.all())
		})
		return n
	})
}

func (l *EmergencyNumberList) encode(w *writer) {
	for _, n := range *l {
		w.withLength(1, func() {
			w.put(w.bits("category", uint8(n.Category), 5))
			w.emergencyNumber(n.Number)
		})
	}
}

func (r *reader) emergencyNumber(bcd []byte) string {
	number := r.digits(bcd, dialledDigits)
	if number == "" {
		r.fail("an emergency number has no digits")
	}
	return number
}

func (w *writer) emergencyNumber(number string) {
	if number == "" {
		w.fail("an emergency number has no digits")
	}
	w.digits(number, dialledDigits, (len(number)+1)/2)
}

// ExtendedEmergencyNumberList holds local emergency numbers with their service URNs
// (9.11.3.26, TS 24.301 9.9.3.37A).
type ExtendedEmergencyNumberList struct {
	OnlyThisPLMN bool // else the list holds in the whole country
	Numbers      []ExtendedEmergencyNumber
}

// ExtendedEmergencyNumber is a number and the service that it reaches.
type ExtendedEmergencyNumber struct {
	Number      string
	SubServices string // what follows "urn:service:sos.", such as "police.municipal"; may be empty
}

func (l *ExtendedEmergencyNumberList) decode(r *reader) {
	l.OnlyThisPLMN = r.uint8()&1 != 0
	l.Numbers = readList(r, unlimited, func() ExtendedEmergencyNumber {
		return ExtendedEmergencyNumber{r.emergencyNumber(r.lv()), unpackText(gsm7.UnpackPadded(r.lv()))}
	})
}

func (l *ExtendedEmergencyNumberList) encode(w *writer) {
	w.put(flag(l.OnlyThisPLMN, 1))
	for _, n := range l.Numbers {
		w.withLength(1, func() { w.emergencyNumber(n.Number) })
		septets, err := gsm7.Encode(n.SubServices)
		if err != nil {
			w.fail("sub-services %q are not in the GSM 7-bit alphabet", n.SubServices)
		}
		w.lv(gsm7.PackPadded(septets))
	}
}
