package revision1

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/checkpoint"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/plan"
	"github.com/deepbackward/dbdp/problem"
)

var efforts = map[string]float64{"quick": 0.25, "normal": 1, "high": 4}

// verdict is the entry "pilot".
type verdict struct {
	Steps                int
	Bias, Scatter, Order float64
	Features             int
}

// plan fills in the settings. The release has accepted them, so they are not checked again.
func (m *model) plan(given problem.Training, scenarios *paths.Scenarios, store *checkpoint.Store) (plan.Plan, error) {
	p := plan.Plan{Training: given, Region: problem.Region{Low: m.low, High: m.high}}
	t := &p.Training
	t.Scheme, t.Effort = cmp.Or(t.Scheme, "auto"), cmp.Or(t.Effort, "normal")
	t.Activation = cmp.Or(t.Activation, "tanh")
	if scenarios != nil {
		t.Times = scenarios.Times
		if t.Scheme == "auto" {
			t.Scheme = map[bool]string{false: "dbdp1", true: "rdbdp"}[m.obstacle != nil]
			t.Features = cmp.Or(t.Features, "payoff")
			p.Notes = []string{"fitted by " + t.Scheme + ", since auto must draw transitions of its own and the paths were given"}
		}
	}
	if t.Times != nil {
		slack := 4 * sameTime * m.maturity
		inner := slices.DeleteFunc(slices.Clone(t.Times), func(t float64) bool { return t <= slack || t >= m.maturity-slack })
		p.Times = slices.Concat([]float64{0}, inner, []float64{m.maturity})
		t.Steps, t.Times = len(p.Times)-1, p.Times
	}
	if t.Scheme != "auto" {
		m.paperPlan(&p)
		return p, nil
	}
	var v verdict
	if t.Steps == 0 || t.Iterations == 0 && t.Effort != "quick" {
		found, err := store.Load("pilot", &v)
		if !found {
			return p, cmp.Or(err, errors.New("the entry that sized its steps, pilot, is damaged"))
		}
	}
	m.autoPlan(&p, v)
	return p, nil
}

func (m *model) paperPlan(p *plan.Plan) {
	t := &p.Training
	effort := efforts[t.Effort]
	if t.Scheme == "deep-bsde" {
		t.Iterations, t.Batch = cmp.Or(t.Iterations, int(2000*effort)), cmp.Or(t.Batch, 256)
		t.FirstIterations = t.Iterations
		t.LearningRate = cmp.Or(t.LearningRate, 0.01/max(1, float64(m.dim)/8))
	}
	if t.Layers == nil {
		t.Layers = []int{m.dim + 10, m.dim + 10}
	}
	if p.Times == nil {
		t.Grid = cmp.Or(t.Grid, "uniform")
		t.Steps = cmp.Or(t.Steps, max(int(40*math.Sqrt(effort)), len(m.dates)))
	}
	t.Features, t.Batch = cmp.Or(t.Features, "none"), cmp.Or(t.Batch, 1000)
	t.FirstIterations = cmp.Or(t.FirstIterations, int(3000*effort))
	least := max(100, 300/math.Sqrt(float64(m.dim)))
	t.Iterations = cmp.Or(t.Iterations, int(effort*min(max(12000/float64(t.Steps), least), 600)))
	t.LearningRate, p.WarmRate = cmp.Or(t.LearningRate, 0.01), 0.3
	p.Refit = max(t.Iterations*t.Batch/2, 4096)
	if p.Times == nil {
		m.setSteps(p, t.Steps)
	}
}

