package inference_test

import (
	"encoding/csv"
	"math"
	"os"
	"strconv"
	"testing"

	"github.com/deepbackward/dbdp/inference"
)

// TestFormat1 holds every later version to a model that the first one wrote. Never write it again.
func TestFormat1(t *testing.T) {
	fsys := os.DirFS("../testdata/format1")
	m, err := inference.LoadFS(fsys)
	must(t, err)
	file, err := fsys.Open("test_vectors.csv")
	must(t, err)
	defer file.Close()
	records, err := csv.NewReader(file).ReadAll()
	must(t, err)
	if len(records) != 25 {
		t.Fatalf("%d lines", len(records))
	}
	for _, record := range records[1:] {
		var v [8]float64 // t, x1, x2, u, z1, z2, delta1, delta2
		for k := range v {
			v[k], err = strconv.ParseFloat(record[k], 64)
			must(t, err)
		}
		var r inference.Result
		must(t, m.Eval(v[0], v[1:3], &r))
		if math.Abs(r.U-v[3]) > 5e-5 || !near(r.Z, v[4:6], 1e-5, 10) || !near(r.Delta, v[6:], 1e-5, 0.5) ||
			strconv.FormatBool(r.Exercise) != record[8] || strconv.FormatBool(r.InRegion) != record[9] {
			t.Errorf("got %+v, want %v", r, record)
		}
	}
}
