package nas

import "github.com/ueemu/ueemu/codec/ident"

// SNSSAI is a slice of the serving network and, when roaming, the home network's slice
// that it maps to (9.11.2.8). An SD of ffffff is decoded as no SD.
type SNSSAI struct {
	ident.SNSSAI
	Mapped    ident.SNSSAI
	HasMapped bool
}

// maxSNSSAISize is the longest S-NSSAI value with its length octet.
const maxSNSSAISize = 9

func (s *SNSSAI) decode(r *reader) {
	size := len(r.rest)
	if size != 1 && size != 2 && size != 4 && size != 5 && size != 8 {
		r.fail("an S-NSSAI cannot have %d octets", size)
	}
	s.SNSSAI = r.slice(size >= 4)
	if s.HasMapped = r.more(); s.HasMapped {
		s.Mapped = r.slice(size == 8)
	}
}

func (s *SNSSAI) encode(w *writer) {
	w.slice(s.SNSSAI, s.HasSD || s.HasMapped && s.Mapped.HasSD)
	if s.HasMapped {
		w.slice(s.Mapped, s.Mapped.HasSD)
	}
}

func (s SNSSAI) view() object {
	if s.HasMapped {
		return append(sliceView(s.SNSSAI), member{"mapped", sliceView(s.Mapped)})
	}
	return sliceView(s.SNSSAI)
}

func sliceView(s ident.SNSSAI) object {
	if s.HasSD {
		return object{{"sst", s.SST}, {"sd", Octets{byte(s.SD >> 16), byte(s.SD >> 8), byte(s.SD)}}}
	}
	return object{{"sst", s.SST}}
}

func (r *reader) slice(withSD bool) ident.SNSSAI {
	if withSD {
		return ident.NewSNSSAI(r.uint8(), uint32(r.number(3)))
	}
	return ident.SNSSAI{SST: r.uint8()}
}

func (w *writer) slice(s ident.SNSSAI, withSD bool) {
	w.put(s.SST)
	if s.HasSD {
		w.number(w.fit("SD", uint64(s.SD), 24), 3)
	} else if withSD {
		w.number(ident.NoSD, 3)
	}
}

func (r *reader) snssai(size uint8) (s SNSSAI) {
	r.within(int(size), func() { s.decode(r) })
	return s
}

func (w *writer) snssai(s SNSSAI) { w.withLength(1, func() { s.encode(w) }) }

// NSSAI is a list of slices (9.11.3.37): up to 8 when requested or allowed, up to 16 when
// configured or pending. Decode ignores any more.
type NSSAI []SNSSAI

// NewNSSAI lists slices with no mapped values.
func NewNSSAI(slices ...ident.SNSSAI) (l NSSAI) {
	for _, s := range slices {
		l = append(l, SNSSAI{SNSSAI: s})
	}
	return l
}

// Slices returns the slices of the serving network.
func (l NSSAI) Slices() (slices []ident.SNSSAI) {
	for _, s := range l {
		slices = append(slices, s.SNSSAI)
	}
	return slices
}

func (l *NSSAI) decode(r *reader) {
	*l = readList(r, r.maxSize/maxSNSSAISize, func() SNSSAI { return r.snssai(r.uint8()) })
}

func (l *NSSAI) encode(w *writer) {
	w.atMost(len(*l), w.maxSize/maxSNSSAISize, "S-NSSAIs")
	for _, s := range *l {
		w.snssai(s)
	}
}

// SliceRejection is the cause for which a slice is not available (9.11.3.46, 9.11.3.75).
type SliceRejection uint8

// The causes of a rejected S-NSSAI.
const (
	SliceNotInPLMN SliceRejection = iota
	SliceNotInRegistrationArea
	SliceAuthenticationFailed
	SliceMaxUEsReached // in the extended rejected NSSAI only
)

func (c SliceRejection) String() string {
	return nameOf(c, 0, "S-NSSAI not available in the current PLMN or SNPN",
		"S-NSSAI not available in the current registration area",
		"S-NSSAI not available due to the failed or revoked network slice-specific authentication and authorization",
		"S-NSSAI not available due to maximum number of UEs reached")
}

