package stats

import (
	"math"
	"testing"
)

func TestRegressTakesAnyScaleAndRepeatedRegressors(t *testing.T) {
	var target, small, large []float32
	for k := range 360 {
		sin, cos := math.Sincos(float64(k) * math.Pi / 180)
		small, large = append(small, float32(1e-6*sin)), append(large, float32(1e6*cos))
		target = append(target, float32(7+2*sin-3*cos))
	}
	c := Regress(target, [][]float32{small, large, large, make([]float32, len(target))})
	if math.Abs(c[0]/2e6-1) > 1e-4 || math.Abs((c[1]+c[2])/-3e-6-1) > 1e-4 || c[3] != 0 {
		t.Errorf("got %v", c)
	}
	if target[0] = float32(math.NaN()); Regress(target, [][]float32{small}) != nil {
		t.Error("a target that is not finite has coefficients")
	}
}
