package paths

import (
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
)

// given draws from a user's scenarios, over and over.
type given struct {
	dim          int
	steps        []arrow.Record
	stride       int
	x, dw, after [][]float32
}

// NewGiven draws from scenarios. Each record has the float32 columns x1…xd and dw1…dwd at one grid
// time, with a row for each path and the increment that led to it.
func NewGiven(dim int, steps []arrow.Record) Source {
	// A stride near the golden section of the paths mixes a file that is sorted.
	paths := int(steps[0].NumRows())
	stride := max(int(0.618*float64(paths)), 1)
	for gcd(stride, paths) != 1 {
		stride++
	}
	return &given{dim: dim, steps: steps, stride: stride}
}

// Positive reports whether the marked coordinates of scenarios are above 0 throughout.
func Positive(steps []arrow.Record, marked []bool) bool {
	for _, record := range steps {
		for j, is := range marked {
			if is && !(slices.Min(record.Column(j).(*array.Float32).Float32Values()) > 0) {
				return false
			}
		}
	}
	return true
}

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

func (g *given) Seek(step int) {
	columns := func(r arrow.Record, first int) [][]float32 {
		out := make([][]float32, g.dim)
		for j := range out {
			out[j] = r.Column(first + j).(*array.Float32).Float32Values()
		}
		return out
	}
	g.x, g.after, g.dw = columns(g.steps[step], 0), columns(g.steps[step+1], 0), columns(g.steps[step+1], g.dim)
}

func (g *given) Draw(_ int, dst Sample, _ Use, tile int) {
	paths := len(g.x[0])
	for j := range g.dim {
		x, dw, next := dst.X.Row(j), dst.DW.Row(j), dst.Next.Row(j)
		path := int(int64(tile) * int64(len(x)) % int64(paths) * int64(g.stride) % int64(paths))
		for l := range x {
			x[l], dw[l], next[l] = g.x[j][path], g.dw[j][path], g.after[j][path]
			if path += g.stride; path >= paths {
				path -= paths
			}
		}
	}
}