func (c SliceRejection) view() object { return object{{"value", uint8(c)}, {"text", c.String()}} }

// RejectedSNSSAI is a slice that the network refuses. Only the extended list has mapped values.
type RejectedSNSSAI struct {
	SNSSAI SNSSAI
	Cause  SliceRejection
}

const maxRejectedSNSSAIs = 8

func (r *reader) rejectedSNSSAI() RejectedSNSSAI {
	first := r.uint8()
	return RejectedSNSSAI{r.snssai(first >> 4), SliceRejection(first & 0xf)}
}

func (w *writer) rejectedSNSSAI(s RejectedSNSSAI) {
	at := len(w.out)
	w.snssai(s.SNSSAI)
	w.out[at] = w.out[at]<<4 | w.bits("cause", uint8(s.Cause), 4)
}

// RejectedNSSAI is a list of up to 8 refused slices (9.11.3.46).
type RejectedNSSAI []RejectedSNSSAI

func (l *RejectedNSSAI) decode(r *reader) { *l = readList(r, maxRejectedSNSSAIs, r.rejectedSNSSAI) }

func (l *RejectedNSSAI) encode(w *writer) {
	w.atMost(len(*l), maxRejectedSNSSAIs, "S-NSSAIs")
	for _, s := range *l {
		w.rejectedSNSSAI(s)
	}
}

// ExtendedRejectedNSSAI is up to 8 refused slices in all, grouped by back-off timer (9.11.3.75).
type ExtendedRejectedNSSAI []PartialRejectedNSSAI

// PartialRejectedNSSAI is one partial list of an ExtendedRejectedNSSAI.
type PartialRejectedNSSAI struct {
	BackoffTimer *GPRSTimer3
	Rejected     []RejectedSNSSAI
}

func (l *ExtendedRejectedNSSAI) decode(r *reader) {
	room := maxRejectedSNSSAIs
	*l = readList(r, unlimited, func() (p PartialRejectedNSSAI) {
		first := r.uint8()
		if listType := first >> 4 & 7; listType == 1 {
			p.BackoffTimer = new(GPRSTimer3(r.uint8()))
		} else if listType != 0 {
			r.fail("type of list %d is reserved", listType)
		}
		for range min(int(first&0xf)+1, room) {
			p.Rejected = append(p.Rejected, r.rejectedSNSSAI())
		}
		if room -= len(p.Rejected); room == 0 {
			r.all()
		}
		return p
	})
}

func (l *ExtendedRejectedNSSAI) encode(w *writer) {
	total := 0
	for _, p := range *l {
		if total += len(p.Rejected); len(p.Rejected) == 0 {
			w.fail("a partial list is empty")
		}
		w.put(flag(p.BackoffTimer != nil, 0x10) | byte(len(p.Rejected)-1))
		if p.BackoffTimer != nil {
			w.put(byte(*p.BackoffTimer))
		}
		for _, s := range p.Rejected {
			w.rejectedSNSSAI(s)
		}
	}
	w.atMost(total, maxRejectedSNSSAIs, "S-NSSAIs")
}

// NSSAIInclusionMode says which NSSAI the UE gives to the lower layers (9.11.3.37A).
type NSSAIInclusionMode uint8

// The modes of table 4.6.2.3.1.
const (
	NSSAIModeA NSSAIInclusionMode = iota
	NSSAIModeB
	NSSAIModeC
	NSSAIModeD
)

func (m NSSAIInclusionMode) String() string        { return nameOf(m, 0, "A", "B", "C", "D") }
func (NSSAIInclusionMode) interpret(v uint8) uint8 { return v & 3 }

// NetworkSlicingIndication is the network slicing indication (9.11.3.36).
type NetworkSlicingIndication struct {
	SubscriptionChanged    bool `bits:"1"` // from the network only
	DefaultConfiguredNSSAI bool `bits:"2"` // from the UE only
}
