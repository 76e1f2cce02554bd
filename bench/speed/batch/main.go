//go:build linux

// Command batch times package inference on given points, for bench/speed/markets.py.
//
//	batch MODEL_DIR POINTS RESULTS
//
// POINTS has rows of float64: t, x and the model's params. RESULTS gets rows of u, delta and the sensitivities. It
// prints the CPU seconds that the batch took, after a first one that compiles the steps.
package main

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"log"
	"os"
	"slices"
	"time"

	"github.com/deepbackward/dbdp/inference"
	"github.com/deepbackward/dbdp/internal/cputime"
)

func main() {
	if len(os.Args) != 4 {
		log.Fatal("usage: batch MODEL_DIR POINTS RESULTS")
	}
	if err := run(os.Args[1], os.Args[2], os.Args[3]); err != nil {
		log.Fatal(err)
	}
}

func run(dir, points, results string) error {
	model, err := inference.Load(dir)
	if err != nil {
		return err
	}
	if model.Failed() {
		return errors.New(model.Failure())
	}
	d, params := model.Dim(), len(model.Inputs())
	t, x, err := readPoints(points, d+params)
	if err != nil {
		return err
	}
	var out inference.Results
	var start time.Duration
	for range 2 {
		start = cputime.Used()
		if err := model.EvalBatch(t, x, &out); err != nil {
			return err
		}
	}
	fmt.Println((cputime.Used() - start).Seconds())

	var rows []float64
	for i, u := range out.U {
		rows = append(rows, slices.Concat([]float64{u}, out.Delta[i*d:][:d], out.Sensitivity[i*params:][:params])...)
	}
	data, err := binary.Append(nil, binary.NativeEndian, rows)
	if err != nil {
		return err
	}
	return os.WriteFile(results, data, 0o644)
}

func readPoints(path string, width int) (t, x []float64, err error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, nil, err
	}
	numbers := make([]float64, len(data)/8)
	err = binary.Read(bytes.NewReader(data), binary.NativeEndian, numbers)
	for row := range slices.Chunk(numbers, 1+width) {
		t, x = append(t, row[0]), append(x, row[1:]...)
	}
	return t, x, err
}
