package inference_test

import (
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/deepbackward/dbdp/export"
	"github.com/deepbackward/dbdp/inference"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/modeltest"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/train"
)

func load(t testing.TB, shape modeltest.Shape) (*inference.Model, *train.Model) {
	t.Helper()
	fitted := modeltest.New(t, shape, 1)
	return exported(t, fitted), fitted
}

func exported(t testing.TB, fitted *train.Model) *inference.Model {
	t.Helper()
	dir := t.TempDir()
	must(t, export.Write(dir, fitted, export.Options{}))
	m, err := inference.Load(dir)
	must(t, err)
	return m
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// exact evaluates an output of s in float64, with the parameters of the interval that holds t.
func exact(s *surface.Surface, output *f.Node, t, later float64, x []float64) []float64 {
	in := f.Values{"t": {t + later}, "x": x}
	for name, value := range s.Bindings(surface.Interval(s.Thresholds(), float32(t))) {
		in[name] = value.Data
	}
	return output.Eval(in)
}

// near compares vectors relative to the size of the wanted one, plus floor.
func near(got, want []float64, tolerance, floor float64) bool {
	size := floor + max(slices.Max(want), -slices.Min(want))
	return slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= tolerance*size })
}

func row(r *inference.Results, i, d int) inference.Result {
	return inference.Result{U: r.U[i], Z: r.Z[i*d:][:d], Delta: r.Delta[i*d:][:d], Exercise: r.Exercise[i], InRegion: r.InRegion[i]}
}

func TestEvalIsTheSurface(t *testing.T) {
	for _, shape := range modeltest.Shapes {
		m, fitted := load(t, shape)
		s, d := fitted.Surface, shape.Dim
		times, points := modeltest.Points(t, fitted, 40)
		for i, at := range times {
			x := points[i*d:][:d]
			want := exact(s, f.Concat(s.U, s.Z, s.Delta, s.Exercise, s.InRegion), at, 0, x)
			for _, isa := range kernel.Supported() {
				restore := kernel.Use(isa)
				var got inference.Result
				u, err := m.Value(at, x)
				must(t, errors.Join(err, m.Eval(at, x, &got)))
				restore()
				if !near([]float64{u, got.U}, []float64{want[0], want[0]}, 1e-5, 1) ||
					!near(got.Z, want[1:][:d], 1e-5, 1) || !near(got.Delta, want[1+d:][:d], 1e-5, 1) ||
					got.Exercise != (want[1+2*d] == 1) || got.InRegion != (want[2+2*d] == 1) {
					t.Fatalf("%s on %s at %v, %v: got %v and %+v, want %v", shape.Example, isa, at, x, u, got, want)
				}
			}
		}
	}
}

func TestBatchesGiveTheSameBitsAsPoints(t *testing.T) {
	for _, shape := range modeltest.Shapes {
		m, fitted := load(t, shape)
		var batch inference.Results
		for _, n := range []int{700, 0, 1, 64, 65} {
			times, x := modeltest.Points(t, fitted, n)
			must(t, m.EvalBatch(times, x, &batch))
			if len(batch.U) != n || len(batch.Delta) != len(x) {
				t.Fatalf("%d rows gave %d values", n, len(batch.U))
			}
			for i, at := range times {
				var want inference.Result
				must(t, m.Eval(at, x[i*shape.Dim:][:shape.Dim], &want))
				if got := row(&batch, i, shape.Dim); !reflect.DeepEqual(got, want) {
					t.Fatalf("%s, row %d of %d: got %+v, want %+v", shape.Example, i, n, got, want)
				}
			}
		}
	}
}

func TestPayoffAndExercise(t *testing.T) {
	m, fitted := load(t, modeltest.Shapes[3]) // a call on the best of five, with dates at 1, 2 and 3
	_, points := modeltest.Points(t, fitted, 100)
	exercised := 0
	for x := range slices.Chunk(points, 5) {
		payoff, slope := max(slices.Max(x)-100, 0), make([]float64, 5)
		if payoff > 0 {
			slope[slices.Index(x, slices.Max(x))] = 1
		}
		for _, at := range []float64{0, 0.5, 1, 1 - 1e-7, 1.001, 2, 3, 3 + 1e-6} {
			var r inference.Result
			must(t, m.Eval(at, x, &r))
			date := at > 0 && math.Abs(at-math.Round(at)) < 1e-5
			if date && r.U < payoff || !date && r.Exercise || (r.Exercise || at >= 3) && (r.U != payoff || !slices.Equal(r.Delta, slope)) {
				t.Fatalf("at %v, %v: got %+v with the payoff %v", at, x, r, payoff)
			}
			if r.Exercise && at < 3 {
				exercised++
			}
		}
	}
	if exercised == 0 {
		t.Error("no point is exercised early")
	}
}

