package train

import (
	"github.com/deepbackward/dbdp/internal/model"
	"github.com/deepbackward/dbdp/internal/surface"
)

// Model is a fitted solution, ready for package export. It is a struct with these fields:
//
//   - Problem *problem.Problem is the one that was given, with its region and every training setting filled in.
//   - Engine string is what computed the gradients.
//   - Revision int numbers the numerical methods. Within one, the same problem and settings give the same model.
//   - Scenarios string is the SHA-256 of the paths that the model was fitted on, if they were given.
//   - Losses []float64 has the root mean square of each step's residual, in the units of u.
//   - Uncertainty *float64 is an absolute figure that is meant to cover the error of u(0, x0) 19 times in 20.
//     It is nil where nothing could be estimated, and a note then says so.
//   - Failed bool says that the model must not be used, and Failure string says why, and what to try.
//   - Notes []string are what a user of the model should know, such as what it cannot answer.
//   - Surface *Surface holds the time grid, the networks and their scaling.
type Model = model.Model

// Surface is a model in the form that the other packages of this module take. Its content is
// internal to the module.
type Surface = surface.Surface
