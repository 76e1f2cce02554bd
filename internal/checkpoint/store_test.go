package checkpoint

import (
	"crypto/sha256"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

type step struct {
	Weights map[string][]float32
	Loss    float64
	Count   int
	Seed    uint64
	Done    bool
	Notes   []string
	Rows    [][]float64
	Pair    [2]float32
	Next    *step
}

func sample() step {
	return step{
		Weights: map[string][]float32{"w": {1e-45, float32(math.Inf(-1)), 0.1}, "empty": {}, "none": nil},
		Loss:    math.Copysign(0, -1), Count: -3, Seed: math.MaxUint64, Done: true, Notes: []string{"", "é"},
		Rows: [][]float64{{math.Pi}, nil, {}}, Pair: [2]float32{1, 2}, Next: &step{Loss: math.Inf(1)},
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got %v, want an error with %q", err, part)
		}
	}
}

func open(t *testing.T, dir string, identity any) *Store {
	t.Helper()
	s, err := Open(dir, true, identity)
	must(t, err)
	return s
}

// saved returns a directory with the sample under the name "step 1/2".
func saved(t *testing.T, identity any) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "new", "checkpoints")
	s := open(t, dir, identity)
	defer s.Close()
	must(t, s.Save("step 1/2", new(sample())))
	return dir
}

func found(t *testing.T, s *Store, name string, into any) bool {
	t.Helper()
	ok, err := s.Load(name, into)
	must(t, err)
	return ok
}

func TestValuesComeBackBitForBit(t *testing.T) {
	s := open(t, saved(t, 1), 1)
	defer s.Close()
	var got step
	if !found(t, s, "step 1/2", &got) || !reflect.DeepEqual(got, sample()) || !math.Signbit(got.Loss) {
		t.Errorf("got %+v, want %+v", got, sample())
	}
	if found(t, s, "step 2/2", new(step)) || found(t, s.Under("other"), "step 1/2", new(step)) {
		t.Error("found an entry of another name or parent")
	}
	wantError(t, s.Save("x", &struct{ hidden int }{1}), "unexported field hidden")
	wantError(t, s.Save("x", new(func() {})), "cannot hold")
}

func TestEntriesOfOtherVersions(t *testing.T) {
	type older struct{ A, C int }
	type newer struct{ A, B, C, D int }
	s := open(t, t.TempDir(), 1)
	defer s.Close()
	must(t, s.Save("older", &older{1, 3}))
	must(t, s.Save("newer", &newer{1, 2, 3, 4}))
	var got newer
	if !found(t, s, "older", &got) || got != (newer{1, 0, 3, 0}) {
		t.Errorf("got %+v", got)
	}
	_, err := s.Load("newer", new(older))
	wantError(t, err, "newer.dbdp-step is intact", "the dbdp that wrote it")
}

func TestDamageIsNoticed(t *testing.T) {
	dir := saved(t, 1)
	s := open(t, dir, 1)
	defer s.Close()
	path := filepath.Join(dir, fileName("step 1/2"))
	data, err := os.ReadFile(path)
	must(t, err)
	for i := range data {
		flipped := []byte(string(data))
		flipped[i] ^= 2
		for _, damaged := range [][]byte{data[:i], flipped} {
			must(t, os.WriteFile(path, damaged, 0o666))
			if found(t, s, "step 1/2", new(step)) {
				t.Fatalf("damage at byte %d went unnoticed", i)
			}
		}
	}
	must(t, os.WriteFile(filepath.Join(dir, fileName("other")), data, 0o666))
	if found(t, s, "other", new(step)) {
		t.Error("a renamed entry was used")
	}
}

func TestDamagedIdentityStillKeepsRunsApart(t *testing.T) {
	for identity, want := range map[int]bool{1: true, 2: false} {
		dir := saved(t, 1)
		must(t, os.Truncate(filepath.Join(dir, identityFile), 5))
		s := open(t, dir, identity)
		if got := found(t, s, "step 1/2", new(step)); got != want {
			t.Errorf("run %d found the entry of run 1: %v", identity, got)
		}
		s.Close()
	}
}

func TestRefusals(t *testing.T) {
	type object = map[string]any
	identity := object{"engine": "native", "x0": []int{1, 2}, "train": object{"seed": uint64(1<<63 + 1)}, "dim": 2}
	dir := saved(t, identity)
	_, err := Open(dir, false, identity)
	wantError(t, err, dir, "--resume")
	_, err = Open(dir, true, object{"engine": "gorgonia", "x0": []int{1, 3}, "train": object{"seed": uint64(1<<63 + 2), "steps": 4}, "dim": 2})
	wantError(t, err, `changed: engine was "native" and is now "gorgonia", train.seed was 9223372036854775809 and is now 9223372036854775810, `+
		`train.steps was not set and is now 4, x0[2] was 2 and is now 3;`)

	s := open(t, dir, identity)
	if !found(t, s, "step 1/2", new(step)) {
		t.Error("a refusal lost the entry")
	}
	_, err = Open(dir, true, identity)
	wantError(t, err, "in use by another run")
	wantError(t, Discard(dir), "in use by another run")
	s.Close()

	newer := fmt.Appendf(nil, "%s%d\n", magic, version+1)
	sum := sha256.Sum256(newer)
	must(t, os.WriteFile(filepath.Join(dir, identityFile), append(newer, sum[:]...), 0o666))
	_, err = Open(dir, true, identity)
	wantError(t, err, identityFile, "format 3")
}

func TestRunWithoutEntriesBlocksNothing(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir, 1)
	must(t, s.SaveRecord("plan", []byte("{}")))
	s.Close()
	for _, identity := range []int{1, 2} {
		s, err := Open(dir, false, identity)
		must(t, err)
		if text, err := s.LoadRecord("plan"); text != nil || err != nil {
			t.Errorf("run %d got the record %q, and %v", identity, text, err)
		}
		s.Close()
	}
}

func TestDiscardLeavesOtherFiles(t *testing.T) {
	dir := saved(t, 1)
	for _, name := range []string{"notes.partial", fileName("next") + ".partial", "plan" + recordSuffix} {
		must(t, os.WriteFile(filepath.Join(dir, name), nil, 0o666))
	}
	must(t, Discard(dir))
	if files, _ := os.ReadDir(dir); len(files) != 1 || files[0].Name() != "notes.partial" {
		t.Errorf("left %v", files)
	}
}
