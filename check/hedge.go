package check

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"gonum.org/v1/gonum/stat"

	"github.com/deepbackward/dbdp/internal/backtest"
	"github.com/deepbackward/dbdp/internal/contract"
	"github.com/deepbackward/dbdp/internal/play"
)

// HedgeOptions adjust Hedge. Zero values are the defaults.
type HedgeOptions struct {
	Rebalance int    // the hedge is set at 0, T/n, …, T − T/n; the default n is 50
	Paths     int    // the default is 20,000
	Seed      uint64 // paths are independent of those of training, whatever the seed
	Threads   int    // the default is one for each core; no result depends on it
}

const (
	defaultRebalance  = 50
	defaultHedgePaths = 20_000
	maxRebalance      = 100_000
)

// Backtest is the profit and loss, discounted to time 0, of selling the contract at the model's value.
type Backtest struct {
	Value     float64 `json:"value"` // the premium, u(0, x0)
	Paths     int     `json:"paths"`
	Rebalance int     `json:"rebalance"`

	Hedged   *PnL `json:"hedged"`          // with the model's delta
	Exact    *PnL `json:"exact,omitempty"` // with the delta of the problem's solution, if it has one
	Unhedged *PnL `json:"unhedged"`

	Exercised float64  `json:"exercised_early"` // the share of paths that stopped before maturity
	Outside   float64  `json:"outside_region"`  // the share of hedges that were set where in_region is false
	Notes     []string `json:"notes,omitempty"`

	// Ended is nil unless the contract has events.
	Ended []Ending `json:"ended,omitempty"`
}

// Ending is the chance that an event or exercise has stopped the contract by a time, that time included.
type Ending struct {
	T      float64 `json:"t"`
	Chance float64 `json:"chance"`
}

// PnL summarises the profit and loss of one strategy.
type PnL struct {
	Mean   float64 `json:"mean"`
	MeanSE float64 `json:"mean_se"` // the standard error of Mean
	SD     float64 `json:"sd"`

	// The quantiles at 1%, 5%, 50%, 95% and 99%.
	Q01 float64 `json:"q01"`
	Q05 float64 `json:"q05"`
	Q50 float64 `json:"q50"`
	Q95 float64 `json:"q95"`
	Q99 float64 `json:"q99"`

	sorted []float64
}

func summarise(sample []float64) *PnL {
	slices.Sort(sample)
	q := func(p float64) float64 { return stat.Quantile(p, stat.Empirical, sample, nil) }
	mean, sd := stat.MeanStdDev(sample, nil)
	return &PnL{mean, stat.StdErr(sd, float64(len(sample))), sd, q(0.01), q(0.05), q(0.5), q(0.95), q(0.99), sample}
}

// Hedge sells the contract at the model's value, and follows a self-financing delta hedge along fresh
// paths from x0. Cash earns the discount rate, events are paid, and each party chooses as the model says.
// It refuses a driver that depends on y, z or du.
func Hedge(ctx context.Context, m *Model, o HedgeOptions) (*Backtest, error) {
	o.Rebalance, o.Paths = cmp.Or(o.Rebalance, defaultRebalance), cmp.Or(o.Paths, defaultHedgePaths)
	if err := cmp.Or(within("rebalance", o.Rebalance, 1, maxRebalance), within("paths", o.Paths, 2, maxPaths),
		within("threads", o.Threads, 1, maxThreads), m.unhedgeable()); err != nil {
		return nil, err
	}
	found, err := backtest.Run(ctx, m.eq, m.model, play.NewDecisions(m.dir.Surface), backtest.Options(o))
	if err != nil {
		return nil, err
	}
	b := &Backtest{
		Value: found.Premium, Paths: o.Paths, Rebalance: o.Rebalance,
		Hedged: summarise(found.Hedged), Unhedged: summarise(found.Unhedged),
		Exercised: found.Exercised, Outside: found.Outside, Notes: m.hedgeNotes(),
	}
	for k, t := range found.Times {
		b.Ended = append(b.Ended, Ending{t, found.Ended[k]})
	}
	if found.Exact != nil && finite(found.Exact...) {
		b.Exact = summarise(found.Exact)
	} else if found.Exact != nil {
		b.Notes = append(b.Notes, "the delta of solution is not finite on some paths, so its hedge is left out")
	}
	return b, nil
}

