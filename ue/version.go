package ue

import "runtime/debug"

const module = "github.com/ueemu/ueemu"

// release is set by scripts/release, through the linker.
var release string

// Version is that of the release, or the module's as the Go tools recorded it, or "devel".
func Version() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range append([]*debug.Module{&info.Main}, info.Deps...) {
			if m.Path == module && m.Version != "" && m.Version != "(devel)" {
				return m.Version
			}
		}
	}
	return "devel"
}
