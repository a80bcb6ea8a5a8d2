package du

import (
	"errors"
	"math/bits"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/internal/stack/l2/bearer"
	"github.com/ueemu/ueemu/internal/stack/link"
)

// contentionPreambles is how many preambles ServingCellConfigCommon offers. The rest are dedicated.
const contentionPreambles = 32

// handover is what waits for a UE in a target cell.
type handover struct {
	cell     *Cell
	rnti     link.RNTI
	preamble uint8 // or 0
	plan     *bearer.Plan
	keys     *link.Keys
}

func (h *handover) awaits(c *Cell) bool { return h != nil && h.cell == c && h.plan != nil }

// PrepareHandover reserves a C-RNTI in a cell, which may be the serving one, and a dedicated
// preamble if one is wanted and free. It returns the reconfigurationWithSync to send.
func (u *UE) PrepareHandover(target *Cell, contentionFree bool) (*nrrrc.ReconfigurationWithSync, error) {
	if u.radio == nil || u.ending != nil {
		return nil, errors.New("the UE is not connected")
	}
	u.CancelHandover()
	h := &handover{cell: target, rnti: target.allocate(u)}
	if h.rnti == 0 {
		return nil, errors.New("the target cell is full or off the air")
	}
	sync := &nrrrc.ReconfigurationWithSync{
		SpCellConfigCommon: targetCommon(target.ID()), NewUEIdentity: nrrrc.RNTIValue(h.rnti), T304: nrrrc.ReconfigurationWithSyncT304Ms1000,
	}
	if free := bits.TrailingZeros64(^(target.preambles | (1<<contentionPreambles - 1))); contentionFree && free < 64 {
		h.preamble = uint8(free)
		target.preambles |= 1 << free
		sync.RACHConfigDedicated = &nrrrc.ReconfigurationWithSyncRACHConfigDedicated{Uplink: &nrrrc.RACHConfigDedicated{
			CFRA: &nrrrc.CFRA{Resources: nrrrc.CFRAResources{
				SSB: &nrrrc.CFRAResourcesSSB{SSBResourceList: []nrrrc.CFRASSBResource{{RAPreambleIndex: free}}},
			}},
		}}
	}
	u.handover = h
	return sync, nil
}

// CancelHandover frees what PrepareHandover reserved.
func (u *UE) CancelHandover() {
	if h := u.handover; h != nil {
		delete(h.cell.rntis, h.rnti)
		h.cell.preambles &^= 1 << h.preamble
		u.handover = nil
	}
}

// arrive completes a handover. The PDCP entities stay, so nothing needs forwarding.
func (u *UE) arrive() {
	h, r := u.handover, u.radio
	u.CancelHandover()
	u.unbind()
	u.bind(r, h.cell, h.rnti)
	u.bearers.Apply(h.plan, h.keys)
	u.notify(u.du.Upper.Accessed)
	u.wake()
}

// MoveTo gives u the cell and C-RNTI of fresh, which has come with a request to re-establish or
// resume u's connection, and is released. SRB1 starts anew with the default configuration and no
// protection. The other bearers keep their packets, and are suspended until Configure.
func (u *UE) MoveTo(fresh *UE) error {
	switch {
	case u.released:
		return ErrReleased
	case fresh == u || fresh.radio == nil || fresh.released:
		return errors.New("the new connection has ended")
	case u.ending != nil:
		u.end()
	}
	r, elements := fresh.radio, fresh.elements
	fresh.unbind()
	fresh.Release()
	u.CancelHandover()
	u.unbind()
	u.bind(r, fresh.cell, fresh.rnti)
	u.elements, u.inactive = elements, false
	u.bearers.Suspend(false)
	u.bearers.Restart()
	u.wake()
	return nil
}
