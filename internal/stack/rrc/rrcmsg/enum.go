package rrcmsg

import (
	"slices"
	"strconv"
	"strings"

	"github.com/ueemu/ueemu/codec/uper"
)

// Number reads the number in an identifier such as ms400, s16 or p05. It reports false for
// one that holds none, such as infinity or a spare.
func Number[E uper.Enumerated](e E) (int, bool) {
	name := uper.Identifier(e.PER(), uint16(e))
	n, err := strconv.Atoi(strings.TrimLeft(name, "abcdefghijklmnopqrstuvwxyzB"))
	return n, err == nil && !strings.HasPrefix(name, "spare")
}

// ByNumber is the inverse of Number.
func ByNumber[E uper.Enumerated](want int) (E, bool) {
	for e := E(0); uper.Known(e); e++ {
		if n, ok := Number(e); ok && n == want {
			return e, true
		}
	}
	return 0, false
}

// ByName finds the value that has an ASN.1 identifier.
func ByName[E uper.Enumerated](name string) (E, bool) {
	var e E
	i := slices.Index(strings.Fields(e.PER()), name)
	return E(max(i, 0)), i >= 0
}
