// Package problem states the equation
//
//	∂u/∂t + μ·∇u + ½ Tr(σσᵀ∇²u) − r u + f(t, x, u, σᵀ∇u) = 0,    u(T, ·) = g,
//
// perhaps with an obstacle, in Go or in YAML. The fields of Problem are the keys of the file, and
// docs/problem-file.md describes both. A list of one number stands for Dim equal numbers.
package problem

import "fmt"

// Problem is an equation, where it is to be solved, and how.
type Problem struct {
	Name     string
	Dim      int
	Maturity float64
	X0       []float64
	Params   map[string][]float64 // named numbers or lists, for formulas
	Let      []Definition         // named formulas, each of which may use those before it
	Dynamics Dynamics
	Discount string // r, of t and x; the default is Dynamics.Rate
	Driver   string // f; the default is 0
	Terminal string // g
	Exercise Exercise
	Obstacle string // what exercise pays; the default is Terminal
	Region   Region

	// DriverFunc replaces Driver. Like the functions of Dynamics, it is called from many
	// goroutines, and must neither keep nor change x and z.
	DriverFunc func(t float64, x []float64, y float64, z []float64) float64

	// Solution is the exact u(t, x), and Reference a known u(0, X0). They serve checks alone.
	Solution  string
	Reference *float64

	Train Training

	origin origin
}

// Definition names a formula.
type Definition struct{ Name, Formula string }

// Dynamics is the forward process. Only the fields of its Model may be set.
type Dynamics struct {
	Model string // "general" (the default), "black-scholes" or "heston"

	// The general model has a drift, which defaults to 0, and a diagonal or a full σ. Drift and
	// Diffusion hold one formula, or one for each coordinate.
	Drift           []string
	Diffusion       []string
	DiffusionMatrix [][]string

	// These replace the three above. Each fills out, which for the matrix is row-major.
	DriftFunc           func(t float64, x, out []float64)
	DiffusionFunc       func(t float64, x, out []float64)
	DiffusionMatrixFunc func(t float64, x, out []float64)

	// Correlation is a matrix, or one number for every pair. It is not for Heston.
	Correlation [][]float64

	Rate       float64   // Black–Scholes and Heston
	Dividend   []float64 // Black–Scholes and Heston
	Volatility []float64 // Black–Scholes

	Kappa, Theta, Xi, Rho float64 // Heston
}

// Exercise says when the holder may stop. At most one field is set; the zero value is European.
type Exercise struct {
	American bool
	Dates    int       // at T/n, 2T/n, …, T
	At       []float64 // at these times
}

// Region is the box in which u must be right. The zero value is a neighbourhood of X0.
type Region struct{ Low, High []float64 }

// Training holds every setting that shapes a model. Zero values are chosen by the scheme.
type Training struct {
	Scheme          string    // "auto", "dbdp1", "dbdp2", "rdbdp", "rdbdp-bis" or "deep-bsde"
	Effort          string    // "quick", "normal" or "high"
	Steps           int       // of the time grid
	Grid            string    // "uniform", or "graded": finer towards maturity and exercise dates
	Times           []float64 // the grid itself, in place of Steps and Grid
	Seed            uint64
	Layers          []int  // the width of each hidden layer
	Activation      string // "tanh", "sigmoid", "relu" or "elu"
	Features        string // "payoff" gives networks g and the sums that g and f are made of; "none" only x
	Batch           int    // paths in a minibatch
	Iterations      int    // minibatches for each time step
	FirstIterations int    // for the step that is fitted first, from random weights
	LearningRate    float64
	WeightBound     float64 // γ in the convergence theorem of DBDP2
}

// Error is a fault in a problem. File and Line are set if it came from a file.
type Error struct {
	File    string
	Line    int
	Key     string // such as "dynamics.volatility"
	Message string // what is wrong, and the remedy
}

func (e *Error) Error() string {
	place := e.File
	if e.Line > 0 {
		place += fmt.Sprintf(":%d", e.Line)
	}
	text := e.Message
	for _, prefix := range []string{e.Key, place} {
		if prefix != "" {
			text = prefix + ": " + text
		}
	}
	return text
}

// Validate reports the first fault in p, as an *Error.
func (p *Problem) Validate() error {
	_, err := p.Compile()
	return err
}

// Limits on a problem. They are far above real use, and keep a slip from taking all memory.
const (
	maxDim        = 2000
	maxSteps      = 10_000
	maxNames      = 1000 // under params, and under let
	maxLayers     = 16
	maxWidth      = 2048
	maxBatch      = 1 << 18
	maxIterations = 10_000_000
	maxFileSize   = 64 << 20
	maxValues     = 5_000_000 // in a file, with its aliases expanded
	maxTerms      = 2_000_000 // in all formulas, counting each element of a vector
)
