package check

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/deepbackward/dbdp/inference"
	"github.com/deepbackward/dbdp/internal/contract"
	"github.com/deepbackward/dbdp/internal/exposure"
	"github.com/deepbackward/dbdp/internal/montecarlo"
)

// Position is a quantity of the contract that a model values. It is negative for one that was sold.
type Position struct {
	Model    *Model
	Quantity float64
}

// ExposureOptions adjust Exposure. Zero values are the defaults.
type ExposureOptions struct {
	Paths    int     // the default is 65,536
	Dates    int     // the profile is taken at 0, T/n, …, T, with T the last maturity; the default n is 50
	Quantile float64 // of the PFE; the default is 0.95
	Seed     uint64
	Threads  int // the default is one for each core; no result depends on it

	// Counterparty is nil unless the CVA is wanted.
	Counterparty *Counterparty
}

// Counterparty defaults at a constant rate, whatever the market does.
type Counterparty struct {
	Hazard   float64 `json:"hazard"`   // that rate, a year
	Recovery float64 `json:"recovery"` // the share of a claim that is then paid
}

const (
	defaultExposurePaths = 1 << 16
	defaultDates         = 50
	defaultQuantile      = 0.95

	maxDates    = 10_000
	maxValues   = 300_000_000 // on all paths and dates, which are kept for the quantile
	maxQuantity = 1e15
)

// Profile is the exposure to a counterparty over time. Each list has an element for each of Times, where the value is
// taken just before the events of that time. The lists whose names end in SE have the standard errors from sampling.
type Profile struct {
	Times []float64 `json:"times"`

	// EPE and ENE are the means of the positive and the negative part of the net value, discounted to time 0. Neither is
	// below 0.
	EPE   []float64 `json:"epe"`
	EPESE []float64 `json:"epe_se"`
	ENE   []float64 `json:"ene"`
	ENESE []float64 `json:"ene_se"`

	// EE and PFE are the mean and the Quantile of the positive part, not discounted.
	EE    []float64 `json:"ee"`
	EESE  []float64 `json:"ee_se"`
	PFE   []float64 `json:"pfe"`
	PFESE []float64 `json:"pfe_se"`

	// CVA is the mean discounted loss from the Counterparty's default. These three are nil if none was given.
	CVA   *float64 `json:"cva,omitempty"`
	CVASE *float64 `json:"cva_se,omitempty"`
	*Counterparty

	Ended []float64 `json:"ended"` // the share of paths on which no contract is left

	// Outside is the share of all valuations at which in_region is false, and OutsideByTime that at each time.
	Outside       float64   `json:"outside_region"`
	OutsideByTime []float64 `json:"outside_by_time"`

	Value    float64  `json:"value"` // the net value at the start
	Quantile float64  `json:"quantile"`
	Paths    int      `json:"paths"`
	Steps    int      `json:"steps"`            // of each path
	Failed   []string `json:"failed,omitempty"` // the directories of models that training marked failed
	Notes    []string `json:"notes,omitempty"`

	positions []Position
	seed      uint64
}

// Exposure follows the net value of some positions along paths from x0. Each party chooses as the models say, and a
// contract that has ended is worth nothing. The models may differ in all but their market: x0, the dynamics, the
// discount, and the events that move x.
func Exposure(ctx context.Context, positions []Position, o ExposureOptions) (*Profile, error) {
	if err := o.resolve(); err != nil {
		return nil, err
	}
	if len(positions) == 0 {
		return nil, errors.New("there are no positions; give at least one model and its quantity")
	}
	p := &Profile{Quantile: o.Quantile, Paths: o.Paths, positions: slices.Clone(positions), seed: o.Seed}
	var trades []exposure.Trade
	for k, position := range positions {
		trade, value, err := position.trade()
		if err != nil && position.Model == nil {
			return nil, fmt.Errorf("position %d: %w", k+1, err)
		} else if err != nil {
			return nil, fmt.Errorf("%s: %w", position.Model.path, err)
		}
		trades = append(trades, trade)
		p.Value += position.Quantity * value
	}
	options := exposure.Options{Paths: o.Paths, Dates: o.Dates, Quantile: o.Quantile, Seed: o.Seed, Threads: o.Threads}
	if o.Counterparty != nil {
		options.Hazard = o.Counterparty.Hazard
	}
	found, err := exposure.Run(ctx, trades, options)
	if err != nil {
		return nil, err
	}
	p.fill(found)
	if c := o.Counterparty; c != nil {
		lost := 1 - c.Recovery
		p.Counterparty, p.CVA, p.CVASE = new(*c), new(lost*found.Loss.Value), new(lost*found.Loss.SE)
	}
	p.addNotes()
	return p, nil
}

