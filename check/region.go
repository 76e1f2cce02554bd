package check

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/montecarlo"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/internal/words"
)

// sampledPoints is the number of points of the region that paths start from, at each time.
const sampledPoints = 128

// sampledTimes are shares of the maturity, chosen to miss the usual grids and exercise dates.
var sampledTimes = []float64{0, 0.29, 0.57, 0.86}

// SampledErrors is the error of the model over the region at one time, against Monte Carlo estimates
// from each point.
type SampledErrors struct {
	T      float64           `json:"t"`
	Points int               `json:"points"`
	Paths  int               `json:"paths"` // from each point
	Steps  int               `json:"steps"`
	U      *SampledDeviation `json:"u"`
	Delta  *SampledDeviation `json:"delta,omitempty"` // nil if the region is a point

	// Sensitivities has the error of each d_NAME.
	Sensitivities map[string]*SampledDeviation `json:"sensitivities,omitempty"`
}

// SampledDeviation is the RMS error of one quantity, with the noise of sampling taken out.
type SampledDeviation struct {
	RMS float64 `json:"rms"`

	// Low and High allow for two standard errors, the error of the grid, and payments that no path met.
	Low  float64 `json:"low"`
	High float64 `json:"high"`

	// Scale is the RMS of the estimates, but at least a tenth of the largest at any time. If they cannot
	// be told from 0 at any time, it is High, or 1 if that is 0. That of a sensitivity is also at least what
	// moves u by 5% of its RMS across the param's range.
	Scale    float64 `json:"scale"`
	Relative float64 `json:"relative"` // RMS over Scale

	own      float64 // the RMS of the estimates
	sure     float64 // what the error is at least, beyond doubt
	harmless float64 // the least scale for a failure
	across   float64 // for a sensitivity, the length of its param's range; else 0
	repeated bool    // whether this is a second look
}

// sampledQuantity is u, delta or a sensitivity.
type sampledQuantity struct {
	name, finding string
	allowance     float64
	in            func(SampledErrors) *SampledDeviation
	params        []int // the number of a sensitivity's param, or nil
}

var sampledUAndDelta = []sampledQuantity{
	{"u", regionUName, 1, func(e SampledErrors) *SampledDeviation { return e.U }, nil},
	{"delta", regionDeltaName, slopeAllowance, func(e SampledErrors) *SampledDeviation { return e.Delta }, nil},
}

func (m *Model) sampledQuantities() []sampledQuantity {
	all := slices.Clone(sampledUAndDelta)
	for k, p := range m.eq.Params {
		name := p.Sensitivity().Name
		in := func(e SampledErrors) *SampledDeviation { return e.Sensitivities[name] }
		all = append(all, sampledQuantity{name, "sampled " + name, slopeAllowance, in, []int{k}})
	}
	return all
}

func root(square float64) float64 { return math.Sqrt(max(square, 0)) }

// deviation turns a misfit into an error with its range. Payment is a typical one in the quantity's
// units, and unseen the share of it that the estimates may lack.
func (s *sampling) deviation(m montecarlo.Misfit, payment, unseen float64) *SampledDeviation {
	const rounding = 1e-12
	grid, missed := root(m.Change.Mean-m.Change.SE), unseen*payment
	if s.exact {
		grid = root(m.Change.Mean - sureErrors*m.Change.SE)
	}
	truth, doubt := m.Truth.Mean, likelyErrors*m.Truth.SE
	if truth < doubt { // the estimates are mostly noise, so the model is the better guide to their size
		truth = min(m.Model, truth+doubt)
	}
	if root(truth) < rounding*payment {
		truth = 0
	}
	return &SampledDeviation{
		RMS:  root(m.Error.Mean),
		Low:  max(root(m.Error.Mean-likelyErrors*m.Error.SE)-grid-missed, 0),
		High: root(m.Error.Mean+likelyErrors*m.Error.SE) + grid + missed,
		sure: root(m.Error.Mean-sureErrors*m.Error.SE) - sureChanges*grid - missed,
		own:  root(truth), harmless: leastFailing * payment,
	}
}

