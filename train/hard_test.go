package train

import (
	"flag"
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/deepbackward/dbdp/problem"
)

var slow = flag.Bool("slow", false, "also solve the problems that take a minute or so each")

// call is the formula of Black and Scholes for a spot of 100, no rate and the given deviation of the logarithm.
func call(strike, deviation float64) float64 {
	d := math.Log(100/strike)/deviation + deviation/2
	return 100*distuv.UnitNormal.CDF(d) - strike*distuv.UnitNormal.CDF(d-deviation)
}

// hardProblem is one on which a plain backward fit gives a wrong number.
type hardProblem struct {
	source          string
	want, tolerance float64 // the second is a share of the first
}

// solveHard holds each value to its tolerance, and its uncertainty to the error.
func solveHard(t *testing.T, effort string, cases map[string]hardProblem) {
	t.Helper()
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p, err := problem.Parse(name, []byte(c.source), "train.effort="+effort)
			must(t, err)
			m := solve(t, p)
			got, size := at(m, m.Surface.U, p.X0...), math.Abs(c.want)
			near(t, "value", got, c.tolerance*size, c.want)
			if m.Failed || m.Uncertainty == nil {
				t.Fatalf("failed, or not tested: %q", m.Notes)
			}
			const digits = 1e-5 // to which the answers are known
			if u, miss := *m.Uncertainty, math.Abs(got[0]-c.want); u < miss-digits*size || u > 3*c.tolerance*size {
				t.Errorf("the uncertainty is %.2g, and the error %.2g", u, miss)
			}
		})
	}
}

func TestRareAndNarrowPayoffs(t *testing.T) {
	t.Parallel()
	paying := func(payoff string) string {
		return "{dim: 1, maturity: 1, x0: 100, dynamics: {model: black-scholes, rate: 0, volatility: 0.2}, terminal: '" + payoff + "'}"
	}
	solveHard(t, "quick", map[string]hardProblem{
		"four deviations": {paying("max(x - 220, 0)"), call(220, 0.2), 3e-3},
		"five and a half": {paying("max(x - 300, 0)"), call(300, 0.2), 5e-3},
		"spread":          {paying("max(x - 99.99, 0) - max(x - 100.01, 0)"), call(99.99, 0.2) - call(100.01, 0.2), 3e-3},
		"far butterfly, spelt in three ways": {
			paying("where(x > 59, x - 59, 0) - 2*(x - 60)*(60 < x) + max(x - 61, 0)"), call(59, 0.2) - 2*call(60, 0.2) + call(61, 0.2), 3e-3,
		},
		"butterfly": {paying("max(0.5 - abs(x - 100), 0)"), call(99.5, 0.2) - 2*call(100, 0.2) + call(100.5, 0.2), 3e-3},
	})
}

func TestHeavyPayoffs(t *testing.T) {
	t.Parallel()
	const source = "{dim: 1, maturity: %g, x0: 100, dynamics: {model: black-scholes, rate: 0, volatility: %g}, terminal: '%s'}"
	crash := distuv.UnitNormal.CDF(math.Log(0.42)/0.2 + 0.1)
	solveHard(t, "quick", map[string]hardProblem{
		"long and volatile": {fmt.Sprintf(source, 20.0, 0.8, "max(x - 100, 0)"), call(100, 0.8*math.Sqrt(20)), 3e-3},
		"cube":              {fmt.Sprintf(source, 5.0, 0.4, "x^3"), 1e6 * math.Exp(3*0.16*5), 3e-3},
		"common and rare":   {fmt.Sprintf(source, 1.0, 0.2, "max(x - 100, 0) + 5e4*(x < 42)"), call(100, 0.2) + 5e4*crash, 3e-3},
	})
}

func TestPathsGoWhereTheValueIsMade(t *testing.T) {
	t.Parallel()
	solveHard(t, "normal", map[string]hardProblem{
		"a very wide region": {
			`{dim: 1, maturity: 1/12, x0: 100, region: {low: 1, high: 2000}, terminal: "max(x - 100, 0)",
				dynamics: {model: black-scholes, rate: 0, volatility: 0.2}}`, call(100, 0.2/math.Sqrt(12)), 3e-3,
		},

		// The driver carries the paths to x = 2, which is ten deviations beyond the region.
		"a driver that drifts": {
			`{dim: 1, maturity: 1, x0: 0, dynamics: {diffusion: 0.2}, driver: "2*du[1]", terminal: sin(x), train: {steps: 30}}`,
			math.Sin(2) * math.Exp(-0.02), 3e-3,
		},
	})
}

func TestCoordinatesWithoutNoise(t *testing.T) {
	t.Parallel()
	asian := func(volatility float64) string {
		return fmt.Sprintf(`{dim: 2, maturity: 0.5, x0: [100, 0], discount: 0.05, terminal: "max(x[2] - 100, 0)",
			dynamics: {drift: ["0.05*x[1]", "x[1]/T"], diffusion: ["%g*x[1]", 0]}}`, volatility)
	}
	solveHard(t, "quick", map[string]hardProblem{
		"average": {asian(0.2), 3.85356, 2e-3}, // by Večeř's equation
		"a day of a peg": {
			`{dim: 1, maturity: 1/365, x0: 99.5, terminal: "max(x - 99.515625, 0)", dynamics: {model: black-scholes, rate: 0, volatility: 0.002}}`,
			0.995 * call(99.515625/0.995, 0.002/math.Sqrt(365)), 3e-3,
		},
		"none, at all": {asian(0), 100 * math.Exp(-0.025) * (math.Expm1(0.025)/0.025 - 1), 3e-3},
	})
}

// The answers are a Fourier integral, and the transform of Cole and Hopf.
func TestSlowProblems(t *testing.T) {
	if !*slow {
		t.Skip("needs -slow")
	}
	heston := func(years, rho float64) string {
		return fmt.Sprintf(`{dim: 2, maturity: %g, x0: [100, 0.04], terminal: "max(x[1] - 100, 0)",
			dynamics: {model: heston, rate: 0, kappa: 0.5, theta: 0.04, xi: 1, rho: %g}}`, years, rho)
	}
	solveHard(t, "normal", map[string]hardProblem{
		"Heston, ten years": {heston(10, -0.9), 13.08467, 1e-3},
		"Burgers' shock": {
			`{dim: 1, maturity: 1, x0: 0.25, dynamics: {diffusion: sqrt(0.02/pi)}, driver: "-y*du[1]", terminal: "-sin(pi*x[1])",
				region: {low: -1, high: 1}}`, -0.559196, 3e-3,
		},
	})
}
