package timegrid

import (
	"slices"
	"testing"

	"github.com/deepbackward/dbdp/internal/contract"
	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/timing"
)

func TestAdaptedGridGoesWhereTheErrorIs(t *testing.T) {
	eq, times := &equation.Equation{Contract: contract.Contract{Maturity: 8}}, []float64{0, 1, 2, 3, 4, 5, 6, 7, 8}

	// The errors of the last two steps cancel, as those of a pair may.
	got := Adapted(eq, times, []float64{1, 1, 0, 0, 0, 0, 5, -5}, 2, 14)
	if want := []float64{0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.75, 2, 3, 4, 5, 6, 7, 8}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if got := Adapted(eq, times, []float64{1, 1, 2, 2, 1, 1, 2, 2}, 2, 16); got != nil {
		t.Errorf("errors that are about even gave the grid %v", got)
	}
}

func TestDividedStepsCanBeToldApart(t *testing.T) {
	times := []float64{0, timing.LeastStep, 1}
	got := Divided(&equation.Equation{Contract: contract.Contract{Maturity: 1}}, times, []int{10, 2})
	if want := []float64{0, times[1], times[1] + (1-times[1])/2, 1}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
