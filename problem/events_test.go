package problem_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/problem"
)

const termSheet = `dim: 2
maturity: 1
x0: 100
params:
  vol: {until: [0.3, 1], values: [[0.3, 0.25], 0.2]}
dynamics:
  model: black-scholes
  rate: 0.02 + 0.01*hit
  volatility: vol
  jumps: {intensity: 0.5, mean: -0.1, sd: 0.2}
memory:
  hit: {start: 0, values: [0, 1]}
  count: {start: 0, values: [0, 1, 2, 3, 4]}
  total: {start: 0, low: 0, high: 400}
  average: {start: 0, drift: mean(x)}
events:
  - {during: [0, T], if: min(x) < 70, set: {hit: 1}}
  - {dates: 4, set: {count: count + 1, total: total + mean(x)}}
  - {name: call, at: [0.5], by: issuer, pay: 100, stop: true}
  - {intensity: 0.2, pay: uniform, set: {"x[2]": "x[2]*exp(0.1*normal)"}}
terminal: hit*total + count + average
`

// badSheets edit the term sheet. Each error must name the line and the key, and have the remedy.
var badSheets = []struct {
	old, text string
	line      int
	want      string
}{
	{"dates: 4,", "dates: 4, at: [1],", 18, "events[2].at: says when the event happens, and so does dates; keep one"},
	{"dates: 4,", "", 18, "events[2]: does not say when it happens; give one of"},
	{"dates: 4,", "dates: 20000,", 18, "events[2].dates: got 20000; give"},
	{"dates: 4,", "dates: 5,", 18, "events[2].set.count: gives 5 at t = 1"},
	{"dates: 4,", "dates: 4, pya: 1,", 18, `unknown key; did you mean "pay"?`},
	{"dates: 4,", "dates: 4, pay: normal,", 18, "events[2].pay: depends on normal, which only an event with an intensity"},
	{"dates: 4,", "dates: 4, stop: true,", 18, "events[2].set: has no effect"},
	{"dates: 4,", "dates: 4, pay: ,", 18, "events[2]: has a key without a value"},
	{"at: [0.5]", "at: [1.5]", 19, "events[3].at: 1.5 is outside [0, 1]; give"},
	{"by: issuer", "by: isuer", 19, `events[3].by: "isuer" is not known; did you mean "issuer"?`},
	{"stop: true", "stop: hit", 19, "events[3].stop: got \"hit\"; write true or false, and put a condition under if"},
	{"name: call", "name: the call", 19, "events[3].name:"},
	{"during: [0, T]", "during: [0]", 17, "events[1].during: has 1 time; give the first time and the last"},
	{"min(x) < 70", "min(x) == 70", 17, "events[1].if: asks whether a path is exactly at a level"},
	{"set: {hit: 1}", "set: {hti: 1}", 17, `events[1].set.hti: is neither x nor a memory`},
	{"set: {hit: 1}", "set: {hit: 2}", 17, "events[1].set.hit: gives 2 at"},
	{"set: {hit: 1}", "pay: 1", 17, "events[1]: would happen again at every instant, for ever"},
	{"set: {hit: 1}", "pay: 1, set: {hit: 1}", 17, "events[1]: would happen again at every instant, for ever"},
	{"set: {hit: 1}", "set: {total: total + 1}", 17, "events[1]: would happen again at every instant, for ever"},
	{"set: {hit: 1}", "by: holder, pay: 1", 17, "events[1]: would happen again at every instant, for ever"},
	{", set: {hit: 1}", "", 17, "events[1]: does nothing; give it pay, set or stop"},
	{"intensity: 0.2", "intensity: -0.2", 20, "events[4].intensity: is -0.2"},
	{`{"x[2]": `, `{"x[3]": `, 20, "is out of range; coordinates count from 1 to 2"},
	{`x[2]*exp(0.1*normal)`, `x[2] - 150`, 20, "events[4].set: takes x[2] to"},
	{"intensity: 0.5", "intensity: -1", 10, "dynamics.jumps.intensity: got -1; give"},
	{"  average:", "  delta1:", 15, "memory.delta1: a table of this model has a column delta1 already; choose another name"},
	{"  average:", "  Hit:", 15, "memory.Hit: a table cannot tell the name Hit from that of memory.hit"},
	{"  average:", "  vol:", 15, "memory.vol: vol is defined already"},
	{"start: 0, values: [0, 1]}", "start: 2, values: [0, 1]}", 12, "memory.hit.start: 2 is not one of its values"},
	{"start: 0, values: [0, 1]}", "values: [0, 1]}", 12, "memory.hit.start: is missing"},
	{"low: 0, high: 400", "low: 500, high: 400", 14, "memory.total: has low 500 above high 400"},
	{"until: [0.3, 1]", "until: [0.3, 0.9]", 5, "params.vol.until: ends at 0.9, before the maturity"},
	{"until: [0.3, 1]", "until: [1]", 5, "params.vol.values: has 2 elements for 1 times"},
	{"0.01*hit", "0.01*x[1]", 8, "dynamics.rate: depends on x"},
}

