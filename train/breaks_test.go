package train

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/deepbackward/dbdp/problem"
)

// oneAsset reads a problem on one spot of 100, for a year, that has the given further keys.
func oneAsset(t *testing.T, keys string) *problem.Problem {
	t.Helper()
	p, err := problem.Parse("test", []byte("dim: 1\nmaturity: 1\nx0: 100\n"+keys))
	must(t, err)
	p.Train.Effort = "quick"
	return p
}

// callAtTheMoney is the formula of Black and Scholes for a spot and a strike of 100, from the integrals
// of the rate and of the variance.
func callAtTheMoney(rate, variance float64) float64 {
	sd := math.Sqrt(variance)
	return 100 * (distuv.UnitNormal.CDF(rate/sd+sd/2) - math.Exp(-rate)*distuv.UnitNormal.CDF(rate/sd-sd/2))
}

func TestAbruptFormulasAreSolved(t *testing.T) {
	const day = "t >= 100/365 and t < 101/365"
	call := func(drift, volatility, discount string) string {
		return fmt.Sprintf("dynamics:\n  drift: %s\n  diffusion: x*%s\ndiscount: %s\nterminal: max(x - 100, 0)\n", drift, volatility, discount)
	}
	plain, year := call("0.03*x", "0.2", "0.03"), callAtTheMoney(0.03, 0.04)
	for name, c := range map[string]struct {
		keys  string
		want  float64
		steps int // 0 leaves them to the pilot
	}{
		// The reference is by quadrature over the spot on that day.
		"dividend": {call("0.03*x - where("+day+", 5*365, 0)", "0.2", "0.03"), 6.80099, 20},
		"earnings": {call("0.03*x", "where("+day+", 1.5, 0.2)", "0.03"), callAtTheMoney(0.03, 0.04+(2.25-0.04)/365), 20},
		"discount": {call("0.03*x", "0.2", "0.03 + 1e3*(abs(t - 0.3) < 1e-4)"), math.Exp(-0.2) * year, 0},
		"driver":   {plain + "driver: -1e3*y*(t > 0.6)*(t <= 0.6002)", math.Exp(-0.2) * year, 12},
		"bump":     {plain + "driver: 1e3*exp(-((t - 0.3)/1e-3)^2)", year + math.Sqrt(math.Pi)*math.Exp(-0.009), 60},

		// A call is not exercised before it must be, so each of these is a European one.
		"window": {
			"dynamics: {model: black-scholes, rate: 0.03, volatility: 0.2}\nterminal: 0\nexercise: american\n" +
				"obstacle: where(t > 0.3 and t < 0.5, max(x - 100, 0), 0)", callAtTheMoney(0.015, 0.02), 24,
		},
		"one date": {
			"dynamics: {model: black-scholes, rate: 0.03, volatility: 0.2}\nterminal: 0\nexercise: {at: [0.5]}\n" +
				"obstacle: max(x - 100, 0)", callAtTheMoney(0.015, 0.02), 24,
		},
		"falling strike": {plain + "exercise: american\nobstacle: max(x - where(t < 0.5, 110, 100), 0)", year, 12},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := oneAsset(t, c.keys)
			p.Train.Steps = c.steps
			m := solve(t, p)
			t.Logf("%d steps, off by %.1e", len(m.Losses), at(m, m.Surface.U, 100)[0]/c.want-1)
			near(t, "u(0, x0)", at(m, m.Surface.U, 100), 3e-3*c.want, c.want)
		})
	}
}

func TestOwnGridsGetTheBreaks(t *testing.T) {
	const keys = "dynamics: {diffusion: 1}\nterminal: x\ndiscount: abs(t - 0.25) < 0.125\ntrain: {iterations: 5, first_iterations: 5, %s}"
	for _, grid := range []string{"steps: 1", "grid: [0, 0.5, 1]", "grid: [0.5], steps: 2"} {
		m := solve(t, oneAsset(t, fmt.Sprintf(keys, grid)))
		if times := m.Surface.Times; !slices.Contains(times, 0.125) || !slices.Contains(times, 0.375) ||
			!strings.Contains(strings.Join(m.Notes, " "), "abruptly") {
			t.Errorf("%s: got the times %v and the notes %q", grid, times, m.Notes)
		}
		if again := solve(t, m.Problem); !reflect.DeepEqual(again.Surface.Rows, m.Surface.Rows) {
			t.Errorf("%s: the resolved settings train another model", grid)
		}
	}
}

func TestTooBriefAChangeIsRefused(t *testing.T) {
	p := oneAsset(t, "dynamics: {diffusion: 1}\nterminal: x\ndriver: 1e8*(abs(t - 0.3) < 1e-8)")
	if _, err := Fit(t.Context(), p, Options{Threads: 1}); err == nil || !strings.Contains(err.Error(), "driver: changes near t = 0.3") {
		t.Errorf("got %v", err)
	}
}
