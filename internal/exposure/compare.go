package exposure

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/deepbackward/dbdp/internal/contract"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/timing"
)

// Two markets are compared by the values of their formulas, so that it does not matter how they are written.

const (
	probePoints = 48 // from each problem, from close to x0 to far from it

	// Two numbers count as equal within this share of their size, or of what is small for their kind.
	sameNumber = 1e-6
	small      = 1e-3
)

// alignWith returns an error unless the market is that of the leader, for as long as its own trade lives. It puts
// the memories and the events at random times into the leader's order.
func (m *market) alignWith(leader *market) error {
	if m == leader {
		return nil
	}
	c := &comparison{both: [2]*market{m, leader}}
	for _, differs := range []func() string{c.coordinates, c.start, c.coefficients, c.dates, c.jumps} {
		if reason := differs(); reason != "" {
			return fmt.Errorf("%s and %s cannot be netted, since %s; net only models that have the same x0, dynamics, "+
				"discount and events that move x", m.Name, leader.Name, reason)
		}
	}
	return nil
}

// comparison has a method for each part of a market, which says how the two differ or returns "".
type comparison struct {
	both   [2]*market
	states [][]float64 // of the market, the first of which is the start
}

// place is a time and a state of the market, with the draws of an event.
type place struct {
	t     float64
	state []float64
	draws f.Values
}

func (p place) String() string {
	return fmt.Sprintf("at t = %.4g, x = %s", p.t, equation.Brief(p.state))
}

func (m *market) valuesAt(p place) f.Values {
	values := f.Values{"t": {p.t}, "x": m.placed(p.state, m.Eq.X0)}
	for name, draw := range p.draws {
		values[name] = draw
	}
	return values
}

// firstDifference returns the first place at which two lists differ, or −1. A number that is not finite is passed
// over: it lies where one of the problems is not defined.
func firstDifference(a, b []float64, unit func(k int) float64) int {
	for k := range a {
		if math.Abs(a[k]-b[k]) > sameNumber*max(math.Abs(a[k]), math.Abs(b[k]), small*unit(k)) {
			return k
		}
	}
	return -1
}

func (c *comparison) coordinates() string {
	m, leader := c.both[0], c.both[1]
	switch a, b := m.Eq, leader.Eq; {
	case a.Own() != b.Own():
		return fmt.Sprintf("one has dim %d and the other %d", a.Own(), b.Own())
	case a.Names != nil && b.Names != nil && !slices.EqualFunc(a.Names, b.Names, strings.EqualFold):
		return fmt.Sprintf("one names its coordinates %.80q and the other %.80q", strings.Join(a.Names, ", "), strings.Join(b.Names, ", "))
	}
	for _, side := range c.both {
		if side.others != nil {
			return fmt.Sprintf("%s of %s moves the market by a choice or at every instant, which no other contract can follow",
				side.others[0].Key, side.Name)
		}
	}
	if len(m.memories) != len(leader.memories) {
		return fmt.Sprintf("the market of one depends on the memory %v and that of the other on %v", m.memoryNames(), leader.memoryNames())
	}
	var byName []int
	for _, name := range leader.memoryNames() {
		if k := slices.Index(m.memoryNames(), name); k >= 0 {
			byName = append(byName, m.memories[k])
		}
	}
	if len(byName) == len(m.memories) { // else they are taken in their order
		m.memories = byName
	}
	return ""
}

func (m *market) memoryNames() (names []string) {
	for _, j := range m.memories {
		names = append(names, m.nameOf(j))
	}
	return names
}

// start also draws the states at which the rest is compared.
func (c *comparison) start() string {
	m, leader := c.both[0], c.both[1]
	a, b := m.state(m.Eq.X0), leader.state(leader.Eq.X0)
	if k := firstDifference(a, b, func(int) float64 { return 0 }); k >= 0 {
		return fmt.Sprintf("%s starts at %v in one and at %v in the other", m.nameOf(m.coordinates()[k]), a[k], b[k])
	}
	c.states = [][]float64{b}
	for _, side := range c.both {
		for _, x := range side.Eq.Probes(probePoints) {
			c.states = append(c.states, side.state(x))
		}
	}
	return ""
}

// places has every state, and every stretch of time between two breaks of a formula.
func (c *comparison) places() (places []place) {
	const leastStretches = 16
	m, random := c.both[0], rand.New(rand.NewPCG(1, 1))
	maturity := m.Eq.Maturity
	ends := slices.Concat(m.Eq.Breaks, c.both[1].Eq.Breaks)
	for k := range leastStretches + 1 {
		ends = append(ends, maturity*float64(k)/leastStretches)
	}
	slices.Sort(ends)
	var times []float64
	for k, end := range ends[1:] {
		if end <= maturity && end-ends[k] > timing.LeastStep*c.both[1].Eq.Maturity {
			times = append(times, (ends[k]+end)/2)
		}
	}
	if times == nil {
		times = []float64{maturity / 2}
	}
	add := func(t float64, state []float64) {
		normals := make([]float64, 1+m.Eq.Own())
		for j := range normals {
			normals[j] = random.NormFloat64()
		}
		places = append(places, place{t, state, f.Values{
			contract.Uniform.Name: {random.Float64()}, contract.Normal.Name: normals[:1], contract.Normals(1).Name: normals[1:],
		}})
	}
	for k := range max(len(times), len(c.states)) {
		add(times[k%len(times)], c.states[0])
		add(times[k%len(times)], c.states[k%len(c.states)])
	}
	return places
}

