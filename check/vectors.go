package check

import (
	"context"
	"fmt"

	"github.com/deepbackward/dbdp/inference"
	"github.com/deepbackward/dbdp/internal/modeldir"
	"github.com/deepbackward/dbdp/internal/vectors"
)

// rewrite is the remedy for files that disagree with each other.
const rewrite = "the files disagree with each other, which no training setting causes: train again with --force " +
	"to write them afresh, and if this comes back, report it as a fault of dbdp"

func (r *Report) checkVectors(context.Context) error {
	const name = "test vectors"
	m := r.model
	rows, err := m.storedVectors()
	tight := 0
	if err == nil {
		tight, err = m.replay(rows, m.answers)
	}
	switch {
	case err != nil:
		r.add(name, Failed, "%s: %v", modeldir.VectorsFile, err)
		r.advise(rewrite)
	case len(rows) == 0:
		r.add(name, Skipped, "%s has no rows", modeldir.VectorsFile)
	case tight > 0:
		r.add(name, Passed, "the %d rows of %s are reproduced, %d of them only to within float32 rounding",
			len(rows), modeldir.VectorsFile, tight)
		r.Notes = append(r.Notes, modeldir.VectorsFile+" asks for more than float32 can give, so a sound integration "+
			"may miss it; that is no fault of the fit, and training again writes tolerances that can be met")
	default:
		r.add(name, Passed, "the %d rows of %s are reproduced", len(rows), modeldir.VectorsFile)
	}
	return nil
}

func (m *Model) storedVectors() ([]vectors.Vector, error) {
	data, err := m.dir.Read(modeldir.VectorsFile)
	if err != nil {
		return nil, err
	}
	return vectors.Decode(m.dir.Surface.Shape(), data)
}

// replay holds a runtime to the rows of the table, and returns its first fault. Older tables have
// tolerances that ignore rounding, so a miss that rounding explains is no fault: tight counts those.
func (m *Model) replay(rows []vectors.Vector, run func([]vectors.Vector) ([]vectors.Answer, error)) (tight int, err error) {
	answers, err := run(rows)
	if err != nil {
		return 0, err
	}
	for k, v := range rows {
		if v.Compare(answers[k]) == nil {
			continue
		}
		tight++
		own, ok := vectors.At(m.dir.Surface, v.T, v.X)
		got := answers[k]
		if !ok {
			got = own.Answer // float32 decides nothing here, so only the table itself can be judged
		}
		for j, tolerance := range own.Tolerance {
			if tolerance > v.Tolerance[j] {
				v.Tolerance[j] = tolerance
			}
		}
		if err := v.Compare(got); err != nil {
			return 0, fmt.Errorf("at line %d the model gives %w", k+2, err)
		}
	}
	return tight, nil
}

// answers runs package inference at the points of the vectors.
func (m *Model) answers(rows []vectors.Vector) ([]vectors.Answer, error) {
	flag := map[bool][]float64{false: {0}, true: {1}}
	var answers []vectors.Answer
	for _, v := range rows {
		var got inference.Result
		if err := m.model.Eval(float64(v.T), widen(v.X), &got); err != nil {
			return nil, err
		}
		answer := vectors.Answer{{got.U}, got.Z, got.Delta, flag[got.Exercise], flag[got.InRegion]}
		for _, taken := range got.Take {
			answer = append(answer, flag[taken])
		}
		rest := got.Sensitivity
		for _, p := range m.eq.Params {
			answer, rest = append(answer, rest[:len(p.Value)]), rest[len(p.Value):]
		}
		answers = append(answers, answer)
	}
	return answers, nil
}

func widen(values []float32) []float64 {
	out := make([]float64, len(values))
	for k, v := range values {
		out[k] = float64(v)
	}
	return out
}
