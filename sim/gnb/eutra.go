package gnb

import (
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/internal/stack/link"
)

// E-UTRA has the lower priority. An idle UE leaves for it once NR is less than 4 dB above rxLevMin.
const eutraPriority, threshServingLow = 2, 2

// eutraSIB is SIB5, or nil in a network without E-UTRA.
func (g *GNB) eutraSIB() *nrrrc.SIB5 {
	sib5 := &nrrrc.SIB5{TReselectionEUTRA: tReselection}
	for _, arfcn := range g.config.Carriers(link.EUTRA) {
		if list := &sib5.CarrierFreqListEUTRA; len(*list) < maxFreq {
			*list = append(*list, nrrrc.CarrierFreqEUTRA{
				CarrierFreq: nrrrc.ARFCNValueEUTRA(arfcn), CellReselectionPriority: new(nrrrc.CellReselectionPriority(eutraPriority)),
				ThreshXLow: threshServingLow, QRxLevMin: rxLevMin / 2, QQualMin: -34, PMaxEUTRA: 23,
			})
		}
	}
	if sib5.CarrierFreqListEUTRA == nil {
		return nil
	}
	return sib5
}

// Redirect implements core.Connection.
func (c *connection) Redirect() {
	ies := &nrrrc.RRCReleaseIEs{}
	if carriers := c.gnb.config.Carriers(link.EUTRA); len(carriers) > 0 {
		ies.RedirectedCarrierInfo = &nrrrc.RedirectedCarrierInfo{EUTRA: &nrrrc.RedirectedCarrierInfoEUTRA{
			EUTRAFrequency: nrrrc.ARFCNValueEUTRA(carriers[0]), CnType: new(nrrrc.RedirectedCarrierInfoEUTRACnTypeEpc),
		}}
	}
	c.queue(func() { c.release(ies) })
}
