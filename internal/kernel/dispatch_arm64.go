//go:build !purego

package kernel

// Go itself needs NEON, so there is nothing to detect.
func accelerated() []isa { return []isa{assemblyNEON.bind("neon", transposeNEON)} }
