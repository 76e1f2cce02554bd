// Package formula is the one expression tree of dbdp. A problem's formulas, the networks and the
// losses are all such trees. They are differentiated and evaluated here, and lowered elsewhere to
// ONNX and to gorgonia, so that no two of these can disagree.
//
// A node stands for a vector of Width numbers at each point. Width 1 is a scalar and broadcasts.
// Nodes are immutable and shared. The constructors fold constants, and panic on widths that do not
// fit: input from users is checked before it reaches them.
package formula

import (
	"errors"
	"slices"
)

// Node is an operation and its arguments.
type Node struct {
	Op    Op
	Width int
	Args  []*Node
	Data  []float64 // OpConst
	Name  string    // OpInput
	Start int       // OpSlice
	Func  *Func     // OpCall
}

// Func is a Go function inside a formula. Eval gets the node's arguments end to end and Work
// numbers of scratch. It is called from many goroutines.
type Func struct {
	Eval func(in, out, work []float64)
	Work int
}

var errShape = errors.New("the arguments do not fit the operation")

// validate checks the number and the widths of n's arguments.
func (n *Node) validate() error {
	var ok bool
	args := len(n.Args)
	switch n.Op {
	case OpConst:
		ok = args == 0 && len(n.Data) == n.Width
	case OpInput:
		ok = args == 0
	case OpCall:
		ok = n.Func != nil
	case OpSlice:
		ok = args == 1 && n.Start >= 0 && n.Start <= n.Args[0].Width-n.Width
	case OpConcat:
		ok = totalWidth(n.Args) == n.Width
	case OpBroadcast:
		ok = args == 1 && n.Args[0].Width == 1
	case OpMatVec, OpVecMat:
		ok = args == 2 && n.Args[1].Op.IsLeaf() && n.Args[1].Width == n.Width*n.Args[0].Width
	case OpSum, OpProd, OpLargest:
		ok = args == 1 && n.Width == 1
	default:
		ok = args == operations[n.Op].arity && n.Width == widest(n.Args) &&
			!slices.ContainsFunc(n.Args, func(a *Node) bool { return a.Width != 1 && a.Width != n.Width })
	}
	if !ok || n.Width < 1 {
		return errShape
	}
	return nil
}

func widest(nodes []*Node) (w int) {
	for _, n := range nodes {
		w = max(w, n.Width)
	}
	return w
}

func totalWidth(nodes []*Node) (w int) {
	for _, n := range nodes {
		w += n.Width
	}
	return w
}

// Uniform returns the value of a constant whose elements are all equal.
func (n *Node) Uniform() (float64, bool) {
	if n.Op != OpConst || slices.ContainsFunc(n.Data, func(v float64) bool { return v != n.Data[0] }) {
		return 0, false
	}
	return n.Data[0], true
}

// Is reports whether every element of n is the constant v.
func (n *Node) Is(v float64) bool {
	u, ok := n.Uniform()
	return ok && u == v
}

// Sorted lists every node under roots once, each after its arguments.
func Sorted(roots ...*Node) []*Node { return tabulate[struct{}](roots...).keys }

// Size counts the numbers that n computes for a point.
func Size(n *Node) (size int) {
	for _, m := range Sorted(n) {
		if !m.Op.IsLeaf() && !isView(m) {
			size += m.Width
		}
	}
	return size
}

// Uses reports whether n depends on any of the inputs.
func (n *Node) Uses(inputs ...*Node) bool {
	return slices.ContainsFunc(Sorted(n), func(m *Node) bool { return m.isAnyOf(inputs) })
}

func (n *Node) isAnyOf(inputs []*Node) bool {
	return n.Op == OpInput && slices.ContainsFunc(inputs, func(in *Node) bool { return in.Name == n.Name })
}

// Dependents marks the nodes under roots that depend on any of the inputs, which count by name.
func Dependents(roots []*Node, inputs ...*Node) map[*Node]bool {
	all, marked := dependents(roots, inputs), map[*Node]bool{}
	for k, n := range all.keys {
		if all.values[k] {
			marked[n] = true
		}
	}
	return marked
}

func dependents(roots, inputs []*Node) *table[bool] {
	live := tabulate[bool](roots...)
	for k, n := range live.keys {
		live.values[k] = n.isAnyOf(inputs) || slices.ContainsFunc(n.Args, func(a *Node) bool { return *live.at(a) })
	}
	return live
}

// Opaque reports whether n calls a Go function, and so cannot be stored or exported.
func (n *Node) Opaque() bool {
	return slices.ContainsFunc(Sorted(n), func(m *Node) bool { return m.Op == OpCall })
}

// Bindings maps the names of inputs to their replacements.
type Bindings map[string]*Node

// With returns n with the bound inputs replaced, all at once.
func (n *Node) With(b Bindings) *Node { return b.Apply(n)[0] }

// Apply replaces the bound inputs in several formulas, which go on sharing what they shared.
func (b Bindings) Apply(roots ...*Node) []*Node {
	return Rewrite(roots, func(n *Node) *Node {
		if n.Op == OpInput && b[n.Name] != nil {
			return Broadcast(b[n.Name], n.Width)
		}
		return n
	})
}

// On is the operation of n on other arguments of the same widths.
func (n *Node) On(args ...*Node) *Node {
	fresh := *n
	fresh.Args = args
	return build(&fresh)
}

// Rewrite passes each node to change, after rebuilding it on its changed arguments.
func Rewrite(roots []*Node, change func(*Node) *Node) []*Node {
	done := borrow()
	defer giveBack(done)
	var all func(nodes []*Node) (out []*Node, changed bool)
	all = func(nodes []*Node) (out []*Node, changed bool) {
		out = nodes
		for k, n := range nodes {
			m := n
			if i := done.find(n); i >= 0 {
				m = done.values[i]
			} else {
				if args, changed := all(n.Args); changed {
					m = n.On(args...)
				}
				m = change(m)
				done.add(n, m)
			}
			if m != n && !changed {
				out, changed = slices.Clone(nodes), true
			}
			if changed {
				out[k] = m
			}
		}
		return out, changed
	}
	out, _ := all(slices.Clone(roots))
	return out
}
