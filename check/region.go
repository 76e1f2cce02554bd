package check

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/montecarlo"
	"github.com/deepbackward/dbdp/internal/surface"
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
}

// SampledDeviation is the RMS error of one quantity, with the noise of sampling taken out.
type SampledDeviation struct {
	RMS float64 `json:"rms"`

	// Low and High allow for two standard errors, the error of the grid, and payments that no path met.
	Low  float64 `json:"low"`
	High float64 `json:"high"`

	// Scale is the RMS of the estimates, but at least a tenth of the largest at any time. If they cannot
	// be told from 0 at any time, it is High, or 1 if that is 0.
	Scale    float64 `json:"scale"`
	Relative float64 `json:"relative"` // RMS over Scale

	own      float64 // the RMS of the estimates
	sure     float64 // what the error is at least, beyond doubt
	harmless float64 // the least scale for a failure
}

// sampledQuantity is u or delta.
type sampledQuantity struct {
	name, finding string
	allowance     float64
	in            func(SampledErrors) *SampledDeviation
}

var sampledQuantities = []sampledQuantity{
	{"u", regionUName, 1, func(e SampledErrors) *SampledDeviation { return e.U }},
	{"delta", regionDeltaName, slopeAllowance, func(e SampledErrors) *SampledDeviation { return e.Delta }},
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

func (s *sampling) errorsAt(ctx context.Context, t float64, o montecarlo.SliceOptions) (SampledErrors, error) {
	slice, err := s.Slice(ctx, t, s.eq.RegionAt(t, s.points), o)
	if err != nil {
		return SampledErrors{}, err
	}
	e := SampledErrors{T: t, Points: sampledPoints, Paths: slice.Paths, Steps: slice.Steps}
	e.U = s.deviation(slice.U, s.payment, slice.Unseen)
	if slice.Bump > 0 {
		e.Delta = s.deviation(slice.Delta, s.payment/slice.Bump, slice.Unseen)
		// Where u is nearly flat, delta fails only by an error that moves u by its tolerance across the region.
		across := slice.Bump / montecarlo.BumpShare
		e.Delta.harmless = max(e.Delta.harmless, e.U.own/across/slopeAllowance)
	}
	return e, nil
}

// rescale sets the scales as the table of errors against a solution has them.
func rescale(rows []SampledErrors) {
	for _, q := range sampledQuantities {
		if q.in(rows[0]) == nil {
			continue
		}
		largest := 0.0
		for _, row := range rows {
			largest = max(largest, q.in(row).own)
		}
		for _, row := range rows {
			d := q.in(row)
			d.Scale = cmp.Or(max(d.own, leastScale*largest), d.High, 1)
			d.Relative = d.RMS / d.Scale
		}
	}
}

// exceeds reports whether an amount of error is over the limit, and large enough to matter.
func (d *SampledDeviation) exceeds(amount, limit float64) bool {
	return d != nil && amount > limit*max(d.Scale, d.harmless)
}

// checkRegion estimates the error of u and delta across the region, where no solution is known.
//
// An error that looks too large is measured again, on independent paths, four times as many, with the
// steps halved. Only that second look can fail the model, so that one stray path cannot.
func (r *Report) checkRegion(ctx context.Context, s *sampling) error {
	o := montecarlo.SliceOptions{Repeats: s.Repeats(sampledPoints)}
	if r.options.Paths > 0 {
		o.Repeats = max(r.options.Paths/sampledPoints, 4)
	}
	var rows []SampledErrors
	for _, t := range r.model.regionTimes() {
		row, err := s.errorsAt(ctx, t, o)
		if err != nil {
			return err
		}
		rows = append(rows, row)
	}
	rescale(rows)

	again := montecarlo.SliceOptions{Repeats: 4 * o.Repeats, Halve: 1, Round: 1}
	repeated := make([]bool, len(rows))
	for _, q := range sampledQuantities {
		if q.in(rows[0]) == nil {
			continue
		}
		k := worstRow(rows, q)
		if d := q.in(rows[k]); repeated[k] || !d.exceeds((d.Low+d.RMS)/2, q.allowance*r.Tolerance) {
			continue
		}
		row, err := s.errorsAt(ctx, rows[k].T, again)
		if err != nil {
			return err
		}
		rows[k], repeated[k] = row, true
		rescale(rows)
	}
	r.Sampled = rows
	for _, q := range sampledQuantities {
		r.judgeSampled(q, repeated)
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

func (r *Report) judgeSampled(q sampledQuantity, repeated []bool) {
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
		return fmt.Sprintf("the RMS error over the region is %s (%s) of %s, at t = %.4g (limit %s)",
			percent(d.Relative), d.span(), of, row.T, percent(limit))
	}
	for k, row := range r.Sampled {
		if d := q.in(row); repeated[k] && d.exceeds(d.sure, limit) {
			r.add(q.finding, Failed, "%s", describe(row))
			r.advise("the model's " + q.name + " is wrong in the region; narrow the region to where it is needed, or " +
				retrain)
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
	u, delta := r.finding(regionUName).Status == Passed, r.finding(regionDeltaName).Status == Passed
	switch {
	case r.Sampled == nil:
		return "its accuracy elsewhere was not checked"
	case u && delta:
		return "u and delta agree with Monte Carlo estimates across the region"
	case u:
		return "u agrees with Monte Carlo estimates across the region, which could not confirm delta"
	}
	return "Monte Carlo estimates across the region could neither confirm nor refute u there"
}

func (r *Report) sampledCaption() string {
	return fmt.Sprintf("Error over %d points of the region, by Monte Carlo from each: "+
		"RMS relative to the estimates', and its range", sampledPoints)
}

func (r *Report) sampledTable() [][]string {
	rows := [][]string{{"t", "paths", "u", "range", "delta", "range"}}
	for _, e := range r.Sampled {
		row := []string{fmt.Sprintf("%.4g", e.T), fmt.Sprint(e.Paths)}
		for _, q := range sampledQuantities {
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
