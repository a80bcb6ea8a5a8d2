//go:build !linux

package gsmtap

import (
	"errors"
	"net"
	"net/netip"
)

func open(netip.AddrPort, *net.Interface, uint8) (net.PacketConn, error) {
	return nil, errors.New("gsmtap:// needs Linux")
}
