package aesni

import "golang.org/x/sys/cpu"

var available = cpu.X86.HasAES && cpu.X86.HasSSE41

//go:noescape
func expand(s *Schedule, key *[16]byte)

//go:noescape
func chain(s *Schedule, x *[16]byte, blocks []byte)

//go:noescape
func count(s *Schedule, prefix, first uint64, data []byte)
