package main

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/deepbackward/dbdp/bench/campaign/internal/draw"
	"github.com/deepbackward/dbdp/inference"
)

// This file measures a model with params that vary at other values of them.

const (
	marketCount    = 12
	slopeTolerance = 0.05 // the relative error of a sensitivity that is still right

	// A param that moves u by less than this share of itself over its whole range is measured as if it moved it by so much.
	leastEffect = 0.02
)

// overRanges has the errors at (0, x0) in some markets. Each is an RMS, over that of the truth.
type overRanges struct {
	Value  float64            `json:"u"`
	Slopes map[string]float64 `json:"slopes"` // by param
}

func measureRanges(model *inference.Model, x0 []float64, markets []draw.Market) (*overRanges, error) {
	inputs := model.Inputs() // these families have no memory
	var miss, size float64
	misses, sizes := map[string]float64{}, map[string]float64{}
	for _, m := range markets {
		var r inference.Result
		if err := model.Eval(0, slices.Concat(x0, m.Params), &r); err != nil {
			return nil, err
		}
		miss, size = math.Hypot(miss, r.U-m.Truth.Value), math.Hypot(size, m.Truth.Value)
		for j, in := range inputs {
			misses[in.Param] = math.Hypot(misses[in.Param], r.Sensitivity[j]-m.Slopes[j])
			sizes[in.Param] = math.Hypot(sizes[in.Param], m.Slopes[j])
		}
	}
	o := &overRanges{Value: miss / size, Slopes: map[string]float64{}}
	for _, in := range inputs {
		o.Slopes[in.Param] = misses[in.Param] / max(sizes[in.Param], leastEffect*size/(in.High-in.Low))
	}
	if _, worst := o.worstSlope(); math.IsNaN(o.Value+worst) || math.IsInf(o.Value+worst, 0) {
		return nil, errors.New("u or a sensitivity is not finite within the ranges")
	}
	return o, nil
}

// worstSlope names the param whose sensitivity has the largest error.
func (o *overRanges) worstSlope() (param string, miss float64) {
	for _, name := range slices.Sorted(maps.Keys(o.Slopes)) {
		if param == "" || o.Slopes[name] > miss || math.IsNaN(o.Slopes[name]) {
			param, miss = name, o.Slopes[name]
		}
	}
	return param, miss
}

func (o *overRanges) String() string {
	param, miss := o.worstSlope()
	return fmt.Sprintf("over the ranges u %.1e, d_%s %.1e", o.Value, param, miss)
}

func (r result) rightOverRanges() bool {
	if r.Ranges == nil || r.refused() {
		return false
	}
	_, worst := r.Ranges.worstSlope()
	return r.Ranges.Value <= tolerance && worst <= slopeTolerance
}

// rangesTable has a row for each family whose params vary, or is empty.
func rangesTable(results []result) string {
	results = slices.DeleteFunc(slices.Clone(results), func(r result) bool { return r.Draw < draw.FirstVarying })
	if len(results) == 0 {
		return ""
	}
	header := []any{"Over the ranges", "Draws", "Right", "u, median %", "u, worst %", "d_NAME, median %", "d_NAME, worst %"}
	return "\n" + byFamily(header, results, func(name string, own []result) []any {
		var values, slopes []float64
		for _, r := range own {
			if r.Ranges != nil {
				_, worst := r.Ranges.worstSlope()
				values, slopes = append(values, 100*r.Ranges.Value), append(slopes, 100*worst)
			}
		}
		return []any{name, len(own), count(own).rightOverRanges, median(values), largest(values), median(slopes), largest(slopes)}
	})
}

func largest(values []float64) string {
	if len(values) == 0 {
		return "none"
	}
	return fmt.Sprintf("%.3g", slices.Max(values))
}
