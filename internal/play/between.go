package play

import (
	"math"
	"slices"

	"github.com/deepbackward/dbdp/internal/contract"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
)

// between has the programs for what happens within a step. All are of t and x first.
type between struct {
	clocks    [2]clock   // of the contract's own events, and of those that it shares
	jumpDrift *f.Program // also of the draws

	faces  []*f.Program // for each barrier: its gaps, their variances, and whether it is armed
	hits   []*f.Program // and what it pays and sets, on the nearest face
	levels []*f.Program // for each extreme: its level, and the variance of that
}

// clock is some events at random times, whose waits come from one stream of random numbers.
type clock struct {
	random      []int        // the numbers of the events
	intensities *f.Program   // of those
	arrivals    []*f.Program // for each of them, also of its draws: as that of a Turn
}

func (r *Rules) newClock(random []int, drawn []*f.Node) clock {
	c := clock{random: random}
	var intensities []*f.Node
	for _, k := range random {
		e := r.events[k]
		intensities = append(intensities, f.Max(e.Intensity, f.Const(0)))
		c.arrivals = append(c.arrivals, f.Compile(drawn, e.If, e.Pay, e.Set.Where(f.Const(1), r.eq.X)))
	}
	if intensities != nil {
		c.intensities = f.Compile([]*f.Node{r.eq.T, r.eq.X}, f.Concat(intensities...))
	}
	return c
}

func (r *Rules) compileBetween(shared []int) {
	eq, one := r.eq, f.Const(1)
	place := []*f.Node{eq.T, eq.X}
	drawn := []*f.Node{eq.T, eq.X, contract.Uniform, contract.Normal, contract.Normals(eq.Own())}
	var own []int
	drift := f.Const(0)
	for k, e := range r.events {
		if e.Intensity == nil {
			continue
		}
		if !slices.Contains(shared, k) {
			own = append(own, k)
		}
		if e.By == contract.Nobody {
			after := e.Set.Where(one, eq.X)
			drift = f.Add(drift, f.Where(e.If, f.Mul(e.Intensity, f.Sub(after, eq.X)), f.Const(0)))
		}
	}
	r.jumpDrift = f.Compile(drawn, f.Broadcast(drift, eq.Dim))
	r.clocks = [2]clock{r.newClock(own, drawn), r.newClock(shared, drawn)}
	for _, b := range eq.Barriers {
		hit := b.Hit.With(f.Bindings{"x": b.Touch})
		r.faces = append(r.faces, f.Compile(place, b.Gaps, b.Variances, b.Armed()))
		r.hits = append(r.hits, f.Compile(place, hit.Pay, hit.Set.Where(one, eq.X)))
	}
	for _, x := range eq.Extremes {
		r.levels = append(r.levels, f.Compile(place, x.Level, x.Variance))
	}
}

// scratch is the memory that a step needs.
type scratch struct {
	from, now, uniform, normal kernel.Tile
	other                      f.Machine // for the first end of a step, while the player's own has the last
	meetings                   []meeting
}

func newScratch(eq *equation.Equation) scratch {
	return scratch{from: kernel.NewTile(eq.Dim), now: kernel.NewTile(1), uniform: kernel.NewTile(4), normal: kernel.NewTile(1 + eq.Dim)}
}

// Luck names the random numbers of one step of a tile of paths. They are independent of all that others draw.
type Luck struct {
	Seed             uint64
	Job              uint32 // below 64
	Step, Tile, Draw int
}

// key is that of one of the step's many rolls.
func (l Luck) key(roll int) (*kernel.Key, uint32) {
	key := kernel.Key{uint32(l.Seed), uint32(l.Seed >> 32), uint32(roll)<<20 | uint32(l.Step), 1<<30 | l.Job<<24 | uint32(l.Draw)}
	return &key, uint32(l.Tile * kernel.Lanes)
}

// The rolls of a step. Each half has two for each jump.
const (
	mostJumps  = 100 // in half a step
	rollHalf   = 2 * mostJumps
	rollBridge = 2 * rollHalf
	rollDrift  = 4094
)

func (p *Player) rollUniform(luck Luck, roll int) {
	key, first := luck.key(roll)
	kernel.Uniform(p.uniform, 4, key, first)
}

