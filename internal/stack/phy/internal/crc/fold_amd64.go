//go:build !purego

package crc

// foldCLMUL reduces n octets, a multiple of 16, to 16 that leave the same remainder.
//
//go:noescape
func foldCLMUL(dst *[16]byte, data *byte, n int, powers *[2]uint64)
