package pipeline_test

import (
	"encoding/csv"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/deepbackward/dbdp/export"
	"github.com/deepbackward/dbdp/inference"
	"github.com/deepbackward/dbdp/internal/modeltest"
	"github.com/deepbackward/dbdp/pipeline"
)

// desk evaluates tables with modeltest.Market.
type desk struct {
	*testing.T
	dir   string
	model *inference.Model
}

func newDesk(t *testing.T, overrides ...string) desk {
	dir := t.TempDir()
	if err := export.Write(dir, modeltest.Market(t, overrides...), export.Options{}); err != nil {
		t.Fatal(err)
	}
	return desk{t, dir, must(inference.Load(dir))}
}

// eval returns the output and the log.
func (d desk) eval(table string, greeks pipeline.Greeks) (string, string, error) {
	path := filepath.Join(d.TempDir(), "points.csv")
	var out, log strings.Builder
	err := os.WriteFile(path, []byte(table), 0o600)
	if err == nil {
		_, err = pipeline.Eval(d.Context(), d.dir, path, "-", pipeline.EvalOptions{Stdout: &out, Log: &log, Greeks: greeks})
	}
	return out.String(), log.String(), err
}

// expect holds the columns of a row, from u on, to what package inference gives for a point.
func (d desk) expect(out string, row int, t float64, x []float64) {
	d.Helper()
	var r inference.Result
	gamma := make([]float64, 4)
	theta, err := d.model.Theta(t, x)
	if err := errors.Join(err, d.model.Eval(t, x, &r), d.model.Gamma(t, x, gamma)); err != nil {
		d.Fatal(err)
	}
	want := map[string]float64{
		"u": r.U, "z1": r.Z[0], "z2": r.Z[1], "delta1": r.Delta[0], "delta2": r.Delta[1],
		"d_vol1": r.Sensitivity[0], "d_vol2": r.Sensitivity[1], "d_strike": r.Sensitivity[2], "d_theta": r.Sensitivity[3],
		"theta": theta, "gamma1": gamma[0], "gamma2": gamma[3], "gamma1_2": gamma[1],
	}
	rows := must(csv.NewReader(strings.NewReader(out)).ReadAll())
	for j := slices.Index(rows[0], "u"); j < len(rows[0]); j++ {
		if v, isNumber := want[rows[0][j]]; isNumber && float32(must(strconv.ParseFloat(rows[row][j], 32))) != float32(v) {
			d.Errorf("row %d has %s = %s, want %v", row, rows[0][j], rows[row][j], v)
		}
	}
}

const results = "u,z1,z2,delta1,delta2,exercise,in_region,d_vol1,d_vol2,d_strike,d_theta"

func TestEvalReadsParamsAndNames(t *testing.T) {
	d := newDesk(t)
	for _, header := range []string{
		"t,x1,x2,bonus,vol1,vol2,strike,theta",
		"T,spx,EURO STOXX,Bonus,vol_1,Vol[2],STRIKE,Theta",
		"t,SPX,x2,bonus,vol 1,vol2,strike,theta",
	} {
		out, log, err := d.eval(header+"\n0.3,95,105,1.5,25%,0.45,108,0.7\n0.3,95,105,1.5,0.25,0.45,111,0.7\n", pipeline.NoGreeks)
		if err != nil || !strings.HasPrefix(out, header+","+results+"\n") || strings.Contains(log, "no column") ||
			!strings.Contains(log, "1 row of 2 outside the region") {
			t.Fatalf("got %v and\n%s%s", err, out, log)
		}
		d.expect(out, 1, 0.3, []float64{95, 105, 1.5, 0.25, 0.45, 108, 0.7})
	}

	out, log, err := d.eval("vol2,Euro Stoxx,SPX,t,volume\n0.45,105,95,0,7\n", pipeline.NoGreeks)
	if err != nil || !strings.Contains(log, "their values under params: vol1 = 0.2, strike = 100, theta = 0.4\n") {
		t.Fatalf("got %v and\n%s", err, log)
	}
	d.expect(out, 1, 0, []float64{95, 105, 1, 0.2, 0.45, 100, 0.4})
}