func (o *ExposureOptions) resolve() error {
	o.Paths, o.Dates = cmp.Or(o.Paths, defaultExposurePaths), cmp.Or(o.Dates, defaultDates)
	o.Quantile = cmp.Or(o.Quantile, defaultQuantile)
	switch c := o.Counterparty; {
	case !(o.Quantile > 0 && o.Quantile < 1):
		return fmt.Errorf("quantile: got %v; give a share above 0 and below 1, such as 0.95 for 95%%", o.Quantile)
	case c != nil && (!(c.Hazard >= 0) || math.IsInf(c.Hazard, 0)):
		return fmt.Errorf("hazard: got %v; give a rate of default that is not negative, such as 0.02 for 2%% a year", c.Hazard)
	case c != nil && !(c.Recovery >= 0 && c.Recovery <= 1):
		return fmt.Errorf("recovery: got %v; give a share from 0 to 1, such as 0.4 for 40%%", c.Recovery)
	}
	if err := cmp.Or(within("dates", o.Dates, 1, maxDates), within("paths", o.Paths, 2*exposure.LeastBatches, maxPaths),
		within("threads", o.Threads, 1, maxThreads)); err != nil {
		return err
	}
	if most := maxValues / (o.Dates + 1); o.Paths > most {
		return fmt.Errorf("paths: %d on %d dates are more values than can be kept; give at most %d, or fewer dates", o.Paths, o.Dates, most)
	}
	return nil
}

// trade also returns the model's value at the start.
func (p Position) trade() (trade exposure.Trade, value float64, err error) {
	m := p.Model
	switch {
	case m == nil:
		return trade, 0, errors.New("the model is nil; give one, such as check.Open returns")
	case p.Quantity == 0 || !(math.Abs(p.Quantity) <= maxQuantity):
		return trade, 0, fmt.Errorf("its quantity is %v; give a number other than 0 and below %g in size, "+
			"such as 1 if it is held and -1 if it was sold", p.Quantity, maxQuantity)
	case m.startOnly():
		return trade, 0, fmt.Errorf("a %s model has u at (0, x0) alone, and so no value along a path; train it with another --scheme",
			m.scheme())
	}
	var start inference.Result
	if err := cmp.Or(m.missing(), m.model.Eval(0, m.eq.X0, &start)); err != nil {
		return trade, 0, err
	}
	return exposure.Trade{Name: m.path, Quantity: p.Quantity, Eq: m.eq.Equation, Model: m.dir.Surface, Delta: start.Delta}, start.U, nil
}

func (p *Profile) fill(found *exposure.Outcome) {
	valued, outside := 0, 0
	for _, d := range found.Dates {
		p.Times, p.Ended = append(p.Times, d.T), append(p.Ended, d.Ended)
		p.EPE, p.EPESE = append(p.EPE, d.EPE.Value), append(p.EPESE, d.EPE.SE)
		p.ENE, p.ENESE = append(p.ENE, d.ENE.Value), append(p.ENESE, d.ENE.SE)
		p.EE, p.EESE = append(p.EE, d.EE.Value), append(p.EESE, d.EE.SE)
		p.PFE, p.PFESE = append(p.PFE, d.PFE.Value), append(p.PFESE, d.PFE.SE)
		p.OutsideByTime = append(p.OutsideByTime, float64(d.Outside)/float64(max(d.Valued, 1)))
		valued += d.Valued
		outside += d.Outside
	}
	p.Outside, p.Steps = float64(outside)/float64(valued), found.Steps
}

// addNotes says what the standard errors do not show.
func (p *Profile) addNotes() {
	const leastBeyond = 20 // paths, for the standard error of a quantile to be trusted
	note := func(format string, args ...any) {
		if text := fmt.Sprintf(format, args...); !slices.Contains(p.Notes, text) {
			p.Notes = append(p.Notes, text)
		}
	}
	for _, position := range p.positions {
		m, eq := position.Model, position.Model.eq
		if m.model.Failed() && !slices.Contains(p.Failed, m.path) {
			p.Failed = append(p.Failed, m.path)
			note("%s is marked failed, so do not rely on these numbers: %s", m.path, m.Failure())
		}
		if montecarlo.Nonlinear(eq.Equation) {
			note("the driver of %s takes y, z or du, so its value need not be in proportion to its quantity, "+
				"and any interest in that driver is no part of the discounting", m.path)
		}
		isAnyTime := func(e *contract.Event) bool { return e.During && e.By != contract.Nobody }
		if eq.Unseen != nil || slices.ContainsFunc(eq.Events, isAnyTime) {
			note("%s has an event that may happen at any instant and is looked at only after each of the %d steps, "+
				"so it comes a little late; --dates %d would shorten them", m.path, p.Steps, 2*p.Steps)
		}
	}
	if tail := min(p.Quantile, 1-p.Quantile); tail*float64(p.Paths) < leastBeyond {
		note("few paths lie beyond the quantile, so the PFE and its standard error are rough; give --paths %.0f or more",
			math.Ceil(leastBeyond/tail*(1-1e-9)))
	}
	if worst := slices.Max(p.OutsideByTime); worst > (1-p.Quantile)/2 {
		note("at t = %.4g, %s of the values are extrapolated, which may move the PFE; train with a wider region",
			p.Times[slices.Index(p.OutsideByTime, worst)], percent(worst))
	}
}
