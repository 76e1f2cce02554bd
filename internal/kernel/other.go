//go:build !amd64 || purego

package kernel

func accelerated() []isa { return nil }
