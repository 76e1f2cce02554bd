package process

import f "github.com/deepbackward/dbdp/internal/formula"

// decays returns the functions φ₁, φ₂ and φ₃ of a, in which a linear pull enters an exact step:
//
//	φ₁ = (eᵃ − 1)/a,   φ₂ = (φ₁ − 1)/a,   φ₃ = (φ₂ − ½)/a.
//
// φ₁ is the mean of exp over [0, a]. Near 0 these differences would lose every digit, so there they come
// from the series of φ₃.
func decays(a *f.Node) (first, second, third *f.Node) {
	const near, terms = 0.5, 11 // the series then has the precision of float64
	one, half := f.Const(1), f.Const(0.5)
	isNear := f.Less(f.Apply(f.OpAbs, a), f.Const(near))
	small, large := f.Where(isNear, a, f.Const(0)), f.Where(isNear, one, a)

	third = one
	for k := terms; k > 0; k-- {
		third = f.Add(one, f.Mul(f.Scale(1/float64(k+3), small), third))
	}
	third = f.Scale(1.0/6, third)
	second = f.Add(half, f.Mul(small, third))
	first = f.Add(one, f.Mul(small, second))

	farFirst := f.Div(f.Sub(f.Exp(large), one), large)
	farSecond := f.Div(f.Sub(farFirst, one), large)
	farThird := f.Div(f.Sub(farSecond, half), large)
	return f.Where(isNear, first, farFirst), f.Where(isNear, second, farSecond), f.Where(isNear, third, farThird)
}

// meanDecay is (eᵃ − 1)/a, the mean of exp over [0, a].
func meanDecay(a *f.Node) *f.Node {
	first, _, _ := decays(a)
	return first
}
