package uper

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// pack turns binary digits, with any spaces, into padded octets.
func pack(digits string) []byte {
	digits = strings.ReplaceAll(digits, " ", "")
	out := make([]byte, (len(digits)+7)/8)
	for i := range len(digits) {
		out[i/8] |= (digits[i] - '0') << (7 - i%8)
	}
	return out
}

// tagged gives a SEQUENCE whose one field is v, with these words in its tag.
func tagged(v any, words string) any {
	s := reflect.New(reflect.StructOf([]reflect.StructField{
		{Name: "V", Type: reflect.TypeOf(v), Tag: reflect.StructTag(`per:"v ` + words + `"`)},
	}))
	s.Elem().Field(0).Set(reflect.ValueOf(v))
	return s.Interface()
}

func newLike(v any) any { return reflect.New(reflect.TypeOf(v).Elem()).Interface() }

type colour uint16

func (colour) PER() string { return "red green blue ... pink" }

type side uint16

func (side) PER() string { return "left middle right" }

type shape struct {
	_       Choice
	Dot     *Null `per:"dot"`
	Line    *int  `per:"line 0..7"`
	Blob    *bool `per:"blob"`
	Void    *Null `per:"void ext=1"`
	Unknown *Unknown
}

type release1 struct {
	_ Extensible
	A bool `per:"a"`
}

type release3 struct {
	_ Extensible
	A bool  `per:"a"`
	B *int  `per:"b optional ext=1 0..3"`
	C *bool `per:"c group=2"`
	D *int  `per:"d optional group=2 0..3"`
}

type chain struct {
	Next *chain `per:"next optional"`
}

func checkBothWays(t *testing.T, v any, want []byte) {
	t.Helper()
	got, err := Marshal(v)
	if err != nil || !bytes.Equal(got, want) {
		t.Errorf("Marshal = %.24x (%d octets), %v; want %.24x (%d)", got, len(got), err, want, len(want))
	}
	back := newLike(v)
	if err := Unmarshal(want, back); err != nil || !reflect.DeepEqual(v, back) {
		t.Errorf("Unmarshal: %v\n%s", err, cmp.Diff(v, back))
	}
	if len(want) > 1 {
		if err := Unmarshal(want[:len(want)-1], back); !errors.Is(err, ErrTruncated) {
			t.Errorf("one octet short: %v, want ErrTruncated", err)
		}
	}
}

