package check

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/modeldir"
	"github.com/deepbackward/dbdp/internal/onnx/crosscheck"
	"github.com/deepbackward/dbdp/internal/vectors"
)

const (
	graphName = "graph"

	mixedPoints = 128 // at mixed times; more would reach more steps of a long grid, and take longer
	equalPoints = 16  // at one time, for which the graph arranges its batch differently
)

// checkGraph runs the graph of model.onnx, which is what other languages get. Every other check goes
// through package inference, which does not read that graph, so this one ties the two together.
func (r *Report) checkGraph(ctx context.Context) error {
	stored, fresh, err := r.model.runGraph(ctx, r.options.Seed)
	if err != nil {
		r.add(graphName, Failed, "%s: %v", modeldir.ModelFile, err)
		r.advise("do not deploy " + modeldir.ModelFile + "; " + rewrite)
		return nil
	}
	if stored+fresh == 0 {
		r.add(graphName, Skipped, "the model has no finite answer at any point that was tried")
		return nil
	}
	r.add(graphName, Passed, "%s reproduces %d test vectors, and agrees with package inference at %d fresh points",
		modeldir.ModelFile, stored, fresh)
	return nil
}

// runGraph counts the test vectors and the fresh points at which the graph is right, or returns its first fault.
func (m *Model) runGraph(ctx context.Context, seed uint64) (stored, fresh int, err error) {
	file, err := m.dir.Read(modeldir.ModelFile)
	if err != nil {
		return 0, 0, err
	}
	decoded, err := crosscheck.DecodeGraph(file)
	if err != nil {
		return 0, 0, err
	}
	graph, err := vectors.NewGraph(decoded, m.dir.Surface.Shape(), len(m.dir.Surface.Rows))
	if err != nil {
		return 0, 0, err
	}
	rows, _ := m.storedVectors() // a table that cannot be read has a finding of its own
	if _, err := m.replay(rows, graph.Answers); err != nil {
		return 0, 0, fmt.Errorf("against %s, %w", modeldir.VectorsFile, err)
	}
	for _, times := range m.freshTimes(seed) {
		batch, err := m.freshVectors(ctx, times, seed)
		if err != nil {
			return 0, 0, err
		}
		answers, err := graph.Answers(batch)
		if err != nil {
			return 0, 0, err
		}
		for k, v := range batch {
			if err := v.Compare(answers[k]); err != nil {
				return 0, 0, fmt.Errorf("against package inference, at t = %.4g, x = %s it gives %w",
					v.T, equation.Brief(widen(v.X)), err)
			}
		}
		fresh += len(batch)
	}
	return len(rows), fresh, nil
}

// freshTimes returns the times of two batches. The first is in no order, and is spread evenly over
// the steps: half on the grid, T included, and half between. The second has one time.
func (m *Model) freshTimes(seed uint64) [][]float64 {
	grid, random := m.model.Times(), rand.New(rand.NewPCG(seed, 1))
	steps, pairs := len(grid)-1, mixedPoints/2
	var mixed []float64
	for k := range pairs {
		i := k * steps / pairs
		mixed = append(mixed, grid[k*steps/(pairs-1)], grid[i]+random.Float64()*(grid[i+1]-grid[i]))
	}
	random.Shuffle(len(mixed), func(i, j int) { mixed[i], mixed[j] = mixed[j], mixed[i] })
	return [][]float64{mixed, slices.Repeat([]float64{random.Float64() * grid[steps]}, equalPoints)}
}

// freshVectors has the answers of package inference at a new point for each time. One point in eight
// is moved far from x0, and one has a param beyond its range, so that in_region takes both values.
func (m *Model) freshVectors(ctx context.Context, times []float64, seed uint64) ([]vectors.Vector, error) {
	const stray = 8 // times as far
	points := m.points(len(times), seed)
	var batch []vectors.Vector
	for k, t := range times {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		x := points[k*m.eq.Dim:][:m.eq.Dim]
		if m.eq.Memory != nil {
			x = m.eq.RegionAt(t, x)
		}
		if k%8 == 1 {
			for j, x0 := range m.eq.X0[:m.eq.Own()] {
				x[j] = x0 + stray*(x[j]-x0)
			}
		}
		if n := len(m.eq.Ranges); k%8 == 5 && n > 0 {
			j := m.eq.States() + k/8%n
			x[j] = m.eq.High[j] + (m.eq.High[j]-m.eq.Low[j])/100
		}
		if v, ok := vectors.At(m.dir.Surface, float32(t), f.Narrow(x)); ok {
			batch = append(batch, v)
		}
	}
	answers, err := m.answers(batch)
	for k, answer := range answers {
		batch[k].Answer = answer
	}
	return batch, err
}
