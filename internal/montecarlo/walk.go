package montecarlo

import (
	"math"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/internal/play"
)

const (
	// Where paths are steered, one in plainEvery is not, which keeps every weight below that number.
	plainEvery = 4

	// The steering drift covers at most mostReach standard deviations in the time that is left, and
	// mostPush of them in one step.
	mostReach = 8
	mostPush  = 2

	// mostGrowth caps the factor by which the linearised driver may magnify a residual, so that a
	// wild model gives a finite estimate.
	mostGrowth = 100
)

// route is a grid, and how to walk it.
type route struct {
	times []float64
	stops []bool        // where the holder may stop
	steer bool          // whether to sample by importance
	turns [][]play.Turn // at each time; nil if the contract has no events
}

func (s *Simulator) newRoute(start float64, level int, steer bool) route {
	times := grid(s.eq, start, level)
	return route{times, s.eq.On(times).Due, steer && s.rules == nil, s.turnsOn(times)}
}

func (s *Simulator) turnsOn(times []float64) (turns [][]play.Turn) {
	for k := 0; k < len(times) && s.rules != nil; k++ {
		turns = append(turns, s.rules.Turns(times[k]))
	}
	return turns
}

// walk estimates the solution from the starts of a tile of paths. It belongs to one goroutine.
//
// With V the model's value, or the obstacle where it stops and g at maturity, the estimate is V at the
// start plus the discounted sum of the residuals of the steps,
//
//	D·V(t+Δt, X′) + ∫f dt − V(t, X) − Z·ΔW.
//
// For a linear driver the V cancel, which leaves the plain payoff less Σ Z·ΔW. For a nonlinear one,
// the error of the model solves the linearised equation with the residual as its source. So the sum
// is also discounted by −∂f/∂y, and after each residual the path drifts by σ ∂f/∂z + ∂f/∂du. That is a
// step of Newton's method: it leaves an error of second order in the model's.
//
// The discount and the driver are taken at a random time within each step, so that no window of time
// can hide from them. Events are played on the path, and what they pay is added to V at the end of their step.
type walk struct {
	*Simulator
	route
	walker *paths.Walker
	player *play.Player // nil if the contract has no events
	within lanes        // what events paid within the step

	quoter, machine f.Machine
	quote           []kernel.Tile // at the walker's point; it lives in quoter
	now, instant    kernel.Tile   // the grid time, and a time within the step
	from, shifted   kernel.Tile   // the start of the step, and its increment with the driver's drift
	shift           kernel.Tile   // ∂f/∂du Δt

	paths [kernel.Lanes]path
	live  int
	turn  int // selects the lanes that are not steered
}

// path is the account of one lane.
type path struct {
	total   float64 // the estimate
	gains   float64 // the control variate that it has been relieved of
	paid    float64 // the sum of the sizes of the weighted payments
	value   float64 // V
	factor  float64 // the discount factor
	growth  float64 // the logarithm of the further factor that ∂f/∂y gives
	odds    float64 // the likelihood of the path with steering over that without
	stopped bool

	// Of the current step.
	rate, driver, source, slope float64 // at its start
	control                     float64
	weight                      float64 // the likelihood weight at its start
}

// likelihood is the density of the plain law over that of the mixture which the paths are drawn from.
func (p *path) likelihood() float64 { return plainEvery / (1 + (plainEvery-1)*p.odds) }

func (s *Simulator) newWalk(r route) *walk {
	d := s.eq.Dim
	return &walk{
		Simulator: s, route: r, walker: s.process.NewWalker(), player: s.newPlayer(), now: kernel.NewTile(1), instant: kernel.NewTile(1),
		from: kernel.NewTile(d), shifted: kernel.NewTile(d), shift: kernel.NewTile(d),
	}
}

// start puts the paths at x.
func (w *walk) start(x kernel.Tile, turn int) {
	kernel.Apply1(kernel.Copy, w.eq.Dim, w.walker.X, x)
	if w.player != nil {
		w.player.Begin()
	}
	values, stops := w.look(0)
	for l := range w.paths {
		w.paths[l] = path{total: values[l], value: values[l], factor: 1, odds: 1}
	}
	w.live, w.turn = kernel.Lanes, turn
	w.settle(&values, &stops)
}