func TestEncodings(t *testing.T) {
	for _, c := range []struct {
		name   string
		value  any
		digits string
	}{
		{"nothing is one octet", &Null{}, "00000000"},
		{"range of one", tagged(5, "5..5"), "00000000"},
		{"offset from the lower bound", tagged(-1, "-3..4"), "010"},
		{"range of 256", tagged(255, "0..255"), "11111111"},
		{"range of 257", tagged(256, "0..256"), "100000000"},
		{"range of 39 bits", tagged(int64(1<<38+1), "0..549755813887"), "1" + strings.Repeat("0", 37) + "1"},
		{"range of 64 bits", tagged(int64(math.MaxInt64), fmt.Sprintf("%d..%d", int64(math.MinInt64), int64(math.MaxInt64))), strings.Repeat("1", 64)},
		{"unconstrained 0", tagged(0, ""), "00000001 00000000"},
		{"unconstrained 127", tagged(127, ""), "00000001 01111111"},
		{"unconstrained 128", tagged(128, ""), "00000010 00000000 10000000"},
		{"unconstrained -128", tagged(-128, ""), "00000001 10000000"},
		{"unconstrained -129", tagged(-129, ""), "00000010 11111111 01111111"},
		{"unconstrained minimum", tagged(int64(math.MinInt64), ""), "00001000 1" + strings.Repeat("0", 63)},
		{"enumerated", new(side(2)), "10"},
		{"enumerated root", new(colour(2)), "0 10"},
		{"enumerated addition", new(colour(3)), "1 0 000000"},
		{"enumerated unknown 63", new(colour(3 + 63)), "1 0 111111"},
		{"enumerated unknown 64", new(colour(3 + 64)), "1 1 00000001 01000000"},
		{"fixed bits", tagged(Bits(0b101, 3), "3..3"), "101"},
		{"sized bits", tagged(Bits(0b101, 3), "1..4"), "10 101"},
		{"unconstrained bits", tagged(Bits(0x1ff, 9), ""), "00001001 111111111"},
		{"fixed octets", tagged([]byte{1, 2, 3}, "3..3"), "00000001 00000010 00000011"},
		{"size just under 64K", tagged([]byte{255}, "1..65535"), "00000000 00000000 11111111"},
		{"size of 64K", tagged([]byte{255}, "1..65536"), "00000001 11111111"},
		{"empty octets are present", tagged([]byte{}, "optional"), "1 00000000"},
		{"nil octets are absent", tagged([]byte(nil), "optional"), "0"},
		{"list", tagged([]int{1, 2}, "1..4 0..3"), "01 01 10"},
		{"list of lists", tagged([][]int{{1}, {0, 1}}, "* 1..2 0..1"), "00000010 0 1 1 01"},
		{"empty list is present", tagged(new([]bool(nil)), "optional 0..3"), "1 00"},
		{"default", tagged((*int)(nil), "default=3 0..7"), "0"},
		{"not the default", tagged(new(4), "default=3 0..7"), "1 100"},
		{"choice", &shape{Line: new(5)}, "0 01 101"},
		{"choice addition of no bits", &shape{Void: &Null{}}, "1 0000000 00000001 00000000"},
		{"choice unknown", &shape{Unknown: &Unknown{Index: 2, Data: []byte{0xaa}}}, "1 0000010 00000001 10101010"},
		{"no additions", &release3{A: true}, "0 1"},
		{"lone addition", &release3{B: new(3)}, "1 0 0000001 10 00000001 11000000"},
		{"group", &release3{C: new(true), D: new(1)}, "1 0 0000001 01 00000001 1 1 01 0000"},
	} {
		t.Run(c.name, func(t *testing.T) { checkBothWays(t, c.value, pack(c.digits)) })
	}
}

func TestFragments(t *testing.T) {
	const k = 1 << 10
	type part struct {
		determinant string
		count       int
	}
	for _, parts := range [][]part{
		{{"01111111", 127}},
		{{"10000000 10000000", 128}},
		{{"10111111 11111111", 16*k - 1}},
		{{"11000001", 16 * k}, {"00000000", 0}},
		{{"11000001", 16 * k}, {"00000001", 1}},
		{{"11000011", 48 * k}, {"10111111 11111111", 16*k - 1}},
		{{"11000100", 64 * k}, {"00000000", 0}},
		{{"11000100", 64 * k}, {"11000100", 64 * k}, {"11000001", 16 * k}, {"00000001", 1}}, // 144K + 1
	} {
		// The presence bit puts everything off the octet boundary.
		ofOctets, ofBits := []byte("1"), []byte("1")
		var octets []byte
		var list []bool
		for _, p := range parts {
			ofOctets, ofBits = append(ofOctets, p.determinant...), append(ofBits, p.determinant...)
			for range p.count {
				b := byte(len(octets) % 251)
				octets, list = append(octets, b), append(list, b&1 == 1)
				ofOctets, ofBits = fmt.Appendf(ofOctets, "%08b", b), append(ofBits, '0'+b&1)
			}
		}
		bits := Bits(0, len(list))
		for i, one := range list {
			bits.Set(i, one)
		}
		t.Run(fmt.Sprint(len(octets)), func(t *testing.T) {
			checkBothWays(t, tagged(octets, "optional"), pack(string(ofOctets)))
			checkBothWays(t, tagged(&bits, "optional"), pack(string(ofBits)))
			checkBothWays(t, tagged(&list, "optional"), pack(string(ofBits)))
		})
	}
}

