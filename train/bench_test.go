package train

import (
	"flag"
	"strings"
	"testing"

	"github.com/deepbackward/dbdp/examples"
)

var benchFit = flag.String("fit", "bounded", "the example that BenchmarkFit solves, and then any overrides, with spaces between")

// BenchmarkFit times a fit without checkpoints or export.
func BenchmarkFit(b *testing.B) {
	name, overrides, _ := strings.Cut(*benchFit, " ")
	p, err := examples.Load(name, strings.Fields(overrides)...)
	must(b, err)
	for b.Loop() {
		_, err := Fit(b.Context(), p, Options{})
		must(b, err)
	}
}
