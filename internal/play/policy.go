package play

import (
	"sync"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/surface"
)

// Decisions are those of a model, compiled as they are needed. Goroutines may share them.
type Decisions struct {
	model      *surface.Surface
	formulas   []*f.Node // by event
	thresholds []float32
	programs   sync.Map // by the event and the model's interval
}

// NewDecisions reads them from a model.
func NewDecisions(model *surface.Surface) *Decisions {
	d := &Decisions{model: model, formulas: model.Decisions, thresholds: model.Thresholds()}
	if d.formulas == nil { // exercise is the only event that can be chosen
		d.formulas = []*f.Node{model.Exercise}
	}
	return d
}

// NewPolicy returns a policy that follows them. It belongs to one goroutine.
func (d *Decisions) NewPolicy() Policy {
	var machine f.Machine
	now := kernel.NewTile(1)
	return func(event int, t float64, x kernel.Tile) Lanes {
		if event >= len(d.formulas) {
			return 0
		}
		key := [2]int{event, surface.Interval(d.thresholds, float32(t))}
		program, found := d.programs.Load(key)
		if !found {
			program = f.Compile(d.model.InputFormulas(), d.formulas[event].With(d.model.Bindings(key[1])))
			d.programs.Store(key, program)
		}
		now.Fill(0, float32(t))
		return where(machine.Run(program.(*f.Program), now, x)[0].Row(0))
	}
}
