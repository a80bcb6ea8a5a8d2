package du_test

import (
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/sim/du"
	"github.com/ueemu/ueemu/internal/stack/link"
)

// FuzzConfigure gives a UE with packets in flight any configuration that decodes. If the UE
// refuses it, its bearer must still work.
func FuzzConfigure(f *testing.F) {
	for _, d := range []*du.Delta{
		du.Setup(), new(du.Delta).ReleaseDRB(1).AddDRB(usual), new(du.Delta).AddDRB(du.DRB{ID: 2, PSI: 1, UM: true, QFIs: []uint8{1}}),
		new(du.Delta).Reestablish(bothSRBs, 1).WithSync(&nrrrc.ReconfigurationWithSync{NewUEIdentity: 9}),
	} {
		group, _ := uper.Marshal(&d.CellGroup)
		bearers, _ := uper.Marshal(&d.Bearers)
		f.Add(uint8(0), group, bearers)
	}
	f.Fuzz(func(t *testing.T, kind uint8, group, bearers []byte) {
		r := link.ConfigReq{Kind: link.ConfigKind(kind % 3), Full: kind&4 != 0, CellGroup: &nrrrc.CellGroupConfig{}, Bearers: &nrrrc.RadioBearerConfig{}}
		if uper.Unmarshal(group, r.CellGroup) != nil || uper.Unmarshal(bearers, r.Bearers) != nil {
			return
		}
		w := newWorld(t, 0)
		p := w.connect("ue", usual)
		w.exchange(p, 1)
		p.link.Send(r)
		if expect[link.ConfigCnf](w, p, nil).Err != nil {
			w.exchange(p, 1)
		}
		p.link.SendPackets(batchOf(0, 3, 100))
		w.do(func() { p.net.ue.SendPackets(batchOf(0, 3, 100)) })
		w.virtual.Run(200 * time.Millisecond)
		p.link.Send(link.SuspendReq{Inactive: kind&8 != 0})
		p.link.Send(link.RestartReq{})
		w.virtual.Run(100 * time.Millisecond)
	})
}
