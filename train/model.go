package train

import (
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/problem"
)

// Model is a fitted solution, ready for package export.
type Model struct {
	// Problem is the one that was given, with its region and every training setting filled in.
	Problem *problem.Problem

	Engine string

	// Scenarios is the SHA-256 of the paths that the model was fitted on, if they came from a file.
	Scenarios string

	// Losses has the root of each step's final loss on fresh paths, in the units of u.
	Losses []float64

	// Failed says that the networks explain little of their targets. A note has the details.
	Failed bool

	// Notes are what a user of the model should know, such as what it cannot answer.
	Notes []string

	// Surface holds the time grid, the networks and their scaling.
	Surface *Surface
}

// Surface is a model in the form that the other packages of this module take. Its content is
// internal to the module.
type Surface = surface.Surface
