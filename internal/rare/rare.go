// Package rare finds out whether a contract pays on few of the paths from x0, and if so, which way
// those paths go.
package rare

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/timegrid"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// Payoff describes what a contract pays, as seen from x0.
type Payoff struct {
	// Nothing says that no path was found on which anything is paid.
	Nothing bool `json:"nothing,omitempty"`

	// Aims are constant drifts of the Brownian motion, each of which leads to a place where much of the
	// value is made. They are nil unless few paths get there unaided, and then so are the sizes.
	Aims [][]float64 `json:"aims,omitempty"`

	Mean    float64 `json:"mean,omitempty"`    // of what is paid, without its sign or any discount
	Typical float64 `json:"typical,omitempty"` // what the paths that make that mean are paid

	// Heavy says that those payments differ by many times, as under a power or a very high volatility.
	Heavy bool `json:"heavy,omitempty"`
}

const sampleTiles = 128

// Find surveys the payoff. The result depends on the equation alone.
func Find(eq *equation.Equation, process *paths.Process) Payoff {
	p := newPayer(eq, process)
	var plain []float64
	for tile := range sampleTiles {
		plain = append(plain, p.pay(p.noisy(tile, nil))...)
	}
	total, n := floats.Sum(plain), float64(len(plain))
	square := floats.Dot(plain, plain) / n
	if eq.Roots() == nil { // whose straight paths say little about the real ones
		square = max(square, p.wideSquare()/2)
	}
	if mean := total / n; !(mean*mean <= tuning.RareShare*square) {
		return Payoff{}
	}
	found := p.describe()
	found.Nothing = found.Aims == nil && total == 0
	return found
}

// Describe is Find for a payoff that is to be treated as rare, whether it is or not.
func Describe(eq *equation.Equation, process *paths.Process) Payoff {
	return newPayer(eq, process).describe()
}

// describe returns the zero value if no path is found that is paid.
func (p *payer) describe() Payoff {
	aims := p.search()
	if aims == nil {
		return Payoff{}
	}
	found := Payoff{Aims: aims}
	var spread float64
	found.Mean, found.Typical, spread = p.measure(aims)
	found.Heavy = spread > tuning.HeavySpread
	if !(found.Mean > 0 && found.Mean <= math.MaxFloat32) {
		return Payoff{}
	}
	return found
}

// payer tells how much is paid along coarse paths from x0.
type payer struct {
	eq       *equation.Equation
	walker   *paths.Walker
	machine  f.Machine
	times    []float64
	programs []*f.Program // for the end of each step: the running reward, and the most that stopping pays
	brownian [][]float64  // by lane: where noisy has taken W so far
}

func newPayer(eq *equation.Equation, process *paths.Process) *payer {
	const steps = 8
	p := &payer{eq: eq, walker: process.NewWalker(), times: []float64{0, eq.Maturity}}
	zero := f.Const(0)
	reward := eq.DriverAt(eq.T, eq.X, zero, zero)
	if !eq.Exact || eq.HasExercise() || !reward.Is(0) || len(eq.Breaks) > 0 {
		p.times = timegrid.WithBreaks(eq, floats.Span(make([]float64, steps+1), 0, eq.Maturity))
	}
	for i, end := range p.times[1:] {
		middle, stop := f.Const((p.times[i]+end)/2), zero
		for _, payment := range eq.Obstacles() {
			stop = f.Max(equation.At(payment, middle, eq.X), stop)
		}
		if end == eq.Maturity {
			stop = f.Max(stop, f.Apply(f.OpAbs, eq.Terminal))
		}
		running := f.Scale(end-p.times[i], f.Apply(f.OpAbs, equation.At(reward, middle, eq.X)))
		p.programs = append(p.programs, f.Compile([]*f.Node{eq.X}, running, stop))
	}
	return p
}

// increments sets the walker's increments for a step.
type increments func(step int, dt float64)

// pay walks a tile of paths, and returns what each is paid. A path that is not finite counts as unpaid.
func (p *payer) pay(draw increments) []float64 {
	paid, best := make([]float64, kernel.Lanes), make([]float64, kernel.Lanes)
	for j, x := range p.eq.X0 {
		p.walker.X.Fill(j, float32(x))
	}
	for i, program := range p.programs {
		dt := p.times[i+1] - p.times[i]
		draw(i, dt)
		p.walker.Move(p.times[i], dt)
		out := p.machine.Run(program, p.walker.X)
		for l := range paid {
			paid[l] += float64(out[0].Row(0)[l])
			best[l] = max(best[l], float64(out[1].Row(0)[l]))
		}
	}
	for l := range paid {
		paid[l] += best[l]
		if !(paid[l] <= math.MaxFloat32) {
			paid[l] = 0
		}
	}
	return paid
}

// noisy draws Brownian increments, to which it adds a drift for each lane unless those are nil.
func (p *payer) noisy(tile int, drifts [][]float64) increments {
	p.walker.StartAt(paths.Stream{Use: paths.Survey}, tile, p.eq.X0)
	p.brownian = nil
	for range drifts {
		p.brownian = append(p.brownian, make([]float64, p.eq.Dim))
	}
	return func(step int, dt float64) {
		p.walker.Draw(step, dt)
		for l, drift := range drifts {
			for j, v := range drift {
				dw := &p.walker.DW.Row(j)[l]
				*dw += float32(v * dt)
				p.brownian[l][j] += float64(*dw)
			}
		}
	}
}

// measure estimates the mean payment, and the centre and the deviation of the logarithms of those that make
// it, on paths that follow the aims and are weighted back.
func (p *payer) measure(aims [][]float64) (mean, typical, spread float64) {
	mixture := Mixture(aims)
	logs, squares, drifts := 0.0, 0.0, make([][]float64, kernel.Lanes)
	exponents := make([]float64, len(mixture))
	for tile := range sampleTiles {
		for l := range drifts {
			drifts[l] = mixture[(tile*kernel.Lanes+l)%len(mixture)]
		}
		for l, paid := range p.pay(p.noisy(tile, drifts)) {
			if paid == 0 {
				continue
			}
			for k, drift := range mixture {
				exponents[k] = floats.Dot(drift, p.brownian[l]) - floats.Dot(drift, drift)*p.eq.Maturity/2
			}
			weight := float64(len(mixture)) * math.Exp(-floats.LogSumExp(exponents))
			part, log := weight*paid, math.Log(paid)
			mean, logs, squares = mean+part, logs+part*log, squares+part*log*log
		}
	}
	centre := logs / mean
	return mean / (sampleTiles * kernel.Lanes), math.Exp(centre), math.Sqrt(max(squares/mean-centre*centre, 0))
}

// Mixture lists the drifts to draw paths with: none, and each aim in whole and in part. The parts cover
// a process whose noise does some of the work that an aim was found to need.
func Mixture(aims [][]float64) [][]float64 {
	mixture := [][]float64{make([]float64, len(aims[0]))}
	for _, aim := range aims {
		part := slices.Clone(aim)
		floats.Scale(0.6, part)
		mixture = append(mixture, aim, part)
	}
	return mixture
}