// measure fills in a row at its time. It leaves as they are the sensitivities that the options do not ask for.
func (s *sampling) measure(ctx context.Context, e *SampledErrors, o montecarlo.SliceOptions) error {
	slice, err := s.Slice(ctx, e.T, s.eq.RegionAt(e.T, s.points), o)
	if err != nil {
		return err
	}
	deviation := func(m montecarlo.Misfit, payment float64) *SampledDeviation {
		d := s.deviation(m, payment, slice.Unseen)
		d.repeated = o.Round > 0
		return d
	}
	e.Points, e.Paths, e.Steps, e.U = sampledPoints, slice.Paths, slice.Steps, deviation(slice.U, s.payment)
	if bump := slice.Delta.Bump; bump > 0 {
		e.Delta = deviation(slice.Delta.Misfit, s.payment/bump)
		// Where u is nearly flat, delta fails only by an error that moves u by its tolerance across the region.
		across := bump / montecarlo.BumpShare
		e.Delta.harmless = max(e.Delta.harmless, e.U.own/across/slopeAllowance)
	}
	for k, slope := range slice.Sensitivities {
		d := deviation(slope.Misfit, s.payment/slope.Bump)
		d.across = slope.Bump / montecarlo.BumpShare
		d.harmless = e.U.harmless / d.across
		if e.Sensitivities == nil {
			e.Sensitivities = map[string]*SampledDeviation{}
		}
		e.Sensitivities[s.eq.Params[o.Params[k]].Sensitivity().Name] = d
	}
	return nil
}

// rescale sets the scales as the table of errors against a solution has them.
func rescale(rows []SampledErrors, quantities []sampledQuantity) {
	for _, q := range quantities {
		if q.in(rows[0]) == nil {
			continue
		}
		largest := 0.0
		for _, row := range rows {
			largest = max(largest, q.in(row).own)
		}
		for _, row := range rows {
			d := q.in(row)
			d.Scale = max(d.own, leastScale*largest)
			if d.across > 0 {
				d.Scale = max(d.Scale, leastSensitivity(row.U.Scale, d.across))
			}
			d.Scale = cmp.Or(d.Scale, d.High, 1)
			d.Relative = d.RMS / d.Scale
		}
	}
}

// exceeds reports whether an amount of error is over the limit, and large enough to matter.
func (d *SampledDeviation) exceeds(amount, limit float64) bool {
	return d != nil && amount > limit*max(d.Scale, d.harmless)
}

// checkRegion estimates the error of u, delta and the sensitivities across the region, where no solution is known.
//
// An error that looks too large is measured again, on independent paths, four times as many, with the
// steps halved. Only that second look can fail the model, so that one stray path cannot.
func (r *Report) checkRegion(ctx context.Context, s *sampling) error {
	o := montecarlo.SliceOptions{Repeats: s.Repeats(sampledPoints)}
	if r.options.Paths > 0 {
		o.Repeats = max(r.options.Paths/sampledPoints, 4)
	}
	quantities := r.model.sampledQuantities()
	for _, q := range quantities {
		o.Params = append(o.Params, q.params...)
	}
	var rows []SampledErrors
	for _, t := range r.model.regionTimes() {
		row := SampledErrors{T: t}
		if err := s.measure(ctx, &row, o); err != nil {
			return err
		}
		rows = append(rows, row)
	}
	rescale(rows, quantities)

	for _, q := range quantities {
		if q.in(rows[0]) == nil {
			continue
		}
		k := worstRow(rows, q)
		if d := q.in(rows[k]); d.repeated || !d.exceeds((d.Low+d.RMS)/2, q.allowance*r.Tolerance) {
			continue
		}
		again := montecarlo.SliceOptions{Repeats: 4 * o.Repeats, Halve: 1, Round: 1, Params: q.params}
		if err := s.measure(ctx, &rows[k], again); err != nil {
			return err
		}
		rescale(rows, quantities)
	}
	r.Sampled = rows
	for _, q := range quantities {
		r.judgeSampled(q)
	}
	return nil
}

