// Package exposure follows the net value of some trades along paths of their common market, and gives the profiles
// that measure the risk of a counterparty's default.
//
// Each trade has a point of its own, with its memory and its params, on which package play takes its events. The
// coordinates of the market are the same in all of them, since one process moves them with one set of random numbers.
package exposure

import (
	"cmp"
	"context"
	"slices"

	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/parallel"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/surface"
)

// Trade is a quantity of a contract, with the model that values it.
type Trade struct {
	Name     string // for messages
	Quantity float64
	Eq       *equation.Equation
	Model    *surface.Surface
	Delta    []float64 // the model's, at the start
}

// Options are those of check.Exposure, with the defaults filled in.
type Options struct {
	Paths, Dates int
	Quantile     float64
	Hazard       float64 // the counterparty's rate of default
	Seed         uint64
	Threads      int
}

// Estimate is a figure and its standard error.
type Estimate struct{ Value, SE float64 }

// Date is the exposure at one time, just before the events of that time.
type Date struct {
	T        float64
	EPE, ENE Estimate // the discounted means of the positive and the negative part of the net value; neither is below 0
	EE, PFE  Estimate // the mean and the quantile of the positive part
	Ended    float64  // the share of paths on which no trade is left

	// Valued counts the points at which a model was asked, and Outside those of them that it was not trained near.
	Valued, Outside int
}

// Outcome is what the paths gave.
type Outcome struct {
	Dates []Date
	Loss  Estimate // the mean of the discounted positive part at the time of default
	Steps int      // of each path
}

const (
	// LeastBatches is enough for their scatter to give a standard error. The paths within one depend on each other.
	LeastBatches = 32

	// mostInBatch bounds the memory of a worker.
	mostInBatch = 4096
)

// simulation is what the workers share.
type simulation struct {
	Options
	trades    []*trade
	leader    *trade // the one that lives longest, whose process moves the market
	process   *paths.Process
	visits    []visit
	direction []float64 // see spread
	batches   int
	positive  [][]float32 // the positive part of the net value, by date and path
}

// Run simulates. It refuses trades that are not in one market. Its result does not depend on the threads.
func Run(ctx context.Context, trades []Trade, o Options) (*Outcome, error) {
	s, err := newSimulation(trades, o)
	if err != nil {
		return nil, err
	}
	team := parallel.New(o.Threads)
	defer team.Close()
	tallies := make([]*tally, s.batches)
	workers := make([]*worker, team.Size())
	team.Run(s.batches, func(w, batch int) {
		if workers[w] == nil {
			workers[w] = s.newWorker()
		}
		tallies[batch] = workers[w].run(ctx, batch)
	})
	for _, t := range tallies {
		if t.err != nil {
			return nil, t.err
		}
	}
	out := &Outcome{Dates: make([]Date, o.Dates+1), Steps: len(s.visits) - 1}
	team.Run(len(out.Dates), func(_, date int) { out.Dates[date] = s.summarise(date, tallies) })
	out.Loss = s.mean(func(batch int) float64 { return tallies[batch].loss })
	return out, ctx.Err()
}

func newSimulation(trades []Trade, o Options) (*simulation, error) {
	var markets []*market
	for _, t := range trades {
		markets = append(markets, marketOf(t))
	}
	longest := slices.MaxFunc(markets, func(a, b *market) int { return cmp.Compare(a.Eq.Maturity, b.Eq.Maturity) })
	s := &simulation{Options: o, process: paths.NewProcess(longest.Eq), direction: direction(longest.Eq, trades)}
	for _, m := range markets {
		if err := m.alignWith(longest); err != nil {
			return nil, err
		}
		t := newTrade(m, longest)
		s.trades = append(s.trades, t)
		if m == longest {
			s.leader = t
		}
	}
	s.visits = schedule(trades, o)
	for _, t := range s.trades {
		if err := t.layOut(s.visits, longest.Eq.Maturity); err != nil {
			return nil, err
		}
	}
	s.batches = max(LeastBatches, (o.Paths+mostInBatch-1)/mostInBatch)
	for range o.Dates + 1 {
		s.positive = append(s.positive, make([]float32, o.Paths))
	}
	return s, nil
}

// span is the paths of a batch, from the first up to the end.
func (s *simulation) span(batch int) (first, end int) {
	at := func(k int) int { return int(int64(k) * int64(s.Paths) / int64(s.batches)) }
	return at(batch), at(batch + 1)
}
