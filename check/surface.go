package check

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/deepbackward/dbdp/inference"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/parallel"
)

// Errors compares the model with the solution over the region, at one time.
type Errors struct {
	T      float64    `json:"t"`
	OnGrid bool       `json:"on_grid"`
	U      *Deviation `json:"u"`
	Z      *Deviation `json:"z,omitempty"` // nil if σ is a Go function that was not supplied
	Delta  *Deviation `json:"delta"`
}

// Deviation is the error of one quantity, over all points and coordinates.
type Deviation struct {
	RMS float64 `json:"rms"`
	Max float64 `json:"max"`

	// Scale is the RMS of the true quantity, but at least a tenth of the largest at any time, so
	// that a solution may pass through 0. It is 1 for a quantity that is 0 at all times.
	Scale    float64 `json:"scale"`
	Relative float64 `json:"relative"` // RMS over Scale

	own float64 // the RMS of the true quantity, of which Scale may be the floor
}

// share is the relative error, with what it is a share of.
func (d *Deviation) share() string {
	switch d.own {
	case d.Scale:
		return percent(d.Relative) + " of the solution's RMS"
	case 0:
		return fmt.Sprintf("%s of %.3g, as the solution is 0", percent(d.Relative), d.Scale)
	}
	return fmt.Sprintf("%s of a tenth of the solution's largest RMS, or %s of its RMS then",
		percent(d.Relative), percent(d.RMS/d.own))
}

const (
	leastScale = 0.1
	shownTimes = 4 // the stretches of [0, T) in each of which a step is checked
)

// quantity is one output of a model.
type quantity struct {
	name      string
	allowance float64
	of        func(*inference.Results) []float64
	in        func(*Errors) **Deviation
}

var quantities = []quantity{
	{"u", 1, func(r *inference.Results) []float64 { return r.U }, func(e *Errors) **Deviation { return &e.U }},
	{"z", slopeAllowance, func(r *inference.Results) []float64 { return r.Z }, func(e *Errors) **Deviation { return &e.Z }},
	{"delta", slopeAllowance, func(r *inference.Results) []float64 { return r.Delta },
		func(e *Errors) **Deviation { return &e.Delta }},
}

// points draws n row-major points of the region, the first of which is x0.
//
// Uniform points in a box of high dimension lie on a thin shell, far from x0 and from the coordinates
// moving together. So a quarter are drawn in towards x0, and a quarter lie about the diagonal.
func (m *Model) points(n int, seed uint64) []float64 {
	eq, random := m.eq, rand.New(rand.NewPCG(seed, 0))
	x := append(make([]float64, 0, n*eq.Dim), eq.X0...)
	for k := 1; k < n; k++ {
		common := random.Float64()
		for j, x0 := range eq.X0 {
			share, radius := random.Float64(), 1.0
			switch k % 4 {
			case 2:
				radius = common
			case 3:
				share = 0.9*common + 0.1*share
			}
			x = append(x, x0+radius*(eq.Low[j]+share*(eq.High[j]-eq.Low[j])-x0))
			if eq.Discrete(j) {
				values := eq.Memory[j-eq.Own()].Values
				x[len(x)-1] = values[random.IntN(len(values))]
			}
		}
	}
	return x
}

// checkTimes splits [0, T) into stretches, and returns the start and the middle of the step in which
// each begins. The last time is the start of the last step.
func (m *Model) checkTimes(stretches int) []float64 {
	grid := m.model.Times()
	last := len(grid) - 2
	times := []float64{grid[last]}
	for k := range stretches {
		next, _ := slices.BinarySearch(grid, m.eq.Maturity*(float64(k)/float64(stretches)+1e-9))
		if i := next - 1; i < last {
			times = append(times, grid[i], (grid[i]+grid[next])/2)
		}
	}
	slices.Sort(times)
	return slices.Compact(times)
}

