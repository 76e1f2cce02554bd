package lower

import (
	"math"
	"math/bits"
	"slices"

	"github.com/deepbackward/dbdp/internal/onnx"
)

// blocks is an arrangement of a batch's rows in B blocks of m, each within one interval of the time
// grid. A block can then share one copy of its interval's weights, and a row costs the same however
// many steps there are. Its fields are values of the graph.
type blocks struct {
	source   string // [B, m]: the row in each place; a place left over repeats some other row
	interval string // [B, 1]
	place    string // [n]: where each row is, counting through the blocks
}

// intervals is surface.Interval for each element of t, by binary search. NaN falls in the first.
func (g *graph) intervals(t string, thresholds []float32) string {
	levels := max(1, bits.Len(uint(len(thresholds))))
	padded := slices.Concat(thresholds, slices.Repeat([]float32{float32(math.Inf(1))}, 1<<levels))
	var found string // the leading bits of the interval
	for level := range levels {
		stride := 1 << (levels - level)
		middles := make([]float32, 1<<level)
		for k := range middles {
			middles[k] = padded[k*stride+stride/2-1]
		}
		middle := g.floats(middles, len(middles))
		if level == 0 {
			found = g.cast(g.op("LessOrEqual", middle, t), onnx.Int64)
			continue
		}
		bit := g.cast(g.op("LessOrEqual", g.op("Gather", middle, found), t), onnx.Int64)
		found = g.op("Add", g.op("Mul", found, g.ints(2)), bit)
	}
	return g.op("Min", found, g.ints(len(thresholds)))
}

// arrange sorts n > 0 rows by their interval, which is below steps, and cuts each interval's run into blocks.
//
// With k distinct intervals a block has ⌈n/(3k − 2)⌉ places. One t is then one block with no padding.
// In any case there are fewer than 4k blocks, and under half as many places left over as rows.
//
// Rows are counted in integers throughout. That rules out CumSum, which TensorRT has for floats only:
// in float32 it would miscount a batch of over 2²⁴ rows.
func (g *graph) arrange(intervals, n string, steps int) blocks {
	zero, one := g.ints(0), g.ints(1)
	order, sorted := g.sort(intervals, n, steps)
	position := g.count(n)

	previous := g.op("Slice", g.concat(0, g.ints(-1), sorted), zero, n)
	runStarts := g.find(g.op("Less", previous, sorted))
	runIntervals := g.op("Gather", sorted, runStarts)
	startOfInterval := g.op("ScatterElements", g.ints(make([]int, steps)...), runIntervals, runStarts)
	rank := g.op("Sub", position, g.op("Gather", startOfInterval, sorted))

	parts := g.op("Sub", g.op("Mul", g.known(g.op("Shape", runStarts)), g.ints(3)), g.ints(2))
	lastRow := g.op("Sub", g.known(n), one)
	size := g.op("Add", g.op("Div", lastRow, parts), one)
	within := g.op("Mod", rank, size)
	blockStarts := g.find(g.op("Equal", within, zero))

	// Where a scatter starts from sorted, that only gives it a length: no element left over is read.
	blockAt := g.op("ScatterElements", sorted, blockStarts, g.count(g.op("Shape", blockStarts)))
	block := g.op("Gather", blockAt, g.op("Sub", position, within))

	starts := g.reshape(blockStarts, -1, 1)
	return blocks{
		source:   g.op("Gather", order, g.op("Min", g.op("Add", starts, g.count(size)), lastRow)),
		interval: g.op("Gather", sorted, starts),
		place:    g.op("ScatterElements", sorted, order, g.op("Add", g.op("Mul", block, size), within)),
	}
}

// known is a size as a number. tract holds a size as a symbol, which it can neither divide by nor take
// a remainder by, and a cast to int32 is what makes it put in the value.
func (g *graph) known(size string) string { return g.cast(g.cast(size, onnx.Int32), onnx.Int64) }

// find returns the positions at which a vector of flags is true.
func (g *graph) find(flags string) string { return g.reshape(g.coordinates(flags), -1) }

// coordinates has a column for each flag that is true. TensorRT has NonZero for floats only.
func (g *graph) coordinates(flags string) string { return g.op("NonZero", g.cast(flags, onnx.Float)) }

// count is 0, 1, …, n − 1, for an n of shape [1].
func (g *graph) count(n string) string {
	return g.op("Range", g.scalar(0), g.op("Gather", n, g.scalar(0)), g.scalar(1))
}
