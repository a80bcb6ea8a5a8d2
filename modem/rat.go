package modem

import "strings"

// RAT is a radio access technology.
type RAT uint8

// The technologies, in the order that the UE prefers them.
const (
	NR RAT = iota
	EUTRA
	GSM
)

func (r RAT) String() string { return [...]string{"NR", "E-UTRA", "GSM"}[r] }

// MarshalText gives the name.
func (r RAT) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// RATs is a set of technologies.
type RATs uint8

// AllRATs is every technology that the UE has.
const AllRATs RATs = 1<<NR | 1<<EUTRA | 1<<GSM

// RATsOf makes a set.
func RATsOf(list ...RAT) (s RATs) {
	for _, r := range list {
		s |= 1 << r
	}
	return s
}

// Has reports whether r is in the set.
func (s RATs) Has(r RAT) bool { return s&(1<<r) != 0 }

func (s RATs) String() string {
	var names []string
	for r := NR; r <= GSM; r++ {
		if s.Has(r) {
			names = append(names, r.String())
		}
	}
	return strings.Join(names, ", ")
}
