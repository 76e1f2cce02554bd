// Package gorgonia is the second engine of package learn, and the oracle that the native one is tested against.
package gorgonia

import (
	"fmt"

	g "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/learn"
	"github.com/deepbackward/dbdp/internal/parallel"
)

// autodiff is the engine that builds the networks and the loss as a gorgonia graph, with a row for
// each point, and lets gorgonia differentiate it. It shares no derivative code with the native engine
// but the forward formula for ∇U, since gorgonia cannot differentiate a gradient.
type autodiff struct {
	objective  *learn.Objective
	source     learn.Feed
	batch      int
	graph      *g.ExprGraph
	machine    g.VM
	nodes      map[*f.Node]*g.Node
	leaves     map[string]*g.Node // the fixed inputs and the parameters, by name
	parameters g.Nodes
	cost       g.Value
	count      int
}

// New is a learn.NewEngine. The engine runs on one thread.
func New(o *learn.Objective, batch int, source learn.Feed, _ *parallel.Team) (_ learn.Engine, err error) {
	defer recoverGorgonia(&err)
	e := &autodiff{
		objective: o, source: source, batch: batch,
		graph: g.NewGraph(), nodes: map[*f.Node]*g.Node{}, leaves: map[string]*g.Node{},
	}
	for _, in := range o.Inputs {
		e.leaves[in.Name] = e.matrix(in.Name, batch, in.Width, nil)
	}
	computed := f.Bindings{}
	for _, n := range o.Nets {
		out := n.Formula(o.Inputs[0])
		computed[learn.Output(n).Name] = out
		if n.Out == 1 {
			computed[learn.InputGradient(n).Name] = out.Gradient(o.Inputs[0])
		}
		for k, l := range n.Layers() {
			w, b := n.Parameters(k)
			e.leaves[w.Name], e.leaves[b.Name] = e.matrix(w.Name, l.Rows, l.Cols-1, nil), e.matrix(b.Name, 1, l.Rows, nil)
			e.parameters = append(e.parameters, e.leaves[w.Name], e.leaves[b.Name])
		}
	}
	cost := g.Must(g.Sum(g.Must(g.Mul(e.constant(1, batch, func(int, int) float64 { return 1 / float64(batch) }),
		e.lower(f.Share(o.Loss.With(computed))[0])))))
	g.Read(cost, &e.cost)
	if _, err := g.Grad(cost, e.parameters...); err != nil {
		return nil, fmt.Errorf("gorgonia cannot differentiate this loss (%w); use the native engine", err)
	}
	e.machine = g.NewTapeMachine(e.graph, g.BindDualValues(e.parameters...))
	return e, nil
}

// recoverGorgonia turns the panics by which gorgonia reports a graph that it cannot take into an error.
func recoverGorgonia(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("gorgonia failed on this loss (%v); use the native engine", cause)
	}
}

func (e *autodiff) Gradient(grad, weights []float32, tile int) (_ float64, err error) {
	defer recoverGorgonia(&err)
	for first := 0; first < e.batch; first += kernel.Lanes {
		for k, values := range e.source(0, tile+first/kernel.Lanes) {
			in := e.objective.Inputs[k]
			toRows(contents(e.leaves[in.Name].Value())[first*in.Width:], values, in.Width)
		}
	}
	named := map[string][]float32{}
	e.objective.Nets.Store(named, weights)
	for _, p := range e.parameters {
		copy(contents(p.Value()), named[p.Name()])
	}
	defer e.machine.Reset()
	if err := e.machine.RunAll(); err != nil {
		return 0, fmt.Errorf("gorgonia failed on this loss (%w); use the native engine", err)
	}
	for _, p := range e.parameters {
		derivative, err := p.Grad()
		if err != nil {
			return 0, err
		}
		copy(named[p.Name()], contents(derivative))
		clear(contents(derivative)) // gorgonia adds to it
	}
	e.objective.Nets.Load(grad, named)
	return float64(e.cost.Data().(float32)), nil
}

func contents(v g.Value) []float32 { return v.(*tensor.Dense).Float32s() }

// toRows writes the lanes of a tile as rows, as many as dst has room for.
func toRows(dst []float32, t kernel.Tile, width int) {
	for j := range width {
		for l, v := range t.Row(j)[:min(kernel.Lanes, len(dst)/width)] {
			dst[l*width+j] = v
		}
	}
}

