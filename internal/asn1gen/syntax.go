package main

type module struct {
	name   string
	values []valueAssignment
	types  []*typeAssignment
}

// A valueAssignment names an INTEGER value.
type valueAssignment struct {
	name  token
	value int64
}

type typeAssignment struct {
	name       token
	parameters []string
	typ        *asnType
}

type kind int

const (
	kindReference kind = iota
	kindNull
	kindBoolean
	kindInteger
	kindEnumerated
	kindBitString
	kindOctetString
	kindSequenceOf
	kindSequence
	kindChoice
)

type asnType struct {
	kind kind
	line int

	reference string
	arguments []*asnType

	lower, upper token    // of the range or size, as numbers or value names; empty if there is none
	element      *asnType // of a SEQUENCE OF, or the type that a string is CONTAINING

	components []component // for ENUMERATED, only names
	extensible bool
}

type component struct {
	name     string
	typ      *asnType
	optional bool
	fallback token // the DEFAULT
	addition int   // which extension addition it belongs to, from 1; 0 in the root
	grouped  bool
}
