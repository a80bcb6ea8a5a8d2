//go:build !amd64 || purego

package ldpc

// layerAVX2 is never called, as dsp.HasAVX2 is false.
func layerAVX2(*int8, *edge, int, *int8, *int8, int) {}
