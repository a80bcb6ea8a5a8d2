package nas

// NgKSI is a NAS key set identifier (9.11.3.32).
type NgKSI struct {
	Value  uint8 `bits:"1-3"`
	Mapped bool  `bits:"4"` // the context is mapped from EPS, not native
}

// NoKey is the NgKSI value that says that no key is available.
const NoKey = 7

// Algorithm is the number of a ciphering or integrity algorithm: 2 for 128-5G-EA2 and 128-5G-IA2.
type Algorithm uint8

// SecurityAlgorithms are the selected NAS security algorithms, of 5GS (9.11.3.34) or EPS (9.11.3.25).
type SecurityAlgorithms struct {
	Ciphering Algorithm `bits:"5-8"`
	Integrity Algorithm `bits:"1-4"`
}

// AlgorithmSet is a set of the algorithms 0 to 7, as an octet of the UE security capability.
type AlgorithmSet uint8

// Algorithms returns the set of its arguments.
func Algorithms(list ...Algorithm) (s AlgorithmSet) {
	for _, a := range list {
		s |= 0x80 >> a
	}
	return s
}

// Has reports whether a is in s.
func (s AlgorithmSet) Has(a Algorithm) bool { return s&(0x80>>a) != 0 }

// List returns the members of s in rising order.
func (s AlgorithmSet) List() (list []Algorithm) {
	for a := range Algorithm(8) {
		if s.Has(a) {
			list = append(list, a)
		}
	}
	return list
}

// UESecurityCapability lists the algorithms that a UE has (9.11.3.54). It stays octets
// because the UE compares the replayed copy with the one it sent (5.4.2.3).
type UESecurityCapability []byte

// NewUESecurityCapability returns the capability of a UE without S1 mode.
func NewUESecurityCapability(ea, ia AlgorithmSet) UESecurityCapability {
	return UESecurityCapability{byte(ea), byte(ia)}
}

// WithEPS returns c with the algorithms of S1 mode.
func (c UESecurityCapability) WithEPS(eea, eia AlgorithmSet) UESecurityCapability {
	return UESecurityCapability{byte(c.EA()), byte(c.IA()), byte(eea), byte(eia)}
}

// EA returns the 5GS ciphering algorithms.
func (c UESecurityCapability) EA() AlgorithmSet { return c.octet(0) }

// IA returns the 5GS integrity algorithms.
func (c UESecurityCapability) IA() AlgorithmSet { return c.octet(1) }

// EEA returns the EPS ciphering algorithms.
func (c UESecurityCapability) EEA() AlgorithmSet { return c.octet(2) }

// EIA returns the EPS integrity algorithms.
func (c UESecurityCapability) EIA() AlgorithmSet { return c.octet(3) }

func (c UESecurityCapability) octet(i int) AlgorithmSet {
	if i >= len(c) {
		return 0
	}
	return AlgorithmSet(c[i])
}

func (c UESecurityCapability) view() object {
	return object{{"ea", c.EA().List()}, {"ia", c.IA().List()}, {"eea", c.EEA().List()}, {"eia", c.EIA().List()}}
}

// IMEISVRequest says whether the network asks for the IMEISV (9.11.3.28).
type IMEISVRequest bool

func (q *IMEISVRequest) decode(r *reader) { *q = r.uint8()&7 == 1 }
func (q *IMEISVRequest) encode(w *writer) { w.put(flag(bool(*q), 1)) }

// AdditionalSecurityInformation is the additional 5G security information (9.11.3.12).
type AdditionalSecurityInformation struct {
	HDP   bool `bits:"1"` // derive a new KAMF horizontally
	RINMR bool `bits:"2"` // retransmit the initial NAS message
}
