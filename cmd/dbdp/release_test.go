package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// A sweep starts each of its runs with force.
func TestReleaseStepsSurviveForce(t *testing.T) {
	pinned, err := filepath.Abs("../../testdata/revision1/checkpoints/dbdp1")
	if err != nil {
		t.Fatal(err)
	}
	for _, flag := range []string{"--resume", "--force"} {
		dir := t.TempDir()
		if err := os.CopyFS(filepath.Join(dir, "model.checkpoints"), os.DirFS(filepath.Join(pinned, "saved"))); err != nil {
			t.Fatal(err)
		}
		p := launch(t, dir, "dbdp", "train", filepath.Join(pinned, "problem.yaml"), "-o", "model", "--threads", "1", flag)
		p.status() // so small a fit may fail its own test, and is written all the same
		manifest, err := os.ReadFile(filepath.Join(dir, "model", "manifest.json"))
		if err != nil || !strings.Contains(string(manifest), "resumed from a checkpoint of revision 1") {
			t.Errorf("%s: the model is not that of the saved steps: %v\n%s", flag, err, &p.stderr)
		}
	}
}