func TestBadTermSheets(t *testing.T) {
	for _, c := range badSheets {
		_, err := problem.Parse("sheet.yaml", []byte(strings.Replace(termSheet, c.old, c.text, 1)))
		fault, ok := errors.AsType[*problem.Error](err)
		if !ok || fault.Line != c.line || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want line %d and %s", c.text, err, c.line, c.want)
		}
	}
}

func TestLimitsOnEvents(t *testing.T) {
	choice := problem.Event{Dates: 2, By: "holder", Set: []problem.Definition{{Name: "x", Formula: "2*x"}}}
	many := make([]float64, 65)
	for k := range many {
		many[k] = float64(k)
	}
	for want, change := range map[string]func(*problem.Problem){
		"the limit is 64":   func(p *problem.Problem) { p.Events = slices.Repeat([]problem.Event{choice}, 65) },
		"limit of 4 events": func(p *problem.Problem) { p.Events = slices.Repeat([]problem.Event{choice}, 5) },
		"dates in all":      func(p *problem.Problem) { p.Events = []problem.Event{{Dates: 9973, Pay: "1"}, {Dates: 97, Pay: "1"}} },
		"4096 combinations": func(p *problem.Problem) {
			p.Memory = []problem.Memory{{Name: "a", Values: many}, {Name: "b", Values: many}}
		},
	} {
		p := withTerminal("1")
		change(p)
		if err := p.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestTermSheetIsStoredWholeAndOverridden(t *testing.T) {
	p, err := problem.Parse("sheet.yaml", []byte(termSheet), "events[3].pay=90", "memory.total.start=5")
	if err != nil {
		t.Fatal(err)
	}
	back := new(problem.Problem)
	if err := back.UnmarshalJSON([]byte(stored(t, p))); err != nil || stored(t, back) != stored(t, p) {
		t.Fatalf("%s came back as %+v, %v", stored(t, p), back, err)
	}
	eq, err := back.Compile()
	if err != nil {
		t.Fatal(err)
	}
	if back.Events[2].Pay != "90" || !slices.Equal(eq.X0, []float64{100, 100, 0, 0, 5, 0}) || len(eq.Events) != 5 || len(eq.Breaks) != 1 {
		t.Errorf("got %+v", back)
	}
	for time, want := range map[float64][]float64{0.3: {30, 25}, 0.31: {20, 20}} { // a step holds up to its time
		got := eq.Noise.Eval(f.Values{"t": {time}, "x": eq.X0, "dw": {1, 1, 1, 1, 1, 1}})
		if math.Abs(got[0]-want[0])+math.Abs(got[1]-want[1]) > 1e-12 {
			t.Errorf("at t = %v the noise is %v, want %v", time, got, want)
		}
	}
}

func TestAStepOfACurveHoldsOnItsDate(t *testing.T) {
	p := withTerminal("0")
	p.Maturity, p.Events = 3, []problem.Event{{Dates: 10, Pay: "coupon"}}
	p.Curves = map[string]problem.Curve{"coupon": {Until: []float64{0.3, 3}, Values: [][]float64{{1}, {2}}}}
	eq, err := p.Compile()
	if err != nil || eq.Events[0].Dates[0] <= 0.3 || !eq.Events[0].PayAt(eq.Events[0].Dates[0]).Is(1) {
		t.Errorf("the first date, which rounds to above 0.3, lacks its coupon (%v)", err)
	}
}

func TestAProblemsOwnNamesHideTheDraws(t *testing.T) {
	p := withTerminal("normal + uniform")
	p.Params["normal"], p.Let = []float64{2}, []problem.Definition{{Name: "uniform", Formula: "3"}}
	p.Events = []problem.Event{{Intensity: "1", Pay: "normal*uniform"}}
	if eq, err := p.Compile(); err != nil || !eq.G.Is(5) || !eq.Events[0].Pay.Is(6) {
		t.Errorf("got %v", err)
	}
}

func TestExerciseIsALastEvent(t *testing.T) {
	p := withTerminal("0")
	p.Events = []problem.Event{{During: []float64{0, 1}, By: "holder", Pay: "1 - x[1]", Stop: true}}
	if eq, err := p.Compile(); err != nil || !eq.Continuous() || eq.HasEvents() {
		t.Errorf("got %v", err)
	}
}
