//go:build !amd64 || purego

package ci16

func decodeFast([]complex64, []byte, float32) int { return 0 }

func encodeFast([]byte, []complex64, float32, float32) int { return 0 }
