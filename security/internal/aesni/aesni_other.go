//go:build !amd64

package aesni

const available = false

func expand(*Schedule, *[16]byte)             {}
func chain(*Schedule, *[16]byte, []byte)      {}
func count(*Schedule, uint64, uint64, []byte) {}
