package train

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/deepbackward/dbdp/data"
	"github.com/deepbackward/dbdp/internal/checkpoint"
	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/plan"
	"github.com/deepbackward/dbdp/internal/revision1"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/problem"
)

const pinned = "../testdata/revision1"

// releaseRun returns a problem of the pinned checkpoints, and options that resume a copy of its own.
func releaseRun(t *testing.T, name string) (*problem.Problem, Options) {
	t.Helper()
	dir := filepath.Join(pinned, "checkpoints", name)
	p, err := problem.Load(filepath.Join(dir, "problem.yaml"))
	must(t, err)
	o := Options{Threads: 1, Checkpoint: t.TempDir(), Resume: true}
	must(t, os.CopyFS(o.Checkpoint, os.DirFS(filepath.Join(dir, "saved"))))
	switch name {
	case "given-paths":
		o.Scenarios, err = data.ReadScenarios(filepath.Join(pinned, "paths.parquet"), p.Dim)
		must(t, err)
	case "go-functions":
		p.Dynamics.Diffusion = nil
		p.Dynamics.DiffusionFunc = func(_ float64, x, out []float64) { out[0], out[1] = 0.3, 0.2+0.1*math.Tanh(x[0]) }
		p.DriverFunc = func(_ float64, _ []float64, y float64, z []float64) float64 { return -0.05*y + 0.1*z[0] }
	}
	return p, o
}

func openStore(t *testing.T, p *problem.Problem, o Options) *checkpoint.Store {
	t.Helper()
	paths := ""
	if o.Scenarios != nil {
		paths = o.Scenarios.SHA256
	}
	identity := map[string]any{"problem": p, "engine": "native", "paths": paths}
	store, err := checkpoint.Open(o.Checkpoint, true, identity, revision1.Identities(p, "native", paths)...)
	must(t, err)
	return store
}

// releaseRows returns the finished rows of a release's checkpoint, by step.
func releaseRows(t *testing.T, p *problem.Problem, o Options) map[int]surface.Row {
	t.Helper()
	store := openStore(t, p, o)
	defer store.Close()
	names, _, err := store.Inherited()
	must(t, err)
	rows := map[int]surface.Row{}
	for _, name := range slices.DeleteFunc(names, func(name string) bool { return name == "pilot" }) {
		var entry struct {
			Row  surface.Row
			Rows []surface.Row
			Loss float64
		}
		_, err := store.Load(name, &entry)
		must(t, err)
		for i, row := range entry.Rows {
			rows[i] = row
		}
		var i int
		if _, err := fmt.Sscanf(name, "step-%d", &i); err == nil {
			rows[i] = entry.Row
		}
	}
	return rows
}

func hasNote(m *Model, part string) bool {
	return slices.ContainsFunc(m.Notes, func(note string) bool { return strings.Contains(note, part) })
}

func TestReleaseCheckpointsResume(t *testing.T) {
	dirs, err := os.ReadDir(filepath.Join(pinned, "checkpoints"))
	must(t, err)
	for _, dir := range dirs {
		t.Run(dir.Name(), func(t *testing.T) {
			var want struct {
				Train  problem.Training
				Region problem.Region
				Times  []float64
				Points []struct {
					Step int
					X, Z []float64
					U    float64
				}
			}
			text, err := os.ReadFile(filepath.Join(pinned, "checkpoints", dir.Name(), "outputs.json"))
			must(t, err)
			must(t, json.Unmarshal(text, &want))
			p, o := releaseRun(t, dir.Name())
			rows := releaseRows(t, p, o)
			m, err := Fit(t.Context(), p, o)
			must(t, err)

			if len(rows) == 0 || !hasNote(m, "checkpoint of revision 1") {
				t.Fatalf("%d rows were stored, and the notes are %q", len(rows), m.Notes)
			}
			if !reflect.DeepEqual(m.Problem.Train, want.Train) {
				t.Fatalf("the settings are %+v, want %+v", m.Problem.Train, want.Train)
			}
			near(t, "times", m.Surface.Times, 1e-12, want.Times...)
			near(t, "region.low", m.Problem.Region.Low, 1e-9, want.Region.Low...)
			near(t, "region.high", m.Problem.Region.High, 1e-9, want.Region.High...)
			for i, row := range rows {
				for name, values := range row {
					if !slices.Equal(m.Surface.Rows[i][name], values) {
						t.Errorf("%s of step %d has changed", name, i)
					}
				}
			}
			for _, point := range want.Points {
				eval := func(n *f.Node) []float64 {
					return n.With(m.Surface.Bindings(point.Step)).Eval(f.Values{"x": point.X})
				}
				rounding := 2e-5 * float64(rows[point.Step][surface.Spread][0])
				near(t, "U", eval(m.Surface.StepU), rounding, point.U)
				near(t, "Z", eval(m.Surface.StepZ), 10*rounding, point.Z...)
			}

			again, err := Fit(t.Context(), p, o)
			must(t, err)
			if !reflect.DeepEqual(again.Surface.Rows, m.Surface.Rows) || !slices.Equal(again.Notes, m.Notes) {
				t.Errorf("resuming once more gave another model, with the notes %q", again.Notes)
			}
		})
	}
}

func wantRefusal(t *testing.T, p *problem.Problem, o Options, part string) error {
	t.Helper()
	_, err := Fit(t.Context(), p, o)
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("got %v, want an error with %q", err, part)
	}
	return err
}

