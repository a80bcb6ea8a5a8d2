// Package settings works out from MIB, SIB1 and RRC's dedicated configuration what the physical
// channels need to know. All blocks here are common resource blocks.
package settings

import (
	"cmp"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
)

// or is an optional field's value, or its default.
func or[T any](field *T, otherwise T) T {
	if field != nil {
		return *field
	}
	return otherwise
}

// number is the number in an identifier such as n4, or zero.
func number[E uper.Enumerated](e E) int {
	return numberIn(uper.Identifier(e.PER(), uint16(e)))
}

func numberIn(name string) int {
	n, _ := strconv.Atoi(strings.TrimLeftFunc(name, unicode.IsLetter))
	return n
}

// chosen is the place, the name and the value of a CHOICE's alternative. The place is -1 if there is none.
func chosen(choice any) (place int, name string, value reflect.Value) {
	v := reflect.Indirect(reflect.ValueOf(choice))
	for i := 1; v.IsValid() && i < v.NumField(); i++ {
		if !v.Field(i).IsNil() {
			return i - 1, v.Type().Field(i).Name, reflect.Indirect(v.Field(i))
		}
	}
	return -1, "", reflect.Value{}
}

// period reads a CHOICE such as sl10 INTEGER (0..9). One of symbols comes in every slot.
func period(choice any) (p nr.Period) {
	_, name, value := chosen(choice)
	if p.Slots = numberIn(name); strings.HasPrefix(name, "Sym") {
		p.Slots = 1
	}
	if value.IsValid() && value.CanInt() {
		p.Offset = int(value.Int())
	}
	return p
}

// leftFirst is a bit string as a word whose lowest bit is the leftmost.
func leftFirst(b uper.BitString) (word uint64) {
	for i := range b.Len {
		if b.Bit(i) {
			word |= 1 << i
		}
	}
	return word
}

// amend applies a ToReleaseList and a ToAddModList to a copy of a list, which it keeps in order.
func amend[T any, ID cmp.Ordered](list, add []T, release []ID, id func(T) ID) []T {
	list = slices.DeleteFunc(slices.Clone(list), func(old T) bool {
		return slices.Contains(release, id(old)) || find(add, id(old), id) != nil
	})
	list = append(list, add...)
	slices.SortStableFunc(list, func(a, b T) int { return cmp.Compare(id(a), id(b)) })
	return list
}

func find[T any, ID comparable](list []T, wanted ID, id func(T) ID) *T {
	if i := slices.IndexFunc(list, func(item T) bool { return id(item) == wanted }); i >= 0 {
		return &list[i]
	}
	return nil
}

// Unsupported is the things in a configuration that this physical layer cannot do.
type Unsupported []string

// when notes a thing if it is there, and says whether it is.
func (u *Unsupported) when(there bool, what string) bool {
	if there && !slices.Contains(*u, what) {
		*u = append(*u, what)
	}
	return there
}