func (e *autodiff) matrix(name string, rows, cols int, values []float32) *g.Node {
	if values == nil {
		values = make([]float32, rows*cols)
	}
	return g.NewMatrix(e.graph, g.Float32, g.WithShape(rows, cols), g.WithName(name),
		g.WithValue(tensor.New(tensor.WithShape(rows, cols), tensor.WithBacking(values))))
}

func (e *autodiff) constant(rows, cols int, at func(i, j int) float64) *g.Node {
	values := make([]float32, rows*cols)
	for k := range values {
		values[k] = float32(at(k/cols, k%cols))
	}
	e.count++
	return e.matrix(fmt.Sprint("constant", e.count), rows, cols, values)
}

func (e *autodiff) ones(rows, cols int) *g.Node {
	return e.constant(rows, cols, func(int, int) float64 { return 1 })
}

// place moves the columns of a matrix left or right into one of the given width.
func (e *autodiff) place(m *g.Node, width, shift int) *g.Node {
	return g.Must(g.Mul(m, e.constant(m.Shape()[1], width, func(i, j int) float64 {
		if j == i+shift {
			return 1
		}
		return 0
	})))
}

// wide lowers n, a scalar or a vector of that width, to the given width.
func (e *autodiff) wide(n *f.Node, width int) *g.Node {
	switch {
	case n.Op == f.OpConst:
		return e.constant(e.batch, width, func(_, j int) float64 { return n.Data[j%n.Width] })
	case n.Width < width:
		return g.Must(g.Mul(e.lower(n), e.ones(1, width)))
	}
	return e.lower(n)
}

var (
	gorgoniaBinary = map[f.Op]func(a, b *g.Node) (*g.Node, error){f.OpAdd: g.Add, f.OpSub: g.Sub, f.OpMul: g.HadamardProd,
		f.OpDiv: g.HadamardDiv}
	gorgoniaUnary = map[f.Op]func(*g.Node) (*g.Node, error){
		f.OpExp: g.Exp, f.OpLog: g.Log, f.OpSin: g.Sin, f.OpCos: g.Cos, f.OpTanh: g.Tanh, f.OpSigmoid: g.Sigmoid,
	}
)

func (e *autodiff) lower(n *f.Node) *g.Node {
	if e.nodes[n] == nil {
		e.nodes[n] = e.build(n)
	}
	return e.nodes[n]
}

func (e *autodiff) build(n *f.Node) *g.Node {
	switch n.Op {
	case f.OpConst:
		return e.wide(n, n.Width)
	case f.OpInput:
		if leaf := e.leaves[n.Name]; e.parameters.Contains(leaf) { // a bias
			return g.Must(g.Mul(e.ones(e.batch, 1), leaf))
		}
		return e.leaves[n.Name]
	case f.OpBroadcast:
		return e.wide(n.Args[0], n.Width)
	case f.OpSum:
		return g.Must(g.Mul(e.lower(n.Args[0]), e.ones(n.Args[0].Width, 1)))
	case f.OpSlice:
		return e.place(e.lower(n.Args[0]), n.Width, -n.Start)
	case f.OpConcat:
		sum, start := e.place(e.lower(n.Args[0]), n.Width, 0), n.Args[0].Width
		for _, a := range n.Args[1:] {
			sum, start = g.Must(g.Add(sum, e.place(e.lower(a), n.Width, start))), start+a.Width
		}
		return sum
	case f.OpMatVec, f.OpVecMat:
		m := e.leaves[n.Args[1].Name]
		if row, col := n.MatrixStrides(); m == nil {
			m = e.constant(n.Args[0].Width, n.Width, func(j, i int) float64 { return n.Args[1].Data[i*row+j*col] })
		} else if n.Op == f.OpMatVec {
			m = g.Must(g.Transpose(m))
		}
		return g.Must(g.Mul(e.lower(n.Args[0]), m))
	}
	if op := gorgoniaBinary[n.Op]; op != nil {
		return g.Must(op(e.wide(n.Args[0], n.Width), e.wide(n.Args[1], n.Width)))
	}
	if op := gorgoniaUnary[n.Op]; op != nil {
		return g.Must(op(e.lower(n.Args[0])))
	}
	args := make(g.Nodes, len(n.Args))
	for k, a := range n.Args {
		args[k] = e.lower(a)
	}
	return g.Must(g.ApplyOp(newFormulaOp(n), args...))
}
