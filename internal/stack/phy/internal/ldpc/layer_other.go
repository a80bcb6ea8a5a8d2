//go:build !amd64 || purego

package ldpc

// These are never called, as dsp.HasAVX2 is false.

func layerAVX512(*int8, *edge, int, *int8, *int8, int) {}
func layerAVX2(*int8, *edge, int, *int8, *int8, int)   {}
