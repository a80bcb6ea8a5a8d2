package zuc

import "golang.org/x/sys/cpu"

var fast = cpu.X86.HasBMI2 && cpu.X86.HasPCLMULQDQ && cpu.X86.HasSSE41

//go:noescape
func clock16(state *generator, data *[64]byte, feedback uint32)

//go:noescape
func accumulate16(z *[68]byte, msg *[64]byte) uint32
