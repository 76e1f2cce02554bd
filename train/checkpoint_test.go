package train

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/deepbackward/dbdp/examples"
	"github.com/deepbackward/dbdp/internal/checkpoint"
	"github.com/deepbackward/dbdp/internal/durable"
)

func TestFitReportsACheckpointThatCannotBeSaved(t *testing.T) {
	p, err := examples.Load("bounded", "dim=1", "train.steps=3", "train.iterations=2", "train.first_iterations=2")
	must(t, err)
	for step := range 3 {
		dir := t.TempDir()
		must(t, os.Mkdir(filepath.Join(dir, fmt.Sprintf("step-%04d.dbdp-step%s", step, durable.Partial)), 0o777))
		if _, err := Fit(t.Context(), p, Options{Checkpoint: dir}); err == nil || !strings.Contains(err.Error(), "cannot save a checkpoint") {
			t.Errorf("step %d: got %v", step, err)
		}
		if got := checkpoint.Count(dir); got != 2-step {
			t.Errorf("step %d: %d checkpoints are kept", step, got)
		}
	}
}
