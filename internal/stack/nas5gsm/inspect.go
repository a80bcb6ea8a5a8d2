package nas5gsm

import "github.com/ueemu/ueemu/internal/inspect"

// Inspect adds the back-off timers.
func (e *Entity) Inspect(to *inspect.Report) {
	for _, b := range e.backOffs {
		to.AddTimer(b.kind.name, "a session's back-off", b.timer)
	}
}
