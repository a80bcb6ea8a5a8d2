package ue

import (
	"errors"
	"net/netip"
	"strconv"
	"strings"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/datapath"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
)

// maxNameTries is how far past taken names the UE counts for a further session's device.
const maxNameTries = 64

// devices is the host's ends of the contexts.
type devices struct {
	// nextName is what the next TUN device will be called, or empty if there are to be none.
	nextName string
	tuns     map[modem.CID]*datapath.TUN
	shared   *datapath.SharedTUN
	receive  func(modem.CID, []byte)
}

// openDevices makes the devices of the config's sessions, in their order, so that a fault
// shows at once and the names do not depend on which session comes up first.
func (u *UE) openDevices(c config.UE, o Options) error {
	u.devices = devices{nextName: c.TUN, tuns: map[modem.CID]*datapath.TUN{}, shared: o.SharedTUN, receive: o.Receive}
	if u.shared != nil {
		u.nextName = ""
	}
	for _, s := range c.Sessions {
		if err := u.openTUN(s.CID, s.Routes); err != nil {
			return err
		}
	}
	return nil
}

func (u *UE) openTUN(cid modem.CID, routes []netip.Prefix) error {
	for tries := 1; u.nextName != ""; tries++ {
		name := u.nextName
		tun, err := datapath.OpenTUN(name, routes, func(batch []*packet.Buffer) { u.path.Send(cid, batch) })
		switch {
		case err == nil:
			u.tuns[cid], u.nextName = tun, nameAfter(name)
			return nil
		case errors.Is(err, datapath.ErrNoTUN):
			u.nextName = ""
			u.trace.Emit(trace.Notice{Text: err.Error() + ". Carrying on without one"})
		case errors.Is(err, datapath.ErrNameTaken) && len(u.tuns) > 0 && tries < maxNameTries:
			u.nextName = nameAfter(name)
		default:
			return err
		}
	}
	return nil
}

// nameAfter counts on: ue0 gives ue1, and lab gives lab1.
func nameAfter(name string) string {
	stem := strings.TrimRight(name, "0123456789")
	n, _ := strconv.Atoi(name[len(stem):])
	return stem + strconv.Itoa(n+1)
}

// device runs on the host loop.
func (u *UE) device(cid modem.CID) datapath.Device {
	if cid > modem.MaxCID {
		return callback{cid, u.ims.Receive}
	}
	if u.tuns[cid] == nil {
		if err := u.openTUN(cid, nil); err != nil {
			u.trace.Emit(trace.Notice{Text: err.Error()})
		}
	}
	switch {
	case u.tuns[cid] != nil:
		return u.tuns[cid]
	case u.shared != nil:
		return u.shared.Share(func(batch []*packet.Buffer) { u.path.Send(cid, batch) })
	}
	return inProcess{u, cid}
}

func (u *UE) closeDevices() (err error) {
	for _, tun := range u.tuns {
		err = errors.Join(err, tun.Close())
	}
	return err
}

// callback is a device that is a function of the program.
type callback struct {
	cid     modem.CID
	receive func(modem.CID, []byte)
}

func (callback) Name() string                  { return "" }
func (callback) Configure(modem.Session) error { return nil }
func (callback) Flush() int                    { return 0 }
func (c callback) Write(ip []byte)             { c.receive(c.cid, ip) }
