package data

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/deepbackward/dbdp/examples"
	"github.com/deepbackward/dbdp/internal/paths"
	"github.com/deepbackward/dbdp/problem"
)

func simulated(t *testing.T, count int) (*problem.Problem, []arrow.Record) {
	t.Helper()
	p, err := examples.Load("heston-put", "train.steps=3")
	if err != nil {
		t.Fatal(err)
	}
	simulation, err := Simulate(p, SimulateOptions{Paths: count})
	if err != nil {
		t.Fatal(err)
	}
	record, err := simulation.Read()
	if err != nil {
		t.Fatal(err)
	}
	return p, []arrow.Record{record.NewSlice(7, record.NumRows()), record.NewSlice(0, 7)} // in no order, and cut within a path
}

func TestTrainingDrawsTheRecordsOfASimulation(t *testing.T) {
	const step, rowsInPath = 1, 4
	p, records := simulated(t, 200)
	scenarios, err := NewScenarios(records, p.Dim)
	if err != nil {
		t.Fatal(err)
	}
	source := (&paths.Scenarios{Times: scenarios.Times, Steps: scenarios.Steps}).NewSource(1)
	source.Seek(step)
	drawn := source.Draw(0, paths.Training, 2)
	for j, column := range drawn.Columns() {
		if want := records[0].Schema().Field(j); drawn.ColumnName(j) != want.Name || !arrow.TypeEqual(column.DataType(), want.Type) {
			t.Fatalf("column %d is %v, and in a simulation %v", j, drawn.Schema().Field(j), want)
		}
		for row := range column.Len() {
			path := drawn.Column(0).(*array.Int64).Value(row)
			record, place := records[0], int(path)*rowsInPath+step+row/64-7
			if place < 0 {
				record, place = records[1], place+7
			}
			isEarlierIncrement := row < 64 && strings.HasPrefix(drawn.ColumnName(j), "dw")
			if want := record.Column(j).ValueStr(place); column.IsNull(row) != isEarlierIncrement ||
				!isEarlierIncrement && column.ValueStr(row) != want {
				t.Fatalf("%s is %s in row %d, and %s in the simulation", drawn.ColumnName(j), column.ValueStr(row), row, want)
			}
		}
	}
}

func TestRecordsAreKnownByTheirNumbers(t *testing.T) {
	digest := func(records []arrow.Record) string {
		s, err := NewScenarios(records, 2)
		if err != nil {
			t.Fatal(err)
		}
		return s.SHA256
	}
	_, records := simulated(t, 100)
	_, more := simulated(t, 101)
	if first := digest(records); first != digest([]arrow.Record{records[1], records[0]}) || first == digest(more) {
		t.Error("the digest depends on the order of the rows, or not on the paths")
	}
}

func TestBadRecordsAreRefused(t *testing.T) {
	_, records := simulated(t, 100)
	other := array.NewRecord(arrow.NewSchema(records[0].Schema().Fields()[:1], nil), records[0].Columns()[:1], -1)
	for want, c := range map[string]struct {
		records []arrow.Record
		dim     int
	}{
		"there are none":               {nil, 2},
		"record 2 is nil":              {[]arrow.Record{records[0], nil}, 2},
		"record 2 has other columns":   {[]arrow.Record{records[0], other}, 2},
		"there is no column x3":        {records, 3},
		"got the dimension 0":          {records, 0},
		"the records: row 1: path 1 h": {records[:1], 2},
	} {
		if _, err := NewScenarios(c.records, c.dim); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestPathsMayUseTheProblemsNames(t *testing.T) {
	records := simulate(basket(), SimulateOptions{Paths: 200})
	want, fields := must(NewScenarios(records, 2)), records[0].Schema().Fields()
	fields[3].Name, fields[4].Name = "spx", "SX5E"
	path := filepath.Join(t.TempDir(), "paths.csv")
	text := "path,step,t,SX5E,spx,dw1,dw2\n"
	for _, row := range rowsOf(records) {
		text += fmt.Sprintf("%v,%v,%v,%v,%v,%v,%v\n", row[0], row[1], row[2], row[4], row[3], row[5], row[6])
	}
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	for k, r := range records {
		records[k] = array.NewRecord(arrow.NewSchema(fields, nil), r.Columns(), r.NumRows())
	}
	layout := Layout{Dim: 2, Names: []string{"SPX", "SX5E"}}
	for _, got := range []*Scenarios{must(layout.NewScenarios(records)), must(layout.ReadScenarios(path))} {
		if !slices.EqualFunc(got.Steps, want.Steps, array.RecordEqual) {
			t.Error("the paths differ from those under x1 and x2")
		}
	}
	if _, err := ReadScenarios(path, 2); err == nil || !strings.Contains(err.Error(), "there is no column x1") {
		t.Errorf("without the names, got %v", err)
	}
}
