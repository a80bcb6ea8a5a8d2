//go:build !purego

package ldpc

// layerAVX2 leaves the same beliefs as layerGo. It keeps its messages in an order of its own.
//
//go:noescape
func layerAVX2(beliefs *int8, edges *edge, degree int, messages, scratch *int8, z int)

//go:noescape
func layerAVX512(beliefs *int8, edges *edge, degree int, messages, scratch *int8, z int)
