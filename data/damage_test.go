package data

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
)

func TestDamagedFiles(t *testing.T) {
	r := record(column{"t", types.Float64, "[0, 1]"}, column{"x1", types.Int32, "[1, 2]"}, column{"id", arrow.BinaryTypes.String, `["a", "b"]`})
	for _, format := range binaryFormats {
		whole := must(os.ReadFile(save(t, format, r, r)))
		for size := len(whole) - 4; size > 0; size -= 4 {
			if _, _, err := readPoints(whole[:size], 1); err == nil {
				t.Errorf("%s cut to %d of %d bytes was accepted", format, size, len(whole))
			}
		}
		// These formats have no checksum, so a changed byte may pass; what passes has whole rows.
		random := rand.New(rand.NewPCG(1, 2))
		for range 100 {
			changed := slices.Clone(whole)
			changed[random.IntN(len(changed))] ^= 1
			if times, x, err := readPoints(changed, 1); err == nil && len(times) != len(x) {
				t.Errorf("%s: %d times and %d points", format, len(times), len(x))
			}
		}
	}
}

// Arrow would allocate hundreds of gigabytes for some of these, which ends the process.
func TestAbsurdLengthsInASchema(t *testing.T) {
	r := record(column{"t", types.Float64, "[0]"}, column{"x1", types.Int32, "[1]"})
	for _, format := range []string{".arrow", ".arrows"} {
		whole, refused := must(os.ReadFile(save(t, format, r))), 0
		for at := 11; at < len(whole); at += 4 {
			changed := slices.Clone(whole)
			changed[at] = 0xf0
			if _, _, err := readPoints(changed, 1); err != nil && strings.Contains(err.Error(), "the schema is not sound") {
				refused++
			}
		}
		if refused < 3 {
			t.Errorf("%s: %d of the 3 lists of fields were checked", format, refused)
		}
	}
}

func TestFilesAppearWhole(t *testing.T) {
	r := record(column{"t", types.Float64, "[0]"})
	for _, format := range formats {
		dir := t.TempDir()
		path := filepath.Join(dir, "out"+format)
		if err := os.WriteFile(path, []byte("old"), 0o600); err != nil {
			t.Fatal(err)
		}
		state := func() string { return fmt.Sprint(len(must(os.ReadDir(dir))), string(must(os.ReadFile(path))) == "old") }
		start := func() *Writer {
			w := must(Create(path, r.Schema()))
			if err := w.Write(r); err != nil || state() != "2 true" {
				t.Fatalf("%s while writing: %s, %v", format, state(), err)
			}
			return w
		}
		w := start()
		if w.Abort(); w.Close() == nil || state() != "1 true" {
			t.Errorf("%s after Abort: %s", format, state())
		}
		w = start()
		_ = w.file.Close() // every later write fails, as on a full disk
		if w.Close() == nil || state() != "1 true" {
			t.Errorf("%s after a failed write: %s", format, state())
		}
		w = start()
		err := w.Close()
		if w.Abort(); err != nil || state() != "1 false" {
			t.Errorf("%s after Close: %s, %v", format, state(), err)
		}
	}
	dir := t.TempDir()
	for name, want := range map[string]string{"out.xlsx": "end it in .csv", "absent/out.csv": "create it first", "out.parquet": "rename one"} {
		_, err := Create(filepath.Join(dir, name), arrow.NewSchema(slices.Repeat(r.Schema().Fields(), 2), nil))
		wantError(t, err, want)
	}
	if left := must(os.ReadDir(dir)); len(left) > 0 {
		t.Errorf("a refused file left %v", left)
	}
}

// Each encoding and compression has its own ways to ask for too much memory, or never to end.
func TestDamagedFilesOfOtherLibraries(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, path := range otherLibrariesFiles(t) {
		whole, refused := must(os.ReadFile(path)), 0
		for range *changes {
			changed := slices.Clone(whole)
			changed[random.IntN(len(changed))] ^= byte(1 + random.IntN(255))
			if copyToCSV(changed) != nil {
				refused++
			}
		}
		if refused == 0 {
			t.Errorf("%s: no change was noticed", path)
		}
	}
}

var changes = flag.Int("changes", 60, "how many ways to damage each file")

func copyToCSV(content []byte) error {
	points, err := NewPoints(io.NewSectionReader(bytes.NewReader(content), 0, int64(len(content))), "in", 1)
	if err != nil {
		return err
	}
	defer points.Close()
	w, err := NewCSVWriter(io.Discard, points.Schema())
	for err == nil {
		var batch Batch
		if batch, err = points.Read(); errors.Is(err, io.EOF) {
			return w.Close()
		} else if err == nil {
			err = w.Write(batch.Record)
		}
	}
	return err
}

// Arrow would allocate by the count of a view's buffers, and we by the count of rows.
func TestAbsurdCountsInABatch(t *testing.T) {
	for _, name := range []string{"polars-lz4.arrow", "polars-zstd.arrows", "pyarrow-decimal32.arrow"} {
		whole, refused := must(os.ReadFile(filepath.Join("testdata", name))), 0
		for at := 12; at < 1000; at += 8 {
			changed := slices.Clone(whole)
			changed[at] ^= 0x70
			if copyToCSV(changed) != nil {
				refused++
			}
		}
		if refused < 10 {
			t.Errorf("%s: only %d changes were noticed", name, refused)
		}
	}
}
