package vectors

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"slices"
	"strconv"
	"strings"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/surface"
)

// Encode returns the content of test_vectors.csv.
func Encode(shape surface.Shape, vectors []Vector) []byte {
	var header []string
	for _, port := range slices.Concat(shape.Inputs(), shape.Outputs()) {
		header = append(header, port.Columns()...)
	}
	for _, port := range shape.Outputs()[:quantities] {
		header = append(header, port.Name+"_tolerance")
	}
	out := []byte(strings.Join(header, ",") + "\n")
	for _, v := range vectors {
		for _, y := range slices.Concat([]float32{v.T}, v.X, f.Narrow(slices.Concat(v.Answer[:quantities]...))) {
			out = append(strconv.AppendFloat(out, float64(y), 'g', -1, 32), ',')
		}
		for _, flag := range v.Answer[quantities:] {
			out = fmt.Appendf(out, "%t,", flag[0] != 0)
		}
		out = fmt.Appendf(out, "%.1e,%.1e,%.1e\n", v.Tolerance[0], v.Tolerance[1], v.Tolerance[2])
	}
	return out
}

// Decode is the inverse of Encode. Vector k is on line k + 2.
func Decode(shape surface.Shape, data []byte) ([]Vector, error) {
	outputs := 1 + shape.Width() // the first column of these, and of the next two
	flags := outputs + 1 + 2*shape.Dim
	tolerances := flags + len(shape.Outputs()) - quantities
	reader := csv.NewReader(bytes.NewReader(data))
	reader.FieldsPerRecord = tolerances + quantities
	records, err := reader.ReadAll()
	if err != nil || len(records) == 0 {
		return nil, err
	}
	var vectors []Vector
	for row, record := range records[1:] {
		numbers := make([]float64, len(record))
		for j, field := range record {
			switch {
			case j < flags || j >= tolerances:
				numbers[j], err = strconv.ParseFloat(field, 64)
			case field == "true":
				numbers[j] = 1
			case field != "false":
				err = fmt.Errorf("%q is neither true nor false", field)
			}
			if err != nil {
				return nil, fmt.Errorf("line %d: %w", row+2, err)
			}
		}
		v := Vector{T: float32(numbers[0]), X: f.Narrow(numbers[1:outputs]), Answer: split(numbers[outputs:tolerances], shape), shape: shape}
		copy(v.Tolerance[:], numbers[tolerances:])
		vectors = append(vectors, v)
	}
	return vectors, nil
}
