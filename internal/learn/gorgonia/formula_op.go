package gorgonia

import (
	"fmt"
	"hash"
	"hash/fnv"
	"slices"

	"github.com/chewxy/hm"
	g "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
)

// formulaOp is a gorgonia operation for what gorgonia lacks or, as at a kink, defines otherwise:
// choices, comparisons, roots and Go functions. Its value and its derivative come from package formula.
type formulaOp struct {
	result  *f.Node
	inputs  []*f.Node
	program *f.Program
}

// newFormulaOp wraps the operation of n.
func newFormulaOp(n *f.Node) *formulaOp {
	inputs := make([]*f.Node, len(n.Args))
	for k, a := range n.Args {
		inputs[k] = f.Input(fmt.Sprint(k), a.Width)
	}
	return compileFormulaOp(n.On(inputs...), inputs)
}

func compileFormulaOp(result *f.Node, inputs []*f.Node) *formulaOp {
	return &formulaOp{result, inputs, f.Compile(inputs, result)}
}

func (op *formulaOp) Arity() int            { return len(op.inputs) }
func (op *formulaOp) ReturnsPtr() bool      { return false }
func (op *formulaOp) CallsExtern() bool     { return false }
func (op *formulaOp) OverwritesInput() int  { return -1 }
func (op *formulaOp) String() string        { return fmt.Sprintf("%v@%p", op.result.Op, op) }
func (op *formulaOp) WriteHash(h hash.Hash) { fmt.Fprint(h, op) }

func (op *formulaOp) Hashcode() uint32 {
	h := fnv.New32a()
	op.WriteHash(h)
	return h.Sum32()
}

func (op *formulaOp) Type() hm.Type {
	return hm.NewFnType(slices.Repeat([]hm.Type{g.TensorType{Dims: 2, Of: g.Float32}}, len(op.inputs)+1)...)
}

func (op *formulaOp) InferShape(inputs ...g.DimSizer) (tensor.Shape, error) {
	rows, err := inputs[0].DimSize(0)
	return tensor.Shape{rows, op.result.Width}, err
}

func (op *formulaOp) Do(values ...g.Value) (g.Value, error) {
	rows, width := values[0].Shape()[0], op.result.Width
	out, tiles := make([]float32, rows*width), make([]kernel.Tile, len(values))
	for k, in := range op.inputs {
		tiles[k] = kernel.NewTile(in.Width)
	}
	var machine f.Machine
	for first := 0; first < rows; first += kernel.Lanes {
		for k, in := range op.inputs {
			for i, v := range contents(values[k])[first*in.Width : min(first+kernel.Lanes, rows)*in.Width] {
				tiles[k].Row(i % in.Width)[i/in.Width] = v
			}
		}
		toRows(out[first*width:], machine.Run(op.program, tiles...)[0], width)
	}
	return tensor.New(tensor.WithShape(rows, width), tensor.WithBacking(out)), nil
}

func (op *formulaOp) DiffWRT(inputs int) []bool { return slices.Repeat([]bool{true}, inputs) }

func (op *formulaOp) SymDiff(inputs g.Nodes, _, adjoint *g.Node) (g.Nodes, error) {
	bar := f.Input("adjoint", op.result.Width)
	var out g.Nodes
	for k, pulled := range f.Dot(bar, op.result).Gradients(op.inputs...) {
		back := compileFormulaOp(f.Broadcast(pulled, op.inputs[k].Width), append(slices.Clone(op.inputs), bar))
		node, err := g.ApplyOp(back, append(slices.Clone(inputs), adjoint)...)
		if err != nil {
			return nil, err
		}
		out = append(out, node)
	}
	return out, nil
}
