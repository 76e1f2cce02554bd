package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// releaseSweep copies a sweep of the first release: seed 1 is done, 2 was interrupted and 3 never started.
func releaseSweep(t *testing.T) (dir string) {
	t.Helper()
	dir = t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("../../testdata/revision1/sweep")); err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestReleaseSweepResumes(t *testing.T) {
	dir := releaseSweep(t)
	p := launch(t, dir, "dbdp", "sweep", "heat.yaml", "-o", "study", "--seeds", "3", "--jobs", "1")
	p.expect(t, 0, "3 in all, 1 done before, 2 to do")
	if runs := matches(dir, "study/runs/*"); len(runs) != 3 {
		t.Errorf("the runs have new names: %v", runs)
	}
	log, err := os.ReadFile(matches(dir, "study/runs/*seed2*/log.txt")[0])
	if err != nil || !strings.Contains(string(log), "resuming from") {
		t.Errorf("the interrupted run did not go on from its checkpoints: %v\n%s", err, log)
	}
}

// Slurm may start a task again after its end, or after it was killed between its export and its result.
func TestARequeuedTaskKeepsItsModel(t *testing.T) {
	dir := releaseSweep(t)
	run := matches(dir, "study/runs/*seed1*")[0]
	before := modelBytes(t, filepath.Join(run, "model"))
	launch(t, dir, "dbdp", "sweep-task", run).expect(t, 0, "this run is finished")
	if err := os.Remove(filepath.Join(run, "result.json")); err != nil {
		t.Fatal(err)
	}
	launch(t, dir, "dbdp", "sweep-task", run).expect(t, 0, "an earlier attempt finished the model")
	launch(t, dir, "dbdp", "sweep", "heat.yaml", "-o", "study", "--seeds", "1").expect(t, 0, "1 done before, 0 to do")
	if modelBytes(t, filepath.Join(run, "model")) != before {
		t.Error("the model was replaced")
	}
}
