package selftest

import (
	"fmt"
	"math"

	"github.com/deepbackward/dbdp/internal/tuning"
)

// Assessment is what the closing test says about the value that a model gives at (0, x0).
type Assessment struct {
	Result
	Exported float64 // u(0, x0) as a user will get it
	Order    float64 // of the error in the time step
}

// Gap is the estimate of the true value, less the exported one.
func (a *Assessment) Gap() float64 { return a.Value + a.Fit + a.Time + a.Rounding - a.Exported }

// SE is the standard error of the gap.
func (a *Assessment) SE() float64 { return math.Hypot(a.FitSE, a.TimeSE) }

// Proven is the part of the gap that the noise of the test cannot explain.
func (a *Assessment) Proven() float64 { return max(math.Abs(a.Gap())-tuning.SureErrors*a.SE(), 0) }

// Uncertainty is the gap and a quarter of it again, for what the test's linearisation misses. To that come
// two standard errors, half of an extrapolation that may not have reached its order, and the rounding of
// float32. It is infinite if the test met a number that is not finite.
func (a *Assessment) Uncertainty() float64 {
	if u := 1.25*math.Abs(a.Gap()) + 2*a.SE() + math.Abs(a.Time)/2 + 1e-6*a.Size; !math.IsNaN(u) {
		return u
	}
	return math.Inf(1)
}

// Scale is the size that an error is judged against: that of the value, unless its parts cancel.
func (a *Assessment) Scale() float64 { return max(math.Abs(a.Exported), a.Size/4) }

// Doubt says how uncertain the value is, why, and what to try.
func (a *Assessment) Doubt() string {
	cause := "most of that is the networks' error; raise train.effort or train.iterations, or narrow a region that is wide"
	switch time, fit := math.Abs(a.Time), math.Abs(a.Fit); {
	case math.Abs(a.Rounding)+1e-6*a.Size > max(time, fit, 2*a.SE()):
		cause = "most of that is the rounding of float32; state the problem so that no large terms cancel"
	case 2*a.SE() > max(time, fit):
		cause = "most of that is the noise of the test; raise train.effort"
	case time > fit:
		cause = "most of that is the error of the time step; raise train.effort, or train.steps"
	}
	share := "more than the value itself"
	if percent := 100 * a.Uncertainty() / math.Abs(a.Exported); percent < 100 {
		share = fmt.Sprintf("%.2g%% of the value", percent)
		if percent >= 10 {
			share = fmt.Sprintf("%.0f%% of the value", percent)
		}
	}
	return fmt.Sprintf("u(0, x0) = %.5g is uncertain by %.2g, %s, since a test on fresh paths puts it at %.5g ± %.2g: %s",
		a.Exported, a.Uncertainty(), share, a.Exported+a.Gap(), 2*a.SE(), cause)
}
