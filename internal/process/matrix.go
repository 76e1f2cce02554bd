package process

import f "github.com/deepbackward/dbdp/internal/formula"

// matrix is a small one whose entries are scalar formulas. Those that are constants fold away, so a matrix with many
// zeros costs little.
type matrix [][]*f.Node

func newMatrix(rows, columns int, entry func(j, k int) *f.Node) matrix {
	out := make(matrix, rows)
	for j := range out {
		for k := range columns {
			out[j] = append(out[j], entry(j, k))
		}
	}
	return out
}

// column is the first n elements of a vector.
func column(v *f.Node, n int) matrix {
	return newMatrix(n, 1, func(j, _ int) *f.Node { return f.Slice(v, j, 1) })
}

// diagonalMatrix has one number all along its diagonal.
func diagonalMatrix(n int, value float64) matrix {
	return newMatrix(n, n, func(j, k int) *f.Node {
		if j == k {
			return f.Const(value)
		}
		return f.Const(0)
	})
}

func (a matrix) plus(b matrix) matrix {
	return newMatrix(len(a), len(a[0]), func(j, k int) *f.Node { return f.Add(a[j][k], b[j][k]) })
}

func (a matrix) scaled(c float64) matrix {
	return newMatrix(len(a), len(a[0]), func(j, k int) *f.Node { return f.Scale(c, a[j][k]) })
}

func (a matrix) transposed() matrix {
	return newMatrix(len(a[0]), len(a), func(j, k int) *f.Node { return a[k][j] })
}

func (a matrix) times(b matrix) matrix {
	return newMatrix(len(a), len(b[0]), func(j, k int) *f.Node {
		total := f.Const(0)
		for l := range b {
			total = f.Add(total, f.Mul(a[j][l], b[l][k]))
		}
		return total
	})
}

// flat has the entries row by row.
func (a matrix) flat() *f.Node {
	var entries []*f.Node
	for _, row := range a {
		entries = append(entries, row...)
	}
	return f.Concat(entries...)
}

// cholesky returns an L with LLᵀ = a that is lower triangular if the coordinates are taken in the given order. A
// coordinate that the earlier ones explain gets a column of zeros.
func (a matrix) cholesky(order []int) matrix {
	const explained = 1e-6 // the share of a variance that float32 may leave by rounding
	root := diagonalMatrix(len(a), 0)
	for place, k := range order {
		rest := func(j int) *f.Node { return f.Sub(a[j][k], matrix{root[j]}.times(matrix{root[k]}.transposed())[0][0]) }
		own := rest(k)
		hasOwn := f.Less(f.Scale(explained, f.Apply(f.OpAbs, a[k][k])), own)
		pivot := f.Sqrt(f.Where(hasOwn, own, f.Const(1)))
		for _, j := range order[place+1:] {
			root[j][k] = f.Where(hasOwn, f.Div(rest(j), pivot), f.Const(0))
		}
		root[k][k] = f.Mul(hasOwn, pivot)
	}
	return root
}
