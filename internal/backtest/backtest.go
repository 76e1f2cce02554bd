// Package backtest sells a contract at a model's value, and follows a self-financing delta hedge along fresh
// paths. It knows no scheme: it asks the model through package inference, as a desk would.
package backtest

import (
	"context"

	"github.com/deepbackward/dbdp/inference"
	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/parallel"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/play"
)

// The strategies of a backtest, by where their delta comes from.
const (
	byModel = iota
	bySolution
	byNothing
	strategies
)

// Options are those of check.Hedge, with the defaults filled in.
type Options struct {
	Rebalance, Paths int
	Seed             uint64
	Threads          int
}

// Outcome is what a backtest found.
type Outcome struct {
	Premium float64

	// These have the discounted profit and loss of each path. Exact is nil if the problem has no solution.
	Hedged, Exact, Unhedged []float64

	Exercised float64 // the share of paths that stopped before maturity
	Outside   float64 // the share of hedges that were set where in_region is false

	// Ended is nil without events. It has, at some rising times, the share of paths on which an event or exercise has
	// stopped the contract by then.
	Times, Ended []float64
}

// Run trades. Decisions are the model's for each event. Its result does not depend on the threads.
func Run(ctx context.Context, eq *equation.Statement, model *inference.Model, decisions *play.Decisions, o Options) (*Outcome, error) {
	premium, err := model.Value(0, eq.X0)
	if err != nil {
		return nil, err
	}
	market, team := newMarket(eq, model, o, premium), parallel.New(o.Threads)
	defer team.Close()
	if eq.HasEvents() {
		market.setEvents(decisions)
	}
	desks, tallies := make([]*desk, team.Size()), make([]tally, kernel.TilesFor(o.Paths))
	team.Run(len(tallies), func(worker, tile int) {
		if desks[worker] == nil {
			desks[worker] = market.newDesk()
		}
		tallies[tile] = desks[worker].trade(ctx, paths.Stream{Seed: o.Seed, Use: paths.Hedging}, tile)
	})
	var total tally
	for _, t := range tallies {
		if t.err != nil {
			return nil, t.err
		}
		total.exercised += t.exercised
		total.hedges += t.hedges
		total.outside += t.outside
	}
	out := &Outcome{
		Premium: premium, Hedged: market.pnl[byModel], Unhedged: market.pnl[byNothing],
		Exercised: float64(total.exercised) / float64(o.Paths), Outside: float64(total.outside) / float64(max(total.hedges, 1)),
	}
	if market.exact != nil {
		out.Exact = market.pnl[bySolution]
	}
	if eq.HasEvents() {
		out.Times, out.Ended = market.endedBy(tallies, o.Paths)
	}
	return out, nil
}
