package nas5gsm

import (
	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/stack/uac"
)

// Access describes a session to access control (4.5.3). It returns nil if there is none.
func (e *Entity) Access(psi ident.PSI) *uac.Session {
	s := e.sessions[psi]
	switch {
	case s == nil:
		return nil
	case s.established():
		return &uac.Session{DNN: s.granted.DNN, Slice: s.granted.Slice, App: s.context.App}
	}
	return &uac.Session{DNN: s.context.DNN, Slice: s.context.Slice, App: s.context.App}
}

// OverridesEAB reports whether a session, established or wanted, asks to override EAB (table 4.5.2.2, note 7).
func (e *Entity) OverridesEAB() bool {
	return e.psis(func(s *session) bool { return s.context.OverrideEAB }) != 0
}
