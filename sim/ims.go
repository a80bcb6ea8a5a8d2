package sim

import (
	"net/netip"

	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/sim/core"
	"github.com/ueemu/ueemu/sim/ims"
)

// startIMS puts the IMS at the gateway's addresses. It runs on the loop.
func (n *Network) startIMS(random *entropy.Source, wallTime bool) (err error) {
	v4, v6 := n.core.Gateway()
	n.ims, err = ims.New(ims.Config{
		Loop: n.loop, Random: random, IPv4: v4.Addr(), IPv6: v6.Addr(), MTU: n.core.LeastMTU(), TCP: wallTime,
		Send:       func(ip []byte) { n.core.FromHost([]*packet.Buffer{packet.From(ip)}) },
		Subscriber: n.core.Subscriber, Vector: n.core.Vector, Resynchronise: n.core.Resynchronise, DeliverOverNAS: n.core.DeliverSMS,
		SetFlows: func(ue netip.Addr, media []ims.MediaFlow) {
			flows := make([]core.MediaFlow, len(media))
			for i, f := range media {
				flows[i] = core.MediaFlow(f)
			}
			n.core.SetFlows(ue, flows)
		},
		Log: func(line string) {
			if n.core.Log != nil {
				n.core.Log(line)
			}
		},
	})
	if err == nil {
		n.core.IMS = n.ims
	}
	return err
}

// DoIMS runs f on the network's loop, where it may steer the IMS, and waits for it. The IMS is
// nil if the config leaves it out.
func (n *Network) DoIMS(f func(*ims.Network)) { n.loop.Call(func() { f(n.ims) }) }
