package l2

import (
	"errors"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/internal/stack/l2/bearer"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/mac"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
	"github.com/ueemu/ueemu/internal/stack/rrc/rrcmsg"
)

// snapshot is a configuration to go back to.
type snapshot struct {
	bearers *bearer.Plan
	mac     mac.Config
	keys    *link.Keys
}

func (l *Link) snapshot() *snapshot {
	return &snapshot{l.bearers.Current(), l.mac.Config(), l.bearers.Keys()}
}

func (l *Link) camp(r link.CampReq) {
	if !l.camped || r.Cell != l.mac.Cell() {
		l.resetMAC(0)
		l.moveTo(r.Cell)
	}
	if r.SIB2 != nil {
		l.mac.Configure(l.mac.Config().WithSIB2(r.SIB2))
	}
	if r.Common != nil {
		l.mac.Configure(l.mac.Config().WithSIB(r.Common))
		l.adapter.Configure(phyadapter.Config{Common: r.Common})
	}
}

func (l *Link) moveTo(cell link.CellID) {
	l.camped = true
	l.tSync.Stop()
	l.mac.Camp(cell)
}

// resetMAC also drops the SDUs that were held back, as they belong to the MAC of before.
func (l *Link) resetMAC(crnti link.RNTI) {
	l.held, l.heldOctets = nil, 0
	l.mac.SetChannels(l.bearers.Channels())
	l.mac.Reset(crnti)
}

// dropDedicated resets MAC, and leaves it and the physical layer with the common configuration.
func (l *Link) dropDedicated(also phyadapter.Reset) {
	l.resetMAC(0)
	l.mac.Configure(l.mac.Config().Defaults())
	l.adapter.Reset(also | phyadapter.ReleaseDedicated)
}

// release is TS 38.331 5.3.11.
func (l *Link) release() {
	l.bearers.Release()
	l.source, l.inactive = nil, nil
	l.dropDedicated(0)
	l.flushPackets()
	l.received = nil
	l.announce()
}

// suspend is TS 38.331 5.3.7.2.
func (l *Link) suspend() {
	if s := l.source; s != nil {
		l.source = nil
		l.bearers.Apply(s.bearers, s.keys)
	}
	l.bearers.Suspend(false)
	l.dropDedicated(0)
}

// goInactive is TS 38.331 5.3.8.3. If a request to resume was turned down, the context that
// was stored before stays.
func (l *Link) goInactive() {
	var store phyadapter.Reset
	if l.inactive == nil {
		l.inactive, store = l.snapshot(), phyadapter.StoreDedicated
	}
	l.bearers.Suspend(true)
	l.dropDedicated(store)
	l.announce()
}

func (l *Link) restart() {
	l.bearers.Restart()
	l.dropDedicated(0)
}

func (l *Link) configure(r link.ConfigReq) link.ConfigCnf {
	cnf := link.ConfigCnf{Cell: l.mac.Cell()}
	sync := rrcmsg.Sync(r.CellGroup)
	switch {
	case l.mac.RNTI() == 0:
		cnf.Err = errors.New("there is no connection to configure")
	case sync != nil && (l.bearers.Keys() == nil || r.Kind != link.Reconfiguration):
		cnf.Err = errors.New("reconfigurationWithSync needs a connection with AS security")
	case sync != nil && sync.NewUEIdentity == 0:
		cnf.Err = errors.New("newUE-Identity is not a C-RNTI")
	}
	if cnf.Err != nil {
		return cnf
	}

	before, macConfig, reset := l.snapshot(), l.mac.Config(), phyadapter.Reset(0)
	switch {
	case r.Full || r.Kind == link.Setup:
		macConfig, reset = macConfig.Defaults(), phyadapter.ReleaseDedicated
	case r.Kind == link.Resume && l.inactive != nil:
		macConfig, reset = l.inactive.mac.InCell(macConfig), phyadapter.RestoreDedicated
		l.bearers.Restore(l.inactive.bearers)
	}
	macConfig, macErr := macConfig.WithCellGroup(r.CellGroup)
	if r.EUTRA != nil {
		macConfig = macConfig.WithEUTRA(r.EUTRA, r.Kind == link.Setup)
	}
	plan, err := l.bearers.Plan(r)
	if cnf.Err = errors.Join(macErr, err); cnf.Err != nil {
		l.bearers.Restore(before.bearers)
		return cnf
	}

	if l.inactive = nil; r.Kind == link.Setup {
		l.bearers.Release()
	}
	cnf.Added, cnf.Released = l.bearers.Apply(plan, r.Keys)
	l.mac.SetChannels(l.bearers.Channels())
	l.mac.Configure(macConfig)
	if reset != 0 {
		l.adapter.Reset(reset)
	}
	if sync != nil {
		l.source, cnf.Cell = before, rrcmsg.Target(cnf.Cell, sync)
		l.moveTo(cnf.Cell)
		l.resetMAC(link.RNTI(sync.NewUEIdentity))
	}
	if r.CellGroup != nil {
		l.adapter.Configure(phyadapter.Config{CellGroup: r.CellGroup})
	}
	if r.Complete != nil {
		l.sendMessage(link.DataReq{Channel: link.ULDCCH, PDU: r.Complete})
	}
	l.sendWaiting()
	if sync != nil {
		l.mac.StartAccess(dedicatedPreambles(sync))
	}
	return cnf
}

func dedicatedPreambles(sync *nrrrc.ReconfigurationWithSync) (list []phyadapter.DedicatedPreamble) {
	d := sync.RACHConfigDedicated
	if d == nil || d.Uplink == nil || d.Uplink.CFRA == nil || d.Uplink.CFRA.Resources.SSB == nil {
		return nil
	}
	for _, r := range d.Uplink.CFRA.Resources.SSB.SSBResourceList {
		list = append(list, phyadapter.DedicatedPreamble{SSB: uint8(r.SSB), Index: uint8(r.RAPreambleIndex)})
	}
	return list
}

func (l *Link) onAccess() {
	l.source = nil
	l.up.Indicate(link.RandomAccessInd{Cell: l.mac.Cell(), CRNTI: l.mac.RNTI()})
}
