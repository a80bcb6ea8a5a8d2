//go:build !amd64 || purego

package crc

// foldCLMUL is never called, as dsp.HasAVX2 is false.
func foldCLMUL(*[16]byte, *byte, int, *[2]uint64) {}
