// Package kernel holds the float32 arithmetic that training and inference spend their time in.
//
// Data is feature-major: a tile has one row per feature and one lane per path. Each routine has a
// pure-Go twin, which defines it, and generated AVX2, AVX-512 and NEON versions. The widest that
// the CPU has is chosen at start. The wrappers in this file check bounds; the assembly does not.
package kernel

import "slices"

//go:generate go run -C gen . -out ../kernel_amd64.s -stubs ../stubs_amd64.go -pkg kernel

// Lanes is the number of paths in a tile.
const Lanes = 64

// Pad rounds n up to a whole number of the widest vectors.
func Pad(n int) int { return (n + 15) &^ 15 }

// Tile is a view of rows of Lanes values. A stride of 0 repeats one row.
type Tile struct {
	Data   []float32
	Stride int
}

// NewTile allocates a zeroed tile. Its rows are padded as Transpose needs.
func NewTile(rows int) Tile { return Tile{Alloc(Pad(rows) * Lanes), Lanes} }

// Row returns row r.
func (t Tile) Row(r int) []float32 { return t.Data[r*t.Stride:][:Lanes] }

// From returns the view that starts at row r.
func (t Tile) From(r int) Tile { return Tile{t.Data[r*t.Stride:], t.Stride} }

// Repeat returns the view in which every row is row r.
func (t Tile) Repeat(r int) Tile { return Tile{t.Row(r), 0} }

// Fill sets every lane of row r to v.
func (t Tile) Fill(r int, v float32) {
	row := t.Row(r)
	for i := 0; i < Lanes; i += 8 {
		*(*[8]float32)(row[i:]) = [8]float32{v, v, v, v, v, v, v, v}
	}
}

// Matrix is a view with element (i, j) at Data[i*Row+j*Col].
type Matrix struct {
	Data     []float32
	Row, Col int
}

// T returns the transposed view.
func (m Matrix) T() Matrix { return Matrix{m.Data, m.Col, m.Row} }

// Op is an elementwise operation on up to three operands a, b and c.
type Op int

// The elementwise operations. Comparisons give 1 or 0. All others but Select pass NaN on.
const (
	Copy Op = iota
	Add
	Sub
	Mul
	Div
	Max
	Min
	Less
	LessEq
	Equal
	Select // b where a ≠ 0, else c
	MulAdd // a·b + c
	Abs
	Sqrt
	Exp
	Log
	Sin
	Cos
	Tanh
	Sigmoid
	ReLU
	ELU

	// a·φ′ for an activation φ whose output is b.
	TanhSlope
	SigmoidSlope
	ReLUSlope
	ELUSlope

	// a·b·φ″/φ′ for an activation φ whose output is c.
	TanhCurve
	SigmoidCurve
	ReLUCurve
	ELUCurve

	numOps
)

type applyFunc = func(dst, a, b, c *float32, rows, ds, as, bs, cs int)

// isa is one implementation of every routine. It has either apply or direct.
type isa struct {
	name      string
	apply     func(op Op, rows int, dst, a, b, c Tile)
	direct    *[numOps]applyFunc
	gemm      func(c Tile, a Matrix, b Tile, m, n, k int, add bool)
	transpose func(dst, src Tile, rows int)
	uniform   func(dst Tile, quads int, key Key, first uint32)
	gaussian  func(dst Tile, pairs int)
	adam      func(w, g, m, v []float32, h *AdamStep)
}

var (
	supported = append(accelerated(), portable)
	active    = supported[0]
)

// Supported names the implementations that this CPU can run, fastest first.
func Supported() []string {
	names := make([]string, len(supported))
	for i := range supported {
		names[i] = supported[i].name
	}
	return names
}

// Use switches to one of the Supported implementations, for tests and benchmarks, and returns the
// function that switches back. No routine may be running.
func Use(name string) (restore func()) {
	before := active
	active = supported[slices.Index(Supported(), name)]
	return func() { active = before }
}

// need panics unless t holds the given rows and columns.
func (t Tile) need(rows, cols int) { _ = t.Data[(rows-1)*t.Stride+cols-1] }

// Apply1 sets dst to op(a) on rows rows. Here and in Apply2 and Apply3, dst may be an operand, and
// rows are done in order, so that a dst of stride 0 accumulates.
func Apply1(op Op, rows int, dst, a Tile) { Apply3(op, rows, dst, a, a, a) }

// Apply2 sets dst to op(a, b).
func Apply2(op Op, rows int, dst, a, b Tile) { Apply3(op, rows, dst, a, b, b) }

// Apply3 sets dst to op(a, b, c).
func Apply3(op Op, rows int, dst, a, b, c Tile) {
	if rows <= 0 {
		return
	}
	dst.need(rows, Lanes)
	a.need(rows, Lanes)
	b.need(rows, Lanes)
	c.need(rows, Lanes)
	if active.direct == nil {
		active.apply(op, rows, dst, a, b, c)
		return
	}
	active.direct[op](&dst.Data[0], &a.Data[0], &b.Data[0], &c.Data[0], rows, dst.Stride, a.Stride, b.Stride, c.Stride)
}

// Gemm sets the m×n matrix c to a·b, or adds a·b to it; a is m×k and b is k×n, and no size is 0.
// The rows of b and c hold Pad(n) values; the padding of c may get the product with that of b.
func Gemm(c Tile, a Matrix, b Tile, m, n, k int, add bool) {
	c.need(m, Pad(n))
	b.need(k, Pad(n))
	_ = a.Data[(m-1)*a.Row+(k-1)*a.Col]
	active.gemm(c, a, b, m, n, k, add)
}

// Transpose writes lane l of row r of src to column r of row l of dst, for r < Pad(rows).
func Transpose(dst, src Tile, rows int) {
	rows = Pad(rows)
	src.need(rows, Lanes)
	dst.need(Lanes, rows)
	active.transpose(dst, src, rows)
}

// Key names a random stream.
type Key [4]uint32

// RandomRows is the number of rows that Uniform and Normal overwrite when asked for rows.
func RandomRows(rows int) int { return (rows + 3) &^ 3 }

// Uniform fills dst with numbers in (0, 1). Lane l of row r depends on key, first+l and r alone.
func Uniform(dst Tile, rows int, key *Key, first uint32) {
	rows = RandomRows(rows)
	dst.need(rows, Lanes)
	active.uniform(dst, rows/4, *key, first)
}

// Normal is Uniform for standard normal numbers.
func Normal(dst Tile, rows int, key *Key, first uint32) {
	Uniform(dst, rows, key, first)
	active.gaussian(dst, (rows+1)/2)
}

// AdamStep holds the coefficients of one Adam update. Rate includes the bias corrections, and
// Scale multiplies the gradient.
type AdamStep struct{ Rate, Beta1, Beta2, Epsilon, Scale float32 }

// Adam updates the weights w and the moments m and v from the gradient g. All four have one
// length, a multiple of Lanes.
func Adam(w, g, m, v []float32, h *AdamStep) {
	n := len(w) / Lanes * Lanes
	active.adam(w[:n], g[:n], m[:n], v[:n], h)
}

// TilesFor is the number of tiles that hold the given number of points.
func TilesFor(points int) int { return (points + Lanes - 1) / Lanes }
