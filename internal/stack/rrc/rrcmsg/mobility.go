package rrcmsg

import (
	"math"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/security"
)

// The lengths of the two I-RNTIs.
const (
	FullIRNTIBits  = 40
	ShortIRNTIBits = 24
)

// ShortMAC is shortMAC-I (TS 38.331 5.3.7.4), and resumeMAC-I (5.3.13.3), whose input is encoded
// alike. k and the first two identities are those of the source cell.
func ShortMAC(k link.Keys, pci uint16, crnti link.RNTI, target ident.NCI) uint16 {
	const everyBearerBit = 0x1f
	input, inputErr := uper.Marshal(&nrrrc.VarShortMACInput{
		SourcePhysCellId: nrrrc.PhysCellId(pci), TargetCellIdentity: uper.Bits(uint64(target), 36), SourceCRNTI: nrrrc.RNTIValue(crnti),
	})
	integrity, err := security.NewIntegrity(k.NIA, k.RRCInt)
	if inputErr != nil || err != nil || k.NIA == security.NIA0 {
		return 0
	}
	return uint16(integrity.MAC(math.MaxUint32, everyBearerBit, security.Downlink, input))
}

// Sync is a cell group's reconfigurationWithSync, or nil.
func Sync(g *nrrrc.CellGroupConfig) *nrrrc.ReconfigurationWithSync {
	if g == nil || g.SpCellConfig == nil {
		return nil
	}
	return g.SpCellConfig.ReconfigurationWithSync
}

// Target is the cell that TS 38.331 5.3.5.5.2 has a UE in cell synchronise to.
func Target(cell link.CellID, sync *nrrrc.ReconfigurationWithSync) link.CellID {
	common := sync.SpCellConfigCommon
	if common == nil {
		return cell
	}
	if common.PhysCellId != nil {
		cell.PCI = uint16(*common.PhysCellId)
	}
	if dl := common.DownlinkConfigCommon; dl != nil && dl.FrequencyInfoDL != nil && dl.FrequencyInfoDL.AbsoluteFrequencySSB != nil {
		cell.ARFCN = uint32(*dl.FrequencyInfoDL.AbsoluteFrequencySSB)
	}
	return cell
}
