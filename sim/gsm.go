package sim

import (
	"errors"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phyadapter/gsmtap"
	"github.com/ueemu/ueemu/sim/geran"
	"github.com/ueemu/ueemu/trace"
)

// circuit is the network's GSM side, which is nil without a GSM cell.
type circuit struct {
	geran  *geran.Network
	tracer *trace.Tracer
}

func (n *Network) startGSM(c config.Network, random *entropy.Source, t *trace.Tracer) {
	if len(c.GSM.Cells) == 0 {
		return
	}
	n.circuit = circuit{geran.New(c, n.loop, random.Fork(), t, n.core), t}
	n.geran.Log = func(line string) {
		if n.core.Log != nil {
			n.core.Log(line)
		}
	}
}

func (n *Network) offerGSM(env link.Env) {
	if n.geran != nil && env.OfferGSM != nil {
		env.OfferGSM(n.geran.NewRadio())
	}
}

// DoGSM runs f on the network's loop, where it may steer the GSM cells and the MSC, and waits for it.
// They are nil if the config has no GSM cell.
func (n *Network) DoGSM(f func(*geran.Network)) { n.loop.Call(func() { f(n.geran) }) }

// ServeGSM puts the GSM cells on a virtual Um too, until stop is called. It needs wall time.
func (n *Network) ServeGSM(o gsmtap.Options) (stop func(), err error) {
	if n.geran == nil {
		return nil, errors.New("the network has no GSM cell; add one under network.gsm.cells")
	}
	socket, err := gsmtap.Serve(o, n.tracer)
	if err != nil {
		return nil, err
	}
	n.loop.Call(func() { n.geran.Serve(socket) })
	return socket.Close, nil
}
