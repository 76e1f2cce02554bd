// Package scheme solves an equation on a time grid. It has the backward loop that most schemes share, and a
// file for each scheme.
//
// A backward scheme starts from Û_N = g. At each step i it fits U_i, the value of going on, to Û_{i+1}, and
// applies the contract's events to get Û_i. What U_i is fitted to on one path is its label.
//
// To add a scheme, write a file that calls register, and give it a line in package catalog.
package scheme

import (
	"context"
	"slices"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/plan"
	"github.com/deepbackward/dbdp/internal/scheme/catalog"
	"github.com/deepbackward/dbdp/internal/words"
	"github.com/deepbackward/dbdp/problem"
)

// scheme is one way to solve a problem. Shared code goes by these fields, and never by a name.
type scheme struct {
	european, stopping bool // the problems that it takes
	events             bool // whether it takes events and memory too

	// refuse may be nil. It says why the scheme cannot take a job, and what to use instead, or is empty.
	refuse func(job *Job, t problem.Training) string

	// forScenarios is nil if the scheme can be fitted on given paths. Otherwise it hands the plan to one that can.
	forScenarios func(eq *equation.Equation, p *plan.Plan)

	// defaults fills in the settings that the user left open, as far as that needs no trial.
	defaults func(eq *equation.Equation, p *plan.Plan)

	// piloted says that trial fits choose the rest of them, and that a fit which tests badly is refined.
	piloted bool

	gradientNet       bool // whether Z has a network of its own
	skipConnection    bool // whether the last layer of U always sees its input
	premium           bool // whether American values get the premium of contract.Stop
	importanceSampled bool // whether paths follow a rare payoff or the driver, and a rare payoff gets a relative fit

	// lowVarianceLabels says that labels have far less noise than the end of one path has. A residual is then mostly the
	// fit's own error, so the worst step decides whether the fit has failed. The fit is also good enough for small
	// biases to matter, so the refit weighs outliers down, and exercise for nothing is ignored.
	lowVarianceLabels bool

	// loss is what the backward loop minimises at one step.
	loss func(s *span, c *candidate) loss

	// solve is nil for a scheme of the backward loop, and otherwise takes the place of that loop.
	solve func(ctx context.Context, r *run) (*Result, error)
}

// loss is the square of a residual in the units of u, plus a penalty that has no units.
type loss struct {
	residual, penalty *f.Node

	// label estimates U_i, and does not depend on its weights. Only an importance-sampled scheme needs one.
	label *f.Node
}

var registry = map[string]*scheme{}

func register(name string, s scheme) { registry[name] = &s }

// takes reports whether the scheme is for the kind of contract that eq has.
func (s *scheme) takes(eq *equation.Equation) bool {
	if eq.HasEvents() || eq.Memory != nil {
		return s.events
	}
	if eq.HasExercise() {
		return s.stopping
	}
	return s.european
}

// suitable lists, for a message, the schemes that give a whole surface for eq.
func suitable(eq *equation.Equation) string {
	names := slices.DeleteFunc(catalog.Names(), func(name string) bool {
		return !registry[name].takes(eq) || catalog.Find(name).StartOnly
	})
	return words.Or(names)
}
