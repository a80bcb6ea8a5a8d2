package nas

import (
	"fmt"
	"reflect"
	"strconv"
	"strings"
)

type direction uint8

const (
	uplink direction = 1 << iota
	downlink
)

// table is a message's table of clause 8, read once from the tags of its struct.
type table struct {
	name      string
	direction direction
	eps       bool
	typ       reflect.Type
	new       func() Message
	mandatory []*row
	optional  []*row
	byIEI     [256]*row // a type 1 IE fills the 16 octets that start with its IEI
}

// row is one IE of a table.
type row struct {
	name         string
	field        int
	iei          IEI // 0 for a mandatory IE
	half         bool
	high         bool // a mandatory half octet that shares the octet of the row before it
	lengthOctets int
	min, max     int  // octets in the value part
	keepsFaults  bool // the value records its own faults and never fails to decode
	codec        valueCodec
}

func indexTables(list ...*table) (byType [256]*table) {
	for _, t := range list {
		byType[t.new().Type()] = t
	}
	return byType
}

// newTable panics on a bad tag, which no test of the package survives.
func newTable[M any, P interface {
	*M
	Message
}](name string, d direction) *table {
	t := tableOf(reflect.TypeFor[M](), name, d)
	t.new = func() Message { return P(new(M)) }
	return t
}

func tableOf(typ reflect.Type, name string, d direction) *table {
	t := &table{name: name, direction: d, typ: typ}
	for f := range t.typ.Fields() {
		if f.Anonymous {
			continue
		}
		r := newRow(f)
		if r.iei == 0 {
			if n := len(t.mandatory); n > 0 {
				r.high = r.half && t.mandatory[n-1].half && !t.mandatory[n-1].high
			}
			t.mandatory = append(t.mandatory, r)
			continue
		}
		if t.byIEI[r.iei] != nil {
			panic(fmt.Sprintf("nas: %s has IEI %v twice", name, r.iei))
		}
		t.optional = append(t.optional, r)
		t.byIEI[r.iei] = r
		for value := IEI(1); r.half && value <= 0xf; value++ {
			t.byIEI[r.iei|value] = r
		}
	}
	return t
}

// newRow reads a tag such as "V 1/2", "LV-E 6-n", "C- TV 1" or "2E TLV 4-10". As in the
// spec, its length counts the IEI and the length field.
func newRow(f reflect.StructField) *row {
	typ := f.Type
	if typ.Kind() == reflect.Pointer {
		typ = typ.Elem()
	}
	r := &row{name: f.Name, field: f.Index[0], codec: codecOf(typ)}
	r.keepsFaults = typ == reflect.TypeFor[QoSRules]() || typ == reflect.TypeFor[QoSFlowDescriptions]() || typ == reflect.TypeFor[TFT]()

	words, overhead := strings.Fields(f.Tag.Get("nas")), 0
	if len(words) == 3 {
		r.iei = IEI(tagNumber(strings.Replace(words[0], "-", "0", 1), 16))
		words, overhead = words[1:], 1
	}
	if r.half = words[1] == "1/2" || r.iei&0x80 != 0; r.half {
		r.min, r.max = 1, 1
		return r
	}
	r.lengthOctets = strings.Count(words[0], "L") + strings.Count(words[0], "-E")
	overhead += r.lengthOctets
	shortest, longest, varies := strings.Cut(words[1], "-")
	r.min = tagNumber(shortest, 10) - overhead
	r.max = r.min
	if varies {
		r.max = 1<<(8*r.lengthOctets) - 1
		if longest != "n" {
			r.max = min(r.max, tagNumber(longest, 10)-overhead)
		}
	}
	return r
}

func tagNumber(s string, base int) int {
	n, err := strconv.ParseInt(s, base, 32)
	if err != nil {
		panic("nas: bad struct tag: " + err.Error())
	}
	return int(n)
}
