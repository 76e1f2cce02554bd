package problem_test

import (
	"errors"
	"fmt"
	"math"

	"github.com/deepbackward/dbdp/problem"
)

// The drift, the diffusion and the driver may be Go functions. The payoff stays a formula, because
// it is exported with the model.
func ExampleProblem() {
	p := &problem.Problem{
		Dim:      3,
		Maturity: 1,
		X0:       []float64{100},
		Params:   map[string][]float64{"strike": {100}},
		Dynamics: problem.Dynamics{
			DiffusionFunc: func(_ float64, x, out []float64) {
				for j, spot := range x {
					out[j] = 2 * math.Sqrt(max(spot, 0))
				}
			},
			Correlation: [][]float64{{0.3}},
		},
		DriverFunc: func(_ float64, _ []float64, y float64, _ []float64) float64 { return -0.02 * max(y, 0) },
		Terminal:   "max(mean(x) - strike, 0)",
	}
	fmt.Println(p.Validate())

	p.Terminal = "max(x - strike, 0)"
	fmt.Println(p.Validate())
	// Output:
	// <nil>
	// terminal: gives a vector of 3, not one number; reduce it with sum, mean or max, or pick an element as in x[1]
}

func ExampleParse() {
	file := []byte(`dim: 2
maturity: 1
x0: 100
dynamics: {model: black-scholes, rate: 0.05, volatility: 0.2}
terminal: max(100 - min(x), 0)
`)
	p, err := problem.Parse("put.yaml", file, "dim=5", "exercise.dates=12")
	fmt.Println(p.Name, p.Dim, p.Exercise.Dates, err)

	_, err = problem.Parse("put.yaml", append(file, "exercize: american"...))
	fmt.Println(err)
	// Output:
	// put 5 12 <nil>
	// put.yaml:6: exercize: unknown key; did you mean "exercise"?
}

// The strike and both volatilities become inputs of the model. The correlation would too, but for its range.
func ExampleRange() {
	p := &problem.Problem{
		Dim: 2, Maturity: 1, X0: []float64{100}, Names: []string{"SPX", "SX5E"},
		Params: map[string][]float64{"strike": {100}, "vol": {0.2, 0.3}, "rho": {0.4}},
		Vary: []problem.Range{
			{Name: "strike", Low: []float64{80}, High: []float64{120}},
			{Name: "vol", Low: []float64{0.1}, High: []float64{0.5}},
			{Name: "rho", Low: []float64{0}, High: []float64{1.2}},
		},
		Dynamics: problem.Dynamics{Model: "black-scholes", VolatilityFormula: []string{"vol"}, CorrelationFormula: "rho"},
		Terminal: "max(mean(x) - strike, 0)",
	}
	if fault, ok := errors.AsType[*problem.Error](p.Validate()); ok {
		fmt.Println(fault.Key)
	}
	p.Vary[2].High[0] = 0.8
	fmt.Println(p.Validate())
	// Output:
	// vary.rho
	// <nil>
}