func TestGreeksMatchFiniteDifferences(t *testing.T) {
	wide := modeltest.Shape{Example: "bounded", Dim: kernel.Lanes + 3, Steps: 2, Width: 4, Activation: "tanh"}
	for _, shape := range append(slices.Clone(modeltest.Shapes), wide) {
		m, fitted := load(t, shape)
		s, d := fitted.Surface, shape.Dim
		times, points := modeltest.Points(t, fitted, 2+30/d)
		for i, at := range times {
			x, h := points[i*d:][:d], 1e-6*fitted.Problem.X0[0]
			var want []float64
			for j := range x {
				up, down := slices.Clone(x), slices.Clone(x)
				up[j], down[j] = x[j]+h, x[j]-h
				want = append(want, exact(s, s.Delta, at, 0, up)...)
				for k, v := range exact(s, s.Delta, at, 0, down) {
					want[j*d+k] = (want[j*d+k] - v) / (2 * h)
				}
			}
			for j := range x {
				for k := range j {
					mean := (want[j*d+k] + want[k*d+j]) / 2
					want[j*d+k], want[k*d+j] = mean, mean
				}
			}
			gamma := make([]float64, d*d)
			must(t, m.Gamma(at, x, gamma))
			if !near(gamma, want, 1e-3, 1e-5) {
				t.Errorf("%s at %v, %v: gamma is %v, want %v", shape.Example, at, x, gamma, want)
			}

			// Theta is the slope of u at the middle of a step. TestThetaIsOfSecondOrder has the times between.
			step := i % shape.Steps
			at = (s.Times[step] + s.Times[step+1]) / 2
			theta, err := m.Theta(at, x)
			must(t, err)
			slope := (exact(s, s.U, at, 1e-6, x)[0] - exact(s, s.U, at, -1e-6, x)[0]) / 2e-6
			if !near([]float64{theta}, []float64{slope}, 1e-3, 1e-2) {
				t.Errorf("%s at %v, %v: theta is %v, want %v", shape.Example, at, x, theta, slope)
			}
		}
	}
}

func TestBadPoints(t *testing.T) {
	m, _ := load(t, modeltest.Shapes[0])
	good := []float64{1, 1, 1}
	for _, c := range []struct {
		t    float64
		x    []float64
		want string
	}{
		{-1e-9, good, "t is -1e-09; give a time from 0 to the maturity, 1"},
		{1.00001, good, "t is 1.00001"},
		{math.NaN(), good, "t is NaN"},
		{0, []float64{1, math.NaN(), 1}, "x2 is NaN"},
		{0, []float64{1, 1, -1e39}, "x3 is -1e+39"},
		{0, good[:2], "x has"},
	} {
		_, value := m.Value(c.t, c.x)
		_, theta := m.Theta(c.t, c.x)
		var out inference.Results
		batch := m.EvalBatch([]float64{0, c.t}, slices.Concat(good, c.x), &out)
		greeks := m.GreeksBatch([]float64{0, c.t}, slices.Concat(good, c.x), &inference.Greeks{})
		for _, err := range []error{value, theta, batch, greeks, m.Eval(c.t, c.x, &inference.Result{}), m.Gamma(c.t, c.x, make([]float64, 9))} {
			if err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %v, want %q", err, c.want)
			}
		}
		if bad, ok := errors.AsType[*inference.RowError](batch); len(c.x) == 3 && (!ok || bad.Row != 1) || out.U != nil {
			t.Errorf("got %#v and %v, want row 1 and no results", batch, out)
		}
	}
	if err := m.Gamma(0, good, make([]float64, 3)); err == nil {
		t.Error("gamma fits in 3 numbers")
	}
	var far inference.Result
	if err := m.Eval(0.5, []float64{1, 50, 1}, &far); err != nil || far.InRegion {
		t.Errorf("far from the region: %+v, %v", far, err)
	}
}

func TestManyGoroutines(t *testing.T) {
	alone, fitted := load(t, modeltest.Shapes[2])
	shared, _ := load(t, modeltest.Shapes[2])
	times, x := modeltest.Points(t, fitted, 300)
	var want inference.Results
	must(t, alone.EvalBatch(times, x, &want))
	var group sync.WaitGroup
	for range 8 {
		group.Go(func() {
			var got inference.Results
			var one inference.Result
			for i := range 20 {
				err := errors.Join(shared.Eval(times[i], x[4*i:][:4], &one), shared.EvalBatch(times, x, &got))
				if err != nil || !reflect.DeepEqual(got, want) || !reflect.DeepEqual(one, row(&want, i, 4)) {
					t.Errorf("the results differ: %v", err)
				}
			}
		})
	}
	group.Wait()
}
