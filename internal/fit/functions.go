package fit

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/deepbackward/dbdp/internal/checkpoint"
	"github.com/deepbackward/dbdp/internal/equation"
	f "github.com/deepbackward/dbdp/internal/formula"
)

// fingerprints tell a problem's Go functions from others, which its JSON cannot. The points are stored
// too, so that it does not matter how a later version would choose them.
type fingerprints struct {
	Points []f.Values        `json:"points"`
	Hashes map[string]string `json:"hashes"` // of the values at the points, by the function's key
}

// holdFunctions refuses the journal if it was written with other Go functions.
func (s savedRun) holdFunctions(eq *equation.Equation) error {
	const name = "functions"
	functions := slices.DeleteFunc(slices.Clone(eq.Sources), func(s equation.Source) bool {
		return !s.Formula.Opaque()
	})
	if len(functions) == 0 || s.journal.Store() == nil {
		return nil
	}
	text, err := s.journal.LoadRecord(name)
	if err != nil {
		return err
	}
	if text == nil {
		prints := fingerprints{Points: probePoints(eq), Hashes: map[string]string{}}
		for _, source := range functions {
			prints.Hashes[source.Key] = hashValues(source.Formula, prints.Points)
		}
		if text, err = json.Marshal(prints); err != nil {
			return err
		}
		return s.journal.SaveRecord(name, text)
	}
	var prints fingerprints
	if err := json.Unmarshal(text, &prints); err != nil {
		return s.cannotResume(err)
	}
	for _, source := range functions {
		if prints.Hashes[source.Key] != hashValues(source.Formula, prints.Points) {
			return &checkpoint.ChangedError{Dir: s.dir, Changes: "the Go function for " + source.Key + " gives other values"}
		}
	}
	return nil
}

// probePoints are in the region, where training will call the functions too. The value is about that of
// g, and z is of either sign and of many sizes.
func probePoints(eq *equation.Equation) []f.Values {
	const count = 128
	random := rand.New(rand.NewPCG(1, 1))
	points := make([]f.Values, count)
	for k := range points {
		x, z := make([]float64, eq.Dim), make([]float64, eq.Dim)
		for j := range x {
			x[j] = eq.Low[j] + random.Float64()*(eq.High[j]-eq.Low[j])
		}
		y := eq.Terminal.Eval(f.Values{"x": x})[0] * (0.5 + random.Float64())
		if !(math.Abs(y) <= math.MaxFloat32) {
			y = 0
		}
		size := (1 + math.Abs(y)) * math.Pow(100, -random.Float64())
		for j := range z {
			z[j] = size * random.NormFloat64()
		}
		points[k] = f.Values{"t": {eq.Maturity * random.Float64()}, "x": x, "y": {y}, "z": z}
	}
	return points
}

// hashValues rounds to float32, as training does, since the last bits may depend on the CPU.
func hashValues(n *f.Node, points []f.Values) string {
	hash := sha256.New()
	for _, point := range points {
		fmt.Fprintln(hash, f.Narrow(n.Eval(point)))
	}
	return fmt.Sprintf("%x", hash.Sum(nil))
}
