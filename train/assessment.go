package train

import (
	"fmt"
	"math"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/selftest"
	"github.com/deepbackward/dbdp/internal/surface"
)

// assessment is what the closing test says about the value that a model gives at (0, x0).
type assessment struct {
	selftest.Result
	exported float64
	order    float64 // of the error in the time step
}

// startValue is u(0, x0) as a user will get it.
func startValue(eq *equation.Equation, s *surface.Surface) float64 {
	return s.U.With(s.Bindings(0)).Eval(f.Values{"t": {0}, "x": eq.X0})[0]
}

// gap is the estimate of the true value, less the exported one.
func (a *assessment) gap() float64 { return a.Value + a.Fit + a.Time + a.Rounding - a.exported }

func (a *assessment) se() float64 { return math.Hypot(a.FitSE, a.TimeSE) }

// proven is the part of the gap that the noise of the test cannot explain.
func (a *assessment) proven() float64 { return max(math.Abs(a.gap())-2.5*a.se(), 0) }

// uncertainty is the gap and a quarter of it again, for what the test's linearisation misses. To that come
// two standard errors, half of an extrapolation that may not have reached its order, and the rounding of
// float32. It is infinite if the test met a number that is not finite.
func (a *assessment) uncertainty() float64 {
	if u := 1.25*math.Abs(a.gap()) + 2*a.se() + math.Abs(a.Time)/2 + 1e-6*a.Size; !math.IsNaN(u) {
		return u
	}
	return math.Inf(1)
}

// scale is the size that an error is judged against: that of the value, unless its parts cancel.
func (a *assessment) scale() float64 { return max(math.Abs(a.exported), a.Size/4) }

// doubt says how uncertain the value is, why, and what to try.
func (a *assessment) doubt() string {
	cause := "most of that is the networks' error; raise train.effort or train.iterations, or narrow a region that is wide"
	switch time, fit := math.Abs(a.Time), math.Abs(a.Fit); {
	case math.Abs(a.Rounding)+1e-6*a.Size > max(time, fit, 2*a.se()):
		cause = "most of that is the rounding of float32; state the problem so that no large terms cancel"
	case 2*a.se() > max(time, fit):
		cause = "most of that is the noise of the test; raise train.effort"
	case time > fit:
		cause = "most of that is the error of the time step; raise train.effort, or train.steps"
	}
	share := "more than the value itself"
	if percent := 100 * a.uncertainty() / math.Abs(a.exported); percent < 100 {
		share = fmt.Sprintf("%.2g%% of the value", percent)
		if percent >= 10 {
			share = fmt.Sprintf("%.0f%% of the value", percent)
		}
	}
	return fmt.Sprintf("u(0, x0) = %.5g is uncertain by %.2g, %s, since a test on fresh paths puts it at %.5g ± %.2g: %s",
		a.exported, a.uncertainty(), share, a.exported+a.gap(), 2*a.se(), cause)
}
