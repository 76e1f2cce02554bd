package kernel

import "unsafe"

// Alloc returns n zeros that start on a cache line, so that no vector load straddles two.
func Alloc(n int) []float32 {
	const line = 16
	buf := make([]float32, n+line)
	skip := -int(uintptr(unsafe.Pointer(&buf[0]))/4) & (line - 1)
	return buf[skip : skip+n : skip+n]
}
