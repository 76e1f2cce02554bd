package paths

import (
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/deepbackward/dbdp/internal/kernel"
)

// Scenarios are a user's paths. Each record has the float32 columns x1…xd and dw1…dwd at one of the times,
// with a row for each path and the increment that led to it.
type Scenarios struct {
	Times []float64
	Steps []arrow.Record
}

// Dim is the number of coordinates, or 0 if the scenarios are not whole.
func (s *Scenarios) Dim() int {
	if len(s.Steps) < 2 || len(s.Steps) != len(s.Times) || s.Steps[0] == nil || s.Steps[0].NumRows() == 0 || !slices.IsSorted(s.Times) {
		return 0
	}
	dim := int(s.Steps[0].NumCols()) / 2
	isOther := func(column arrow.Array) bool { return column.DataType().ID() != arrow.FLOAT32 || column.NullN() > 0 }
	if slices.ContainsFunc(s.Steps, func(r arrow.Record) bool {
		return r == nil || int(r.NumCols()) != 2*dim || r.NumRows() != s.Steps[0].NumRows() ||
			slices.ContainsFunc(r.Columns(), isOther)
	}) {
		return 0
	}
	return dim
}

// Positive reports whether the marked coordinates are above 0 throughout.
func (s *Scenarios) Positive(marked []bool) bool {
	for _, record := range s.Steps {
		for j, is := range marked {
			if is && !(slices.Min(record.Column(j).(*array.Float32).Float32Values()) > 0) {
				return false
			}
		}
	}
	return true
}

// given draws from scenarios, over and over.
type given struct {
	scenarios    *Scenarios
	dim, stride  int
	x, dw, after [][]float32
	drafts       []draft
}

// NewSource draws from the scenarios, for the given number of workers. A path's number is its row.
func (s *Scenarios) NewSource(workers int) Source {
	// A stride near the golden section of the paths mixes a file that is sorted.
	paths, dim := int(s.Steps[0].NumRows()), int(s.Steps[0].NumCols())/2
	stride := max(int(0.618*float64(paths)), 1)
	for gcd(stride, paths) != 1 {
		stride++
	}
	return &given{scenarios: s, dim: dim, stride: stride, drafts: newDrafts(dim, workers, true)}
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
	start, end := g.scenarios.Steps[step], g.scenarios.Steps[step+1]
	g.x, g.after, g.dw = columns(start, 0), columns(end, 0), columns(end, g.dim)
	setStep(g.drafts, g.scenarios.Times, step)
}

func (g *given) HasEnds() bool { return true }

func (g *given) Draw(worker int, _ Use, tile int) arrow.Record {
	d, paths := &g.drafts[worker], int64(len(g.x[0]))
	chosen := d.paths[:kernel.Lanes]
	path := int64(tile) * kernel.Lanes % paths * int64(g.stride) % paths
	for l := range chosen {
		chosen[l] = path
		path = (path + int64(g.stride)) % paths
	}
	copy(d.paths[kernel.Lanes:], chosen)
	for j := range g.dim {
		x, dw, end := d.sample.X.Row(j), d.sample.DW.Row(j), d.sample.End.Row(j)
		for l, path := range chosen {
			x[l], dw[l], end[l] = g.x[j][path], g.dw[j][path], g.after[j][path]
		}
	}
	return d.record
}