func TestFragmentedOpenType(t *testing.T) {
	type big struct {
		_ Extensible
		V []byte `per:"v ext=1 16385..16385"`
	}
	octet := "10100101"
	want := "1 0000000 1 11000001" + strings.Repeat(octet, 16384) + "00000001" + octet
	checkBothWays(t, &big{V: bytes.Repeat([]byte{0xa5}, 16385)}, pack(want))
}

func TestMoreThan64Additions(t *testing.T) {
	fields := []reflect.StructField{{Name: "Marker", Type: reflect.TypeFor[Extensible]()}}
	for i := 1; i <= 65; i++ {
		tag := fmt.Sprintf(`per:"f%d ext=%[1]d"`, i)
		fields = append(fields, reflect.StructField{Name: fmt.Sprint("F", i), Type: reflect.TypeFor[*bool](), Tag: reflect.StructTag(tag)})
	}
	v := reflect.New(reflect.StructOf(fields))
	v.Elem().Field(65).Set(reflect.ValueOf(new(true)))
	checkBothWays(t, v.Interface(), pack("1 1 01000001"+strings.Repeat("0", 64)+"1 00000001 10000000"))
}

func TestOtherSenders(t *testing.T) {
	for _, c := range []struct {
		name, digits string
		want         any
	}{
		{"later release", "10 1 1 0000001 11 00000001 11000000 00000001 11010000 0 1", tagged([]release1{{A: true}, {A: true}}, "0..3")},
		{"earlier release", "1 0 0000000 1 00000001 11000000", &release3{B: new(3)}},
		{"default sent", "1 011", tagged((*int)(nil), "default=3 0..7")},
		{"padding", "0 1 111111 11111111", &release1{A: true}},
	} {
		got := newLike(c.want)
		if err := Unmarshal(pack(c.digits), got); err != nil || !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: %v\n%s", c.name, err, cmp.Diff(c.want, got))
		}
	}
}

func TestDefaultIsLeftOut(t *testing.T) {
	for _, v := range []any{
		tagged(new(-3), "default=-3 -7..7"),
		tagged(new(side(1)), "default=1"),
		tagged(new(true), "default=1"),
		tagged(new(Bits(0b011, 3)), "default=011 3..3"),
	} {
		if got, err := Marshal(v); err != nil || !bytes.Equal(got, []byte{0}) {
			t.Errorf("%T = %x, %v; want 00", v, got, err)
		}
	}
}

func TestMarshalRefuses(t *testing.T) {
	loop := &chain{}
	loop.Next = loop
	for _, c := range []struct {
		value any
		cause error
		text  string
	}{
		{tagged([]shape{{Dot: &Null{}}, {Line: new(8)}}, ""), ErrInvalid, "v[1].line: invalid value: got 8, want 0..7"},
		{tagged(0, "1..2"), ErrInvalid, "got 0, want 1..2"},
		{side(3), ErrInvalid, "side: invalid value: got 3, want 0..2"},
		{tagged([]bool{}, "1..2"), ErrInvalid, "size is 0, want 1..2"},
		{tagged([]byte{1}, "2..2"), ErrInvalid, "size is 1, want 2"},
		{tagged(BitString{}, "1..1"), ErrInvalid, "size is 0, want 1"},
		{tagged(BitString{Len: 9, Bytes: []byte{0}}, ""), ErrInvalid, "9 bits is held in 1"},
		{shape{}, ErrInvalid, "no alternative"},
		{shape{Dot: &Null{}, Line: new(1)}, ErrInvalid, "line set beside"},
		{shape{Unknown: &Unknown{}}, ErrInvalid, "want 1 or more"},
		{release3{D: new(1)}, ErrInvalid, "release3.c: invalid value: absent"},
		{loop, ErrLimit, "nested"},
		{nil, ErrType, "nil"},
		{(*shape)(nil), ErrType, "nil"},
		{Bits(1, 1), ErrType, "no constraints"},
		{tagged("text", ""), ErrType, "string"},
		{tagged(1, "2..1"), ErrType, "bad constraint"},
		{tagged(1, "optional"), ErrType, "pointer"},
		{tagged(new(1), "ext=1"), ErrType, "out of place"},
		{struct{ A bool }{}, ErrType, "per tag"},
	} {
		if _, err := Marshal(c.value); !errors.Is(err, c.cause) || !strings.Contains(err.Error(), c.text) {
			t.Errorf("%T: %v; want %q and %q", c.value, err, c.cause, c.text)
		}
	}
}

