// Package lterrc holds the types of LTE RRC, generated from all the ASN.1 modules of
// 3GPP TS 36.331 V16.13.0. They are named and used as those of package
// [github.com/ueemu/ueemu/codec/nrrrc] are.
//
// The ASN.1 is 3GPP's and is not in this repository. Put the text between each ASN1START and
// ASN1STOP of the specification into one file, and run from the root of the repository:
//
//	go run ./internal/asn1gen -out codec/lterrc lte-rrc-16.13.0.asn1
package lterrc
