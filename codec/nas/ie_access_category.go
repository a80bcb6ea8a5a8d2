package nas

import "github.com/ueemu/ueemu/codec/ident"

// AccessCategoryDefinitions are up to 32 operator-defined access category definitions (9.11.3.38).
// An empty list that is not nil tells the UE to delete those it has.
type AccessCategoryDefinitions []AccessCategoryDefinition

// AccessCategoryDefinition gives an access category to the attempts that meet its criteria (4.5.3).
type AccessCategoryDefinition struct {
	Precedence   uint8
	Category     uint8  // 32 to 63
	Standardized *uint8 // the category that decides the establishment cause
	DNNs         []ident.DNN
	Apps         []OSAppID
	SNSSAIs      NSSAI
	// UnknownCriteria holds the criteria from the first of a reserved type on, which has no
	// known length. No attempt can be shown to meet such a definition.
	UnknownCriteria Octets
}

// OSAppID names an application of an operating system.
type OSAppID struct {
	OS  [16]byte // a UUID
	App Octets
}

const (
	criterionDNN = iota
	criterionApp
	criterionSNSSAI

	firstOperatorCategory = 32
	maxDefinitions        = 32
)

func (l *AccessCategoryDefinitions) decode(r *reader) {
	*l = readList(r, maxDefinitions, func() (d AccessCategoryDefinition) {
		r.within(int(r.uint8()), func() {
			d.Precedence = r.uint8()
			number := r.uint8()
			d.Category = firstOperatorCategory + number&0x1f
			r.within(int(r.uint8()), func() { d.decodeCriteria(r) })
			if number&0x80 != 0 {
				d.Standardized = new(r.uint8() & 0x1f)
			}
		})
		return d
	})
}

func (d *AccessCategoryDefinition) decodeCriteria(r *reader) {
	for r.more() {
		if r.rest[0] > criterionSNSSAI {
			d.UnknownCriteria = r.all()
			return
		}
		criterion, count := r.uint8(), r.uint8()
		if count == 0 {
			r.fail("criteria type %d has no values", criterion)
		}
		for ; count > 0 && r.err == nil; count-- {
			switch criterion {
			case criterionDNN:
				var dnn dnnValue
				r.within(int(r.uint8()), func() { dnn.decode(r) })
				d.DNNs = append(d.DNNs, ident.DNN(dnn))
			case criterionApp:
				var id OSAppID
				r.fill(id.OS[:])
				id.App = r.lv()
				d.Apps = append(d.Apps, id)
			case criterionSNSSAI:
				d.SNSSAIs = append(d.SNSSAIs, r.snssai(r.uint8()))
			}
		}
	}
}

func (l *AccessCategoryDefinitions) encode(w *writer) {
	w.atMost(len(*l), maxDefinitions, "definitions")
	for _, d := range *l {
		number := d.Category - firstOperatorCategory
		if number > 0x1f {
			w.fail("access category %d is not one of 32 to 63", d.Category)
		}
		w.withLength(1, func() {
			w.put(d.Precedence, flag(d.Standardized != nil, 0x80)|number)
			w.withLength(1, func() { d.encodeCriteria(w) })
			if d.Standardized != nil {
				w.put(w.bits("standardized access category", *d.Standardized, 5))
			}
		})
	}
}

func (d *AccessCategoryDefinition) encodeCriteria(w *writer) {
	writeCriterion(w, criterionDNN, d.DNNs, func(dnn ident.DNN) {
		w.withLength(1, func() { (*dnnValue)(&dnn).encode(w) })
	})
	writeCriterion(w, criterionApp, d.Apps, func(id OSAppID) {
		w.put(id.OS[:]...)
		w.lv(id.App)
	})
	writeCriterion(w, criterionSNSSAI, d.SNSSAIs, w.snssai)
	w.put(d.UnknownCriteria...)
}

func writeCriterion[T any](w *writer, criterion uint8, values []T, write func(T)) {
	if len(values) > 0 {
		w.put(criterion, byte(len(values)))
	}
	for _, v := range values {
		write(v)
	}
}
