package draw

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/deepbackward/dbdp/bench/campaign/internal/exact"
)

// A sheet is a problem file that is being written. Its methods choose among spellings of the same thing.
type sheet struct {
	random
	inline bool // whether numbers and formulas stand in place, and not under params and let

	maturity                 float64
	maturityText             string
	x0                       []float64
	params, lets             []string // lines under these keys
	dynamics, memory, events []string
	discount, terminal       string
	driver                   []string // its terms
	others                   []string // whole lines

	units     float64 // the size of the position, which is negative if it is short
	unitsText string

	given  values // of a problem with params that vary
	spans  []span
	pricer func(values) exact.Answer
}

func newSheet(r random) *sheet { return &sheet{random: r, inline: r.chance(0.5), units: 1} }

func (s *sheet) yaml() string {
	lines := []string{fmt.Sprint("dim: ", len(s.x0)), "maturity: " + s.maturityText, "x0: " + list(s.x0)}
	section := func(key string, entries []string) {
		if len(entries) > 0 {
			lines = append(lines, key+":\n  "+strings.Join(entries, "\n  "))
		}
	}
	section("params", s.params)
	section("vary", s.varyLines())
	section("let", s.lets)
	section("dynamics", s.dynamics)
	section("memory", s.memory)
	section("events", s.events)
	if s.discount != "" {
		lines = append(lines, "discount: "+s.discount)
	}
	if len(s.driver) > 0 {
		lines = append(lines, "driver: "+strings.Join(s.driver, " + "))
	}
	lines = append(lines, "terminal: "+s.terminal)
	lines = append(lines, s.others...)
	lines = append(lines, fmt.Sprintf("train: {seed: %d}\n", s.IntN(1000)))
	return strings.NewReplacer("+ -", "- ", "- -", "+ ").Replace(strings.Join(lines, "\n"))
}

func decimal(v float64) string { return strconv.FormatFloat(v, 'f', -1, 64) }

func decimals(values []float64) []string {
	texts := make([]string, len(values))
	for j, v := range values {
		texts[j] = decimal(v)
	}
	return texts
}

func brackets(texts []string) string { return "[" + strings.Join(texts, ", ") + "]" }

func allEqual(values []float64) bool { return slices.Min(values) == slices.Max(values) }

// list writes d numbers, or one for all if they are equal.
func list(values []float64) string {
	if allEqual(values) {
		return decimal(values[0])
	}
	return brackets(decimals(values))
}

// formulas writes a list of formulas.
func formulas(texts ...string) string {
	quoted := make([]string, len(texts))
	for j, text := range texts {
		quoted[j] = strconv.Quote(text)
	}
	return brackets(quoted)
}

// coordinate names the coordinate j, counted from 0.
func coordinate(j int) string { return fmt.Sprintf("x[%d]", j+1) }

// lone names the coordinate of a problem that has only one.
func (s *sheet) lone() string { return pick(s.random, "x", "x[1]") }

// number returns how formulas refer to v.
func (s *sheet) number(name string, v float64) string { return s.vector(name, []float64{v}) }

// vector returns how formulas refer to d numbers.
func (s *sheet) vector(name string, values []float64) string {
	if s.inline && allEqual(values) {
		return decimal(values[0])
	}
	s.params = append(s.params, name+": "+list(values))
	return name
}

// let returns how other formulas refer to one that needs no brackets around it.
func (s *sheet) let(name, formula string) string {
	if s.inline {
		return formula
	}
	s.lets = append(s.lets, name+": "+formula)
	return name
}

const day = 1.0 / 365

// expire draws the maturity. Half the draws are from three months to three years, if the range allows.
func (s *sheet) expire(shortest, longest float64) float64 {
	if s.chance(0.5) {
		shortest, longest = max(shortest, 0.25), min(longest, 3)
	}
	s.maturity = round(s.logUniform(shortest, longest), 2)
	s.maturityText = decimal(s.maturity)
	if s.maturity < 0.5 {
		days := math.Round(s.maturity / day)
		s.maturity, s.maturityText = days*day, decimal(days)+"/365"
	}
	return s.maturity
}

