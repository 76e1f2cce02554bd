// Package timing says how finely times can be told apart, given that a model takes t in float32.
package timing

const (
	// SameTime is the share of the maturity within which two times count as one. It is a few times the
	// rounding of float32.
	SameTime = 5e-7

	// LeastStep is the share of the maturity by which two times of a grid must differ.
	LeastStep = 4 * SameTime
)
