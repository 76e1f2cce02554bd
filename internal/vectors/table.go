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
	outputs := shape.Outputs()
	for _, port := range slices.Concat(shape.Inputs(), outputs) {
		header = append(header, port.Columns()...)
	}
	for _, k := range quantities(outputs) {
		header = append(header, outputs[k].Name+"_tolerance")
	}
	lines := []string{strings.Join(header, ",")}
	for _, v := range vectors {
		cells := decimals(append([]float32{v.T}, v.X...))
		for k, port := range outputs {
			if port.Kind == surface.Flag {
				cells = append(cells, strconv.FormatBool(v.Answer[k][0] != 0))
			} else {
				cells = append(cells, decimals(f.Narrow(v.Answer[k]))...)
			}
		}
		for _, k := range quantities(outputs) {
			cells = append(cells, fmt.Sprintf("%.1e", v.Tolerance[k]))
		}
		lines = append(lines, strings.Join(cells, ","))
	}
	return []byte(strings.Join(lines, "\n") + "\n")
}

// quantities lists the outputs that are not flags, and so have a tolerance.
func quantities(outputs []surface.Port) (indices []int) {
	for k, port := range outputs {
		if port.Kind != surface.Flag {
			indices = append(indices, k)
		}
	}
	return indices
}

func decimals(values []float32) (cells []string) {
	for _, v := range values {
		cells = append(cells, strconv.FormatFloat(float64(v), 'g', -1, 32))
	}
	return cells
}

// Decode is the inverse of Encode. Vector k is on line k + 2.
func Decode(shape surface.Shape, data []byte) ([]Vector, error) {
	outputs, inputs := shape.Outputs(), 1+shape.Width()
	isFlag := make([]bool, inputs) // by column, up to the tolerances
	for _, port := range outputs {
		isFlag = append(isFlag, slices.Repeat([]bool{port.Kind == surface.Flag}, port.Width)...)
	}
	reader := csv.NewReader(bytes.NewReader(data))
	reader.FieldsPerRecord = len(isFlag) + len(quantities(outputs))
	records, err := reader.ReadAll()
	if err != nil || len(records) == 0 {
		return nil, err
	}
	var vectors []Vector
	for row, record := range records[1:] {
		numbers := make([]float64, len(record))
		for j, field := range record {
			switch {
			case j >= len(isFlag) || !isFlag[j]:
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
		v := Vector{T: float32(numbers[0]), X: f.Narrow(numbers[1:inputs]), Answer: split(numbers[inputs:], shape), shape: shape}
		v.Tolerance = make([]float64, len(outputs))
		for n, k := range quantities(outputs) {
			v.Tolerance[k] = numbers[len(isFlag)+n]
		}
		vectors = append(vectors, v)
	}
	return vectors, nil
}
