package inference_test

import (
	"flag"
	"slices"
	"testing"

	"github.com/deepbackward/dbdp/inference"
	"github.com/deepbackward/dbdp/internal/modeldir"
	"github.com/deepbackward/dbdp/internal/modeltest"
)

var benchModel = flag.String("model", "", "the model directory to benchmark, in place of one with random weights")

// benchmark returns a model, and n points along the diagonal of its region at times that are spread out.
func benchmark(b *testing.B, n int) (m *inference.Model, times, x []float64) {
	if *benchModel == "" {
		m, fitted := load(b, modeltest.Shape{Example: "bounded", Dim: 10, Steps: 20, Width: 32, Activation: "tanh"})
		times, x = modeltest.Points(b, fitted, n+1)
		return m, times[1:], x[m.Dim():] // the first is at maturity
	}
	m, err := inference.Load(*benchModel)
	must(b, err)
	dir, err := modeldir.OpenPath(*benchModel)
	must(b, err)
	region := dir.Manifest.Region
	for i := range n {
		times = append(times, m.Maturity()*float64((i+1)*6180%10007)/10007)
		for j, low := range region.Low {
			x = append(x, low+(region.High[j]-low)*(float64(i)+0.5)/float64(n))
		}
	}
	return m, times, x
}

func BenchmarkPoint(b *testing.B) {
	m, times, x := benchmark(b, 1)
	var out inference.Result
	gamma := make([]float64, len(x)*len(x))
	for _, c := range []struct {
		name string
		call func() error
	}{
		{"Value", func() error { _, err := m.Value(times[0], x); return err }},
		{"Eval", func() error { return m.Eval(times[0], x, &out) }},
		{"Gamma", func() error { return m.Gamma(times[0], x, gamma) }},
	} {
		b.Run(c.name, func(b *testing.B) { repeat(b, c.call) })
	}
}

func BenchmarkBatch100000(b *testing.B) {
	m, times, x := benchmark(b, 100_000)
	same := slices.Repeat(times[:1], len(times))
	var out inference.Results
	b.Run("OneTime", func(b *testing.B) { repeat(b, func() error { return m.EvalBatch(same, x, &out) }) })
	b.Run("MixedTimes", func(b *testing.B) { repeat(b, func() error { return m.EvalBatch(times, x, &out) }) })
}

// repeat times call, after a first one that prepares the steps.
func repeat(b *testing.B, call func() error) {
	must(b, call())
	b.ReportAllocs()
	for b.Loop() {
		if err := call(); err != nil {
			b.Fatal(err)
		}
	}
}
