package snow3g

import "golang.org/x/sys/cpu"

var fast = cpu.X86.HasPCLMULQDQ && cpu.X86.HasSSSE3

//go:noescape
func clock16(state *generator, data *[64]byte, feedback uint32)

//go:noescape
func fold(eval uint64, powers *[4]uint64, msg []byte) uint64

func product(a, b uint64) uint64
