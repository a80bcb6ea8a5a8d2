package nas5gmm

import (
	"fmt"
	"strings"

	"github.com/ueemu/ueemu/internal/inspect"
	"github.com/ueemu/ueemu/stack/uac"
)

// Inspect adds 5GMM, or EMM in S1 mode, and returns the access identities that are valid where the UE is.
func (m *Entity) Inspect(to *inspect.Report) uac.Identities {
	health := inspect.Busy
	switch m.state {
	case null, deregistered:
		health = inspect.Down
	case registered:
		health = inspect.Up
	}
	var details []string
	if guti := m.location.GUTI; !guti.IsZero() {
		details = append(details, fmt.Sprintf("TMSI %08x", guti.TMSI))
	}
	if m.context != nil {
		nea, nia := m.context.Algorithms()
		details = append(details, fmt.Sprint(nea), fmt.Sprint(nia))
	}
	name, state, _ := strings.Cut(m.named(m.state.String()), "-")
	to.AddLayer(name, state, health, strings.Join(details, ", "))

	to.AddTimer("T3346", "congestion", m.t3346.Timer)
	to.AddTimer(m.named("T3502"), "after five failures", m.t3502)
	to.AddTimer(m.named("T3525"), "after failed service requests", m.t3525)
	to.AddTimer("T3511", "next registration attempt", m.t3511)
	to.AddTimer("T3512", "periodic update", m.t3512.Timer)
	to.AddTimer("T3444", "after an eCall", m.t3444.Timer)
	to.AddTimer("T3445", "after a test eCall", m.t3445.Timer)
	return m.accessIdentities(m.serving())
}
