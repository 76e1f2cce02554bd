package equation

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/deepbackward/dbdp/internal/contract"
	f "github.com/deepbackward/dbdp/internal/formula"
)

// OwnPart is a vector of the width of x without its elements for memory.
func (e *Equation) OwnPart(v *f.Node) *f.Node {
	return f.Slice(f.Broadcast(v, e.Dim), 0, e.Dim-len(e.Memory))
}

// IsOwnPoint reports whether n is what a problem's formulas call x.
func (e *Equation) IsOwnPoint(n *f.Node) bool {
	if n.Op == f.OpSlice && e.Memory != nil && n.Start == 0 && n.Width == e.Own() {
		n = n.Args[0]
	}
	return n.Op == f.OpInput && n.Name == e.X.Name
}

// Discrete reports whether coordinate j is a memory that takes only listed values.
func (e *Equation) Discrete(j int) bool { return j >= e.Own() && e.Memory[j-e.Own()].Values != nil }

// Remembered is the Memory without the params that vary. It is empty for a contract that remembers nothing.
func (e *Equation) Remembered() []contract.Memory { return e.Memory[:len(e.Memory)-len(e.Ranges)] }

// Moving marks the nodes under roots that change as a path moves between events.
func (e *Equation) Moving(roots ...*f.Node) map[*f.Node]bool {
	moving, own := map[*f.Node]bool{}, e.Dim-len(e.Memory)
	for _, n := range f.Sorted(roots...) {
		switch {
		case n.Op == f.OpInput:
			moving[n] = n.Name == e.X.Name
		case n.Op == f.OpSlice && n.Args[0].Op == f.OpInput && n.Args[0].Name == e.X.Name && n.Start >= own:
			moving[n] = slices.ContainsFunc(e.Memory[n.Start-own:][:n.Width], func(m contract.Memory) bool { return m.Drifts })
		default:
			moving[n] = slices.ContainsFunc(n.Args, func(a *f.Node) bool { return moving[a] })
		}
	}
	return moving
}

// Moves reports whether n changes as a path moves between events.
func (e *Equation) Moves(n *f.Node) bool { return e.Moving(n)[n] }

// Pick is one of a memory's values, each for an equal part of the shares from 0 to 1.
func Pick(values []float64, share *f.Node) *f.Node {
	picked := f.Const(values[0])
	for k, v := range values[1:] {
		picked = f.Where(f.Less(share, f.Const(float64(k+1)/float64(len(values)))), picked, f.Const(v))
	}
	return picked
}

// Probes draws points at which formulas are tried: from close to x0 to far from it, with the coordinates moving
// apart and together, and with any memory.
func (e *Equation) Probes(count int) (points [][]float64) {
	random := rand.New(rand.NewPCG(1, 1))
	scales := []float64{0.3, 1, 3, 8}
	for k := range count {
		x, common, together := slices.Clone(e.X0), random.NormFloat64(), float64(k/len(scales)%2)*0.9
		for j, start := range x {
			move := scales[k%len(scales)] * (together*common + (1-together)*random.NormFloat64())
			switch half := (e.High[j] - e.Low[j]) / 2; {
			case e.IsParam(j):
				x[j] = e.Low[j] + 2*half*random.Float64()
			case e.Discrete(j):
				values := e.Memory[j-e.Own()].Values
				x[j] = values[random.IntN(len(values))]
			case e.Logged(j):
				x[j] *= math.Exp(move * min(max(half/start, 0.1), 0.5))
			case e.Floored(j):
				x[j] = math.Abs(start + move*half)
			case half > 0:
				x[j] += move * half
			case k%len(scales) > 0: // the nearest points stay in the region
				x[j] += move * max(math.Abs(start), math.Abs(e.X0[0]), 1)
			}
		}
		points = append(points, x)
	}
	return points
}

// InRegion reports whether a point lies in the region.
func (e *Equation) InRegion(x []float64) bool {
	for j, v := range x {
		if v < e.Low[j] || v > e.High[j] {
			return false
		}
	}
	return true
}

// Kicks has, for each time of a grid, where the events that must happen on that date put x. It is nil for a time at
// which none changes x or a continuous memory, and as a whole if none ever does.
func (e *Equation) Kicks(times []float64) []*f.Node {
	kicks, schedule := make([]*f.Node, len(times)), e.On(times)
	for i, t := range times {
		var actions []contract.Action
		for _, event := range schedule.Events(i) {
			if event.Dates != nil && event.By == contract.Nobody && e.setsContinuous(event) {
				actions = append(actions, event.At(t))
			}
		}
		if actions != nil {
			end, _, _ := contract.Forward(e.X, actions, contract.Forced(actions))
			kicks[i] = f.Where(f.Indicator(e.Marks(e.Discrete)), e.X, end)
		}
	}
	if !slices.ContainsFunc(kicks, func(n *f.Node) bool { return n != nil }) {
		return nil
	}
	return kicks
}

// ResetsMemory reports whether an event sets, on dates, a memory that is trained only where the events take it.
func (e *Equation) ResetsMemory(event *contract.Event) bool {
	for k, m := range e.Memory {
		if event.Dates != nil && event.Set != nil && event.Set[1+k] != nil && m.Values == nil && !m.Ranged {
			return true
		}
	}
	return false
}

func (e *Equation) setsContinuous(event *contract.Event) bool {
	for k, value := range event.Set {
		if value != nil && (k == 0 || e.Memory[k-1].Values == nil) {
			return true
		}
	}
	return false
}

// remembered gives row-major points the continuous memory that the dates before t would have left, had the other
// coordinates stood still. A memory that has a range of its own stays.
func (e *Equation) remembered(t float64, points []float64) []float64 {
	follows := e.Marks(func(j int) bool {
		return j >= e.Own() && !e.IsParam(j) && !e.Discrete(j) && !e.Memory[j-e.Own()].Ranged
	})
	if !e.HasEvents() || !slices.Contains(follows, true) {
		return points
	}
	knots, points := e.Knots(), slices.Clone(points)
	for i, kick := range e.Kicks(knots) {
		if kick == nil || knots[i] >= t {
			continue
		}
		kick = f.Where(f.Indicator(follows), kick, e.X)
		for x := range slices.Chunk(points, e.Dim) {
			copy(x, kick.Eval(f.Values{"x": x}))
		}
	}
	return points
}