// exactAt evaluates the solution and its derivatives in float64. Z is nil if σ is not at hand.
func (m *Model) exactAt(t float64, x []float64, threads int) *inference.Results {
	eq, dim, n := m.eq, m.eq.Own(), len(x)/m.eq.Dim
	delta := eq.Solution.Gradient(eq.X)
	parts := []*f.Node{eq.Solution, eq.OwnPart(delta)}
	out := &inference.Results{U: make([]float64, n), Delta: make([]float64, n*dim)}
	if z := eq.Exposure(eq.T, eq.X, delta); m.missing() == nil || !z.Opaque() {
		parts, out.Z = append(parts, eq.OwnPart(z)), make([]float64, n*dim)
	}
	all := f.Share(f.Concat(parts...).With(f.Bindings{"t": f.Const(t)}))[0]
	team := parallel.New(threads)
	defer team.Close()
	team.Run(n, func(_, k int) {
		values := all.Eval(f.Values{"x": x[k*eq.Dim:]})
		out.U[k] = values[0]
		copy(out.Delta[k*dim:], values[1:][:dim])
		if out.Z != nil {
			copy(out.Z[k*dim:], values[1+dim:])
		}
	})
	return out
}

// measure compares the model with the solution at the report's points.
func (r *Report) measure(ctx context.Context, times []float64) ([]Errors, error) {
	m, rows := r.model, make([]Errors, len(times))
	for k, t := range times {
		points := m.eq.RegionAt(t, r.points)
		got, err := m.evalAt(t, points)
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return nil, err
		}
		want := m.exactAt(t, points, r.options.Threads)
		if err := cmp.Or(firstNotFinite("the model", t, points, got),
			firstNotFinite("solution", t, points, want)); err != nil {
			return nil, err
		}
		rows[k] = Errors{T: t, OnGrid: slices.Contains(m.model.Times(), t)}
		for _, q := range quantities {
			*q.in(&rows[k]) = deviation(q.of(got), q.of(want))
		}
	}
	for _, q := range quantities {
		if *q.in(&rows[0]) == nil {
			continue
		}
		largest := 0.0
		for k := range rows {
			largest = max(largest, (*q.in(&rows[k])).Scale)
		}
		for k := range rows {
			d := *q.in(&rows[k])
			d.own = d.Scale
			d.Scale = cmp.Or(max(d.Scale, leastScale*largest), 1)
			d.Relative = d.RMS / d.Scale
		}
	}
	return rows, nil
}

func deviation(got, want []float64) *Deviation {
	if want == nil {
		return nil
	}
	d, weight := new(Deviation), 1/math.Sqrt(float64(len(want)))
	for k, truth := range want {
		miss := math.Abs(got[k] - truth)
		d.RMS, d.Scale, d.Max = math.Hypot(d.RMS, weight*miss), math.Hypot(d.Scale, weight*truth), max(d.Max, miss)
	}
	return d
}

// checkSurface judges each quantity by its worst time.
func (r *Report) checkSurface(ctx context.Context) (err error) {
	m := r.model
	switch {
	case m.startOnly():
		r.add(surfaceName, Skipped, "a %s model learns u at (0, x0) alone, and is judged there", m.scheme())
		return nil
	case m.eq.Solution == nil:
		r.add(surfaceName, Skipped, "the problem has no solution to compare with over the region")
		return nil
	}
	if r.Errors, err = r.measure(ctx, m.checkTimes(shownTimes)); err != nil {
		r.add(surfaceName, Failed, "%v", err)
		r.advise("make the problem's formulas, its solution and their slopes finite there, or narrow the region")
		return ctx.Err()
	}
	for _, q := range quantities {
		if *q.in(&r.Errors[0]) == nil {
			r.add(q.name, Skipped, "%v", m.missing())
			continue
		}
		worst := slices.MaxFunc(r.Errors, func(a, b Errors) int {
			return cmp.Compare((*q.in(&a)).Relative, (*q.in(&b)).Relative)
		})
		relative, limit := (*q.in(&worst)).Relative, q.allowance*r.Tolerance
		r.add(q.name, passedIf(relative <= limit), "RMS error over the region is at worst %s, at t = %.4g (limit %s)",
			(*q.in(&worst)).share(), worst.T, percent(limit))
		r.advise("make sure that the solution belongs to this problem; if it does, train with --effort high or " +
			"more --steps, or narrow the region to where the model is needed")
	}
	return nil
}