// regionTimes leaves out the inside of the last step, as checkTimes does.
func (m *Model) regionTimes() (times []float64) {
	grid := m.model.Times()
	for _, share := range sampledTimes {
		t := min(share*m.eq.Maturity, grid[len(grid)-2])

		// On a date u may jump in x, and that is no error of delta.
		if i := surface.Interval(m.dir.Surface.Thresholds(), float32(t)); m.dir.Surface.HasEventsAt(i) {
			t = max(t, grid[i]+(grid[i+1]-grid[i])/100)
		}
		times = append(times, t)
	}
	return slices.Compact(times)
}

// worstRow finds the time at which the error is most surely large.
func worstRow(rows []SampledErrors, q sampledQuantity) (worst int) {
	size := func(k int) float64 {
		d := q.in(rows[k])
		return (d.Low + d.RMS) / d.Scale
	}
	for k := range rows {
		if size(k) > size(worst) {
			worst = k
		}
	}
	return worst
}

func (r *Report) judgeSampled(q sampledQuantity) {
	if q.in(r.Sampled[0]) == nil {
		r.add(q.finding, Skipped, "the region is a point")
		return
	}
	limit := q.allowance * r.Tolerance
	describe := func(row SampledErrors) string {
		d, of := q.in(row), "the RMS of "+q.name
		if d.own != d.Scale {
			of = fmt.Sprintf("%.3g, as the RMS of %s is only %.3g", d.Scale, q.name, d.own)
		}
		return fmt.Sprintf("the RMS error over %s is %s (%s) of %s, at t = %.4g (limit %s)",
			r.model.domain(), percent(d.Relative), d.span(), of, row.T, percent(limit))
	}
	for _, row := range r.Sampled {
		if d := q.in(row); d.repeated && d.exceeds(d.sure, limit) {
			r.add(q.finding, Failed, "%s", describe(row))
			r.advise("the model's " + q.name + " is wrong in the region; narrow " + r.model.domain() +
				" to where it is needed, or " + retrain)
			return
		}
	}
	loosest := slices.MaxFunc(r.Sampled, func(a, b SampledErrors) int {
		return cmp.Compare(q.in(a).High/q.in(a).Scale, q.in(b).High/q.in(b).Scale)
	})
	if d := q.in(loosest); d.High > limit*d.Scale {
		r.add(q.finding, Skipped, "not confirmed, nor shown to be wrong: %s", describe(loosest))
		return
	}
	r.add(q.finding, Passed, "at worst, %s", describe(loosest))
}

// span is the range of the relative error.
func (d *SampledDeviation) span() string {
	return percent(d.Low/d.Scale) + " to " + percent(d.High/d.Scale)
}

// elsewhere says, for the summary, what is known of the model away from (0, x0).
func (r *Report) elsewhere() string {
	if r.Sampled == nil {
		return "its accuracy elsewhere was not checked"
	}
	estimates := "Monte Carlo estimates across " + r.model.domain()
	if r.finding(regionUName).Status != Passed {
		return estimates + " could neither confirm nor refute u there"
	}
	var confirmed, open []string
	for _, q := range r.model.sampledQuantities() {
		if r.finding(q.finding).Status == Passed {
			confirmed = append(confirmed, q.name)
		} else {
			open = append(open, q.name)
		}
	}
	text := words.And(confirmed) + " agree with " + estimates
	if len(confirmed) == 1 {
		text = "u agrees with " + estimates
	}
	if open != nil {
		text += ", which could not confirm " + words.Or(open)
	}
	return text
}

func (r *Report) sampledCaption() string {
	return fmt.Sprintf("Error over %d points of %s, by Monte Carlo from each: "+
		"RMS relative to the estimates', and its range", sampledPoints, r.model.domain())
}

func (r *Report) sampledTable() [][]string {
	rows := [][]string{{"t", "paths", "u", "range", "delta", "range"}}
	for _, e := range r.Sampled {
		row := []string{fmt.Sprintf("%.4g", e.T), fmt.Sprint(e.Paths)}
		for _, q := range sampledUAndDelta {
			if d := q.in(e); d != nil {
				row = append(row, percent(d.Relative), d.span())
			} else {
				row = append(row, "-", "-")
			}
		}
		rows = append(rows, row)
	}
	return rows
}