// rollJump draws the wait for a jump, which event it is, and the numbers for its formulas.
func (p *Player) rollJump(luck Luck, roll int) {
	p.rollUniform(luck, roll)
	key, first := luck.key(roll + 1)
	kernel.Normal(p.normal, 1+p.eq.Own(), key, first)
}

func (p *Player) runDrawn(program *f.Program, x kernel.Tile) []kernel.Tile {
	return p.machine.Run(program, p.now, x, p.uniform.From(2), p.normal, p.normal.From(1))
}

// Odds make jumps more frequent, and keep the weights that undo that.
type Odds struct {
	Least   float64 // the chance of a jump in each half of a step
	Weights [kernel.Lanes]float64
}

// NewOdds has weights of 1.
func NewOdds(least float64) Odds {
	odds := Odds{Least: least}
	for l := range odds.Weights {
		odds.Weights[l] = 1
	}
	return odds
}

// Step takes the paths at x from t0 to t1, up to the turns of that time. Diffuse must move x by the process alone.
// Half of the time for jumps lies before it and half after. Odds may be nil.
func (p *Player) Step(x kernel.Tile, t0, t1 float64, diffuse func(), luck Luck, odds *Odds) {
	if !p.eq.HasUndated() {
		diffuse()
		return
	}
	from, to := p.eq.Inside(t0, t1)
	watched := p.eq.Watched(t0, t1)
	if p.jump(x, from, (t1-t0)/2, luck, 0, odds) != 0 {
		p.lookAgain(x, watched, from)
	}
	kernel.Apply1(kernel.Copy, p.eq.Dim, p.from, x)
	diffuse()
	p.cross(x, watched, from, to, t1-t0, luck)
	for k, extreme := range p.eq.Extremes {
		if slices.Contains(watched, extreme.Event) {
			p.rollUniform(luck, rollBridge+1+k)
			p.reach(x, k, from, to, t1-t0)
		}
	}
	p.jump(x, to, (t1-t0)/2, luck, rollHalf, odds)
}

// lookAgain plays the watched events that must happen, after a jump.
func (p *Player) lookAgain(x kernel.Tile, watched []*contract.Event, t float64) {
	for k, e := range p.events {
		if e.By == contract.Nobody && slices.Contains(watched, e) {
			p.Take(x, Turn{e, k, t, p.program(k, t)}, All)
		}
	}
}

// jump lets a span of time pass in which only the events at random times happen. It returns the paths that had any.
func (p *Player) jump(x kernel.Tile, t, span float64, luck Luck, firstRoll int, odds *Odds) (had Lanes) {
	for _, c := range p.clocks {
		if c.random != nil {
			had |= p.runClock(c, x, t, span, luck, firstRoll, odds)
		}
		luck.Draw++
	}
	return had
}

func (p *Player) runClock(c clock, x kernel.Tile, t, span float64, luck Luck, firstRoll int, odds *Odds) (had Lanes) {
	var waited [kernel.Lanes]float64
	p.now.Fill(0, float32(t))
	waiting := All &^ p.Ended
	for n := 0; n < mostJumps && waiting != 0; n++ {
		p.rollJump(luck, firstRoll+2*n)
		rates, arrives := p.machine.Run(c.intensities, p.now, x)[0], make([]Lanes, len(c.random))
		for l := range kernel.Lanes {
			if !waiting.Has(l) {
				continue
			}
			total := 0.0
			for k := range c.random {
				total += float64(rates.Row(k)[l])
			}
			u := float64(p.uniform.Row(0)[l])
			if n == 0 && odds != nil {
				u = odds.tilt(l, u, -math.Expm1(-total*span))
			}
			if waited[l] -= math.Log1p(-u) / total; !(waited[l] < span) {
				waiting &^= 1 << l
				continue
			}
			k, rest := 0, total*float64(p.uniform.Row(1)[l])
			for ; k+1 < len(c.random) && rest > float64(rates.Row(k)[l]); k++ {
				rest -= float64(rates.Row(k)[l])
			}
			arrives[k] |= 1 << l
		}
		for k, on := range arrives {
			if e := p.events[c.random[k]]; on != 0 {
				if e.By != contract.Nobody {
					on &= p.Policy(c.random[k], t, x)
				}
				out := p.runDrawn(c.arrivals[k], x)
				had |= p.book(e, on&where(out[0].Row(0)), x, out[1], out[2])
			}
		}
		waiting &^= p.Ended
	}
	return had
}

