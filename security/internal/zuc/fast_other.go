//go:build !amd64

package zuc

var fast = false

func clock16(*generator, *[64]byte, uint32)    {}
func accumulate16(*[68]byte, *[64]byte) uint32 { return 0 }
