package timegrid_test

import (
	"slices"
	"testing"

	"github.com/deepbackward/dbdp/internal/contract"
	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/timegrid"
)

func TestGridHoldsTheDates(t *testing.T) {
	eq := &equation.Equation{Contract: contract.Contract{Maturity: 2}}
	eq.SetExercise(contract.Event{Dates: []float64{0.3, 1.7}})
	for _, power := range []float64{1, 2} {
		times := timegrid.New(eq, 20, power)
		schedule := eq.On(times)
		marks, missed := schedule.Due, schedule.Missed
		if len(times) != 21 || !slices.IsSorted(times) || times[20] != 2 || missed != nil || marks[20] || times[slices.Index(marks, true)] != 0.3 {
			t.Errorf("power %v: got %v, marked %v", power, times, marks)
		}
	}
}
