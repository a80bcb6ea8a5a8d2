package datapath

import (
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"sync"
	"syscall"
	"unsafe"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/poll"
)

// ErrNoTUN is the cause of an OpenTUN that this process or this host cannot do at all.
var ErrNoTUN = errors.New("cannot make a TUN device")

// ErrNameTaken is the cause of an OpenTUN whose name another interface has.
var ErrNameTaken = errors.New("the interface name is taken")

// readBatch is the packets after which the reader hands on what it has.
const readBatch = 64

// TUN is a network interface of the host. The kernel removes it when it is closed, however
// the process ends. It takes the kernel's offloads (offload.go), so one read or write moves up to 64 KiB.
type TUN struct {
	fd   int
	link netlink.Link
	// extra is the routes that the user has asked for in the main table.
	extra []netip.Prefix
	addrs []netip.Addr

	watch *poll.Watch
	send  func([]*packet.Buffer)
	batch []*packet.Buffer // the reader's

	mu      sync.Mutex // guards the writing
	closed  bool
	joiner  joiner
	refused int
}

// OpenTUN makes the device, and calls send with what the host writes to it. While it has a
// session, the host also reaches routes through it.
func OpenTUN(name string, routes []netip.Prefix, send func([]*packet.Buffer)) (*TUN, error) {
	fd, err := createTUN(name)
	switch {
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("%w without CAP_NET_ADMIN: run with sudo, or once do `sudo setcap cap_net_admin+ep ueemu`", ErrNoTUN)
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, unix.ENODEV):
		return nil, fmt.Errorf("%w without /dev/net/tun: do `sudo modprobe tun`, or give the container --device /dev/net/tun", ErrNoTUN)
	case errors.Is(err, unix.EBUSY), errors.Is(err, unix.EINVAL):
		return nil, fmt.Errorf("%s: %w, perhaps by another ueemu; choose another with --tun", name, ErrNameTaken)
	case err != nil:
		return nil, fmt.Errorf("cannot make the TUN device %s: %w", name, err)
	}
	t := &TUN{fd: fd, extra: routes, send: send}
	// Linux has UDP's from 6.2 on. With no offload at all, the device is only slower.
	const tcp = unix.TUN_F_CSUM | unix.TUN_F_TSO4 | unix.TUN_F_TSO6
	t.joiner.write = t.write
	if t.joiner.udp = unix.IoctlSetInt(fd, unix.TUNSETOFFLOAD, tcp|unix.TUN_F_USO4|unix.TUN_F_USO6) == nil; !t.joiner.udp {
		_ = unix.IoctlSetInt(fd, unix.TUNSETOFFLOAD, tcp)
	}
	if t.link, err = netlink.LinkByName(name); err == nil {
		err = errors.Join(sweep(), t.prepare())
	}
	if err == nil {
		t.watch, err = poll.Start(fd, false, t.read)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("cannot set up the TUN device %s: %w", name, err), unix.Close(fd))
	}
	return t, nil
}

func createTUN(name string) (int, error) {
	request, err := unix.NewIfreq(name)
	if err != nil {
		return 0, err
	}
	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return 0, err
	}
	// Without IFF_TUN_EXCL it would take over a persistent device of that name, which outlives the process with its addresses.
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI | unix.IFF_VNET_HDR | unix.IFF_TUN_EXCL)
	if err := unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err != nil {
		_ = unix.Close(fd)
		return 0, err
	}
	return fd, nil
}

// Name implements Device.
func (t *TUN) Name() string { return t.link.Attrs().Name }

// Write implements Device.
func (t *TUN) Write(p []byte) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.joiner.add(p)
}

// Flush implements Device.
func (t *TUN) Flush() (refused int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.joiner.flush()
	refused, t.refused = t.refused, 0
	return refused
}

// transfer reads or writes. Neither blocks, so the scheduler need not hear of it.
func (t *TUN) transfer(call uintptr, p []byte) (int, syscall.Errno) {
	n, _, errno := unix.RawSyscall(call, uintptr(t.fd), uintptr(unsafe.Pointer(&p[0])), uintptr(len(p))) //nolint:gosec // a system call
	return int(n), errno
}

func (t *TUN) write(frame []byte, packets int) {
	if t.closed {
		t.refused += packets
	} else if _, errno := t.transfer(unix.SYS_WRITE, frame); errno != 0 {
		t.refused += packets
	}
}

// Close removes the device and its rules.
func (t *TUN) Close() error {
	t.watch.Close()
	t.mu.Lock()
	t.closed = true
	t.mu.Unlock()
	return errors.Join(t.deleteRules(), unix.Close(t.fd))
}

func (t *TUN) read(scratch []byte) (packets int, more bool) {
	var errno syscall.Errno
	for reads := 0; errno == 0 && reads < readBatch && len(t.batch) < readBatch; reads++ {
		var n int
		if n, errno = t.transfer(unix.SYS_READ, scratch[:maxFrame]); errno == 0 {
			t.batch = split(t.batch, scratch[:n])
		}
	}
	if packets = len(t.batch); packets > 0 {
		t.send(t.batch)
		clear(t.batch)
		t.batch = t.batch[:0]
	}
	if errno == unix.EBADFD { // someone has deleted the device
		return -1, false
	}
	return packets, errno == 0
}
