package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/deepbackward/dbdp/inference"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
)

// Subject is a model to draw. Its functions take a time and row-major points.
type Subject struct {
	Eq    *equation.Statement
	Names []string // of the coordinates, or nil for x1, x2 and so on
	Eval  func(t float64, x []float64) (*inference.Results, error)
	Exact func(t float64, x []float64) *inference.Results // called only if the problem has a solution
}

// Axes counts the coordinates along which the region has any width, up to 2.
func (m *Subject) Axes() int {
	_, axes := m.cuts()
	return len(axes)
}

// cut is a line through x0 along which a model is drawn. Its coordinates move together towards the
// corners of the region, and the first of them is the axis.
type cut struct {
	*Subject
	moving []int
}

// cuts returns the diagonal of the region's assets, and a cut for each of the first two coordinates
// along which the region has any width.
func (m *Subject) cuts() (diagonal cut, axes []cut) {
	diagonal.Subject = m
	for j := range m.Eq.Own() {
		if m.Eq.Low[j] == m.Eq.High[j] {
			continue
		}
		if j < m.Eq.Traded() || diagonal.moving == nil {
			diagonal.moving = append(diagonal.moving, j)
		}
		if len(axes) < 2 {
			axes = append(axes, cut{m, []int{j}})
		}
	}
	return diagonal, axes
}

// halves splits the cut's coordinates between two cuts.
func (c cut) halves() []cut {
	half := len(c.moving) / 2
	return []cut{{c.Subject, c.moving[:half]}, {c.Subject, c.moving[half:]}}
}

func (c cut) label() string {
	first := c.nameOf(c.moving[0])
	if len(c.moving) == 1 {
		return first
	}
	return fmt.Sprintf("%s (%[1]s to %s move together)", first, c.nameOf(slices.Max(c.moving)))
}

// nameOf is that of coordinate j, cut to a length that fits an axis.
func (m *Subject) nameOf(j int) string {
	switch own := m.Eq.Own(); {
	case j >= own:
		return fmt.Sprintf("%.20s", m.Eq.Memory[j-own].Name)
	case m.Names != nil:
		return fmt.Sprintf("%.20s", m.Names[j])
	case own == 1:
		return "x"
	}
	return fmt.Sprint("x", j+1)
}

// describe completes a caption.
func (c cut) describe() string {
	switch {
	case c.Eq.Own() == 1:
		return "as x moves"
	case len(c.moving) == 1:
		return fmt.Sprintf("as %s moves and the rest of x stays at x0", c.label())
	}
	return "along the diagonal from the region's low corner through x0 to its high corner"
}

// positions spaces n values of the axis over the region.
func (c cut) positions(n int) []float64 {
	return spaced(c.Eq.Low[c.moving[0]], c.Eq.High[c.moving[0]], n)
}

// widePositions also covers where the paths go: two standard deviations at maturity from x0.
func (c cut) widePositions(n int) []float64 {
	eq, j := c.Eq, c.moving[0]
	low, high, x0 := eq.Low[j], eq.High[j], eq.X0[j]
	if eq.Missing != nil {
		return c.positions(n)
	}
	near, far := eq.DefaultRegion(eq.X0, eq.Maturity)
	if near[j] > 0 && eq.Logged(j) {
		return spaced(min(low, near[j]*near[j]/x0), max(high, far[j]*far[j]/x0), n)
	}
	if near[j] < 0 || low < 0 { // else 0 may be a boundary
		near[j] += near[j] - x0
	}
	return spaced(min(low, near[j]), max(high, 2*far[j]-x0), n)
}

// from returns the row-major points of the cut at the given positions, with the other coordinates of base.
func (c cut) from(base, positions []float64) (x []float64) {
	eq, axis := c.Eq, c.moving[0]
	for _, v := range positions {
		corner := eq.High
		if v < eq.X0[axis] && eq.Low[axis] < eq.X0[axis] || eq.High[axis] == eq.X0[axis] {
			corner = eq.Low
		}
		point := slices.Clone(base)
		for _, j := range c.moving {
			point[j] = eq.X0[j] + (v-eq.X0[axis])/(corner[axis]-eq.X0[axis])*(corner[j]-eq.X0[j])
		}
		x = append(x, point...)
	}
	return x
}

// probe turns a time and row-major points into a number for each point.
type probe func(t float64, x []float64) []float64

// draft is Eval for a figure, which leaves a gap where the model has no answer.
func (m *Subject) draft(t float64, x []float64) *inference.Results {
	out, err := m.Eval(t, x)
	if n := len(x) / m.Eq.Dim; err != nil {
		gap := slices.Repeat([]float64{math.NaN()}, len(x))
		return &inference.Results{U: gap[:n], Z: gap, Delta: gap, Sensitivity: gap, Exercise: make([]bool, n), InRegion: make([]bool, n)}
	}
	return out
}

func (m *Subject) valueProbe(t float64, x []float64) []float64 { return m.draft(t, x).U }

func (m *Subject) errorProbe(t float64, x []float64) []float64 {
	u, solution := m.valueProbe(t, x), m.Eq.Solution.With(f.Bindings{"t": f.Const(t)})
	x = m.Eq.RegionAt(t, x)
	for k := range u {
		u[k] -= solution.Eval(f.Values{"x": x[k*m.Eq.Dim:]})[0]
	}
	return u
}

// The values of decisionProbe.
const (
	holding = iota
	exercising
	untrained
)

func (m *Subject) decisionProbe(t float64, x []float64) []float64 {
	out := m.draft(t, x)
	decisions := make([]float64, len(out.U))
	for k := range decisions {
		if !out.InRegion[k] {
			decisions[k] = untrained
		} else if out.Exercise[k] {
			decisions[k] = exercising
		}
	}
	return decisions
}

// overTime samples the cut at each time.
func (c cut) overTime(p probe, times, positions []float64) field {
	out, x := field{x: times, y: positions}, c.from(c.Eq.X0, positions)
	for _, t := range times {
		out.z = append(out.z, p(t, x))
	}
	return out
}

// plane samples the plane of two cuts at one time.
func plane(p probe, t float64, axes []cut, across, up []float64) field {
	out := field{x: across, y: up}
	for base := range slices.Chunk(axes[0].from(axes[0].Eq.X0, across), axes[0].Eq.Dim) {
		out.z = append(out.z, p(t, axes[1].from(base, up)))
	}
	return out
}
