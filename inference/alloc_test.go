//go:build !race

// The race detector makes sync.Pool drop what it is given.

package inference_test

import (
	"errors"
	"testing"

	"github.com/deepbackward/dbdp/inference"
	"github.com/deepbackward/dbdp/internal/modeltest"
)

func TestNoAllocation(t *testing.T) {
	m, fitted := load(t, modeltest.Shapes[2])
	times, x := modeltest.Points(t, fitted, 200)
	var one inference.Result
	var batch inference.Results
	allocations := testing.AllocsPerRun(20, func() {
		var gamma [16]float64
		point := [4]float64{1, 1.1, 0.9, 1}
		_, value := m.Value(0.3, point[:])
		_, theta := m.Theta(0.3, point[:])
		must(t, errors.Join(value, theta, m.Eval(0.3, point[:], &one), m.Gamma(0.3, point[:], gamma[:]), m.EvalBatch(times, x, &batch)))
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func TestNoAllocationWithParams(t *testing.T) {
	fitted := modeltest.Market(t)
	m := exported(t, fitted)
	times, x := modeltest.Points(t, fitted, 200)
	var one inference.Result
	var batch inference.Results
	diagonal, full := inference.Greeks{}, inference.Greeks{Full: true}
	allocations := testing.AllocsPerRun(10, func() {
		must(t, errors.Join(m.Eval(0.3, x[:7], &one), m.Eval(0.3, x[:3], &one), m.EvalBatch(times, x, &batch),
			m.GreeksBatch(times, x, &diagonal), m.GreeksBatch(times, x, &full)))
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}
