package datapath

import (
	"errors"
	"fmt"
	"io/fs"
	"net/netip"

	"github.com/songgao/water"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/ueemu/ueemu/internal/packet"
)

// ErrNoTUN is the cause of an OpenTUN that this process or this host cannot do at all.
var ErrNoTUN = errors.New("cannot make a TUN device")

// ErrNameTaken is the cause of an OpenTUN whose name another interface has.
var ErrNameTaken = errors.New("the interface name is taken")

// TUN is a network interface of the host. The kernel removes it when it is closed, however
// the process ends.
type TUN struct {
	file *water.Interface
	link netlink.Link
	// extra is the routes that the user has asked for in the main table.
	extra []netip.Prefix
	addrs []netip.Addr
	done  chan struct{} // closed by the reader as it ends
}

// OpenTUN makes the device, and calls send with what the host writes to it. While it has a
// session, the host also reaches routes through it.
func OpenTUN(name string, routes []netip.Prefix, send func([]*packet.Buffer)) (*TUN, error) {
	file, err := water.New(water.Config{DeviceType: water.TUN, PlatformSpecificParams: water.PlatformSpecificParams{Name: name}})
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
	t := &TUN{file: file, extra: routes, done: make(chan struct{})}
	if t.link, err = netlink.LinkByName(file.Name()); err == nil {
		err = t.prepare()
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("cannot set up the TUN device %s: %w", name, err), file.Close())
	}
	go t.read(send)
	return t, nil
}

// Name implements Device.
func (t *TUN) Name() string { return t.file.Name() }

// Write implements Device.
func (t *TUN) Write(p []byte) error {
	_, err := t.file.Write(p)
	return err
}

// Close removes the device and its rules.
func (t *TUN) Close() error {
	err := errors.Join(t.deleteRules(), t.file.Close())
	<-t.done
	return err
}

func (t *TUN) read(send func([]*packet.Buffer)) {
	defer close(t.done)
	// The MTU may rise while a read waits, so reads go to a buffer that fits any packet.
	scratch, batch := make([]byte, packet.MaxSize), make([]*packet.Buffer, 1)
	for {
		n, err := t.file.Read(scratch)
		if err != nil {
			return
		}
		batch[0] = packet.From(scratch[:n])
		send(batch)
	}
}
