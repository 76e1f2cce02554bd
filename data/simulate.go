package data

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/play"
	"github.com/deepbackward/dbdp/internal/timegrid"
	"github.com/deepbackward/dbdp/problem"
)

// SimulateOptions says which paths to draw.
type SimulateOptions struct {
	Paths  int
	FromX0 bool // start every path at x0, and not across the region and the ranges of the params
	Names  bool // call the coordinates by the problem's Names, in place of x1…xd
}

// Simulation gives paths as records with the columns path, step, t, x1…xd and dw1…dwd, ordered by
// path and step. dw is the increment of independent Brownian motions that led to the row.
//
// A contract's memory follows in a column each. A row has x and the memory just before the events of its time. Then come
// the params that vary, which are constant along a path. If the contract has events, the last two columns are paid, which
// is what they have paid since the row before, its own included, and ended. No party takes a choice, and x goes on after
// the contract has ended.
type Simulation struct {
	options SimulateOptions
	eq      *problem.Compiled
	schema  *arrow.Schema
	times   []float64
	stream  paths.Stream
	walker  *paths.Walker
	next    int              // path
	events  *simulatedEvents // nil if there are none
}

// Simulate prepares paths of p's dynamics, which are drawn as they are read. The seed and the grid
// are those of p.Train, with 50 steps by default, and the grid holds every exercise date and every
// time at which a formula changes abruptly. A path depends on its number, and not on how many
// are drawn.
func Simulate(p *problem.Problem, o SimulateOptions) (*Simulation, error) {
	eq, err := p.Compile()
	if err != nil {
		return nil, err
	}
	if len(eq.Missing) > 0 {
		return nil, eq.Fault(eq.Missing[0], "was a Go function, which a file cannot hold; "+
			"write it as a formula, or simulate from the Go program")
	}
	if o.Paths < 1 {
		return nil, fmt.Errorf("got %d paths; ask for at least 1", o.Paths)
	}
	if o.Names && eq.Names == nil {
		return nil, eq.Fault("names", "is missing, so the columns have none to take; give one for each coordinate, or leave them as x1, x2, …")
	}
	s := &Simulation{options: o, eq: eq, stream: paths.Stream{Seed: p.Train.Seed, Use: paths.Simulation}}
	if s.times, err = grid(eq, p.Train); err != nil {
		return nil, err
	}
	s.schema, s.walker = contractSchema(eq.Equation, o.Names), paths.NewProcess(eq.Equation).NewWalker()
	if eq.HasEvents() {
		s.events = newSimulatedEvents(eq.Equation, s.times)
	}
	return s, nil
}

func grid(eq *problem.Compiled, settings problem.Training) ([]float64, error) {
	if settings.Times == nil {
		if u := eq.Unresolved; u != nil && settings.Steps == 0 && strings.HasPrefix(u.Key, "dynamics") {
			return nil, eq.Fault(u.Key, "%s", u.Reason)
		}
		power := timegrid.Power(eq.Equation, settings.Grid)
		steps := settings.Steps
		if steps <= len(eq.Breaks) {
			steps = timegrid.StepsLike(eq.Equation, cmp.Or(steps, 50), power)
		}
		return timegrid.New(eq.Equation, steps, power), nil
	}
	times := timegrid.Listed(eq.Equation, settings.Times)
	if missed := eq.On(times).Missed; missed != nil {
		return nil, eq.Fault("train.grid", "lacks the exercise date %v; list every date, or give steps instead", missed[0])
	}
	return timegrid.WithBreaks(eq.Equation, times), nil
}

// Schema describes the records.
func (s *Simulation) Schema() *arrow.Schema { return s.schema }

// Times is the grid.
func (s *Simulation) Times() []float64 { return slices.Clone(s.times) }

