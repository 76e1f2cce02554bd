package check

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"
)

const (
	boundsPaths = 1024
	sureErrors  = 4 // standard errors that chance does not explain

	// farApart is the gap between the bounds, in tolerances, that only a failed fit leaves.
	farApart = 5
)

// checkSampled holds u(0, x0) to a Monte Carlo estimate, which needs no known answer.
func (r *Report) checkSampled(ctx context.Context) error {
	m := r.model
	name, judge, hindrance := forwardName, r.checkForward, m.missing()
	switch {
	case m.eq.Obstacle != nil:
		name, judge, hindrance = boundsName, r.checkBounds, m.unbounded()
	case m.startOnly() && m.eq.Driver.Uses(m.eq.Y):
		hindrance = errors.New("the driver takes u along the paths, which a deep-bsde model does not give")
	}
	if !finite(r.Value) {
		hindrance = errors.New("the model is not finite at (0, x0)")
	}
	if hindrance != nil {
		r.add(name, Skipped, "%v", hindrance)
		return nil
	}
	err := judge(ctx)
	if errors.Is(err, errNotFinite) {
		r.add(name, Failed, "%v", err)
		return nil
	}
	return err
}

func (r *Report) checkForward(ctx context.Context) error {
	e, err := r.model.forward(ctx, r.options)
	if err != nil {
		return err
	}
	r.Forward = e
	switch {
	case e.Failed:
		r.add(forwardName, Failed, "%v", e)
	case e.SE > r.Tolerance*math.Abs(e.Estimate):
		r.add(forwardName, Skipped, "too noisy to confirm the value within the tolerance: %v", e)
	default:
		r.add(forwardName, Passed, "%v", e)
	}
	return nil
}

// checkBounds holds the value to what the model's own policy earns. If the two differ, one of them
// is wrong, however loose the upper bound is.
func (r *Report) checkBounds(ctx context.Context) error {
	eq, o := r.model.eq, BoundsOptions{Paths: cmp.Or(r.options.Paths, boundsPaths), Refine: 1, Seed: r.options.Seed, Threads: r.options.Threads}
	b, err := Bounds(ctx, r.model, o)
	if err != nil {
		return err
	}
	allowed, unresolved := r.Tolerance*max(math.Abs(b.Lower), math.Abs(b.Upper)), 0.0

	// The model's grid may be to blame, with too few dates for an American option or too long an
	// Euler step. A finer one removes most of that, and shows how much is left.
	if o.Refine = min(4, 20_000/(r.Steps+1)); (eq.American || !eq.Exact) && math.Abs(b.Value-b.Lower) > allowed/2 && o.Refine > 1 {
		coarse := b.Lower
		if b, err = Bounds(ctx, r.model, o); err != nil {
			return err
		}
		unresolved = math.Abs(b.Lower-coarse) / float64(o.Refine-1)
	}
	r.Bounds = b
	toLower, toUpper := math.Abs(b.Value-b.Lower), math.Abs(b.Upper-b.Value)
	detail := fmt.Sprintf("lower %.7g ± %.1e, upper %.7g ± %.1e", b.Lower, b.LowerSE, b.Upper, b.UpperSE)
	switch {
	case toLower > allowed+unresolved+sureErrors*b.LowerSE:
		r.add(boundsName, Failed, "%s; the model's value is %.1e from the lower, which is what its policy earns", detail, toLower)
	case b.Upper-b.Lower > farApart*allowed+sureErrors*math.Hypot(b.LowerSE, b.UpperSE):
		r.add(boundsName, Failed, "%s; they are so far apart that the model's policy or its surface is poor", detail)
	case max(toLower+b.LowerSE, toUpper+b.UpperSE) > allowed:
		r.add(boundsName, Skipped, "too wide to confirm the value within the tolerance: %s", detail)
	default:
		r.add(boundsName, Passed, "%s; the model's value is within %.1e of both", detail, max(toLower, toUpper))
	}
	return nil
}

// covers says which errors the Monte Carlo estimate covers, if there is one.
func (r *Report) covers() string {
	switch {
	case r.Forward != nil:
		return r.Forward.Covers
	case r.Bounds != nil:
		return strings.ReplaceAll(r.Bounds.Covers, "; --refine", "; dbdp bounds --refine")
	}
	return ""
}

// reading is one figure for u(0, x0).
type reading struct {
	name      string
	value, se float64
}

func (r *Report) sampledSection(context.Context) section {
	s, readings := section{Text: r.covers()}, []reading{{"model", r.Value, 0}}
	if r.Known != nil {
		readings = append(readings, reading{"known value", *r.Known, 0})
	}
	switch b, e := r.Bounds, r.Forward; {
	case b != nil:
		s.Title, s.Text = "Bounds", "The lower bound is what the model's exercise policy earns, and the upper is the dual bound. "+s.Text
		readings = append(readings, reading{"lower bound", b.Lower, b.LowerSE}, reading{"upper bound", b.Upper, b.UpperSE})
	case e != nil:
		s.Title, s.Text = "Forward estimate", "The mean of the discounted g + Σ f Δt − Σ Z·ΔW on fresh paths, with the model's steps halved. "+s.Text
		readings = append(readings, reading{"estimate", e.Estimate, e.SE})
	default:
		return section{}
	}
	s.Table = [][]string{{"", "u(0, x0)", "standard error", "minus the model's"}}
	out, names := newChart("u(0, x0)", ""), plot.ConstantTicks{}
	for k, v := range readings {
		row, y := []string{v.name, fmt.Sprintf("%.7g", v.value), "", ""}, -float64(k)
		if k > 0 {
			row[3] = fmt.Sprintf("%.1e", v.value-r.Value)
		}
		if v.se > 0 {
			row[2] = fmt.Sprintf("%.1e", v.se)
			out.line("", plotter.XYs{{X: v.value - 2*v.se, Y: y}, {X: v.value + 2*v.se, Y: y}}, colours[k])
		}
		out.marks("", plotter.XYs{{X: v.value, Y: y}}, colours[k], draw.CircleGlyph{}, 3.5)
		s.Table, names = append(s.Table, row), append(names, plot.Tick{Value: y, Label: v.name})
	}
	margin := 0.1*(out.X.Max-out.X.Min) + 1e-6*math.Abs(r.Value)
	out.X.Min, out.X.Max = out.X.Min-margin, out.X.Max+margin
	out.Y.Min, out.Y.Max, out.Y.Tick.Marker = out.Y.Min-0.5, 0.5, names
	s.Figures = []figure{wideFigure("Bars reach two standard errors to each side.", out)}
	return s
}
