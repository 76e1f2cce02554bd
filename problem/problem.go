// Package problem states the equation
//
//	∂u/∂t + μ·∇u + ½ Tr(σσᵀ∇²u) − r u + f(t, x, u, σᵀ∇u) = 0,    u(T, ·) = g,
//
// perhaps with an obstacle or with events, in Go or in YAML. The fields of Problem are the keys of the file, and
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

	Curves map[string]Curve // the params that change with t
	Memory []Memory
	Events []Event // those at one time happen in this order

	Vary  []Range  // the params that are inputs of the model, in the order of those inputs
	Names []string // what tables may call the coordinates, beside x1, x2, …

	origin origin
}

// Range makes a param an input of the model. Low and High are one number, or one for each element of a list, and the
// elements vary by themselves. The param's value in Params is the point that training reports.
type Range struct {
	Name      string
	Low, High []float64
}

// Curve is a step function of t. Each element of Values holds up to its time in Until, that time included, and is one
// number or Dim of them.
type Curve struct {
	Until  []float64
	Values [][]float64
}

// Memory is a named number that formulas may use and events may set. It is an input of the model.
type Memory struct {
	Name   string
	Start  float64
	Values []float64 // all that it can be; nil if it can be any number
	Drift  string    // the rate at which it grows between events

	// Low and High widen the range over which a memory without Values is trained.
	Low, High *float64
}

// Event is a term of the contract. docs/events.md teaches them by recipes.
type Event struct {
	Name string // with By, the model gets the output take_Name

	// When it may happen. Exactly one of these is set.
	Dates     int       // at T/n, 2T/n, …, T
	At        []float64 // at these times
	During    []float64 // at every instant from the first of two times to the second
	Intensity string    // at random times, at this rate

	If string // where it happens; the default is everywhere
	By string // "holder" or "issuer", who then chooses; by default it must happen

	// What happens. Pay and Set read the state before the event.
	Pay  string
	Set  []Definition // new values of "x", of one coordinate such as "x[2]", or of a memory
	Stop bool
}

// Jumps are Merton's: at the rate Intensity, all spots are multiplied by one factor whose logarithm is normal. The
// drift makes up for them.
type Jumps struct {
	Intensity, Mean, SD float64

	// These replace the numbers by formulas of params, for those that vary.
	IntensityFormula, MeanFormula, SDFormula string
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

	// These replace Rate, Dividend and Volatility by formulas of t, of params and of memory. The volatility may use x too.
	RateFormula       string
	DividendFormula   []string
	VolatilityFormula []string

	Jumps *Jumps // Black–Scholes and Heston

	// These replace a single Correlation and Heston's numbers by formulas of params, for those that vary.
	CorrelationFormula                                string
	KappaFormula, ThetaFormula, XiFormula, RhoFormula string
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
	maxEvents     = 64
	maxMemories   = 64
	maxVarying    = 512  // the elements of all params that vary
	maxStates     = 4096 // the combinations of the values of all memories
	maxBranching  = 4    // the events that take two looks at u each, and may all happen at one time
	maxPieces     = 1000 // of a curve
	maxLayers     = 16
	maxWidth      = 2048
	maxBatch      = 1 << 18
	maxIterations = 10_000_000
	maxFileSize   = 64 << 20
	maxValues     = 5_000_000 // in a file, with its aliases expanded
	maxTerms      = 2_000_000 // in all formulas, counting each element of a vector
)
