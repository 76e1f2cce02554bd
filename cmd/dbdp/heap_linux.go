package main

import (
	"runtime"

	"golang.org/x/sys/unix"
)

// askForHugePages lets the next size bytes of the heap have huge pages. Many systems give them only
// on request, and a short run would otherwise spend much of its time faulting small ones in.
func askForHugePages(size int) {
	_ = unix.Madvise(make([]byte, size), unix.MADV_HUGEPAGE) // a refusal only costs time
	runtime.GC()                                             // frees the block, whose pages keep the advice
}
