package sim

import (
	"errors"
	"io"

	"github.com/ueemu/ueemu/internal/datapath"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/stack/phyadapter/air"
)

// downlinkLimit is how many packets from the host may wait for the network's loop.
const downlinkLimit = 4096

// Listen serves UEs on a UDP address until the network is closed, and returns the address
// as it was bound. It needs wall time.
func (n *Network) Listen(address string) (string, error) {
	transport, err := air.Listen(nil, address)
	if err != nil {
		return "", err
	}
	n.Serve(transport)
	return transport.String(), nil
}

// LogTo has log told of each registration and session, on the network's loop.
func (n *Network) LogTo(log func(line string)) { n.loop.Call(func() { n.core.Log = log }) }

// OpenGateway makes the host the gateway, through a TUN device that has the gateway's
// addresses. Closing it removes the device.
func (n *Network) OpenGateway(name string) (io.Closer, error) {
	downlink := packet.NewQueue(n.loop, downlinkLimit, n.core.FromHost)
	tun, err := datapath.OpenTUN(name, nil, func(batch []*packet.Buffer) { downlink.Put(batch) })
	if err != nil {
		return nil, err
	}
	n.loop.Call(func() {
		v4, v6 := n.core.Gateway()
		if err = tun.ActAsGateway(n.core.LeastMTU(), v4, v6); err == nil {
			n.core.Host = n.inBatches(tun)
		}
	})
	if err != nil {
		return nil, errors.Join(err, tun.Close())
	}
	return tun, nil
}

// inBatches writes to a device, and flushes it once the loop's present mail has been handled.
func (n *Network) inBatches(d datapath.Device) func(ip []byte) {
	due := false
	flush := func() {
		due = false
		d.Flush() // the kernel counts what it refuses
	}
	return func(ip []byte) {
		if d.Write(ip); !due {
			due = true
			n.loop.Post(flush)
		}
	}
}
