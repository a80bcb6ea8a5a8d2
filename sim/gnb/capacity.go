package gnb

import (
	"cmp"
	"time"

	"github.com/ueemu/ueemu/codec/nrrrc"
)

// limit rejects a request that the cell has no capacity for. One with a privileged cause uses up
// capacity too, but is admitted without.
func (c *cell) limit(a Admission, cause nrrrc.EstablishmentCause) Admission {
	if a.Ignore || a.Reject || c.setups.Spend(c.gnb.loop.Now(), c.Capacity.Setups) {
		return a
	}
	switch cause {
	case nrrrc.EstablishmentCauseEmergency, nrrrc.EstablishmentCauseHighPriorityAccess, nrrrc.EstablishmentCauseMtAccess,
		nrrrc.EstablishmentCauseMpsPriorityAccess, nrrrc.EstablishmentCauseMcsPriorityAccess:
		return a
	}
	return Admission{Reject: true, Wait: cmp.Or(c.Capacity.Wait, 4*time.Second)}
}