// discountAt discounts at a rate, which needs no brackets, by the key or by the driver. Implied says
// that the dynamics already discount at this rate.
func (s *sheet) discountAt(rate string, implied bool) {
	switch {
	case s.chance(0.2) && !strings.HasPrefix(rate, "-"):
		s.driver = append(s.driver, "-"+rate+"*y")
		if implied {
			s.discount = "0"
		}
	case !implied:
		s.discount = rate
	}
}

// buy sets the terminal value to a payoff, on a notional in three draws of ten.
func (s *sheet) buy(payoff string) { s.hold(1, payoff) }

// trade is buy, except that one draw in seven is a short position.
func (s *sheet) trade(payoff string) {
	if s.chance(1.0 / 7) {
		s.hold(-1, payoff)
	} else {
		s.hold(1, payoff)
	}
}

func (s *sheet) hold(sign float64, payoff string) {
	s.units = sign
	if s.chance(0.3) {
		s.units *= pick(s.random, 0.01, 10, 100, 2500, 1e6)
	}
	if s.units != 1 {
		s.unitsText = s.number("notional", s.units)
	}
	s.terminal = s.scaled(payoff)
}

// scaled multiplies what one unit pays by the size of the position.
func (s *sheet) scaled(formula string) string {
	if s.units == 1 {
		return formula
	}
	return s.unitsText + "*(" + formula + ")"
}

// option spells max(±(a − b), 0), where neither a nor b is a sum.
func (s *sheet) option(side exact.Side, a, b string) string {
	if side == exact.Put {
		a, b = b, a
	}
	return fmt.Sprintf(pick(s.random,
		"max(%[1]s - %[2]s, 0)",
		"max(%[1]s - %[2]s, 0)",
		"max(0, %[1]s - %[2]s)",
		"(max(%[1]s, %[2]s) - %[2]s)",
		"where(%[1]s > %[2]s, %[1]s - %[2]s, 0)",
		"(%[1]s - %[2]s)*(%[1]s > %[2]s)",
		"0.5*(%[1]s - %[2]s + abs(%[1]s - %[2]s))",
	), a, b)
}

// struck spells an option with the given strike.
func (s *sheet) struck(side exact.Side, underlying string, strike float64) string {
	return s.option(side, underlying, s.number("strike", strike))
}

// indicator spells the condition that an option is in the money, as 1 or 0.
func (s *sheet) indicator(side exact.Side, a, b string) string {
	if side == exact.Put {
		a, b = b, a
	}
	return fmt.Sprintf(pick(s.random, "(%s > %s)", "where(%s >= %s, 1, 0)", "where(%s < %s, 0, 1)"), a, b)
}

// general states the dynamics by their coefficients.
func (s *sheet) general(drift, diffusion string) {
	s.dynamics = append(s.dynamics, "drift: "+drift, "diffusion: "+diffusion)
}

func (s *sheet) correlate(rows [][]float64) {
	var pairs []float64
	for j, row := range rows {
		pairs = append(pairs, row[:j]...)
	}
	switch {
	case len(pairs) == 0:
	case allEqual(pairs):
		s.dynamics = append(s.dynamics, "correlation: "+decimal(pairs[0]))
	default:
		s.dynamics = append(s.dynamics, "correlation:")
		for _, row := range rows {
			s.dynamics = append(s.dynamics, "  - "+brackets(decimals(row)))
		}
	}
}

// A pair is the order of two coordinates of different kinds.
type pair struct{ swapped bool }

func (s *sheet) pair(first, second float64) pair {
	p := pair{s.chance(0.3)}
	s.x0 = []float64{first, second}
	if p.swapped {
		slices.Reverse(s.x0)
	}
	return p
}

func (p pair) names() (first, second string) {
	if p.swapped {
		return "x[2]", "x[1]"
	}
	return "x[1]", "x[2]"
}

func (p pair) formulas(first, second string) string {
	if p.swapped {
		return formulas(second, first)
	}
	return formulas(first, second)
}
