package export

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/surface"
)

const (
	vectorCount = 24

	// tolerance is the error allowed in a test vector, relative to the largest u, z or delta in the region.
	tolerance = 2e-4

	// nudge is a relative change of x a few times larger than the rounding in a float32 runtime.
	nudge = 2e-6
)

// vector is a point, and the outputs u, z, delta, exercise and in_region there.
type vector struct {
	t       float32
	x       []float32
	inputs  f.Values // t, and the parameters of its interval
	outputs [5][]float64
}

// testVectors returns a table that any runtime should reproduce. Its answers come from the formulas
// in float64, so they owe nothing to the graph or to the CPU's kernels.
func testVectors(s *surface.Surface, eq *equation.Equation) []byte {
	all := f.Concat(s.U, s.Z, s.Delta, s.Exercise, s.InRegion)
	var vectors []vector
	for _, v := range samplePoints(s.Times, eq) {
		v.inputs = f.Values{"t": {float64(v.t)}}
		for name, value := range s.Bindings(surface.Interval(s.Thresholds(), v.t)) {
			v.inputs[name] = value.Data
		}
		v.outputs = v.evaluate(all, 0)
		if !slices.ContainsFunc(slices.Concat(v.outputs[:]...), func(y float64) bool { return !(math.Abs(y) <= math.MaxFloat32) }) {
			vectors = append(vectors, v)
		}
	}
	numbered := func(name string) (columns string) {
		for j := range s.Dim {
			columns += fmt.Sprint(",", name, j+1)
		}
		return columns
	}
	out := []byte("t" + numbered("x") + ",u" + numbered("z") + numbered("delta") + ",exercise,in_region,u_tolerance,z_tolerance,delta_tolerance\n")
	inside := slices.DeleteFunc(slices.Clone(vectors), func(v vector) bool { return v.outputs[4][0] == 0 })
	for _, v := range vectors {
		var allowed [5]float64 // the flags have to be equal
		for k := range 3 {
			allowed[k] = tolerance * max(largest(k, inside...), largest(k, v), 1e-30)
		}

		// On a kink or the exercise boundary, rounding would pick the answer.
		if v.agrees(v.evaluate(all, nudge), allowed) && v.agrees(v.evaluate(all, -nudge), allowed) {
			out = v.appendRow(out, allowed)
		}
	}
	return out
}

// samplePoints starts at (0, x0). Grid times from 0 to T then alternate with times between them, and
// two points stray from the region.
func samplePoints(times []float64, eq *equation.Equation) []vector {
	random, steps := rand.NewPCG(1, 2), len(times)-1
	uniform := func() float64 { return float64(random.Uint64()>>11) / (1 << 53) }
	points := []vector{{x: f.Narrow(eq.X0)}}
	for k := 1; k < vectorCount; k++ {
		v := vector{t: float32(uniform() * times[steps])}
		if k%2 == 0 {
			v.t = float32(times[k*steps/(vectorCount-2)])
		}
		for j, low := range eq.Low {
			share := uniform()
			if k%12 == 11 {
				share += float64(k / 3)
			}
			v.x = append(v.x, float32(low+share*(eq.High[j]-low)))
		}
		points = append(points, v)
	}
	return points
}

// evaluate computes the outputs, which all concatenates, with x changed by the given share.
func (v vector) evaluate(all *f.Node, change float64) [5][]float64 {
	v.inputs["x"] = nil
	for _, x := range v.x {
		v.inputs["x"] = append(v.inputs["x"], float64(x)*(1+change))
	}
	y, d := all.Eval(v.inputs), len(v.x)
	return [5][]float64{y[:1], y[1 : 1+d], y[1+d : 1+2*d], y[1+2*d : 2+2*d], y[2+2*d:]}
}

// largest is the greatest magnitude in output k.
func largest(k int, vectors ...vector) (size float64) {
	for _, v := range vectors {
		size = max(size, slices.Max(v.outputs[k]), -slices.Min(v.outputs[k]))
	}
	return size
}

func (v vector) agrees(other [5][]float64, allowed [5]float64) bool {
	for k, values := range v.outputs {
		if !slices.EqualFunc(values, other[k], func(a, b float64) bool { return math.Abs(a-b) <= allowed[k] }) {
			return false
		}
	}
	return true
}

func (v vector) appendRow(out []byte, allowed [5]float64) []byte {
	for _, y := range slices.Concat([]float32{v.t}, v.x, f.Narrow(slices.Concat(v.outputs[:3]...))) {
		out = append(strconv.AppendFloat(out, float64(y), 'g', -1, 32), ',')
	}
	return fmt.Appendf(out, "%t,%t,%.1e,%.1e,%.1e\n", v.outputs[3][0] != 0, v.outputs[4][0] != 0, allowed[0], allowed[1], allowed[2])
}
