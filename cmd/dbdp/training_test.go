//go:build unix

package main

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/deepbackward/dbdp/inference"
	"github.com/deepbackward/dbdp/internal/checkpoint"
)

// bermudan is small, and has exercise dates, so that a step depends on more than the weights before it.
var bermudan = strings.Fields(`max-call --set dim=2 --set exercise.dates=3 --steps 6 --threads 1
	--set train.batch=64 --set train.iterations=10 --set train.first_iterations=20 --set train.layers=[4]`)

// process is a run of dbdp in a directory.
type process struct {
	*exec.Cmd
	stdout, stderr bytes.Buffer
	ended          chan struct{}
}

func launch(t *testing.T, dir string, argv ...string) *process {
	t.Helper()
	p := &process{Cmd: exec.CommandContext(t.Context(), argv[0], argv[1:]...), ended: make(chan struct{})}
	p.Dir, p.Stdout, p.Stderr = dir, &p.stdout, &p.stderr
	if err := p.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = p.Wait() // status reads the outcome
		close(p.ended)
	}()
	return p
}

func trainArgs(more ...string) []string {
	return slices.Concat([]string{"dbdp", "train", "-o", "model"}, bermudan, more)
}

func (p *process) status() int {
	<-p.ended
	return p.ProcessState.ExitCode()
}

func (p *process) expect(t *testing.T, status int, message string) {
	t.Helper()
	if got := p.status(); got != status || !strings.Contains(p.stderr.String(), message) {
		t.Fatalf("%v: want status %d and %q, got %d and\n%s", p.Args, status, message, got, &p.stderr)
	}
}

// signalWhen reports whether the moment came while the process lived.
func (p *process) signalWhen(signal os.Signal, moment func() bool) bool {
	for !moment() {
		select {
		case <-p.ended:
			return false
		case <-time.After(50 * time.Microsecond):
		}
	}
	return p.Process.Signal(signal) == nil
}

func matches(pattern ...string) []string {
	found, _ := filepath.Glob(filepath.Join(pattern...))
	return found
}