// look quotes the model at time k. It returns V, and whether the path ends there.
func (w *walk) look(k int) (values lanes, stops [kernel.Lanes]bool) {
	last, program, t := k == len(w.times)-1, w.maturity, w.times[k]
	if w.player != nil {
		w.within, w.player.Cash = w.player.Cash, lanes{}
		w.player.Play(w.walker.X, w.turns[k]...)
		t = w.rules.After(t)
	}
	if !last {
		program = w.quoteAt(t)
	}
	w.now.Fill(0, float32(t))
	w.quote = w.quoter.Run(program, w.now, w.walker.X)
	for l, u := range w.quote[quoteU].Row(0) {
		values[l], stops[l] = float64(u), last
	}
	if w.player != nil {
		for l, cash := range w.player.Cash {
			if w.player.Ended.Has(l) {
				values[l], stops[l] = 0, true
			}
			values[l] += cash
		}
	}
	if last || !w.stops[k] || w.player != nil {
		return values, stops
	}
	w.now.Fill(0, float32(w.eq.Instant(w.times[k])))
	obstacle := w.machine.Run(w.obstacle, w.now, w.walker.X)[0].Row(0)
	for l, stop := range w.quote[quoteStop].Row(0) {
		if stop != 0 {
			values[l], stops[l] = float64(obstacle[l]), true
		}
	}
	return values, stops
}

// settle records what look found.
func (w *walk) settle(values *lanes, stops *[kernel.Lanes]bool) {
	for l := range w.paths {
		p := &w.paths[l]
		p.value = values[l]
		if w.player != nil && !p.stopped {
			cash := w.player.Cash[l]
			p.value, p.paid = p.value-cash, p.paid+p.factor*(math.Abs(cash)+math.Abs(w.within[l]))
		}
		if stops[l] && !p.stopped {
			p.paid += p.likelihood() * p.factor * math.Abs(p.value)
			p.stopped = true
			w.live--
		}
	}
	if w.player != nil {
		w.player.Cash = lanes{}
	}
}

// atQuote runs the flows or the slopes, at the walker's point and the time within the step.
func (w *walk) atQuote(p *f.Program) []kernel.Tile {
	return w.machine.Run(p, w.instant, w.walker.X, w.quote[quoteU], w.quote[quoteDelta], w.quote[quoteZ])
}

// step takes step k with the Brownian increment dw. Shares says how far into it the flows are taken.
func (w *walk) step(k int, dw kernel.Tile, shares []float32, luck play.Luck) {
	if w.live == 0 {
		return
	}
	t, dt := w.times[k], w.times[k+1]-w.times[k]
	for l, share := range shares {
		w.instant.Data[l] = float32(t + dt*float64(share))
	}
	kernel.Apply1(kernel.Copy, w.eq.Dim, w.walker.DW, dw)
	w.depart(t, dt)
	if w.slopes != nil {
		w.linearise(dt)
	}
	if w.player != nil {
		w.player.Step(w.walker.X, t, t+dt, func() { w.walker.Move(t, dt) }, luck, nil)
	} else {
		w.walker.Move(t, dt)
	}
	values, stops := w.look(k + 1)
	w.arrive(dt, &values, shares)
	if w.drifts && k+2 < len(w.times) {
		w.drift(t, dt)
		values, stops = w.look(k + 1)
	}
	w.settle(&values, &stops)
}

