//go:build !linux

package air

import "net"

func enableOffload(*net.UDPConn) []byte { return nil }

func segmentSize(_ []byte, n int) int { return n }

func refusesOffload(error) bool { return true }