func (m *model) autoPlan(p *plan.Plan, v verdict) {
	t := &p.Training
	effort := efforts[t.Effort]
	t.Features, t.Batch = cmp.Or(t.Features, "payoff"), cmp.Or(t.Batch, 256)
	t.LearningRate, p.WarmRate = cmp.Or(t.LearningRate, 0.01), 0.6
	p.SOAP, p.Noise = true, 2e-5/math.Sqrt(effort)

	hardness, width := v.Scatter/0.01, 31
	for _, threshold := range []float64{2.5, 10} {
		if hardness*math.Sqrt(effort) > threshold {
			width += 16
		}
	}
	budget := 26e9 * effort
	if m.dim <= 10 && m.obstacle == nil {
		budget /= 2
	}
	affordable := budget / m.cost(width, v.Features) / float64(t.Batch)
	if p.Times == nil {
		grid := "uniform"
		if m.obstacle != nil || m.kinked(m.terminal) || hasRoot(m.terminal) {
			grid = "graded"
		}
		t.Grid = cmp.Or(t.Grid, grid)
		if t.Steps == 0 {
			t.Steps = m.autoSteps(p, v, affordable)
		}
		m.setSteps(p, t.Steps)
	}

	n := float64(t.Steps)
	iterations := 350 * effort * math.Sqrt(24/n) * min(max(hardness, 1), 4)
	if m.obstacle != nil {
		iterations *= 2.2
	}
	t.Iterations = cmp.Or(t.Iterations, int(max(min(iterations, affordable/(n+4)), 30)))
	first := min(effort*max(1000, 20*n), affordable/4)
	t.FirstIterations = cmp.Or(t.FirstIterations, int(max(4*float64(t.Iterations), first)))
	if t.Layers == nil {
		t.Layers = []int{width, width}
	}
	p.Reuse, p.Refit = 4, max(2*t.Iterations*t.Batch, 4096)
}

func (m *model) autoSteps(p *plan.Plan, v verdict, affordable float64) int {
	effort, least, tolerance := efforts[p.Training.Effort], 24.0, 5e-5
	if m.american {
		least, tolerance = 48, 1e-4
	}
	needed := min(float64(v.Steps)*math.Pow(v.Bias*effort/tolerance, 1/v.Order), 1e6)
	wanted := int(math.Ceil(max(needed, least*math.Sqrt(effort))))
	steps := min(wanted, max(int(affordable/50), 32), int(300*math.Sqrt(effort)))
	gaps := len(m.knots()) - 1
	if steps%gaps > 0 {
		steps += gaps - steps%gaps
	}
	left := v.Bias * math.Pow(float64(v.Steps)/float64(steps), v.Order)
	if steps < wanted && left > 2e-3 {
		p.Notes = append(p.Notes, fmt.Sprintf("the work allowed by train.effort ends at %d steps, which leave a "+
			"time-step error of about %.1g%% of u; raise the effort, or set train.steps", steps, 100*left))
	}
	return steps
}

func (m *model) cost(width, features int) float64 {
	d, w := float64(m.dim), float64(width)
	units := w*(w+d+float64(features)) + 30*d + 15*w
	if !m.diagonal {
		units += d * d / 2
	}
	if m.driver.Uses(m.Z, m.DU) {
		units *= 1.6
	}
	if !m.exact {
		units *= 1.7
	}
	return 0.25 * units
}

func (m *model) knots() []float64 {
	return slices.Compact(slices.Concat([]float64{0}, m.dates, []float64{m.maturity}))
}

// setSteps lays out a grid of at least the given number of steps.
func (m *model) setSteps(p *plan.Plan, steps int) {
	power := 1.0
	if p.Training.Grid == "graded" {
		power = map[bool]float64{false: 2, true: 1.5}[m.american]
	}
	knots := m.knots()
	counts := slices.Repeat([]int{1}, len(knots)-1)
	length := func(k int) float64 { return (knots[k+1] - knots[k]) / float64(counts[k]) }
	for range steps - len(counts) {
		longest := 0
		for k := range counts {
			if length(k) >= length(longest)*(1-1e-9) {
				longest = k
			}
		}
		counts[longest]++
	}
	p.Times = []float64{0}
	for k, n := range counts {
		for j := n - 1; j >= 0; j-- {
			left := float64(j) / float64(n)
			p.Times = append(p.Times, knots[k+1]-(knots[k+1]-knots[k])*(left+0.95*(math.Pow(left, power)-left)))
		}
	}
	p.Training.Steps = len(p.Times) - 1
}
