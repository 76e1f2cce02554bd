// Package play takes a contract's events forward on simulated paths, as they would happen: it pays, sets and stops.
//
// Training works backward, with operators on the value and with weighted branches. This shares none of that, so that
// checks built on it can find its faults. What both read is the problem: the events' formulas, and the faces of barriers.
package play

import (
	"math"
	"slices"
	"sync"

	"github.com/deepbackward/dbdp/internal/contract"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/timing"
)

// Rules are a contract's events, compiled as they are needed. Goroutines may share them.
type Rules struct {
	eq       *equation.Equation
	events   []*contract.Event // exercise is the last
	programs sync.Map          // by programKey
	between
}

// programKey has a time only if the event's formulas use it.
type programKey struct {
	event int
	t     float64
}

// NewRules reads them from an equation.
func NewRules(eq *equation.Equation) *Rules { return NewSharedRules(eq, nil) }

// NewSharedRules is for one of several contracts on the same paths. Shared numbers its events at random times that
// the others have too, in an order that is common to all. With the same Luck these happen alike in each contract,
// whatever other events it has. They use up the Draw after the Luck's own.
func NewSharedRules(eq *equation.Equation, shared []int) *Rules {
	r := &Rules{eq: eq, events: eq.All()}
	r.compileBetween(shared)
	return r
}

// Turn is one look at one event.
type Turn struct {
	*contract.Event
	Number int // among the events, of which exercise is the last

	asked   float64    // the time at which a policy is asked
	program *f.Program // of x: whether it may happen, what it pays, and x after it
}

// After is a time just after the events of t, at which a model is to be quoted for what follows them.
func (r *Rules) After(t float64) float64 {
	slack := timing.SameTime * r.eq.Maturity
	if !r.isDate(t) || t > r.eq.Maturity-slack {
		return t
	}
	return t + 2*slack
}

func (r *Rules) among(dates []float64, t float64) bool {
	slack := timing.SameTime * r.eq.Maturity
	k, _ := slices.BinarySearch(dates, t-slack)
	return k < len(dates) && dates[k] <= t+slack
}

func (r *Rules) isDate(t float64) bool {
	return r.eq.JumpsAt(t) || slices.ContainsFunc(r.eq.Events, func(e *contract.Event) bool {
		return r.among(e.Dates, t) || e.During && t > 0 && r.among([]float64{e.From, e.To}, t)
	})
}

// Turns lists what may happen at time t, in its order. What is watched is looked at again after the events of a date,
// which may have moved x across a barrier.
func (r *Rules) Turns(t float64) (turns []Turn) {
	add := func(k int, t, asked float64) {
		e := r.events[k]
		if r.among(e.Dates, t) || e.During && (e.From <= t && t <= e.To || r.among([]float64{e.From, e.To}, t)) {
			turns = append(turns, Turn{e, k, asked, r.program(k, t)})
		}
	}
	for k := range r.eq.Events {
		add(k, t, t)
	}
	for k, e := range r.eq.Events {
		if after := r.After(t); after > t && e.During {
			add(k, after, after)
		}
	}
	if r.eq.HasExercise() {
		add(len(r.eq.Events), r.eq.Instant(t), t)
	}
	return turns
}

// program takes t in float64, so that a condition such as t <= 0.3 holds on the date 0.3.
func (r *Rules) program(k int, t float64) *f.Program {
	e, key := r.events[k], programKey{event: k}
	outputs := []*f.Node{e.If, e.Pay, e.Set.Where(f.Const(1), r.eq.X)}
	if f.Concat(outputs...).Uses(r.eq.T) {
		if j, _ := slices.BinarySearch(e.Dates, t-timing.SameTime*r.eq.Maturity); j < len(e.Dates) {
			t = e.Dates[j]
		}
		key.t = t
	}
	program, found := r.programs.Load(key)
	if !found {
		program = f.Compile([]*f.Node{r.eq.X}, f.Bindings{"t": f.Const(t)}.Apply(outputs...)...)
		r.programs.Store(key, program)
	}
	return program.(*f.Program)
}

// Lanes is a set of the paths of a tile.
type Lanes uint64

// All of them.
const All Lanes = math.MaxUint64

// Has reports whether path l is in the set.
func (s Lanes) Has(l int) bool { return s>>l&1 != 0 }

func where(flags []float32) (s Lanes) {
	for l, flag := range flags {
		if flag != 0 {
			s |= 1 << l
		}
	}
	return s
}

// Policy says on which paths an event that a party chooses is taken, at a time and with x just before it.
type Policy func(event int, t float64, x kernel.Tile) Lanes

// Never takes none.
func Never(int, float64, kernel.Tile) Lanes { return 0 }

// Player plays on one tile of paths at a time. It belongs to one goroutine.
type Player struct {
	*Rules
	Policy Policy

	// These add up until Begin or the caller clears them. Nothing happens on a path that has ended.
	Cash         [kernel.Lanes]float64
	Ended, Chose Lanes

	machine f.Machine
	scratch
}

// NewPlayer allocates one.
func (r *Rules) NewPlayer(policy Policy) *Player {
	return &Player{Rules: r, Policy: policy, scratch: newScratch(r.eq)}
}

// Begin clears the accounts.
func (p *Player) Begin() { p.Cash, p.Ended, p.Chose = [kernel.Lanes]float64{}, 0, 0 }

// Play takes turns on the paths at x, which it changes.
func (p *Player) Play(x kernel.Tile, turns ...Turn) {
	for _, turn := range turns {
		wanted := All
		if turn.By != contract.Nobody && p.Ended != All {
			wanted = p.Policy(turn.Number, turn.asked, x)
		}
		p.Take(x, turn, wanted)
	}
}

// Take makes an event happen on those of the wanted paths where it may, and returns them.
func (p *Player) Take(x kernel.Tile, turn Turn, wanted Lanes) Lanes {
	if wanted&^p.Ended == 0 {
		return 0
	}
	out := p.machine.Run(turn.program, x)
	return p.book(turn.Event, wanted&where(out[0].Row(0)), x, out[1], out[2])
}

// book records that an event happens on some paths, with what it pays and where it puts them.
func (p *Player) book(e *contract.Event, on Lanes, x, pay, after kernel.Tile) Lanes {
	on &^= p.Ended
	for l := 0; l < kernel.Lanes && on>>l != 0; l++ {
		if !on.Has(l) {
			continue
		}
		p.Cash[l] += float64(pay.Row(0)[l])
		for j := 0; j < p.eq.Dim && e.Set != nil; j++ {
			x.Row(j)[l] = after.Row(j)[l]
		}
	}
	if e.Stop {
		p.Ended |= on
	}
	if e.By != contract.Nobody {
		p.Chose |= on
	}
	return on
}
