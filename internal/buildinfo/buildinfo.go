// Package buildinfo knows which version of dbdp is running, as a command or as a library.
package buildinfo

import (
	"runtime/debug"
	"slices"
)

const module = "github.com/deepbackward/dbdp"

// Release is the version that a release build of the command was given. The command sets it as it starts.
var Release string

// Version is Release, or else what the Go toolchain recorded: a tag, or the commit of a clone.
func Version() string {
	if Release != "" {
		return Release
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range slices.Concat([]*debug.Module{&info.Main}, info.Deps) {
			if m.Path == module && m.Version != "" {
				return m.Version
			}
		}
	}
	return "(devel)"
}
