// Package uper encodes and decodes ASN.1 values in the unaligned packed encoding rules
// (ITU-T X.691), and prints them as JSON. It works on the types that internal/asn1gen writes.
//
// # Types
//
//	BOOLEAN, NULL     bool, [Null]
//	INTEGER           int, or int64 when the range needs it
//	ENUMERATED        a named uint16, counting from 0
//	BIT STRING        [BitString], or [ContainingBits]
//	OCTET STRING      []byte, or [Containing]
//	SEQUENCE OF       a slice
//	SEQUENCE          a struct; it opens with a blank [Extensible] if it has an extension marker
//	CHOICE            a struct that opens with a blank [Choice], with exactly one field set
//
// A field that can be absent is a pointer, with two exceptions. An OCTET STRING is absent when
// nil. A list that must have an element is absent when empty.
//
// A DEFAULT field is nil when it has its default value. A field that points to the default
// value is left out of the encoding (X.691 19.5), and is nil once decoded.
//
// # Later releases
//
// Unknown extension additions of a SEQUENCE are skipped. An unknown alternative of a CHOICE
// lands in its [Unknown] field. An unknown ENUMERATED value is a number past the last constant,
// for which [Known] is false. The last two encode again as they came.
//
// # Tags
//
// Each field has a per tag: its ASN.1 identifier, and then any of these words.
//
//	optional          OPTIONAL
//	default=4         DEFAULT, as a number or, for a BIT STRING, as binary digits
//	ext=2             the second extension addition
//	group=2           a member of the second extension addition, which is a [[ ]] group
//	1..8 or *         a range or size, or none; a list's comes before its elements'
//
// A named type that is not a struct states its constraints in the same words, or its
// identifiers if it is ENUMERATED, in a method PER() string. The tags of a type are read
// once, when a value of that type is first met.
//
// # Limits
//
// Values nest at most 100 deep. A decoded value takes at most 16 KiB and 2 KiB more for each
// octet of input, up to 64 MiB. JSON opens containers 8 deep.
package uper