// coefficients compares the drift, the discount and σσᵀ. Two matrices σ with the same product give the same paths in law.
func (c *comparison) coefficients() string {
	m := c.both[0]
	var covariance [2]*f.Node // σσᵀ times a vector
	for k, side := range c.both {
		eq := side.Eq
		z := f.Broadcast(eq.Exposure(eq.T, eq.X, eq.DU), eq.Dim)
		covariance[k] = f.Broadcast(eq.Shock(eq.T, eq.X, z), eq.Dim)
	}
	perYear := 1 / m.Eq.Maturity
	for _, p := range c.places() {
		var drift, noise, rate, correlated [2][]float64
		for k, side := range c.both {
			eq, at := side.Eq, side.valuesAt(p)
			drift[k], rate[k] = side.state(eq.Drift.Eval(at)), eq.Discount.Eval(at)
			noise[k] = side.state(f.Sqrt(f.Broadcast(eq.Variances(), eq.Dim)).Eval(at))
			correlated[k] = side.correlated(covariance[k], at, noise[k])
		}
		differ := func(what string, values [2][]float64, k int) string {
			return fmt.Sprintf("%s is %.7g in one and %.7g in the other, %v", what, values[0][k], values[1][k], p)
		}
		name := func(k int) string { return m.nameOf(m.coordinates()[k]) }
		if k := firstDifference(drift[0], drift[1], func(k int) float64 { return math.Abs(p.state[k]) * perYear }); k >= 0 {
			return differ("the drift of "+name(k), drift, k)
		}
		if k := firstDifference(noise[0], noise[1], func(int) float64 { return 0 }); k >= 0 {
			return differ("the diffusion of "+name(k), noise, k)
		}
		if k := firstDifference(correlated[0], correlated[1], func(int) float64 { return 1 / small }); k >= 0 {
			return fmt.Sprintf("the correlations of %s differ, %v", name(k), p)
		}
		if firstDifference(rate[0], rate[1], func(int) float64 { return perYear }) >= 0 {
			return differ("the discount rate", rate, 0)
		}
	}
	return ""
}

// correlated is the matrix of correlations times a vector that points in no special direction.
func (m *market) correlated(covariance *f.Node, at f.Values, noise []float64) []float64 {
	weights := make([]float64, len(noise))
	for k, size := range noise {
		if size > 0 {
			weights[k] = math.Sin(float64(k+1)) / size
		}
	}
	at[m.Eq.DU.Name] = m.placed(weights, make([]float64, m.Eq.Dim))
	product := m.state(covariance.Eval(at))
	for k, size := range noise {
		product[k] /= cmp.Or(size, 1)
	}
	return product
}

// dates compares where the events of each date put the market. Those at the earlier maturity bear on one trade only.
func (c *comparison) dates() string {
	m := c.both[0]
	var dates []float64
	for _, e := range slices.Concat(m.dated, c.both[1].dated) {
		dates = append(dates, e.Dates...)
	}
	slices.Sort(dates)
	dates, gap := slices.Compact(dates), timing.LeastStep*c.both[1].Eq.Maturity
	for n, t := range dates {
		if t >= m.Eq.Maturity-gap {
			break
		}
		for i := range max(len(c.states)*4/len(dates), 4) { // a schedule of daily dates shares the states out
			p := place{t: t, state: c.states[(n*4+i)%len(c.states)]}
			a, b := m.afterDate(p, gap), c.both[1].afterDate(p, gap)
			if k := firstDifference(a, b, func(k int) float64 { return math.Abs(p.state[k]) }); k >= 0 {
				return fmt.Sprintf("the events of t = %.6g take %s from %.7g to %.7g in one and to %.7g in the other",
					t, m.nameOf(m.coordinates()[k]), p.state[k], a[k], b[k])
			}
		}
	}
	return ""
}

// afterDate is the state after the events that lie within a gap of a time.
func (m *market) afterDate(p place, gap float64) []float64 {
	at := m.valuesAt(p)
	for _, e := range m.dated {
		if k, _ := slices.BinarySearch(e.Dates, p.t-gap); k < len(e.Dates) && e.Dates[k] <= p.t+gap {
			at["t"] = e.Dates[k : k+1]
			at["x"] = e.Set.Where(e.If, m.Eq.X).Eval(at)
		}
	}
	return m.state(at["x"])
}

// jumps pairs off the events at random times: those of a pair have the same intensity, and the same effect for the same draws.
func (c *comparison) jumps() string {
	m, leader := c.both[0], c.both[1]
	unmatched := func(side *market, event int) string {
		return fmt.Sprintf("the jumps of %s in %s have none like them in the other", side.Eq.Events[event].Key, side.Name)
	}
	places, left := c.places(), slices.Clone(m.random)
	var ordered []int
	for _, event := range leader.random {
		want := leader.jump(event, places)
		k := slices.IndexFunc(left, func(own int) bool {
			return firstDifference(m.jump(own, places), want, func(int) float64 { return 0 }) < 0
		})
		if k < 0 {
			return unmatched(leader, event)
		}
		ordered, left = append(ordered, left[k]), slices.Delete(left, k, k+1)
	}
	if len(left) > 0 {
		return unmatched(m, left[0])
	}
	m.random = ordered
	return ""
}

// jump lists the intensity of an event, and the state after it, at each place.
func (m *market) jump(event int, places []place) (values []float64) {
	e := m.Eq.Events[event]
	after := e.Set.Where(e.If, m.Eq.X)
	for _, p := range places {
		at := m.valuesAt(p)
		values = append(append(values, e.Intensity.Eval(at)...), m.state(after.Eval(at))...)
	}
	return values
}
