package lower

import "github.com/deepbackward/dbdp/internal/onnx"

// maxRadix trades the passes of sort, each of a few nodes, against the flags that a pass makes for each key.
const maxRadix = 16

// sort returns the order of n keys below limit, and the keys in that order. It is a radix sort, since
// TensorRT's TopK stops at 3,839 elements. A pass flags each key under its digit, in a matrix with a
// row for each digit; the flags, read row by row, are the keys in the order of that digit.
func (g *graph) sort(keys, n string, limit int) (order, sorted string) {
	passes, radix := digitsFor(limit)
	digits := make([]int, radix)
	for k := range digits {
		digits[k] = k
	}
	column := g.constant(onnx.Int64, intData(digits...), radix, 1)
	sorted = keys
	for pass := range passes {
		digitOf := make([]int, limit)
		for key := range digitOf {
			digitOf[key] = key / power(radix, pass) % radix
		}
		flags := g.op("Equal", column, g.op("Gather", g.ints(digitOf...), sorted))
		moves := g.op("Gather", g.coordinates(flags), g.scalar(1))
		moves = g.op("Slice", moves, g.ints(0), n) // all of them, but now a runtime knows how many
		sorted = g.op("Gather", sorted, moves)
		if pass == 0 {
			order = moves
		} else {
			order = g.op("Gather", order, moves)
		}
	}
	return order, sorted
}

// digitsFor returns the fewest digits that can write every number below limit, and their least radix.
func digitsFor(limit int) (digits, radix int) {
	digits, radix = 1, 1
	for power(maxRadix, digits) < limit {
		digits++
	}
	for power(radix, digits) < limit {
		radix++
	}
	return digits, radix
}

func power(base, exponent int) int {
	product := 1
	for range exponent {
		product *= base
	}
	return product
}
