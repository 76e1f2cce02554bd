package data

import (
	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/play"
)

// simulationJob keeps the luck of a simulation apart from that of checks.
const simulationJob = 33

// contractSchema is that of a Simulation.
func contractSchema(eq *equation.Equation, named bool) *arrow.Schema {
	plain := paths.Schema(eq.Own())
	fields, first := plain.Fields(), plain.FieldIndices("x1")[0]
	for j := 0; j < eq.Own() && named; j++ {
		fields[first+j].Name = eq.Names[j]
	}
	for _, m := range eq.Memory {
		fields = append(fields, arrow.Field{Name: m.Name, Type: arrow.PrimitiveTypes.Float32})
	}
	if eq.HasEvents() {
		fields = append(fields, arrow.Field{Name: "paid", Type: arrow.PrimitiveTypes.Float32},
			arrow.Field{Name: "ended", Type: arrow.FixedWidthTypes.Boolean})
	}
	return arrow.NewSchema(fields, nil)
}

// simulatedEvents plays a contract on the paths of a Simulation.
type simulatedEvents struct {
	times  []float64
	turns  [][]play.Turn
	player *play.Player

	// Dividends and jumps go on after the contract has ended, so the player is told of no path that has.
	over play.Lanes
	cash [kernel.Lanes]float64 // since the last row

	paid  []float32 // the columns of the record at hand
	ended []bool
}

func newSimulatedEvents(eq *equation.Equation, times []float64) *simulatedEvents {
	rules := play.NewRules(eq)
	e := &simulatedEvents{times: times, player: rules.NewPlayer(play.Never)}
	for _, t := range times {
		e.turns = append(e.turns, rules.Turns(t))
	}
	return e
}

// arrive takes x up to the events of a time. The first begins a tile.
func (e *simulatedEvents) arrive(x kernel.Tile, step int, diffuse func(), luck play.Luck) {
	clear(e.cash[:])
	if step == 0 {
		e.over = 0
		return
	}
	e.player.Step(x, e.times[step-1], e.times[step], diffuse, luck, nil)
	e.collect()
}

func (e *simulatedEvents) play(x kernel.Tile, step int) {
	for _, turn := range e.turns[step] {
		e.player.Play(x, turn)
		e.collect()
	}
}

func (e *simulatedEvents) collect() {
	for l, cash := range e.player.Cash {
		if !e.over.Has(l) {
			e.cash[l] += cash
		}
	}
	e.over |= e.player.Ended
	e.player.Begin()
}

func (e *simulatedEvents) record(row, lane int) {
	e.paid[row], e.ended[row] = float32(e.cash[lane]), e.over.Has(lane)
}

func (e *simulatedEvents) columns() []arrow.Array {
	ended := array.NewBooleanBuilder(memory.DefaultAllocator)
	ended.AppendValues(e.ended, nil)
	return []arrow.Array{paths.Wrap(e.paid), ended.NewArray()}
}
