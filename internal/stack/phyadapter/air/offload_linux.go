package air

import (
	"encoding/binary"
	"errors"
	"net"
	"unsafe"

	"golang.org/x/sys/unix"
)

// enableOffload has the kernel hand over whole trains. It returns the control message that has
// it send them, or nil if it cannot.
func enableOffload(conn *net.UDPConn) (oob []byte) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return nil
	}
	_ = raw.Control(func(fd uintptr) {
		_ = unix.SetsockoptInt(int(fd), unix.SOL_UDP, unix.UDP_GRO, 1)
		_, err = unix.GetsockoptInt(int(fd), unix.SOL_UDP, unix.UDP_SEGMENT)
	})
	if err != nil {
		return nil
	}
	oob = make([]byte, unix.CmsgSpace(2))
	h := (*unix.Cmsghdr)(unsafe.Pointer(&oob[0])) //nolint:gosec // x/sys has no writer for this message
	h.Level, h.Type = unix.SOL_UDP, unix.UDP_SEGMENT
	h.SetLen(unix.CmsgLen(2))
	binary.NativeEndian.PutUint16(oob[unix.CmsgLen(0):], MaxDatagram)
	return oob
}

// segmentSize is the length of each datagram in a read of n octets.
func segmentSize(oob []byte, n int) int {
	if len(oob) < unix.CmsgLen(4) {
		return n
	}
	h, data, _, err := unix.ParseOneSocketControlMessage(oob)
	if err != nil || h.Level != unix.SOL_UDP || h.Type != unix.UDP_GRO || len(data) < 4 {
		return n
	}
	return max(1, int(binary.NativeEndian.Uint32(data)))
}

// refusesOffload reports whether a route cannot segment, for want of checksum offload or of MTU.
func refusesOffload(err error) bool {
	return err != nil && (errors.Is(err, unix.EIO) || errors.Is(err, unix.EINVAL) || errors.Is(err, unix.EMSGSIZE))
}
