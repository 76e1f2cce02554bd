package ansatz

import (
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// Tail makes U = Unit·log(1 + exp(level + spread·output)), which can be right over many powers of ten.
type Tail struct {
	Unit  float64 `json:"unit"`  // has the sign of u
	Start float64 `json:"start"` // about U/Unit at (0, x0)
	Least float64 `json:"least"` // the smallest U/Unit that the fit resolves

	// Heavy makes U = Unit·exp(level + spread·output), for a U that also goes far above its Unit.
	Heavy bool `json:"heavy,omitempty"`
}

// NewTail is for a u of the given sign, whose payments have the given mean and, on the paths that make that
// mean, the given typical size.
func NewTail(sign int, mean, typical float64, heavy bool) *Tail {
	const deepest = 1e-15 // of the typical payment: float32 ends not far below the square of this
	start := mean / typical
	return &Tail{
		Unit:  float64(sign) * typical,
		Start: max(start, deepest/tuning.TailResolution),
		Least: max(tuning.TailResolution*start, deepest),
		Heavy: heavy,
	}
}

// InUnits is a value in units of the typical payment, in which u is positive.
func (t *Tail) InUnits(u *f.Node) *f.Node { return f.Scale(1/t.Unit, u) }

// link takes the scaled output of the network to u.
func (a *Ansatz) link(out *f.Node) *f.Node {
	const lowest, highest = -40, 25 // of an exponent, so that float32 holds the square of the result
	switch {
	case a.Tail == nil:
		return out
	case a.Tail.Heavy:
		return f.Scale(a.Tail.Unit, f.Exp(f.Max(f.Min(out, f.Const(highest)), f.Const(lowest))))
	}
	return f.Scale(a.Tail.Unit, exactSoftplus(out))
}

// exactSoftplus is log(1 + eᵃ), with a small relative error in float32 even where it is tiny.
func exactSoftplus(a *f.Node) *f.Node {
	const lowest, small = -40, 0.03
	zero := f.Const(0)
	down := f.Where(f.Less(zero, a), f.Scale(-1, a), a)         // −|a|, with a slope at 0 that suits Max
	e := f.Exp(f.Max(f.Min(down, f.Const(1)), f.Const(lowest))) // the Min never binds; it lets export prove e finite
	series := zero
	for k := 5.0; k > 0; k-- {
		series = f.Mul(e, f.Sub(f.Const(1/k), series))
	}
	return f.Add(f.Max(a, zero), f.Where(f.Less(e, f.Const(small)), series, f.Log(f.Add(f.Const(1), e))))
}
