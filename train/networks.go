package train

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/network"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/surface"
)

// networks are trained together. They share one input, and one vector holds their weights in turn.
type networks []network.Net

// output and inputGradient stand in a loss for what an engine computes from a network.
func output(n network.Net) *f.Node        { return f.Input(n.Name+".out", n.Out) }
func inputGradient(n network.Net) *f.Node { return f.Input(n.Name+".grad", n.In) }

// offset is where the weights of network k begin, and so for k = len(ns) the number of all.
func (ns networks) offset(k int) (offset int) {
	for _, n := range ns[:k] {
		offset += n.Size()
	}
	return offset
}

// layers lists every layer, with its offset in the whole vector.
func (ns networks) layers() (all []network.Layer) {
	for k, n := range ns {
		for _, l := range n.Layers() {
			l.Offset += ns.offset(k)
			all = append(all, l)
		}
	}
	return all
}

func (ns networks) random(seed uint64) []float32 {
	weights, random := kernel.Alloc(ns.offset(len(ns))), rand.New(rand.NewPCG(seed, 0))
	for k, n := range ns {
		n.Randomise(weights[ns.offset(k):], random)
	}
	return weights
}

func (ns networks) store(row surface.Row, weights []float32) {
	for k, n := range ns {
		n.Store(row, weights[ns.offset(k):])
	}
}

func (ns networks) load(weights []float32, row surface.Row) {
	for k, n := range ns {
		n.Load(weights[ns.offset(k):], row)
	}
}

// rescale changes the weights so that the networks compute under one scaling what they did under another.
func (ns networks) rescale(weights []float32, from, to surface.Row) {
	absorb := func(row []float32, first int) {
		for j, scale := range from["scale"] {
			row[len(row)-1] += row[first+j] * scale * (to["shift"][j] - from["shift"][j])
			row[first+j] *= scale / to["scale"][j]
		}
	}
	for k, n := range ns {
		own, layers := weights[ns.offset(k):], n.Layers()
		for r := range layers[0].Rows {
			absorb(layers[0].Row(own, r), 0)
		}
		unit := map[string]string{"u": spread.Name, "g": slope.Name, "z": zSpread.Name}[n.Name]
		for r := range n.Out {
			row := layers[len(n.Hidden)].Row(own, r)
			if n.Skip {
				absorb(row, n.Hidden[len(n.Hidden)-1])
			}
			for j := range row {
				row[j] *= from[unit][0] / to[unit][0]
			}
			if n.Name == "u" {
				row[len(row)-1] += (from[level.Name][0] - to[level.Name][0]) / to[unit][0]
			}
		}
	}
}

// bounder returns the map onto the weights that the convergence theorem of DBDP2 allows: each hidden
// unit's have a Euclidean norm of at most bound, and each output's have absolute values that sum to
// at most bound. Biases are free.
func (ns networks) bounder(bound float64) func(weights []float32) {
	layers, depth := ns.layers(), len(ns[0].Hidden)+1
	return func(weights []float32) {
		for k, l := range layers {
			for r := range l.Rows {
				row, sum, squares := l.Row(weights, r)[:l.Cols-1], 0.0, 0.0
				for _, w := range row {
					sum, squares = sum+math.Abs(float64(w)), squares+float64(w)*float64(w)
				}
				norm := math.Sqrt(squares)
				if k%depth == depth-1 {
					norm = sum
				}
				for j := 0; j < len(row) && norm > bound; j++ {
					row[j] *= float32(bound / norm)
				}
			}
		}
	}
}

// inherited is the scaling of the step after, restated for this step's features. Those change with
// time, in high dimension by more than their own spread, so each is matched to its older self in mean
// and deviation.
func (s *step) inherited() surface.Row {
	d, raw := s.eq.Dim, s.ansatz.Raw
	if !raw.Uses(surface.Time) && s.ansatz.Tables == nil || s.ansatz.Tail != nil {
		return s.later
	}
	features, row := f.Slice(raw, d, raw.Width-d), maps.Clone(s.later)
	shift, scale := slices.Clone(row["shift"]), slices.Clone(row["scale"])
	sample := s.evaluate(paths.Survey, surveyTiles, features.With(s.row.Bindings()), features.With(s.later.Bindings()))
	for k := range features.Width {
		mean, sd := moments(sample[k])
		oldMean, oldSD := moments(sample[features.Width+k])
		ratio := min(max(usable(oldSD, oldMean)/usable(sd, mean), 0.1), 10)
		shift[d+k], scale[d+k] = float32(mean+(float64(shift[d+k])-oldMean)/ratio), scale[d+k]*float32(ratio)
	}
	row["shift"], row["scale"] = shift, scale
	return row
}

// startingWeights are those of the step after, or random ones where it starts afresh.
func (s *step) startingWeights(nets networks) []float32 {
	weights := nets.random(s.Seed)
	if !s.startsAfresh() {
		nets.load(weights, s.later)
		nets.rescale(weights, s.inherited(), s.row)
	}
	return weights
}