func TestUnmarshalRefuses(t *testing.T) {
	for _, c := range []struct {
		name, digits string
		into         any
		cause        error
	}{
		{"empty", "", &release1{}, ErrTruncated},
		{"not a pointer", "0", release1{}, ErrType},
		{"past the range", "101", tagged(0, "0..4"), ErrInvalid},
		{"past the enumeration", "11", new(side), ErrInvalid},
		{"past the alternatives", "0 11", &shape{}, ErrInvalid},
		{"past the size", "11 0000", tagged([]bool{}, "1..3"), ErrInvalid},
		{"under a large size", "00000000", tagged([]byte{}, "1..65536"), ErrInvalid},
		{"no fragments", "11000000", tagged([]byte{}, ""), ErrInvalid},
		{"five fragments", "11000101", tagged([]byte{}, ""), ErrInvalid},
		{"integer of no octets", "00000000", tagged(0, ""), ErrInvalid},
		{"integer of nine octets", "00001001", tagged(0, ""), ErrLimit},
		{"huge extension index", "1 1 00000010 11111111 11111111", new(colour), ErrLimit},
		{"addition longer than its open type", "1 0 0000000 1 00000000 11111111", &release3{}, ErrTruncated},
		{"64K octets announced", "11000100", tagged([]byte{}, ""), ErrTruncated},
		{"64K structs announced", "11000100", tagged([]release3{}, ""), ErrLimit},
		{"endless elements of no bits", strings.Repeat("11000100", 100) + "00000000", tagged([]Null{}, ""), ErrLimit},
		{"deep", strings.Repeat("1", maxDepth) + "0", &chain{}, ErrLimit},
	} {
		if err := Unmarshal(pack(c.digits), c.into); !errors.Is(err, c.cause) {
			t.Errorf("%s: %v, want %v", c.name, err, c.cause)
		}
	}
}

func TestUnmarshalReplacesAndCopies(t *testing.T) {
	v := struct {
		Old *bool  `per:"old optional"`
		New []byte `per:"new 0..127"`
	}{Old: new(true)}
	data := []byte{0x01, 0xaa}
	err := Unmarshal(data, &v)
	clear(data)
	if err != nil || v.Old != nil || !bytes.Equal(v.New, []byte{0xaa}) {
		t.Errorf("got %+v, %v", v, err)
	}
}

func TestBitString(t *testing.T) {
	b := Bits(0xf5a5, 12)
	if b.String() != "010110100101" || b.Uint64() != 0x5a5 || !bytes.Equal(b.Bytes, []byte{0x5a, 0x50}) {
		t.Errorf("got %v, %#x, %x", b, b.Uint64(), b.Bytes)
	}
	b.Set(0, true)
	b.Set(1, false)
	if b.Uint64() != 0x9a5 || b.Bit(-1) || b.Bit(12) {
		t.Errorf("after Set: %v", b)
	}
	if long := Bits(math.MaxUint64, 70); long.Uint64() != math.MaxUint64 || long.Bit(5) || !long.Bit(6) {
		t.Errorf("got %v", long)
	}
}

func TestEnumeratedNames(t *testing.T) {
	for i, want := range []string{"red", "green", "blue", "pink", "unknown(4)"} {
		if got := Identifier(colour(0).PER(), uint16(i)); got != want || Known(colour(i)) != (i < 4) {
			t.Errorf("%d is %q, known %v; want %q", i, got, Known(colour(i)), want)
		}
	}
}
