package nas

import (
	"slices"

	"github.com/ueemu/ueemu/codec/ident"
)

type (
	plmnValue ident.PLMN
	taiValue  ident.TAI
)

func (v *plmnValue) decode(r *reader) { r.fill(v[:]) }
func (v *plmnValue) encode(w *writer) { w.put(v[:]...) }

func (v *taiValue) decode(r *reader) { v.PLMN, v.TAC = r.plmn(), r.tac() }

func (v *taiValue) encode(w *writer) {
	w.put(v.PLMN[:]...)
	w.tac(v.TAC)
}

func (p place) tacBits() int {
	if p.eps {
		return 16
	}
	return 24
}

func (r *reader) tac() ident.TAC  { return ident.TAC(r.number(r.tacBits() / 8)) }
func (w *writer) tac(t ident.TAC) { w.number(w.fit("TAC", uint64(t), w.tacBits()), w.tacBits()/8) }

// PLMNList is a list of up to 15 networks (9.11.3.45).
type PLMNList []ident.PLMN

func (l *PLMNList) decode(r *reader) { *l = readList(r, unlimited, r.plmn) }

func (l *PLMNList) encode(w *writer) {
	for _, p := range *l {
		w.put(p[:]...)
	}
}

// MaxTAIs is the most TAIs in a TAI list or service area list. Decode ignores any more.
const MaxTAIs = 16

// TAIListType is the coding of a partial list (9.11.3.9, 9.11.3.49).
type TAIListType uint8

// The types of partial list.
const (
	TACsOfOnePLMN TAIListType = iota
	ConsecutiveTACs
	TAIsOfManyPLMNs
	AllTAIs // in a service area list only
)

func (t TAIListType) String() string {
	return nameOf(t, 0, "TACs of one PLMN", "consecutive TACs", "TAIs of different PLMNs", "all TAIs")
}

// PartialTAIList is a run of TAIs in one coding. TAIs lists them all, whatever the type.
type PartialTAIList struct {
	Type TAIListType
	TAIs []ident.TAI
}

// TAIList is a 5GS tracking area identity list (9.11.3.9), or in EPS one with 16-bit TACs.
type TAIList []PartialTAIList

// NewTAIList lists tais in their order, with a partial list for each run of one PLMN.
func NewTAIList(tais ...ident.TAI) (l TAIList) {
	for i, tai := range tais {
		if i == 0 || tai.PLMN != tais[i-1].PLMN {
			l = append(l, PartialTAIList{Type: TACsOfOnePLMN})
		}
		l[len(l)-1].TAIs = append(l[len(l)-1].TAIs, tai)
	}
	return l
}

// TAIs returns the members of all partial lists.
func (l TAIList) TAIs() (tais []ident.TAI) {
	for _, p := range l {
		tais = append(tais, p.TAIs...)
	}
	return tais
}

// Contains reports whether tai is in l.
func (l TAIList) Contains(tai ident.TAI) bool {
	return slices.ContainsFunc(l, func(p PartialTAIList) bool { return slices.Contains(p.TAIs, tai) })
}

func (l *TAIList) decode(r *reader) {
	room := MaxTAIs
	*l = readList(r, unlimited, func() PartialTAIList { return r.partialTAIList(r.uint8(), &room) })
}

func (l *TAIList) encode(w *writer) {
	room := MaxTAIs
	for _, p := range *l {
		w.partialTAIList(0, p, &room)
	}
}

// partialTAIList reads the list that starts with the octet first, and ends the IE once no room is left.
func (r *reader) partialTAIList(first uint8, room *int) PartialTAIList {
	p := PartialTAIList{Type: TAIListType(first >> 5 & 3)}
	if p.Type == AllTAIs {
		r.fail("type of list 3 is reserved")
	}
	var tai ident.TAI
	for i := range min(int(first&0x1f)+1, *room) {
		switch {
		case i == 0 || p.Type == TAIsOfManyPLMNs:
			(*taiValue)(&tai).decode(r)
		case p.Type == TACsOfOnePLMN:
			tai.TAC = r.tac()
		default:
			if tai.TAC++; tai.TAC>>r.tacBits() != 0 {
				r.fail("consecutive TACs run past the last")
			}
		}
		p.TAIs = append(p.TAIs, tai)
	}
	if *room -= len(p.TAIs); *room == 0 {
		r.all()
	}
	return p
}

func (w *writer) partialTAIList(flags uint8, p PartialTAIList, room *int) {
	if *room -= len(p.TAIs); *room < 0 {
		w.fail("more than %d TAIs", MaxTAIs)
	}
	if len(p.TAIs) == 0 || p.Type >= AllTAIs {
		w.fail("a partial list of type %q cannot have %d TAIs here", p.Type, len(p.TAIs))
	}
	w.put(flags | byte(p.Type)<<5 | byte(len(p.TAIs)-1))
	for i, tai := range p.TAIs {
		switch {
		case i == 0 || p.Type == TAIsOfManyPLMNs:
			(*taiValue)(&tai).encode(w)
		case tai.PLMN != p.TAIs[0].PLMN, p.Type == ConsecutiveTACs && tai.TAC != p.TAIs[i-1].TAC+1:
			w.fail("%v does not belong in a list of %v", tai, p.Type)
		case p.Type == TACsOfOnePLMN:
			w.tac(tai.TAC)
		}
	}
}

// ServiceAreaList is the allowed or the non-allowed area (9.11.3.49).
type ServiceAreaList []PartialServiceArea

// PartialServiceArea is one partial list of a ServiceAreaList.
type PartialServiceArea struct {
	NotAllowed bool
	Type       TAIListType
	TAIs       []ident.TAI
	PLMN       ident.PLMN `json:",omitzero"` // with AllTAIs only, and a receiver may ignore it
}

// Allows reports whether tai, of a PLMN of the registration area, is in the allowed area
// (5.3.5.2). An empty list restricts nothing.
func (l ServiceAreaList) Allows(tai ident.TAI) bool {
	for _, p := range l {
		if p.Type == AllTAIs || slices.Contains(p.TAIs, tai) {
			return !p.NotAllowed
		}
	}
	return len(l) == 0 || l[0].NotAllowed
}

func (l *ServiceAreaList) decode(r *reader) {
	room := MaxTAIs
	*l = readList(r, unlimited, func() PartialServiceArea {
		first := r.uint8()
		if TAIListType(first>>5&3) == AllTAIs {
			return PartialServiceArea{Type: AllTAIs, PLMN: r.plmn()}
		}
		p := r.partialTAIList(first, &room)
		return PartialServiceArea{NotAllowed: first&0x80 != 0, Type: p.Type, TAIs: p.TAIs}
	})
}

func (l *ServiceAreaList) encode(w *writer) {
	room := MaxTAIs
	for _, p := range *l {
		if p.Type == AllTAIs {
			w.put(byte(AllTAIs) << 5)
			w.put(p.PLMN[:]...)
		} else {
			w.partialTAIList(flag(p.NotAllowed, 0x80), PartialTAIList{p.Type, p.TAIs}, &room)
		}
	}
}
