package scheme

import (
	"fmt"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/learn"
)

// BenchmarkMinibatch times a whole DBDP1 minibatch of 1000: paths, target, driver, backward pass and
// Adam. The metric x-gorgonia is the ratio to the gorgonia engine, timed in the same run.
func BenchmarkMinibatch(b *testing.B) {
	for _, dim := range []int{1, 10, 50, 100} {
		for _, threads := range slices.Compact([]int{1, runtime.GOMAXPROCS(0)}) {
			b.Run(fmt.Sprintf("d=%d/threads=%d", dim, threads), func(b *testing.B) {
				const peerRuns = 10
				peer, start := paperDescent(b, "gorgonia", dim, threads), time.Now()
				for k := range peerRuns {
					must(b, peer.Iterate(k))
				}
				peerTime := time.Since(start).Seconds() / peerRuns
				repeat(b, paperDescent(b, "native", dim, threads))
				b.ReportMetric(peerTime/b.Elapsed().Seconds()*float64(b.N), "x-gorgonia")
			})
		}
	}
}

// BenchmarkInstructionSets is BenchmarkMinibatch on one thread, with each set of kernels that the CPU can run.
func BenchmarkInstructionSets(b *testing.B) {
	for _, cpu := range kernel.Supported() {
		for _, dim := range []int{10, 50} {
			b.Run(fmt.Sprintf("%s/d=%d", cpu, dim), func(b *testing.B) {
				defer kernel.Use(cpu)()
				repeat(b, paperDescent(b, "native", dim, 1))
			})
		}
	}
}

func repeat(b *testing.B, d *learn.Descent) {
	runtime.GC()
	for k := 0; b.Loop(); k++ {
		if err := d.Iterate(k); err != nil {
			b.Fatal(err)
		}
	}
}
