package equation

import (
	"github.com/deepbackward/dbdp/internal/contract"
	f "github.com/deepbackward/dbdp/internal/formula"
)

// The uniform numbers of one step. Each jump has rollsOfJump, and a step has up to two jumps in each half.
const (
	rollWhether = iota
	rollWhich
	rollUsers
	rollsOfJump

	jumpsInStep = 4
	rollBridge  = jumpsInStep * rollsOfJump
	rollOffer   = rollBridge + 1 // the first of one for each event, and then for each extreme
)

// Dice returns the inputs of the uniform and the standard normal numbers that the events of one step need beside dw.
func (e *Equation) Dice() (uniform, normal *f.Node) {
	return f.Input("dice.uniform", rollOffer+len(e.Events)+len(e.Extremes)), f.Input("dice.normal", jumpsInStep*e.normalsOfJump())
}

func (e *Equation) normalsOfJump() int {
	for _, event := range e.Events {
		if f.Concat(event.Action().Formulas()...).Uses(contract.Normals(1)) {
			return 1 + e.Own()
		}
	}
	return 1
}

func (e *Equation) die(k int) *f.Node {
	uniform, _ := e.Dice()
	return f.Slice(uniform, k, 1)
}

func (e *Equation) extremeDie(k int) *f.Node { return e.die(rollOffer + len(e.Events) + k) }

// draws binds what the formulas of an event may draw, for one of the jumps of a step.
func (e *Equation) draws(jump int) f.Bindings {
	_, normal := e.Dice()
	width := e.normalsOfJump()
	b := f.Bindings{contract.Uniform.Name: e.die(jump*rollsOfJump + rollUsers), contract.Normal.Name: f.Slice(normal, jump*width, 1)}
	if width > 1 {
		b[contract.Normals(1).Name] = f.Slice(normal, jump*width+1, width-1)
	}
	return b
}