// tilt bends a uniform number so that it falls below a chance at least as often as the odds ask.
func (o *Odds) tilt(l int, u, chance float64) float64 {
	switch {
	case chance >= o.Least || chance == 0:
		return u
	case u < o.Least:
		o.Weights[l] *= chance / o.Least
		return u * chance / o.Least
	}
	o.Weights[l] *= (1 - chance) / (1 - o.Least)
	return u
}

// JumpDrift estimates, from one draw, the rate at which jumps move x.
func (p *Player) JumpDrift(x kernel.Tile, t float64, luck Luck) kernel.Tile {
	p.now.Fill(0, float32(t))
	p.rollJump(luck, rollDrift)
	return p.runDrawn(p.jumpDrift, x)[0]
}

// ends runs a program at both ends of the diffusion.
func (p *Player) ends(program *f.Program, x kernel.Tile, from, to float64) (first, last []kernel.Tile) {
	p.now.Fill(0, float32(from))
	first = p.other.Run(program, p.now, p.from)
	p.now.Fill(0, float32(to))
	return first, p.machine.Run(program, p.now, x)
}

// meeting is the paths whose bridge goes as far as one barrier, and how far that was from the first end of each.
type meeting struct {
	barrier  int
	met      Lanes
	distance [kernel.Lanes]float64
}

// cross draws how far the Brownian bridge between the two ends goes, and plays the barriers that it meets, the nearest first.
func (p *Player) cross(x kernel.Tile, watched []*contract.Event, from, to, dt float64, luck Luck) {
	p.meetings = p.meetings[:0]
	for k, b := range p.eq.Barriers {
		if slices.Contains(watched, b.Event) {
			p.rollUniform(luck, rollBridge)
			p.meetings = append(p.meetings, p.meet(x, k, from, to, dt))
		}
	}
	p.now.Fill(0, float32((from+to)/2))
	for range p.meetings {
		for k := range p.meetings {
			m, next := &p.meetings[k], p.meetings[k].met&^p.Ended
			for l := 0; l < kernel.Lanes && len(p.meetings) > 1; l++ {
				if slices.ContainsFunc(p.meetings, func(o meeting) bool { return o.met.Has(l) && o.distance[l] < m.distance[l] }) {
					next &^= 1 << l
				}
			}
			if m.met &^= next; next != 0 {
				next &= where(p.machine.Run(p.faces[m.barrier], p.now, x)[2].Row(0))
				out := p.machine.Run(p.hits[m.barrier], p.now, x)
				p.book(p.eq.Barriers[m.barrier].Event, next, x, out[0], out[1])
			}
		}
	}
}

func (p *Player) meet(x kernel.Tile, k int, from, to, dt float64) meeting {
	const unlikely = 20 // as an exponent
	m := meeting{barrier: k}
	first, last := p.ends(p.faces[k], x, from, to)
	for l, u := range p.uniform.Row(0) {
		misses := 1.0
		m.distance[l] = math.Inf(1)
		for j := range p.eq.Barriers[k].Gaps.Width {
			before, after := float64(first[0].Row(j)[l]), float64(last[0].Row(j)[l])
			variance := dt * float64(first[1].Row(j)[l]+last[1].Row(j)[l]) / 2
			m.distance[l] = min(m.distance[l], before/math.Sqrt(float64(first[1].Row(j)[l])))
			if after <= 0 {
				misses = 0
			} else if exponent := 2 * before * after / variance; before > 0 && exponent < unlikely {
				misses *= 1 - math.Exp(-exponent)
			}
		}
		if float64(u) > misses {
			m.met |= 1 << l
		}
	}
	return m
}

// reach draws how far the level of extreme k has gone between the two ends.
func (p *Player) reach(x kernel.Tile, k int, from, to, dt float64) {
	e := p.eq.Extremes[k]
	first, last := p.ends(p.levels[k], x, from, to)
	kept := x.Row(e.Index)
	for l, u := range p.uniform.Row(0) {
		a, b := e.Sign*float64(first[0].Row(0)[l]), e.Sign*float64(last[0].Row(0)[l])
		variance := dt * float64(first[1].Row(0)[l]+last[1].Row(0)[l]) / 2
		highest := (a + b + math.Sqrt((a-b)*(a-b)-2*variance*math.Log(float64(u)))) / 2
		kept[l] = float32(e.Sign * max(highest, e.Sign*float64(kept[l])))
	}
}
