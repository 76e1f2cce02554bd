package pipeline

// Result is what a model gives at (0, x0), as dbdp train --json prints it. It is read back from the files, so it
// is what a consumer will get.
type Result struct {
	Value   float64   `json:"value"` // u(0, x0)
	Delta   []float64 `json:"delta"`
	Known   *float64  `json:"known,omitempty"` // from the problem's solution or reference, if it has one
	Error   *float64  `json:"error,omitempty"` // Value less Known
	Problem string    `json:"problem"`
	Scheme  string    `json:"scheme"`
	Steps   int       `json:"steps"`
	Seed    uint64    `json:"seed"`
	Engine  string    `json:"engine"`
	Seconds float64   `json:"seconds"`
	Model   string    `json:"model"` // the directory
	Failed  bool      `json:"failed,omitempty"`
	Notes   []string  `json:"notes,omitempty"`

	// Uncertainty is meant to cover the error of Value 19 times in 20. It is nil if nothing could be estimated.
	Uncertainty *float64 `json:"uncertainty,omitempty"`
	Failure     string   `json:"failure,omitempty"` // why the fit Failed

	// Params has the values of those that vary, at which all this holds, and Sensitivities has each d_NAME there. Both
	// are nil if none varies.
	Params        map[string][]float64 `json:"params,omitempty"`
	Sensitivities map[string][]float64 `json:"sensitivities,omitempty"`
}
