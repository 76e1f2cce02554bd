package scheme

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/deepbackward/dbdp/examples"
	"github.com/deepbackward/dbdp/internal/checkpoint"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/learn"
	"github.com/deepbackward/dbdp/internal/learn/gorgonia"
	"github.com/deepbackward/dbdp/internal/parallel"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/stats"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/problem"
)

var engines = map[string]learn.NewEngine{"native": learn.Native, "gorgonia": gorgonia.New}

// posedStep is the step before the last of a problem, with random weights in the last.
type posedStep struct {
	run       *run
	span      *span
	candidate *candidate
	loss      *f.Node
}

func posed(t testing.TB, p *problem.Problem, engine string, threads int) posedStep {
	t.Helper()
	compiled, err := p.Compile()
	must(t, err)
	job := &Job{Eq: compiled.Equation, Fault: compiled.Fault, Engine: engines[engine], Team: parallel.New(threads)}
	t.Cleanup(job.Team.Close)
	settings, err := job.NewPlan(p.Train)
	must(t, err)
	r, err := job.newRun(t.Context(), settings, new(checkpoint.Journal), nil)
	must(t, err)
	r.model.Premium = false
	n, heads := settings.Training.Steps, r.model.LossHeads()
	last := r.span(n-1, n, nil).newCandidate(r.paths).params
	r.model.SetWeights(last, heads, r.model.Networks(heads...).Random(1))
	r.paths.Seek(n - 2)
	s := posedStep{run: r, span: r.span(n-2, n-1, last)}
	s.candidate = s.span.newCandidate(r.paths)
	s.loss, _ = r.pose(s.span, s.candidate)
	return s
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// exactLoss returns the mean loss in float64, from the formulas that define the networks.
func exactLoss(o *learn.Objective, source learn.Feed, paths int) func(weights []float32) float64 {
	computed := f.Bindings{}
	for _, n := range o.Nets {
		computed[learn.Output(n).Name] = n.Formula(o.Inputs[0])
	}
	computed[learn.InputGradient(o.Nets[0]).Name] = computed[learn.Output(o.Nets[0]).Name].Gradient(o.Inputs[0])
	loss, points := o.Loss.With(computed), make([]f.Values, paths)
	for l := range points {
		points[l] = f.Values{}
		for k, tile := range source(0, l/kernel.Lanes) {
			for j := range o.Inputs[k].Width {
				points[l][o.Inputs[k].Name] = append(points[l][o.Inputs[k].Name], float64(tile.Row(j)[l%kernel.Lanes]))
			}
		}
	}
	return func(weights []float32) (mean float64) {
		row := surface.Row{}
		o.Nets.Store(row, weights)
		bound := loss.With(row.Bindings())
		for _, at := range points {
			mean += bound.Eval(at)[0] / float64(paths)
		}
		return mean
	}
}

const nonlinear = `
dim: 3
maturity: 1
x0: 0.3
dynamics: {drift: -x, diffusion: 0.5 + 0.1*sin(x), correlation: 0.4}
discount: 0.1*x[1]^2
terminal: max(sin(sum(x)), 0)
train: {steps: 4, batch: 150, layers: [5, 18, 7]}
`

func TestEnginesAgree(t *testing.T) {
	const driver = "driver=sin(y)*norm(z) + max(sum(du), 0) - y^2"
	for name, overrides := range map[string][]string{
		"auto":          {driver},
		"auto rough":    {"driver=where(x[1] > 0.2, y*z[1], 0)", "train.layers=[6]"},
		"auto stopping": {"exercise=american", "train.activation=sigmoid"},
		"dbdp1":         {driver, "train.scheme=dbdp1", "train.activation=relu"},
		"dbdp1 one":     {driver, "train.scheme=dbdp1", "dim=1"},
		"dbdp2":         {driver, "train.scheme=dbdp2"},
		"dbdp2 elu":     {driver, "train.scheme=dbdp2", "train.activation=elu", "train.features=payoff"},
		"rdbdp":         {driver, "train.scheme=rdbdp", "exercise=american"},
		"rdbdp-bis":     {"driver=-y^2", "train.scheme=rdbdp-bis", "exercise.dates=4"},
	} {
		t.Run(name, func(t *testing.T) {
			p, err := problem.Parse("test", []byte(nonlinear), overrides...)
			must(t, err)
			s, batch := posed(t, p, "native", 2), p.Train.Batch
			o := learn.NewObjective(s.run.model.Nets, s.span.inputOf(s.candidate), s.loss)
			weights, source := o.Nets.Random(2), s.run.paths.Stored(paths.Training, kernel.TilesFor(batch), o.Fixed...)
			differentiate := func(engine string) ([]float32, float64) {
				e, err := engines[engine](o, batch, source, s.run.job.Team)
				must(t, err)
				grad, loss := kernel.Alloc(len(weights)), 0.0
				for range 2 { // nothing may be left over from the first
					loss, err = e.Gradient(grad, weights, 0)
					must(t, err)
				}
				return grad, loss
			}
			exact := exactLoss(o, source, batch)
			oracle, oracleLoss := differentiate("gorgonia")
			direction, slope := finiteDifference(o, exact, weights)
			size := stats.RMS(oracle)
			for _, cpu := range kernel.Supported() {
				restore := kernel.Use(cpu)
				grad, loss := differentiate("native")
				restore()
				if want := exact(weights); !(math.Abs(loss/want-1) < 1e-4 && math.Abs(oracleLoss/want-1) < 1e-4) {
					t.Errorf("%s: the loss is %v, gorgonia's %v, and in float64 %v", cpu, loss, oracleLoss, want)
				}
				along := 0.0
				for k, g := range grad {
					along += float64(g * direction[k])
					if !(math.Abs(float64(g-oracle[k])) < 5e-4*size) {
						t.Fatalf("%s: weight %d has the derivative %v, and in gorgonia %v", cpu, k, g, oracle[k])
					}
				}
				if !(math.Abs(along-slope) < 2e-3*size*math.Sqrt(float64(len(grad)))) {
					t.Errorf("%s: the slope along a direction is %v, and by finite differences %v", cpu, along, slope)
				}
			}
		})
	}
}

func finiteDifference(o *learn.Objective, loss func([]float32) float64, weights []float32) (direction []float32, slope float64) {
	const h = 1.0 / (1 << 15)
	direction = make([]float32, len(weights))
	random, up, down := rand.New(rand.NewPCG(3, 3)), slices.Clone(weights), slices.Clone(weights)
	for _, l := range o.Nets.Layers() {
		for r := range l.Rows {
			for j := range l.Cols {
				k := l.Offset + r*l.Stride + j
				direction[k] = float32(2*random.IntN(2) - 1)
				up[k], down[k] = weights[k]+h*direction[k], weights[k]-h*direction[k]
			}
		}
	}
	return direction, (loss(up) - loss(down)) / (2 * h)
}

// paperDescent is DBDP1 on the bounded example, with the paper's networks and minibatch.
func paperDescent(t testing.TB, engine string, dim, threads int) *learn.Descent {
	p, err := examples.Load("bounded", fmt.Sprint("dim=", dim), "train.scheme=dbdp1", "train.steps=120", "train.iterations=10000000")
	must(t, err)
	s := posed(t, p, engine, threads)
	d, _, err := s.run.newDescent(s.span, s.candidate, s.run.model.LossHeads(), s.loss)
	must(t, err)
	must(t, d.Iterate(0))
	return d
}

func TestMinibatchDoesNotAllocate(t *testing.T) {
	d, k := paperDescent(t, "native", 10, 1), 0
	if n := testing.AllocsPerRun(20, func() { k++; must(t, d.Iterate(k)) }); n > 0 {
		t.Errorf("got %v allocations for each minibatch", n)
	}
}