func TestEvalRefusesColumnsThatItWouldMisread(t *testing.T) {
	d := newDesk(t)
	for table, want := range map[string]string{
		"t,x1,x2,vol\n0,95,105,0.3\n":              "there is a column vol, and none vol1; give the param as vol1 to vol2",
		"t,x1,x2,vol0,vol1\n0,95,105,0.3,0.3\n":    "there is a column vol0, and none vol2",
		"t,x1,x2,vol_SPX\n0,95,105,0.3\n":          "there is a column vol_SPX, and none vol1",
		"t,x1,x2,strike1\n0,95,105,90\n":           "there is a column strike1, and none strike; give the param as strike,",
		"t,x1,x2,vol1,vol_1\n0,95,105,0.3,0.3\n":   "could both be vol1",
		"t,x1,x2,SPX\n0,95,105,95\n":               "columns 2 (x1) and 4 (SPX) could both be x1",
		"t,SPX,SX5E\n0,95,105\n":                   "there is no column x2 or Euro Stoxx",
		"t,x1,x2,strike\n0,95,105,90\n0,95,105,\n": "line 3, column strike",
		"t,x1,x2,strike\n0.1,95,105,90\n":          "there is no column bonus",
	} {
		if _, _, err := d.eval(table, pipeline.NoGreeks); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", table, err, want)
		}
	}
}

func TestEvalAddsGreeks(t *testing.T) {
	const rows = 600 // more than are taken at a time
	d, table := newDesk(t), "t,x1,x2,bonus,theta\n"
	for i := range rows {
		table += fmt.Sprintf("%v,%d,105,1,0.7\n", float64(i%11)/10, 85+i%29)
	}
	for greeks, columns := range map[pipeline.Greeks]string{
		pipeline.DiagonalGreeks: ",theta,gamma1,gamma2\n", pipeline.FullGreeks: ",theta,gamma1,gamma2,gamma1_2\n",
	} {
		out, log, err := d.eval(table, greeks)
		if err != nil || !strings.HasPrefix(out, "t,x1,x2,bonus,input_theta,"+results+columns) || strings.Count(out, "\n") != 1+rows ||
			!strings.Contains(log, "the model's input of that name is kept as input_theta") || strings.Contains(log, "already") {
			t.Fatalf("got %v and\n%.200s\n%s", err, out, log)
		}
		for _, i := range []int{0, 3, rows - 1} {
			d.expect(out, 1+i, float64(i%11)/10, []float64{float64(85 + i%29), 105, 1, 0.2, 0.3, 100, 0.7})
		}
		if _, _, err := d.eval(out, pipeline.NoGreeks); err == nil || !strings.Contains(err.Error(), "theta is a greek from an earlier run") {
			t.Errorf("with its own output as the input, got %v", err)
		}
	}
}

func TestFixedParamsAreNoColumns(t *testing.T) {
	out, log, err := newDesk(t, "vary=", "memory=", "params.bonus=1").eval("t,SPX,x2,vol,theta\n0.3,95,105,high,0\n", pipeline.DiagonalGreeks)
	if err != nil || !strings.HasPrefix(out, "t,SPX,x2,vol,input_theta,u,z1,z2,delta1,delta2,exercise,in_region,theta,gamma1,gamma2\n") ||
		!strings.Contains(log, "has result columns already; they are kept as input_theta") {
		t.Errorf("got %v and\n%s%s", err, out, log)
	}
}

func TestAFolderMayBePartitionedByAParam(t *testing.T) {
	d, book := newDesk(t), t.TempDir()
	for _, strike := range []string{"95", "105"} {
		part := filepath.Join(book, "strike="+strike)
		if err := errors.Join(os.Mkdir(part, 0o700), os.WriteFile(filepath.Join(part, "a.csv"), []byte("t,SPX,x2\n0,95,105\n"), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	var out strings.Builder
	must(pipeline.Eval(t.Context(), d.dir, book, "-", pipeline.EvalOptions{Stdout: &out}))
	d.expect(out.String(), 1, 0, []float64{95, 105, 1, 0.2, 0.3, 95, 0.4})
	d.expect(out.String(), 2, 0, []float64{95, 105, 1, 0.2, 0.3, 105, 0.4})
}
