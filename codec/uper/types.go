package uper

import (
	"strconv"
	"strings"
)

// Null is the ASN.1 NULL.
type Null struct{}

// Choice marks a CHOICE, as the type of the struct's blank first field.
type Choice struct{}

// Extensible marks a SEQUENCE that has an extension marker, as the type of the struct's blank
// first field.
type Extensible struct{}

// Unknown is an alternative that a later release added to a CHOICE. A pointer to it is the
// last field of each CHOICE that has an extension marker.
type Unknown struct {
	Index int    // among the alternatives after the marker, from 0
	Data  []byte // its encoding
}

// Containing is an OCTET STRING (CONTAINING T). It stays as octets, so that bad contents cannot
// fail the message around them.
type Containing[T any] []byte

// Contain encodes v for a field of type [Containing].
func Contain[T any](v *T) (Containing[T], error) { return Marshal(v) }

// Decode decodes the contents.
func (c Containing[T]) Decode() (*T, error) { return decodeNew[T](c) }

func (Containing[T]) newContents() any { return new(T) }

// ContainingBits is a BIT STRING (CONTAINING T).
type ContainingBits[T any] struct{ BitString }

// Decode decodes the contents.
func (c ContainingBits[T]) Decode() (*T, error) { return decodeNew[T](c.Bytes) }

func (ContainingBits[T]) newContents() any { return new(T) }

type container interface{ newContents() any }

func decodeNew[T any](data []byte) (*T, error) {
	v := new(T)
	if err := Unmarshal(data, v); err != nil {
		return nil, err
	}
	return v, nil
}

// Enumerated is any generated ENUMERATED type.
type Enumerated interface {
	~uint16
	PER() string
}

// Known reports whether v is one of its type's constants, and not a value of a later release.
func Known[E Enumerated](v E) bool {
	_, ok := identifier(v.PER(), uint16(v))
	return ok
}

// Identifier gives the nth of an ENUMERATED type's identifiers, or "unknown(n)".
// The generated String methods call it.
func Identifier(identifiers string, n uint16) string {
	if name, ok := identifier(identifiers, n); ok {
		return name
	}
	return unknownIdentifier(int(n))
}

func unknownIdentifier(n int) string { return "unknown(" + strconv.Itoa(n) + ")" }

func identifier(identifiers string, n uint16) (string, bool) {
	for name := range strings.FieldsSeq(identifiers) {
		if name == extensionMarker {
			continue
		}
		if n == 0 {
			return name, true
		}
		n--
	}
	return "", false
}
