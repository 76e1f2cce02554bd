package check

import (
	"bytes"
	"context"
	"encoding/csv"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/deepbackward/dbdp/inference"
	"github.com/deepbackward/dbdp/internal/modeldir"
)

func (r *Report) checkVectors(context.Context) error {
	const name = "test vectors"
	data, err := r.model.dir.Read(modeldir.VectorsFile)
	if err != nil {
		return err
	}
	switch rows, err := r.model.replay(data); {
	case err != nil:
		r.add(name, Failed, "%s: %v", modeldir.VectorsFile, err)
	case rows == 0:
		r.add(name, Skipped, "%s has no rows", modeldir.VectorsFile)
	default:
		r.add(name, Passed, "the %d rows of %s are reproduced", rows, modeldir.VectorsFile)
	}
	return nil
}

// replay evaluates the model at each row of t, x, u, z, delta, exercise, in_region and the tolerances
// of u, z and delta. It returns the number of rows, or the first difference.
func (m *Model) replay(data []byte) (int, error) {
	dim, reader := m.eq.Dim, csv.NewReader(bytes.NewReader(data))
	flags := 3*dim + 2
	reader.FieldsPerRecord = flags + 2 + len(quantities)
	records, err := reader.ReadAll()
	if err != nil || len(records) == 0 {
		return 0, err
	}
	var got inference.Results
	for row, record := range records[1:] {
		var v []float64
		for _, field := range slices.Concat(record[:flags], record[flags+2:]) {
			number, err := strconv.ParseFloat(field, 64)
			if err != nil {
				return 0, fmt.Errorf("line %d: %w", row+2, err)
			}
			v = append(v, number)
		}
		if err := m.model.EvalBatch(v[:1], v[1:1+dim], &got); err != nil {
			return 0, fmt.Errorf("line %d: %w", row+2, err)
		}
		column := 1 + dim
		for k, q := range quantities {
			for _, value := range q.of(&got) {
				if !(math.Abs(value-v[column]) <= v[flags+k]) {
					return 0, fmt.Errorf("line %d has %s = %v, and the model gives %.7g", row+2, records[0][column], v[column], value)
				}
				column++
			}
		}
		if record[flags] != strconv.FormatBool(got.Exercise[0]) || record[flags+1] != strconv.FormatBool(got.InRegion[0]) {
			return 0, fmt.Errorf("line %d has another exercise or in_region than the model gives", row+2)
		}
	}
	return len(records) - 1, nil
}
