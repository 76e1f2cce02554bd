// Package inference evaluates a model that dbdp has trained: the value u(t, x), its hedge, its
// greeks and the exercise decision, at any t from 0 to the maturity.
//
// It is pure Go and needs no ONNX runtime. Arguments and results are float64, in the problem's own
// coordinates; the arithmetic is float32, as in model.onnx. A Model may be used by many goroutines
// at once. The first call in each step of the time grid prepares that step, and later calls
// allocate nothing.
//
// # Memory
//
// The value of a contract with memory, such as whether a barrier has been hit, depends on more than t and x. Give each
// point its Dim coordinates and then the values of [Model.Inputs], as they are just before any event at t. At t = 0
// they may be left out, and are then those of the start.
//
// # Params that vary
//
// A param under vary is an input too, after any memory, and a Result has the derivative of u by it. Points that end
// before the params get the values that these have under params.
//
// # Failed models
//
// A model whose training failed still loads, so that it can be examined, and its numbers are wrong.
// Ask [Model.Failed] before relying on one. [Model.Uncertainty] and [Model.Notes] say how far a
// sound model can be trusted.
package inference

import (
	"io/fs"
	"slices"
	"sync"
	"sync/atomic"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/modeldir"
	"github.com/deepbackward/dbdp/internal/surface"
)

// Model is a trained solution.
type Model struct {
	surface    *surface.Surface
	thresholds []float32
	extras     []Input

	uncertainty *float64
	notes       []string
	failure     string

	// Formulas of t, x and a direction, which the programs take in this order.
	inputs                   []*f.Node
	value, all, gamma, theta query

	workers sync.Pool // of *worker
}

// Load reads the model in a directory. It verifies every file, and its error names the one that is
// missing, truncated or altered. The directory is not needed afterwards.
//
// A model that training marked failed loads without an error: ask [Model.Failed].
func Load(dir string) (*Model, error) { return newModel(modeldir.OpenPath(dir)) }

// LoadFS is Load for the model at the root of fsys. Use fs.Sub to reach one in an embed.FS.
func LoadFS(fsys fs.FS) (*Model, error) { return newModel(modeldir.Open(fsys)) }

func newModel(dir *modeldir.Dir, err error) (*Model, error) {
	if err != nil {
		return nil, err
	}
	s := dir.Surface
	t, x, direction := f.Input("t", 1), f.Input("x", s.Width()), f.Input("a direction", s.Dim) // no stored name has a space
	m := &Model{surface: s, thresholds: s.Thresholds(), extras: extraInputs(s), inputs: []*f.Node{t, x, direction}}
	m.uncertainty, m.notes = dir.Manifest.Uncertainty, dir.Manifest.Notes
	if dir.Manifest.Failed {
		m.failure = modeldir.WhyFailed(dir.Manifest.Failure)
	}
	m.value = m.newQuery(func() []*f.Node { return []*f.Node{s.U} })
	m.all = m.newQuery(s.OutputFormulas)
	m.gamma = m.newQuery(func() []*f.Node { return []*f.Node{f.Dot(s.Delta, direction).Gradient(x)} })
	m.theta = m.newQuery(func() []*f.Node { return []*f.Node{s.U.Gradient(t), s.Exercise} })
	m.workers.New = func() any { return newWorker(s.Dim, m.extras) }
	return m, nil
}

// Dim is the number of coordinates of x.
func (m *Model) Dim() int { return m.surface.Dim }

// Names is nil, or has the problem's name for each coordinate.
func (m *Model) Names() []string { return slices.Clone(m.surface.Names) }

// Takes names the events whose decisions a Result has in Take: those that have a name, and a party to choose them.
func (m *Model) Takes() []string { return slices.Clone(m.surface.Takes) }

// Maturity is T, the last time at which the model can be evaluated.
func (m *Model) Maturity() float64 { return m.surface.Times[len(m.surface.Rows)] }

// Times returns a copy of the time grid, from 0 to the maturity.
func (m *Model) Times() []float64 { return slices.Clone(m.surface.Times) }

// Failed reports whether training found the model wrong. Its numbers must then not be relied on.
func (m *Model) Failed() bool { return m.failure != "" }

// Failure is why the model Failed, or "" if it did not.
func (m *Model) Failure() string { return m.failure }

// Uncertainty returns an absolute figure that is meant to cover the error of u(0, x0) 19 times in 20.
// It says nothing of other points. Ok is false if training made no estimate.
func (m *Model) Uncertainty() (uncertainty float64, ok bool) {
	if m.uncertainty == nil {
		return 0, false
	}
	return *m.uncertainty, true
}

// Notes returns a copy of what training wants a user of the model to know, such as what it cannot answer.
func (m *Model) Notes() []string { return slices.Clone(m.notes) }

// query is a set of outputs, with a program for each interval of the grid that it was asked in.
type query struct {
	outputs  func() []*f.Node
	programs []atomic.Pointer[f.Program]
}

func (m *Model) newQuery(outputs func() []*f.Node) query {
	return query{sync.OnceValue(outputs), make([]atomic.Pointer[f.Program], len(m.surface.Rows))}
}

// program binds an interval's parameters, which folds away the branches that it cannot take.
// Goroutines that race here compile equal programs.
func (m *Model) program(q *query, interval int) *f.Program {
	p := q.programs[interval].Load()
	if p == nil {
		p = f.Compile(m.inputs, m.surface.Bindings(interval).Apply(q.outputs()...)...)
		q.programs[interval].Store(p)
	}
	return p
}
