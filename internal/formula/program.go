package formula

import "github.com/deepbackward/dbdp/internal/kernel"

// Program evaluates formulas in float32, a tile of points at a time. Goroutines may share one.
type Program struct {
	code      []instruction
	outputs   []place
	constants []float32
	rows      int // of scratch
	callSize  int
}

// Areas other than these are the inputs, by their index.
const (
	scratchArea  = -1
	constantArea = -2
)

// place is where a node's rows lie.
type place struct {
	area, row, width int
	repeat           bool
}

type instruction struct {
	op     Op
	fused  bool // a·b + c
	dst    place
	args   []place
	start  int
	matrix kernel.Matrix
	call   *Func
}

// Machine is the memory that one goroutine runs programs in. The zero value is ready. It allocates
// only when a program needs more than any before it.
type Machine struct {
	scratch   []float32
	constants []float32
	inputs    []kernel.Tile
	outputs   []kernel.Tile
	call      []float64
}

// kernelOp holds kernel.Copy, the zero value, for the operations that have no kernel of their own.
var kernelOp = [numOps]kernel.Op{
	OpAdd: kernel.Add, OpSub: kernel.Sub, OpMul: kernel.Mul, OpDiv: kernel.Div, OpMax: kernel.Max, OpMin: kernel.Min,
	OpLess: kernel.Less, OpLessEq: kernel.LessEq, OpEqual: kernel.Equal, OpWhere: kernel.Select,
	OpAbs: kernel.Abs, OpSqrt: kernel.Sqrt, OpExp: kernel.Exp, OpLog: kernel.Log, OpSin: kernel.Sin, OpCos: kernel.Cos,
	OpTanh: kernel.Tanh, OpSigmoid: kernel.Sigmoid,
}

// Run evaluates p on inputs, in the order given to Compile. The results are read-only, and valid
// until the machine runs again.
func (m *Machine) Run(p *Program, inputs ...kernel.Tile) []kernel.Tile {
	if len(m.scratch) < p.rows*kernel.Lanes {
		m.scratch = kernel.Alloc(p.rows * kernel.Lanes)
	}
	if len(m.call) < p.callSize {
		m.call = make([]float64, p.callSize)
	}
	m.constants, m.inputs = p.constants, append(m.inputs[:0], inputs...)
	for i := range p.code {
		m.execute(&p.code[i])
	}
	m.outputs = m.outputs[:0]
	for _, out := range p.outputs {
		m.outputs = append(m.outputs, m.tile(out))
	}
	return m.outputs
}

func (m *Machine) tile(p place) kernel.Tile {
	var t kernel.Tile
	switch p.area {
	case scratchArea:
		t = kernel.Tile{Data: m.scratch[p.row*kernel.Lanes:], Stride: kernel.Lanes}
	case constantArea:
		t = kernel.Tile{Data: m.constants[p.row*kernel.Lanes:], Stride: kernel.Lanes}
	default:
		t = m.inputs[p.area]
	}
	if p.repeat {
		t.Stride = 0
	}
	return t
}

func (m *Machine) execute(in *instruction) {
	dst, width, last := m.tile(in.dst), in.dst.width, len(in.args)-1
	a := m.tile(in.args[0])
	switch {
	case in.fused:
		kernel.Apply3(kernel.MulAdd, width, dst, a, m.tile(in.args[1]), m.tile(in.args[2]))
	case kernelOp[in.op] != kernel.Copy:
		kernel.Apply3(kernelOp[in.op], width, dst, a, m.tile(in.args[min(1, last)]), m.tile(in.args[last]))
	case in.op.Elementwise():
		b := m.tile(in.args[last])
		for r := range width {
			out, x, y := dst.Row(r), a.Row(r), b.Row(r)
			for l := range out {
				out[l] = float32(in.op.scalar(float64(x[l]), float64(y[l]), 0))
			}
		}
	case in.op == OpCall:
		m.callGo(in, dst)
	case in.op == OpSlice || in.op == OpBroadcast:
		kernel.Apply1(kernel.Copy, width, dst, a.From(in.start))
	case in.op == OpConcat:
		row := 0
		for _, part := range in.args {
			kernel.Apply1(kernel.Copy, part.width, dst.From(row), m.tile(part))
			row += part.width
		}
	case in.op == OpMatVec || in.op == OpVecMat:
		kernel.Gemm(dst, in.matrix, a, width, kernel.Lanes, in.args[0].width, false)
	default: // a reduction
		kernel.Apply1(kernel.Copy, 1, dst, a)
		kernel.Apply2(kernelOp[in.op.folded()], in.args[0].width-1, dst, dst, a.From(1))
	}
}

func (m *Machine) callGo(in *instruction, dst kernel.Tile) {
	for l := range kernel.Lanes {
		args := m.call[:0]
		for _, p := range in.args {
			t := m.tile(p)
			for r := range p.width {
				args = append(args, float64(t.Data[r*t.Stride+l]))
			}
		}
		out := m.call[len(args):][:in.dst.width]
		clear(out)
		in.call.Eval(args, out, m.call[len(args)+len(out):])
		for r, v := range out {
			dst.Data[r*dst.Stride+l] = float32(v)
		}
	}
}