func modelBytes(t *testing.T, dir string) string {
	t.Helper()
	if _, err := inference.Load(dir); err != nil {
		t.Fatal(err)
	}
	data, err := os.ReadFile(filepath.Join(dir, "model.onnx"))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// unbroken returns a directory that holds the model of a run that nothing disturbed.
func unbroken(t *testing.T, more ...string) string {
	t.Helper()
	dir := t.TempDir()
	launch(t, dir, trainArgs(more...)...).expect(t, 0, "")
	return filepath.Join(dir, "model")
}

// finish resumes the run in dir, which must then hold the wanted model and nothing else.
func finish(t *testing.T, dir, want, message string, more ...string) {
	t.Helper()
	launch(t, dir, trainArgs(append(more, "--resume")...)...).expect(t, 0, message)
	if modelBytes(t, filepath.Join(dir, "model")) != want {
		t.Error("the resumed model differs from the unbroken one")
	}
	if left := matches(dir, "*"); len(left) != 1 {
		t.Errorf("left %v", left)
	}
}

func TestKilledRunsResume(t *testing.T) {
	want, oldDir := modelBytes(t, unbroken(t)), unbroken(t, "--seed", "1")
	old := modelBytes(t, oldDir)
	kills := 0
	for _, replace := range []bool{false, true} {
		// Each moment is a file that appears, or with a minus one that goes after that.
		for _, moment := range []string{
			"model.checkpoints", "model.checkpoints/identity*", "model.checkpoints/step-0005*", "model.checkpoints/step-0004.dbdp-step",
			"model.checkpoints/step-0003*", "model.checkpoints/step-0001.dbdp-step", "model.checkpoints/step-0000*",
			".model*/steps", ".model*/model.onnx", ".model*/manifest.json", "-.model*/manifest.json",
			"-model.checkpoints/step-0000.dbdp-step", "-model.checkpoints/step-0005.dbdp-step", "-model.checkpoints",
		} {
			dir, flags := t.TempDir(), []string{}
			model := filepath.Join(dir, "model")
			if replace {
				flags = append(flags, "--force")
				if err := os.CopyFS(model, os.DirFS(oldDir)); err != nil {
					t.Fatal(err)
				}
			}
			pattern, goes := strings.CutPrefix(moment, "-")
			p, seen := launch(t, dir, trainArgs(flags...)...), false
			p.signalWhen(syscall.SIGKILL, func() bool {
				there := matches(dir, pattern) != nil
				seen = seen || there
				return seen && there != goes
			})
			if p.status() == -1 {
				kills++
			}
			if replace || matches(model) != nil {
				if got := modelBytes(t, model); got != want && (!replace || got != old) {
					t.Errorf("a kill at %s left a model that is neither the old nor the new", moment)
				}
			}
			finish(t, dir, want, "", flags...)
		}
	}
	if t.Logf("%d runs were killed", kills); kills == 0 {
		t.Error("every run ended before its kill")
	}
}

// slow keeps a run alive long enough to be caught in the middle.
var slow = []string{"--steps", "30"}

func stopMidway(t *testing.T, dir string) *process {
	t.Helper()
	p := launch(t, dir, trainArgs(slow...)...)
	if !p.signalWhen(syscall.SIGSTOP, func() bool { return checkpoint.Count(filepath.Join(dir, "model.checkpoints")) >= 2 }) {
		t.Fatalf("the run ended first:\n%s", &p.stderr)
	}
	return p
}

func TestInterruptedRunResumes(t *testing.T) {
	dir := t.TempDir()
	first := stopMidway(t, dir)
	for _, flag := range []string{"--json", "--resume", "--force"} {
		launch(t, dir, trainArgs("--steps", "30", flag, "-o", dir+"/./model/")...).expect(t, 1, "in use by another run")
	}
	_ = first.Process.Signal(os.Interrupt)
	_ = first.Process.Signal(syscall.SIGCONT)
	first.expect(t, exitInterrupted, "run the same command with --resume")

	// A checkpoint that the disk has spoilt is done again.
	if err := os.Truncate(matches(dir, "model.checkpoints", "*.dbdp-step")[0], 100); err != nil {
		t.Fatal(err)
	}
	finish(t, dir, modelBytes(t, unbroken(t, slow...)), "resuming from", slow...)
}

// A limit on the size of a file fails a write as a full disk does. .ci/full-disk fills a real one.
func TestFailedWritesLoseNothing(t *testing.T) {
	want := modelBytes(t, unbroken(t))
	for blocks, message := range map[string]string{"0": "cannot save a checkpoint", "8": "kept in model.checkpoints"} {
		dir := t.TempDir()
		limited := append([]string{"sh", "-c", `ulimit -f "$0" && exec "$@"`, blocks}, trainArgs()...)
		launch(t, dir, limited...).expect(t, 1, message)
		if matches(dir, "model") != nil {
			t.Error("a failed run left a model")
		}
		finish(t, dir, want, "")
	}
}

func TestSweepSurvivesAKillAndAgreesWithTrain(t *testing.T) {
	dir := t.TempDir()
	args := slices.Concat([]string{"dbdp", "sweep", "-o", "study", "--seeds", "2", "--jobs", "1", "--json"}, bermudan, slow)
	first := launch(t, dir, args...)
	first.signalWhen(syscall.SIGSTOP, func() bool { return matches(dir, "study/runs/*seed2*/model.checkpoints/*.dbdp-step") != nil })
	launch(t, dir, args...).expect(t, 1, "in use by another sweep")
	_ = first.Process.Kill()
	for first.status(); matches(dir, "study/runs/*/model.checkpoints/*-lock") != nil; {
		time.Sleep(time.Millisecond) // the worker notices that it is alone, and stops
	}
	launch(t, dir, args...).expect(t, 0, "")

	// A model that has been damaged counts as missing.
	if err := os.Remove(matches(dir, "study/runs/*seed1*/model/manifest.json")[0]); err != nil {
		t.Fatal(err)
	}
	last := launch(t, dir, args...)
	last.expect(t, 0, "1 done before, 1 to do")

	var sum float64
	for _, seed := range []string{"1", "2"} {
		alone := unbroken(t, append([]string{"--seed", seed}, slow...)...)
		if modelBytes(t, alone) != modelBytes(t, matches(dir, "study/runs/*seed"+seed+"*/model")[0]) {
			t.Errorf("seed %s: sweep and train give different models", seed)
		}
		model, _ := inference.Load(alone)
		var at inference.Result
		if err := model.Eval(0, []float64{100, 100}, &at); err != nil {
			t.Fatal(err)
		}
		sum += at.U
	}
	var table struct {
		Rows []struct {
			Mean float64 `json:"value_mean"`
		}
	}
	if err := json.Unmarshal(last.stdout.Bytes(), &table); err != nil || len(table.Rows) != 1 || table.Rows[0].Mean != sum/2 {
		t.Errorf("the exported models have the mean %v, and the sweep printed %s (%v)", sum/2, &last.stdout, err)
	}
}
