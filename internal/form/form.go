// Package form is what gives the weights of a time step their meaning, as plain data that a checkpoint
// can hold. With it, any later version of dbdp can evaluate finished steps and fit those before them.
//
// To add a field, make its zero value mean what was done before the field existed: that is how older
// records are read.
package form

import (
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/network"
	"github.com/deepbackward/dbdp/internal/surface"
)

// Form is the shape of a model, which is the same at every step.
type Form struct {
	// Raw is the networks' input before scaling: the state, then any features. It is a formula of x, of
	// surface.Time and of the names in Tables.
	Raw *f.Node `json:"raw"`

	// Stretch is the derivative of each coordinate of x by its state, and Admit moves x to where the
	// state is finite. Both are formulas of x.
	Stretch *f.Node `json:"stretch"`
	Admit   *f.Node `json:"admit"`

	// Damping is the standard deviation of each coordinate as the networks see it. Beside features it
	// is below 1 in high dimension, or the noise in so many weights would swamp the gradient of U.
	Damping float64 `json:"damping"`

	// The hedge network's output is whitened: Whiten takes it to a gradient by the state, so that it
	// is the paper's Z, up to a rotation, when σ is constant. Noise says nothing of the gradient along
	// the null space of σᵀ; there, unless Unseen is nil, the gradient of U is used.
	Whiten *f.Node `json:"whiten,omitempty"`
	Unseen *f.Node `json:"unseen,omitempty"`

	Nets     []network.Net `json:"nets"`               // that of U, then that of the hedge if there is one
	Exposure *network.Net  `json:"exposure,omitempty"` // of z, if σ cannot be exported

	// Premium says that American values get the premium of contract.Stop.
	Premium bool `json:"premium"`

	// Tail is nil unless U is a softplus of the network.
	Tail *Tail `json:"tail,omitempty"`

	// LeastSpread is nil, or has for each input the least standard deviation that it is scaled by.
	LeastSpread []float64 `json:"least_spread,omitempty"`

	// Tables is nil, or has for each step the constants of its row that are fixed before it is fitted.
	Tables []surface.Row `json:"tables,omitempty"`
}

// Tail makes U = Unit·log(1 + exp(level + spread·output)), which can be right over many powers of ten.
type Tail struct {
	Unit  float64 `json:"unit"`  // has the sign of u
	Start float64 `json:"start"` // about U/Unit at (0, x0)
	Least float64 `json:"least"` // the smallest U/Unit that the fit resolves

	// Heavy makes U = Unit·exp(level + spread·output), for a U that also goes far above its Unit.
	Heavy bool `json:"heavy,omitempty"`
}
