package check

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/deepbackward/dbdp/inference"
	"github.com/deepbackward/dbdp/internal/describe"
	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/onnx/crosscheck"
)

// Options adjust Run. Zero values are the defaults.
type Options struct {
	// Tolerance is the relative error that u may have; the default is 0.02. Z, delta and the
	// sensitivities may have five times as much.
	Tolerance float64

	Points  int    // in the region, at each time; the default is 1000
	Paths   int    // of the Monte Carlo estimates; the default depends on the problem
	Seed    uint64 // of the points and the paths
	Threads int    // the default is one for each core; no result depends on it
}

const (
	defaultTolerance = 0.02
	slopeAllowance   = 5 // the tolerance of z and delta, in units of that of u
	defaultPoints    = 1000

	onnxPoints = 16

	maxCoordinates = 50_000_000 // of all points together
	maxPaths       = 50_000_000
	maxThreads     = 4096
)

func (o *Options) resolve(dim int) error {
	if !(o.Tolerance >= 0) || math.IsInf(o.Tolerance, 0) {
		return fmt.Errorf("tolerance: got %v; give a relative error above 0, such as 0.02 for 2%%", o.Tolerance)
	}
	o.Tolerance, o.Points = cmp.Or(o.Tolerance, defaultTolerance), cmp.Or(o.Points, defaultPoints)
	return cmp.Or(within("points", o.Points, onnxPoints, maxCoordinates/dim), within("paths", o.Paths, 2, maxPaths),
		within("threads", o.Threads, 1, maxThreads))
}

// within checks a count for which 0 means the default.
func within(name string, n, low, high int) error {
	if n != 0 && (n < low || n > high) {
		return fmt.Errorf("%s: got %d; give a number from %d to %d", name, n, low, high)
	}
	return nil
}

// Run makes every check that the model's problem allows. A model that fails is not an error: the
// report's Verdict says so.
func Run(ctx context.Context, m *Model, o Options) (*Report, error) {
	if err := o.resolve(m.eq.Dim); err != nil {
		return nil, err
	}
	r := &Report{
		Problem: m.problem.Name, Dim: m.eq.Own(), Scheme: m.problem.Train.Scheme, Steps: len(m.model.Times()) - 1,
		Tolerance: o.Tolerance, Notes: slices.Clone(m.dir.Manifest.Notes), model: m, options: o,
		points:      m.points(o.Points, o.Seed),
		Uncertainty: m.uncertainty(), Params: m.paramsIn(m.eq.X0),
	}
	if len(m.moved()) > 0 && (m.problem.Reference != nil || m.dir.Manifest.Uncertainty != nil) {
		r.Notes = append(r.Notes, "a reference and training's uncertainty belong to the values under params, and are not used at others")
	}
	if m.startOnly() {
		r.points = m.eq.X0
	}
	r.add("files", Passed, "%d files match the checksums in the manifest", len(m.dir.Manifest.Files))
	if m.model.Failed() {
		r.add("fit", Failed, "training marked the model failed: %s", m.Failure())
		r.advise("do not use this model; train again, with the change that this reason asks for")
	}
	for _, stage := range []func(context.Context) error{r.checkVectors, r.checkGraph, r.checkOnnxGo, r.checkFinite,
		r.checkSurface, r.checkStart, r.checkSampled} {
		if err := cmp.Or(stage(ctx), ctx.Err()); err != nil {
			return nil, err
		}
	}
	r.conclude()
	return r, nil
}

// OnnxGo is how the step files fared in onnx-go, a runtime that shares no code with dbdp.
type OnnxGo struct {
	Files    int     // that were run
	MaxError float64 // against the model, relative to the size of the file's output
	Skipped  string  // why files were not run, if any
}

func (r *Report) checkOnnxGo(context.Context) error {
	m := r.model
	steps, err := crosscheck.RunSteps(m.dir, m.points(onnxPoints, r.options.Seed))
	result := OnnxGo(steps)
	switch {
	case err != nil:
		r.add("onnx-go", Failed, "%v", err)
		r.advise("do not deploy the files in steps; " + rewrite)
	case result.Files == 0:
		r.add("onnx-go", Skipped, "%s", result.Skipped)
	default:
		detail := fmt.Sprintf("%d step files agree with the model to within float32 rounding, at worst %.1e of their "+
			"output's size",
			result.Files, result.MaxError)
		if result.Skipped != "" {
			detail += "; the others were skipped: " + result.Skipped
		}
		r.add("onnx-go", Passed, "%s", detail)
	}
	return nil
}

// checkFinite needs no known answer. It also finds the value at the start.
func (r *Report) checkFinite(context.Context) error {
	m := r.model
	var start inference.Result
	r.Value = math.NaN()
	if m.model.Eval(0, m.eq.X0, &start) == nil && finite(start.U) && finite(start.Delta...) && finite(start.Sensitivity...) {
		r.Value, r.Delta = start.U, start.Delta
		r.Sensitivities = describe.Sensitivities(m.eq.Params, start.Sensitivity)
	}
	times := append(m.checkTimes(shownTimes), m.eq.Maturity)
	where := fmt.Sprintf("over the region at %d times, maturity included", len(times))
	if m.startOnly() {
		times, where = times[:1], "at (0, x0)"
	}
	outside, n := 0, r.pointCount()
	for _, t := range times {
		points := m.eq.RegionAt(t, r.points)
		out, err := m.evalAt(t, points)
		if err == nil {
			err = m.firstNotFinite("the model", t, points, out)
		}
		if err != nil {
			r.add("finite", Failed, "%v", err)
			r.advise("make the problem's formulas and their slopes finite at that point, or leave it out of the region")
			return nil
		}
		for _, in := range out.InRegion {
			if !in {
				outside++
			}
		}
	}
	what := "u, z and delta"
	if m.eq.Params != nil {
		what = "u, z, delta and the sensitivities"
	}
	r.add("finite", Passed, "%s are finite %s", what, where)
	if outside > 0 {
		r.Notes = append(r.Notes, fmt.Sprintf("in_region is false at %d of the %d points that were checked, though they "+
			"lie in the region", outside, n*len(times)))
	}
	return nil
}

// evalAt evaluates the model at row-major points and one time.
func (m *Model) evalAt(t float64, x []float64) (*inference.Results, error) {
	out := new(inference.Results)
	return out, m.model.EvalBatch(slices.Repeat([]float64{t}, len(x)/m.eq.Dim), x, out)
}

func finite(values ...float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) })
}

// firstNotFinite names the first point at which an output is not finite, or returns nil.
func (m *Model) firstNotFinite(who string, t float64, x []float64, out *inference.Results) error {
	n := len(out.U)
	for _, q := range m.quantities() {
		values := q.of(out)
		if k := slices.IndexFunc(values, func(v float64) bool { return !finite(v) }); k >= 0 {
			row, dim := k/(len(values)/n), len(x)/n
			return fmt.Errorf("%s gives %s = %v at t = %.4g, x = %s", who, q.name, values[k], t,
				equation.Brief(x[row*dim:][:dim]))
		}
	}
	return nil
}
