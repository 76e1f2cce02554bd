package scheme

import (
	"context"
	"fmt"

	"github.com/deepbackward/dbdp/internal/ansatz"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/stats"
)

// NotFinite is the error of a fit that met a number that is not finite.
type NotFinite struct {
	error

	// Diverged says that no formula of the user's is to blame, so that other settings may do better.
	Diverged bool
}

// diagnose explains why step i met a number that is not finite. Later is the step after it, or nil.
func (r *run) diagnose(ctx context.Context, i int, later *ansatz.Params) error {
	value := r.eq.Terminal
	if later != nil {
		value = r.value(i+1, later)
	}
	place := fmt.Sprintf("the loss is not finite at step %d of %d (t = %.4g)", i, r.plan.Training.Steps, r.plan.Times[i])
	if cause := r.blame(ctx, i, value); cause != nil {
		return &NotFinite{error: fmt.Errorf("%s: %w", place, cause)}
	}
	return &NotFinite{Diverged: true, error: fmt.Errorf("%s: every formula is finite on the paths, so the fit has most "+
		"likely diverged; take more steps or a lower train.learning_rate, and check that the solution does not blow up "+
		"before t = 0", place)}
}

// blame walks paths through step i, and looks for a formula of the user's that is not finite on them.
// The driver is given value for u.
func (r *run) blame(ctx context.Context, i int, value *f.Node) error {
	eq := r.eq
	du := f.Broadcast(value.Gradient(eq.X), eq.Dim)
	state := f.Concat(eq.T, value, eq.X, du, f.Broadcast(eq.Exposure(eq.T, eq.X, du), eq.Dim))
	var sources []*f.Node
	for _, s := range eq.Sources {
		sources = append(sources, f.Sum(s.Formula.With(f.Bindings{"y": value, "du": du, "z": eq.Exposure(eq.T, eq.X, du)})))
	}
	program := f.Compile([]*f.Node{eq.T, eq.X}, f.Sum(f.Concat(append(sources, eq.X)...)), state)
	var machine f.Machine
	walker, time := r.job.place(r.scheme).Process.NewWalker(), kernel.NewTile(1)
	for tile := 0; tile < (1<<22)/(eq.Dim+20)/(i+2) && ctx.Err() == nil; tile++ {
		walker.Start(paths.Stream{Seed: r.plan.Training.Seed, Use: paths.Validation}, tile)
		for k, t := range r.plan.Times[:i+2] {
			time.Fill(0, float32(t))
			out := machine.Run(program, time, walker.X)
			for l, v := range out[0].Row(0) {
				if v-v == 0 {
					continue
				}
				if err := blameLane(eq, t, out[1], l, k >= i); err != nil {
					return err
				}
			}
			if k <= i {
				walker.Advance(k, t, r.plan.Times[k+1]-t)
			}
		}
	}
	return nil
}

// blameLane looks at one path of a tile that has t, u, x, du and z. Without withValue it tries only formulas of t and x.
func blameLane(eq *equation.Equation, t float64, state kernel.Tile, lane int, withValue bool) error {
	d := eq.Dim
	v, x := make([]float64, 2+3*d), make([]float32, d)
	for j := range v {
		v[j] = float64(state.Row(j)[lane])
	}
	copy(x, f.Narrow(v[2:]))
	if !stats.Finite([][]float32{x}) {
		return fmt.Errorf("the paths leave the range of float32 by t = %.4g; "+
			"take more steps, or rescale the drift and the diffusion", t)
	}
	at := f.Values{"t": {t}, "x": v[2 : 2+d]}
	if err := eq.Blame(at); err != nil || !withValue || !stats.Finite([][]float32{f.Narrow(v)}) {
		return err
	}
	at["y"], at["du"], at["z"] = v[1:2], v[2+d:2+2*d], v[2+2*d:]
	if err := eq.Blame(at); err != nil {
		return fmt.Errorf("with y = %.4g, %w", v[1], err)
	}
	return nil
}
