package surface

import (
	"maps"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
)

// Time is the parameter that holds a step's grid time. Build adds it to each row.
var Time = f.Input("time", 1)

// The other parameters that Build adds: the end of the interval, whether that is the maturity, and
// whether the step's time is an exercise date.
var end, last, date = f.Input("end", 1), f.Input("last", 1), f.Input("date", 1)

// Step is what a scheme has fitted at each grid time, as formulas of x and that time's row.
type Step struct {
	Hold  *f.Node // the value before any obstacle
	Delta *f.Node // its gradient
	Z     *f.Node // σᵀ·Delta; needed only if σ is a Go function, and else nil

	// Carry is what holding for one step costs where exercise is best, or nil; see Stop.
	Carry *f.Node

	// Trained is 1 where the step saw enough paths, else 0. It may use t.
	Trained *f.Node

	// Floor says that u ≥ 0, so that an obstacle which pays nothing is not worth taking.
	Floor bool
}

// Stop lets the holder choose between hold and the obstacle. It returns the value, its derivative
// by hold, and the decision.
//
// Without carry the value is the larger of the two. With it, the value also has the premium for
// being free to stop between grid times. Near the exercise boundary the true value is the obstacle
// plus carry·y₊², with y the distance from the boundary in standard deviations of one step, and a
// step of holding turns that into carry·(E(y+Z)₊² − 1). The premium is the difference, carry·E(y+Z)₋²;
// the closed form below is within 1% of it for y ≤ 2. This removes the first-order gap between a
// Bermudan and an American value, and makes the delta continuous.
func Stop(hold, obstacle, carry *f.Node) (value, share, exercise *f.Node) {
	one := f.Const(1)
	if carry == nil {
		exercise = f.LessEq(hold, obstacle)
		return f.Max(hold, obstacle), f.Not(exercise), exercise
	}
	carry = f.Max(carry, f.Const(1e-20))
	margin := f.Add(f.Sub(hold, obstacle), f.Scale(0.5, carry))
	exercise = f.LessEq(margin, f.Const(0))
	s := f.Div(f.Min(f.Max(margin, f.Const(0)), f.Scale(30, carry)), carry)
	damping := f.Div(one, f.Add(one, f.Scale(1.465, s)))
	premium := f.Scale(0.5, f.Mul(f.Exp(f.Scale(-0.535, s)), damping))
	share = f.Sub(one, f.Mul(premium, f.Add(f.Const(0.535), f.Scale(1.465, damping))))
	return f.Where(exercise, obstacle, f.Add(hold, f.Mul(carry, premium))), f.Where(exercise, f.Const(0), share), exercise
}

// Build joins the steps into a surface: linear in t between grid times, with the obstacle applied
// where the holder may stop, and g at maturity. Dates marks the grid times at which that is allowed.
func Build(eq *equation.Equation, step Step, times []float64, dates []bool, rows []Row) *Surface {
	s := &Surface{Dim: eq.Dim, Times: times, StepU: step.Hold, StepZ: step.Z}
	if step.Z == nil {
		s.StepZ = eq.Exposure(Time, eq.X, step.Delta)
	}
	flag := map[bool][]float32{false: {0}, true: {1}}
	for i, row := range rows {
		row = maps.Clone(row)
		row[Time.Name], row[end.Name] = []float32{float32(times[i])}, []float32{float32(times[i+1])}
		row[last.Name], row[date.Name] = flag[i == len(rows)-1], flag[dates[i]]
		s.Rows = append(s.Rows, row)
	}
	b := blend{eq: eq, step: step, following: f.Bindings{}}
	for name, values := range s.Rows[0] {
		b.following[name] = f.Input(Next+name, len(values))
	}
	b.outputs(s, dates[len(rows)])
	shared := f.Share(s.U, f.Broadcast(s.Z, eq.Dim), f.Broadcast(s.Delta, eq.Dim), s.Exercise, s.InRegion, s.StepU, f.Broadcast(s.StepZ, eq.Dim))
	s.U, s.Z, s.Delta, s.Exercise, s.InRegion, s.StepU, s.StepZ = shared[0], shared[1], shared[2], shared[3], shared[4], shared[5], shared[6]
	return s
}

type blend struct {
	eq        *equation.Equation
	step      Step
	following f.Bindings // from each parameter to its Next
}

// quote is a value and its gradient.
type quote struct{ u, delta *f.Node }

func choose(cond *f.Node, yes, no quote) quote {
	return quote{f.Where(cond, yes.u, no.u), f.Where(cond, yes.delta, no.delta)}
}

// stop applies the obstacle at time t to q, and also returns the decision.
func (b blend) stop(q quote, t, carry *f.Node) (quote, *f.Node) {
	obstacle, worthwhile := equation.At(b.eq.Obstacle, t, b.eq.X), f.Const(1)
	if b.step.Floor {
		worthwhile = f.Less(f.Const(0), obstacle)
	}
	if carry != nil {
		carry = f.Mul(worthwhile, carry)
	}
	value, share, exercise := Stop(q.u, obstacle, carry)
	slope := obstacle.Gradient(b.eq.X)
	return quote{value, f.Where(exercise, slope, f.Lerp(slope, q.delta, share))}, f.Mul(exercise, worthwhile)
}

func (b blend) outputs(s *Surface, dateAtMaturity bool) {
	eq, step, t, zero := b.eq, b.step, b.eq.T, f.Const(0)
	slack := equation.SameTime * eq.Maturity
	atMaturity := f.LessEq(f.Const(eq.Maturity-slack), t)
	weight := f.Div(f.Sub(t, Time), f.Sub(end, Time))
	weight = f.Sub(f.Add(weight, f.Max(f.Scale(-1, weight), zero)), f.Max(f.Sub(weight, f.Const(1)), zero))

	terminal, g := quote{eq.Terminal, eq.Terminal.Gradient(eq.X)}, quote{eq.G, eq.G.Gradient(eq.X)}
	right := quote{step.Hold.With(b.following), step.Delta.With(b.following)}
	if eq.Obstacle != nil && !eq.American {
		stopped, _ := b.stop(right, end, nil)
		right = choose(date.With(b.following), stopped, right)
	}
	right = choose(last, terminal, right)
	q := quote{f.Lerp(step.Hold, right.u, weight), f.Lerp(step.Delta, right.delta, weight)}

	s.Exercise = zero
	if eq.Obstacle != nil {
		allowed, carry := f.Const(1), step.Carry
		if !eq.American {
			allowed = f.Mul(date, f.LessEq(t, f.Add(Time, f.Const(slack))))
		}
		if carry != nil {
			carry = f.Lerp(carry, f.Where(last, zero, carry.With(b.following)), weight)
		}
		stopped, exercise := b.stop(q, t, carry)
		final := zero
		if dateAtMaturity {
			_, final = b.stop(g, f.Const(eq.Maturity), nil)
		}
		q, s.Exercise = choose(allowed, stopped, q), f.Where(atMaturity, final, f.Mul(allowed, exercise))
	}
	q = choose(atMaturity, g, q)
	s.U, s.Delta = q.u, q.delta
	if step.Z == nil {
		s.Z = eq.Exposure(t, eq.X, q.delta)
	} else {
		s.Z = f.Lerp(step.Z, step.Z.With(b.following), weight)
	}
	finite := f.All(f.LessEq(f.Apply(f.OpAbs, eq.X), f.Const(3e38)))
	inTime := f.Mul(f.LessEq(zero, t), f.LessEq(t, f.Const(eq.Maturity+slack)))
	s.InRegion = f.Where(f.Mul(finite, inTime), step.Trained, zero)
}
