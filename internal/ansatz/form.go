// Package ansatz is the form of the fitted functions U_i and Z_i: the networks, what they see, and how their
// inputs and outputs are scaled.
package ansatz

import (
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/network"
	"github.com/deepbackward/dbdp/internal/surface"
)

// Form is the shape of a model, which is the same at every step. It is plain data that a checkpoint can
// hold. With it, any later version of dbdp can evaluate finished steps and fit those before them.
//
// To add a field, make its zero value mean what was done before the field existed: that is how older
// records are read.
type Form struct {
	// Raw is the networks' input before scaling: the state, then any features. It is a formula of x, of
	// surface.Time and of the names in Tables.
	Raw *f.Node `json:"raw"`

	// Estimate is nil, or a rough closed form for the present value of g, as a formula of x and surface.Time.
	Estimate *f.Node `json:"estimate,omitempty"`

	// Stretch is the derivative of each coordinate of x by its state, and Admit moves x to where the
	// state is finite. Both are formulas of x.
	Stretch *f.Node `json:"stretch"`
	Admit   *f.Node `json:"admit"`

	// Damping is the standard deviation of each coordinate as the networks see it. Beside features it
	// is below 1 in high dimension, or the noise in so many weights would swamp the gradient of U.
	Damping float64 `json:"damping"`

	// Whiten is (σσᵀ)^(−½). It takes the output of the gradient network to a gradient by the state, so that
	// the output is the paper's Z, up to a rotation, when σ is constant.
	Whiten *f.Node `json:"whiten,omitempty"`

	// NullSpace is nil unless σ is singular. It then projects on the directions in which x has no noise. Paths
	// cannot teach the gradient network those, so there the gradient of U is used.
	NullSpace *f.Node `json:"unseen,omitempty"`

	Nets []network.Net `json:"nets"`               // that of U, then that of the gradient if there is one
	ZNet *network.Net  `json:"exposure,omitempty"` // of z, if σ cannot be exported

	// Premium says that American values get the premium of contract.Stop.
	Premium bool `json:"premium"`

	// Tail is nil unless U is a softplus of the network.
	Tail *Tail `json:"tail,omitempty"`

	// Totals is nil, or marks the coordinates that were trained only where their drift takes them. The paths of two
	// steps may then lie far apart.
	Totals []bool `json:"totals,omitempty"`

	// LeastSpread is nil, or has for each input the least standard deviation that it is scaled by.
	LeastSpread []float64 `json:"least_spread,omitempty"`

	// Tables is nil, or has for each step the constants of its row that are fixed before it is fitted.
	Tables []surface.Row `json:"tables,omitempty"`
}
