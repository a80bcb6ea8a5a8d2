//go:build !amd64

package snow3g

var fast = false

func clock16(*generator, *[64]byte, uint32)  {}
func fold(uint64, *[4]uint64, []byte) uint64 { return 0 }
func product(uint64, uint64) uint64          { return 0 }
