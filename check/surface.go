package check

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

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
	// that a solution may pass through 0. It is 1 for a quantity that is 0 at all times. That of a
	// sensitivity is also at least what moves u by 5% of its RMS across the param's range.
	Scale    float64 `json:"scale"`
	Relative float64 `json:"relative"` // RMS over Scale

	own   float64 // the RMS of the true quantity, of which Scale may be the floor
	faint bool    // whether that floor is leastSensitivity
}

// share is the relative error, with what it is a share of.
func (d *Deviation) share() string {
	switch {
	case d.own == d.Scale:
		return percent(d.Relative) + " of the solution's RMS"
	case d.faint:
		return fmt.Sprintf("%s of %.3g, as the solution's, %.3g, hardly moves u", percent(d.Relative), d.Scale, d.own)
	case d.own == 0:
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
	across    float64 // for a sensitivity, the length of its param's range; else 0
}

// quantities lists u, z and delta, and then the sensitivities.
func (m *Model) quantities() []quantity {
	all := []quantity{
		{name: "u", allowance: 1, of: func(r *inference.Results) []float64 { return r.U }},
		{name: "z", allowance: slopeAllowance, of: func(r *inference.Results) []float64 { return r.Z }},
		{name: "delta", allowance: slopeAllowance, of: func(r *inference.Results) []float64 { return r.Delta }},
	}
	next := 0
	for _, p := range m.eq.Params {
		first, end := next, next+len(p.Value)
		of := func(r *inference.Results) (values []float64) {
			for row := range slices.Chunk(r.Sensitivity, len(m.eq.Ranges)) {
				values = append(values, row[first:end]...)
			}
			return values
		}
		all, next = append(all, quantity{p.Sensitivity().Name, slopeAllowance, of, floats.Distance(p.High, p.Low, 2)}), end
	}
	return all
}

// leastSensitivity is the least scale of a sensitivity, given that of u and the length of the param's range. An error
// at the limit then moves u, across the whole range, by a quarter of its tolerance. So a param that hardly bears on u
// need not have its sensitivity right in its own terms.
func leastSensitivity(scaleOfU, across float64) float64 {
	const matters = 0.25
	return matters * scaleOfU / across / slopeAllowance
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
	varying := len(eq.Ranges)
	if varying > 0 {
		parts, out.Sensitivity = append(parts, f.Slice(f.Broadcast(delta, eq.Dim), eq.States(), varying)), make([]float64, n*varying)
	}
	all := f.Share(f.Concat(parts...).With(f.Bindings{"t": f.Const(t)}))[0]
	team := parallel.New(threads)
	defer team.Close()
	team.Run(n, func(_, k int) {
		values := all.Eval(f.Values{"x": x[k*eq.Dim:]})
		out.U[k] = values[0]
		copy(out.Delta[k*dim:], values[1:][:dim])
		if out.Z != nil {
			copy(out.Z[k*dim:], values[1+dim:][:dim])
		}
		copy(out.Sensitivity[k*varying:], values[len(values)-varying:])
	})
	return out
}

// measure compares the model with the solution at the report's points. It returns the error of each quantity, by its
// name, at each time. Z is left out if σ is not at hand.
func (r *Report) measure(ctx context.Context, times []float64) (map[string][]*Deviation, error) {
	m, found := r.model, map[string][]*Deviation{}
	for _, t := range times {
		points := m.eq.RegionAt(t, r.points)
		got, err := m.evalAt(t, points)
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return nil, err
		}
		want := m.exactAt(t, points, r.options.Threads)
		if err := cmp.Or(m.firstNotFinite("the model", t, points, got), m.firstNotFinite("solution", t, points, want)); err != nil {
			return nil, err
		}
		for _, q := range m.quantities() {
			if truth := q.of(want); truth != nil {
				found[q.name] = append(found[q.name], deviation(q.of(got), truth))
			}
		}
	}
	for _, q := range m.quantities() {
		largest := 0.0
		for _, d := range found[q.name] {
			largest = max(largest, d.Scale)
		}
		for k, d := range found[q.name] {
			d.own, d.Scale = d.Scale, max(d.Scale, leastScale*largest)
			if least := leastSensitivity(found["u"][k].Scale, q.across); q.across > 0 && least > d.Scale {
				d.Scale, d.faint = least, true
			}
			d.Scale = cmp.Or(d.Scale, 1)
			d.Relative = d.RMS / d.Scale
		}
	}
	return found, nil
}

// errorRows has what measure found of u, z and delta.
func (m *Model) errorRows(times []float64, found map[string][]*Deviation) (rows []Errors) {
	for k, t := range times {
		row := Errors{T: t, OnGrid: slices.Contains(m.model.Times(), t), U: found["u"][k], Delta: found["delta"][k]}
		if found["z"] != nil {
			row.Z = found["z"][k]
		}
		rows = append(rows, row)
	}
	return rows
}

func deviation(got, want []float64) *Deviation {
	d, weight := new(Deviation), 1/math.Sqrt(float64(len(want)))
	for k, truth := range want {
		miss := math.Abs(got[k] - truth)
		d.RMS, d.Scale, d.Max = math.Hypot(d.RMS, weight*miss), math.Hypot(d.Scale, weight*truth), max(d.Max, miss)
	}
	return d
}

// checkSurface judges each quantity by its worst time.
func (r *Report) checkSurface(ctx context.Context) error {
	m := r.model
	switch {
	case m.startOnly():
		r.add(surfaceName, Skipped, "a %s model learns u at (0, x0) alone, and is judged there", m.scheme())
		return nil
	case m.eq.Solution == nil:
		r.add(surfaceName, Skipped, "the problem has no solution to compare with over the region")
		return nil
	}
	times := m.checkTimes(shownTimes)
	found, err := r.measure(ctx, times)
	if err != nil {
		r.add(surfaceName, Failed, "%v", err)
		r.advise("make the problem's formulas, its solution and their slopes finite there, or narrow the region")
		return ctx.Err()
	}
	r.Errors = m.errorRows(times, found)
	if m.eq.Params != nil {
		r.SensitivityErrors = map[string][]*Deviation{}
	}
	for _, q := range m.quantities() {
		byTime := found[q.name]
		if byTime == nil {
			r.add(q.name, Skipped, "%v", m.missing())
			continue
		}
		if q.across > 0 {
			r.SensitivityErrors[q.name] = byTime
		}
		worst := slices.MaxFunc(byTime, func(a, b *Deviation) int { return cmp.Compare(a.Relative, b.Relative) })
		limit := q.allowance * r.Tolerance
		r.add(q.name, passedIf(worst.Relative <= limit), "RMS error over %s is at worst %s, at t = %.4g (limit %s)",
			m.domain(), worst.share(), times[slices.Index(byTime, worst)], percent(limit))
		r.advise("make sure that the solution belongs to this problem; if it does, train with --effort high or " +
			"more --steps, or narrow " + m.domain() + " to where the model is needed")
	}
	return nil
}

// domain names what the points of a check are spread over.
func (m *Model) domain() string {
	if m.eq.Params != nil {
		return "the region and the params' ranges"
	}
	return "the region"
}
