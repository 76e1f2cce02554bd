package train

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/deepbackward/dbdp/examples"
	"github.com/deepbackward/dbdp/internal/checkpoint"
	"github.com/deepbackward/dbdp/internal/durable"
)

func TestJournalComputesOnlyWhatItLacks(t *testing.T) {
	for dir, want := range map[string][]int{"": {0, 2, 3}, t.TempDir(): {0, 2, 2}} {
		var got []int
		for call := 1; call <= 3; call++ {
			j, err := openJournal(dir, true, "run")
			if err != nil {
				t.Fatal(err)
			}
			value, err := remember(j, "step", func() (int, error) {
				if call == 1 {
					return 0, errors.New("broken")
				}
				return call, nil
			})
			j.close()
			if (err != nil) != (call == 1) {
				t.Errorf("call %d: error %v", call, err)
			}
			got = append(got, value)
		}
		if !slices.Equal(got, want) {
			t.Errorf("in %q: got %v, want %v", dir, got, want)
		}
	}
}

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