// unhedgeable says why a backtest would mean nothing, or is nil.
func (m *Model) unhedgeable() error {
	if err := m.missing(); err != nil {
		return err
	}
	if eq := m.eq; eq.Driver.Uses(eq.Y, eq.Z, eq.DU) {
		return errors.New("the driver depends on y, z or du, so u is not the cost of a hedge that is financed at the " +
			"discount rate; write a term -r*y as discount: r, or judge the model by the forward estimate of dbdp check")
	}
	return nil
}

func (m *Model) hedgeNotes() (notes []string) {
	eq := m.eq
	if m.startOnly() {
		notes = append(notes, "a "+m.scheme()+" model has in_region false after time 0, though it learns its delta on "+
			"paths like these")
	}
	switch {
	case eq.Dividend == nil:
		notes = append(notes, "each coordinate is taken to be a traded asset, with the yield that makes its drift risk-neutral")
	case !eq.Discount.Is(m.problem.Dynamics.Rate) && (m.problem.Discount != "" || m.problem.Dynamics.RateFormula == ""):
		notes = append(notes, "discount differs from dynamics.rate; "+
			"the difference is added to the dividend yield, so that the drift stays risk-neutral")
	}
	if eq.Traded() < eq.Own() {
		notes = append(notes, "only the spot is traded, so the risk of the variance stays")
	}
	if eq.HasJumps() {
		notes = append(notes, "a delta hedge does not cover the events at random times, so their risk stays")
	}
	if slices.ContainsFunc(eq.Events, func(e *contract.Event) bool { return e.Intensity == nil && e.Set.Moves() }) {
		notes = append(notes, "what a date takes off a coordinate is paid to whoever holds it, as a dividend is")
	}
	if !eq.Driver.Is(0) {
		notes = append(notes, "the driver is paid to the holder as a running cash flow")
	}
	return notes
}

// String is the backtest as dbdp hedge prints it.
func (b *Backtest) String() string {
	var s strings.Builder
	fmt.Fprintf(&s, "%s\n\n", b.title())
	writeTable(&s, b.table(), tabwriter.AlignRight)
	writeNotes(&s, b.remarks())
	return strings.TrimSuffix(s.String(), "\n")
}

func (b *Backtest) title() string {
	dates := fmt.Sprintf("on %d dates", b.Rebalance)
	if b.Rebalance == 1 {
		dates = "once"
	}
	return fmt.Sprintf("Discounted P&L of selling at %.7g and hedging %s, over %d paths", b.Value, dates, b.Paths)
}

// strategy is a row of the backtest's table.
type strategy struct {
	name string
	*PnL
}

func (b *Backtest) strategies() []strategy {
	all := []strategy{{"model delta", b.Hedged}, {"exact delta", b.Exact}, {"no hedge", b.Unhedged}}
	return slices.DeleteFunc(all, func(s strategy) bool { return s.PnL == nil })
}

func (b *Backtest) table() [][]string {
	rows := [][]string{{"", "mean", "its s.e.", "s.d.", "1%", "5%", "median", "95%", "99%"}}
	for _, s := range b.strategies() {
		row := []string{s.name}
		for _, v := range []float64{s.Mean, s.MeanSE, s.SD, s.Q01, s.Q05, s.Q50, s.Q95, s.Q99} {
			row = append(row, fmt.Sprintf("%.4g", v))
		}
		rows = append(rows, row)
	}
	return rows
}

func (b *Backtest) remarks() (remarks []string) {
	if n := len(b.Ended); n > 0 && b.Ended[n-1].Chance > 0 {
		remarks = append(remarks, fmt.Sprintf("an event ended the contract on %s of the paths", percent(b.Ended[n-1].Chance)))
		if b.Exercised > 0 {
			remarks[0] += fmt.Sprintf(", and on %s a party chose that before maturity", percent(b.Exercised))
		}
	} else if b.Exercised > 0 {
		remarks = append(remarks, fmt.Sprintf("the holder exercised early on %s of the paths", percent(b.Exercised)))
	}
	if b.Outside > 0 {
		remarks = append(remarks, fmt.Sprintf("%s of the hedges were set where in_region is false", percent(b.Outside)))
	}
	return append(remarks, b.Notes...)
}