// Read returns the next whole paths, or io.EOF. The record is in Go's memory, and is the caller's.
func (s *Simulation) Read() (arrow.Record, error) {
	const cells = 1 << 20 // in a record, unless one path has more
	count := max(cells/(len(s.times)*s.schema.NumFields()), 1)
	if count > kernel.Lanes {
		count -= count % kernel.Lanes // so that no tile is walked twice
	}
	first, end := s.next, s.next+min(count, s.options.Paths-s.next)
	if first == end {
		return nil, io.EOF
	}
	rows := (end - first) * len(s.times)
	ids, steps, values := make([]int64, rows), make([]int32, rows), make([][]float32, 2*s.eq.Dim)
	for row := range rows {
		ids[row], steps[row] = int64(first+row/len(s.times)), int32(row%len(s.times))
	}
	columns := []arrow.Array{paths.Wrap(ids), paths.Wrap(steps), paths.Wrap(slices.Repeat(s.times, end-first))}
	for j := range values {
		values[j] = make([]float32, rows)
	}
	own, dim := s.eq.Own(), s.eq.Dim
	for _, column := range slices.Concat(values[:own], values[dim:dim+own], values[own:dim]) {
		columns = append(columns, paths.Wrap(column))
	}
	if s.events != nil {
		s.events.paid, s.events.ended = make([]float32, rows), make([]bool, rows)
	}
	for tile := first / kernel.Lanes; tile*kernel.Lanes < end; tile++ {
		s.walk(tile, first, end, values)
	}
	if err := s.finite(first, values[:s.eq.Dim]); err != nil {
		return nil, err
	}
	if s.events != nil {
		columns = append(columns, s.events.columns()...)
	}
	s.next = end
	return array.NewRecord(s.schema, columns, int64(rows)), nil
}

// walk stores those paths of a tile that lie from first up to end.
func (s *Simulation) walk(tile, first, end int, values [][]float32) {
	w, dim, base := s.walker, s.eq.Dim, tile*kernel.Lanes
	if s.options.FromX0 {
		w.StartAt(s.stream, tile, s.eq.X0)
	} else {
		w.Start(s.stream, tile)
	}
	for step, t := range s.times {
		diffuse := func() { w.Advance(step-1, s.times[step-1], t-s.times[step-1]) }
		if s.events != nil {
			s.events.arrive(w.X, step, diffuse, play.Luck{Seed: s.stream.Seed, Job: simulationJob, Step: step, Tile: tile})
		} else if step > 0 {
			diffuse()
		}
		for j := range dim {
			x, dw := w.X.Row(j), w.DW.Row(j)
			for path := max(first, base); path < min(end, base+kernel.Lanes); path++ {
				row := (path-first)*len(s.times) + step
				values[j][row], values[dim+j][row] = x[path-base], dw[path-base]
			}
		}
		if s.events == nil {
			continue
		}
		s.events.play(w.X, step)
		for path := max(first, base); path < min(end, base+kernel.Lanes); path++ {
			s.events.record((path-first)*len(s.times)+step, path-base)
		}
	}
}

// finite blames the first row that is not finite on a coefficient at the row before it.
func (s *Simulation) finite(first int, x [][]float32) error {
	bad := len(x[0])
	for _, column := range x {
		if row := slices.IndexFunc(column[:bad], func(v float32) bool { return !(math.Abs(float64(v)) <= math.MaxFloat32) }); row >= 0 {
			bad = row
		}
	}
	if bad == len(x[0]) {
		return nil
	}
	path, step := first+bad/len(s.times), bad%len(s.times)
	if step == 0 {
		return s.eq.Fault("region", "path %d starts beyond float32; narrow the region", path)
	}
	var from []float64
	for _, column := range x {
		from = append(from, float64(column[bad-1]))
	}
	if err := s.eq.Blame(f.Values{"t": {s.times[step-1]}, "x": from}); err != nil {
		key, fault, _ := strings.Cut(err.Error(), " ") // it starts with the key
		return s.eq.Fault(strings.TrimSuffix(key, ","), "%s", fault)
	}
	return s.eq.Fault("dynamics", "path %d leaves float32 after t = %.4g, x = %s; "+
		"take more steps, or bound the drift and the diffusion",
		path, s.times[step-1], equation.Brief(from))
}