func TestReleaseCheckpointsThatCannotResume(t *testing.T) {
	p, o := releaseRun(t, "dbdp1")
	p.Train.Seed = 1
	_ = wantRefusal(t, p, o, "has changed: problem.train.seed was not set and is now 1; undo")

	// This is no ChangedError, which would let --force delete the steps.
	p, o = releaseRun(t, "american-basket")
	must(t, os.Truncate(filepath.Join(o.Checkpoint, "pilot.dbdp-step"), 9))
	if errors.As(wantRefusal(t, p, o, "pilot, is damaged"), new(*checkpoint.ChangedError)) {
		t.Error("the steps count as another run's")
	}

	// The release kept no trace of a Go function, but another σ gives other features.
	p, o = releaseRun(t, "go-functions")
	p.Dynamics.DiffusionFunc = func(_ float64, _, out []float64) { out[0], out[1] = 0.3, 0.2 }
	_ = wantRefusal(t, p, o, "do not fit")
}

// unfinished fits p, and then takes the first step out of its checkpoint.
func unfinished(t *testing.T, p *problem.Problem) (*Model, Options) {
	t.Helper()
	o := Options{Threads: 1, Checkpoint: t.TempDir(), Resume: true}
	m, err := Fit(t.Context(), p, o)
	must(t, err)
	must(t, os.Remove(filepath.Join(o.Checkpoint, "step-0000.dbdp-step")))
	return m, o
}

// editRecord changes the JSON of a checkpoint's record.
func editRecord(t *testing.T, p *problem.Problem, o Options, change func(record map[string]any)) {
	t.Helper()
	store := openStore(t, p, o)
	defer store.Close()
	text, err := store.LoadRecord(plan.RecordName)
	must(t, err)
	var record map[string]any
	must(t, json.Unmarshal(text, &record))
	change(record)
	text, err = json.Marshal(record)
	must(t, err)
	must(t, store.SaveRecord(plan.RecordName, text))
}

func TestRecordOutlivesItsProgram(t *testing.T) {
	p, _ := releaseRun(t, "heston")
	whole, o := unfinished(t, p)
	resume := func() *Model {
		m, err := Fit(t.Context(), p, o)
		must(t, err)
		return m
	}
	same := func(m *Model) bool {
		return reflect.DeepEqual(m.Surface.Rows, whole.Surface.Rows) && reflect.DeepEqual(m.Surface.U, whole.Surface.U)
	}
	if m := resume(); !same(m) || !slices.Equal(m.Notes, whole.Notes) || !same(solve(t, p)) {
		t.Errorf("a checkpoint changed the model, whose notes are %q", m.Notes)
	}

	editRecord(t, p, o, func(r map[string]any) { r["kernels"], r["added"] = "abacus", true })
	if m := resume(); !same(m) || !hasNote(m, "begun with the abacus kernels") {
		t.Errorf("from another CPU the model changed, or has the notes %q", m.Notes)
	}
	editRecord(t, p, o, func(r map[string]any) { r["revision"] = plan.Revision + 1 })
	_ = wantRefusal(t, p, o, fmt.Sprintf("numerics are of revision %d", plan.Revision+1))
	editRecord(t, p, o, func(r map[string]any) { r["version"] = plan.Version + 1 })
	_ = wantRefusal(t, p, o, fmt.Sprintf("plan has version %d", plan.Version+1))
}

// If a record is lost, the steps that were fitted under it must not be read under another.
func TestStepsNeedTheirRecord(t *testing.T) {
	p, _ := releaseRun(t, "dbdp1")
	whole, o := unfinished(t, p)
	editRecord(t, p, o, func(r map[string]any) {
		r["id"] = "another"
		r["form"].(map[string]any)["damping"] = 0.5
	})
	for _, wantSame := range []bool{false, true} {
		m, err := Fit(t.Context(), p, o)
		must(t, err)
		if reflect.DeepEqual(m.Surface.Rows[1], whole.Surface.Rows[1]) != wantSame {
			t.Errorf("the model is that of an unbroken run: %v", !wantSame)
		}
		must(t, os.Truncate(filepath.Join(o.Checkpoint, "plan.dbdp-record"), 9))
	}
}

func TestChangedGoFunctionIsRefused(t *testing.T) {
	p, _ := releaseRun(t, "go-functions")
	_, o := unfinished(t, p)
	driver, diffusion := *p, *p
	driver.DriverFunc = func(_ float64, _ []float64, y float64, z []float64) float64 { return -0.05*y + 0.1*z[1] }
	diffusion.Dynamics.DiffusionFunc = func(_ float64, x, out []float64) { out[0], out[1] = 0.3, 0.2+0.1001*math.Tanh(x[0]) }
	_ = wantRefusal(t, &driver, o, "the Go function for driver gives other values")
	_ = wantRefusal(t, &diffusion, o, "the Go function for dynamics.diffusion gives other values")
	_, err := Fit(t.Context(), p, o)
	must(t, err)
}

func TestModelOfGivenPathsTrainsAgain(t *testing.T) {
	p, o := releaseRun(t, "given-paths")
	o.Checkpoint = ""
	first, err := Fit(t.Context(), p, o)
	must(t, err)
	text, err := json.Marshal(first.Problem)
	must(t, err)
	must(t, json.Unmarshal(text, p))
	second, err := Fit(t.Context(), p, o)
	must(t, err)
	if !reflect.DeepEqual(first.Surface.Rows, second.Surface.Rows) {
		t.Error("the stored problem gave another model")
	}
	p.Train.Times[1] += 0.01
	_ = wantRefusal(t, p, o, "their own times")
}
