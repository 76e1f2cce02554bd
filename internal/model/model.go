// Package model is what a fit gives: the surface that it builds from a scheme's steps and the contract's
// events, and what is known about that surface. It links nothing that only training needs.
package model

import (
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/problem"
)

// Model is a fitted solution, ready for package export.
type Model struct {
	// Problem is the one that was given, with its region and every training setting filled in.
	Problem *problem.Problem

	Engine string

	// Revision numbers the numerical methods that made the fit. Within one revision, the same problem
	// and settings give the same model.
	Revision int

	// Scenarios is the SHA-256 of the paths that the model was fitted on, if they came from a file.
	Scenarios string

	// Losses has the root mean square of the residual that each step's refit left on its own paths, in the
	// units of u. Under auto, paths far from the rest count for less in it.
	Losses []float64

	// Uncertainty is an absolute figure that is meant to cover the error of u(0, x0) 19 times in 20.
	// It is nil where nothing could be estimated, and a note then says so.
	Uncertainty *float64

	// Failed says that the model must not be used: its networks explain little of their targets, or
	// the closing test found its value wrong and refinement did not mend it.
	Failed bool

	// Failure is why the fit Failed, and what to try. Export makes it the first note, if it is not one.
	Failure string

	// Notes are what a user of the model should know, such as what it cannot answer.
	Notes []string

	// Surface holds the time grid, the networks and their scaling.
	Surface *surface.Surface
}
