package inference_test

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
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

// TestFormat2 does the same for a model with a memory, a named choice and params that vary. Its problem is in its manifest.
func TestFormat2(t *testing.T) {
	m, err := inference.Load("../testdata/format2")
	must(t, err)
	text, err := os.ReadFile("../testdata/format2/test_vectors.csv")
	must(t, err)
	lines := strings.Fields(string(text))
	const header = "t,x1,x2,left,strike,vol1,vol2,u,z1,z2,delta1,delta2,exercise,in_region,take_sell,d_strike,d_vol1,d_vol2," +
		"u_tolerance,z_tolerance,delta_tolerance,d_strike_tolerance,d_vol_tolerance"
	if len(lines) != 25 || lines[0] != header || !slices.Equal(m.Names(), []string{"SPX", "SX5E"}) || m.Takes()[0] != "sell" {
		t.Fatalf("%d lines under %s, with the names %v and the choices %v", len(lines), lines[0], m.Names(), m.Takes())
	}
	taken := 0
	for _, line := range lines[1:] {
		var v []float64
		cells := strings.Split(line, ",")
		for _, cell := range slices.Concat(cells[:12], cells[15:]) {
			number, err := strconv.ParseFloat(cell, 64)
			must(t, err)
			v = append(v, number)
		}
		var r inference.Result
		must(t, m.Eval(v[0], v[1:7], &r))
		tolerances := []float64{v[15], v[16], v[16], v[17], v[17], v[18], v[19], v[19]}
		for k, got := range slices.Concat([]float64{r.U}, r.Z, r.Delta, r.Sensitivity) {
			if !(math.Abs(got-v[7+k]) <= tolerances[k]) {
				t.Errorf("got %+v, want %s", r, line)
			}
		}
		if fmt.Sprint(r.Exercise, r.InRegion, r.Take[0]) != strings.Join(cells[12:15], " ") {
			t.Errorf("got %+v, want %s", r, line)
		}
		if r.Take[0] {
			taken++
		}
	}
	if taken == 0 {
		t.Error("no row takes the choice")
	}
}
