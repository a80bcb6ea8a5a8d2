// Package sms encodes and decodes short messages: the TPDUs of TS 23.040, the RP and CP messages of
// TS 24.011 that carry them, and the PDU that AT commands use (TS 27.005).
//
//	over NAS:  CP ⊃ RP ⊃ TPDU
//	over IMS:       RP ⊃ TPDU
//	over AT:       PDU ⊃ TPDU
//
// [Split] makes the user data of a text, and a [Joiner] puts the parts together again. Compressed
// text and the national language tables of TS 23.038 are carried but not interpreted.
//
// Decoders copy what they keep, and pass over octets after the end of a message.
package sms