// depart books the start of a step, and adds the steering drift to the increment.
//
// The drift is θ = z/u, capped. If the model were exact, it would take every path to where the payoff
// is, and give each the same weighted payoff. The control is the first-order part of the change in
// the weighted value, and has mean 0 under the mixture whatever the model is.
func (w *walk) depart(t, dt float64) {
	flows, dim := w.atQuote(w.flows), w.eq.Dim
	z := flows[flowZ]
	var along, square, pull lanes // z·ΔW, z·z, and θ/z on the paths that are steered
	for j := range dim {
		dw := w.walker.DW.Row(j)
		for l, v := range z.Row(j) {
			along[l] += float64(v) * float64(dw[l])
			square[l] += float64(v) * float64(v)
		}
	}
	rates, drivers, sources := flows[flowRate].Row(0), flows[flowDriver].Row(0), flows[flowSource].Row(0)
	limit := min(mostReach/math.Sqrt(w.eq.Maturity-t), mostPush/math.Sqrt(dt))
	for l := range w.paths {
		p := &w.paths[l]
		if p.stopped {
			continue
		}
		p.rate, p.driver, p.source = float64(rates[l]), float64(drivers[l]), float64(sources[l])
		p.weight, p.control = p.likelihood(), along[l]
		if !w.steer || !(square[l] > 0) {
			continue
		}
		ratio := math.Copysign(min(1/math.Abs(p.value), limit/math.Sqrt(square[l])), p.value)
		if (l+w.turn)%plainEvery != 0 {
			pull[l] = ratio
			along[l] += ratio * square[l] * dt
		}
		mean := (1 - p.weight/plainEvery) * ratio // of the drift over z, given the path so far
		p.control = (1 - p.value*mean) * (along[l] - mean*square[l]*dt)
		p.odds *= math.Exp(ratio*along[l] - ratio*ratio*square[l]*dt/2)
	}
	for j := 0; j < dim && w.steer; j++ {
		dw := w.walker.DW.Row(j)
		for l, v := range z.Row(j) {
			dw[l] += float32(pull[l] * float64(v) * dt)
		}
	}
}

// linearise keeps the slopes of the driver at the start of a step.
func (w *walk) linearise(dt float64) {
	slopes, dim := w.atQuote(w.slopes), w.eq.Dim
	for l, slope := range slopes[slopeY].Row(0) {
		w.paths[l].slope = orZero(float64(slope))
	}
	kernel.Apply1(kernel.Copy, dim, w.from, w.walker.X)
	w.now.Fill(0, float32(dt))
	kernel.Apply3(kernel.MulAdd, dim, w.shifted, slopes[slopeZ], w.now.Repeat(0), w.walker.DW)
	kernel.Apply2(kernel.Mul, dim, w.shift, slopes[slopeDU], w.now.Repeat(0))
}

func orZero(v float64) float64 {
	if !finite(v) {
		return 0
	}
	return v
}

// arrive books the residual of a step that ended with the given values.
func (w *walk) arrive(dt float64, values *lanes, shares []float32) {
	flows := w.atQuote(w.flows)
	rates, drivers := flows[flowRate].Row(0), flows[flowDriver].Row(0)
	exponent, discount := 0.0, 1.0
	for l := range w.paths {
		p := &w.paths[l]
		if p.stopped {
			continue
		}
		late := float64(shares[l])
		next := -dt * (p.rate + late*(float64(rates[l])-p.rate))
		if next != exponent { // a constant rate needs one exponential for all lanes
			exponent, discount = next, math.Exp(next)
		}
		before := p.weight * (p.value - (1-late)*dt*p.driver + p.control)
		after := p.likelihood() * discount * (values[l] + late*dt*float64(drivers[l]))
		if w.within[l] != 0 { // as of the middle of the step
			after += math.Sqrt(discount) * w.within[l]
		}
		scale := p.factor
		if w.slopes != nil {
			scale *= min(math.Exp(p.growth+p.slope*dt/2), mostGrowth)
			p.growth += p.slope * dt
		}
		p.total += scale * (after - before)
		p.gains += scale * p.weight * p.control
		p.paid += p.factor * p.weight * math.Abs(p.source) * dt
		p.factor *= discount
	}
}

// drift takes the step again with the drift of the linearised equation.
func (w *walk) drift(t, dt float64) {
	dim := w.eq.Dim
	kernel.Apply1(kernel.Copy, dim, w.walker.X, w.from)
	kernel.Apply1(kernel.Copy, dim, w.walker.DW, w.shifted)
	w.walker.Move(t, dt)
	if w.push != nil {
		kernel.Apply1(kernel.Copy, dim, w.walker.X, w.machine.Run(w.push, w.walker.X, w.shift)[0])
	}
}
