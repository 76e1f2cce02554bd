package contract

import (
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// Apply takes the value just after some actions, which are in their order, to the value just before them. It also
// returns where each is taken, as a formula of x just before that action.
func (r Rule) Apply(after Value, actions ...Action) (before Value, taken []*f.Node) {
	before, taken = after, make([]*f.Node, len(actions))
	for k, a := range slices.Backward(actions) {
		before, taken[k] = r.apply(before, a)
	}
	return before, taken
}

func (r Rule) apply(after Value, a Action) (before Value, taken *f.Node) {
	if a.If.Is(0) {
		return after, a.If
	}

	// Where the condition fails, moved is the value itself. So an action that must happen reads the value only once.
	moved := after.At(r.x, a.Set.Where(a.If, r.x))
	acted := Value{U: f.Add(a.Pay, f.Where(a.Stop, f.Const(0), moved.U))}
	if after.Delta != nil {
		acted.Delta = f.Add(a.Pay.Gradient(r.x), f.Where(a.Stop, f.Const(0), moved.Delta))
	}
	var best *f.Node
	switch a.By {
	case Nobody:
		return Where(a.If, acted, moved), a.If
	case Holder:
		if r.nonNegative && a.Stop.Is(1) { // or the fit's error below 0 would have the holder stop for nothing
			a = a.Only(f.Less(f.Const(0), a.Pay))
		}
		best, taken = f.Max(acted.U, after.U), f.Less(after.U, acted.U)
	case Issuer:
		best, taken = f.Min(acted.U, after.U), f.Less(acted.U, after.U)
	}
	taken = f.Mul(a.If, taken)
	before = Where(taken, acted, after)
	before.U = f.Where(a.If, best, after.U)
	return before, taken
}

// Forward follows a point through actions, of which each happens where its formula in taken says so. It returns
// where the point ends, 1 if the contract goes on, and for each action 1 if it happened.
func Forward(x *f.Node, actions []Action, taken []*f.Node) (end, alive *f.Node, happened []*f.Node) {
	end, alive = x, f.Const(1)
	for k, a := range actions {
		now := f.Bindings{x.Name: end}.Apply(taken[k], a.Stop, a.Set.Where(taken[k], x))
		happened = append(happened, f.Mul(alive, now[0]))
		end, alive = now[2], f.Mul(alive, f.Not(f.Mul(now[0], now[1])))
	}
	return end, alive, happened
}

// Forced says of each action where it happens if no party takes any.
func Forced(actions []Action) (taken []*f.Node) {
	for _, a := range actions {
		if a.By != Nobody {
			a.If = f.Const(0)
		}
		taken = append(taken, a.If)
	}
	return taken
}
