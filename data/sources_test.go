package data

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
)

// otherLibrariesFiles come from .ci/readers/write_testdata.py.
func otherLibrariesFiles(t *testing.T) []string {
	files := must(filepath.Glob("testdata/*"))
	if len(files) < 8 {
		t.Fatalf("found only %v", files)
	}
	return files
}

func TestFilesOfOtherLibraries(t *testing.T) {
	for _, path := range otherLibrariesFiles(t) {
		times, x, err := readPoints(must(os.ReadFile(path)), 1)
		if err != nil || len(times) != 200 {
			t.Fatalf("%s: %d rows, %v", path, len(times), err)
		}
		rows := strings.Split(string(must(os.ReadFile(save(t, ".csv", readRecords(t, path)...)))), "\n")[1:]
		for i := range times {
			want := fmt.Sprintf(",%d,%s", i*i-50, []string{",[]", fmt.Sprint("trade ", i, ",[0]"), fmt.Sprint("trade ", i, `,"[0,1]"`)}[i%3])
			if times[i] != float64(i)/256 || x[i] != float64(i-100)/4 || !strings.HasSuffix(strings.Replace(rows[i], ", 1", ",1", 1), want) {
				t.Fatalf("%s: row %d is %s, with t = %v and x = %v", path, i, rows[i], times[i], x[i])
			}
		}
	}
}

func zipped(content []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	must(w.Write(content))
	must(0, w.Close())
	return out.Bytes()
}

func TestCompressedFiles(t *testing.T) {
	r := record(column{"t", types.Float64, "[0, 1]"}, column{"x", types.Float64, "[2, 3]"})
	files := [][]byte{must(os.ReadFile(save(t, ".csv.gz", r))), must(os.ReadFile(save(t, ".csv.zst", r))), zipped(must(os.ReadFile(save(t, ".parquet", r))))}
	for k, whole := range files {
		if _, x, err := readPoints(whole, 1); err != nil || !slices.Equal(x, []float64{2, 3}) {
			t.Errorf("file %d: got %v, %v", k, x, err)
		}
		for size := 4; size < len(whole); size++ {
			_, _, err := readPoints(whole[:size], 1)
			wantError(t, err, "cut short")
		}
	}
}

func TestOtherFormatsAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		`[{"t": 0, "x": 1}]`: "this is JSON", "\xfd7zXZ\x00\x00": "compressed with xz", "FEA1\x00\x00": "Feather of version 1",
		"ORC\x11\x00\x00": "ORC", "\xd0\xcf\x11\xe0\xa1\xb1\x00": ".xls workbook", "PARE\x10\x00\x00\x00PARE": "encrypted",
		string(zipped(zipped([]byte("t,x\n")))): "compressed twice",
	} {
		_, _, err := readPoints([]byte(text), 1)
		if wantError(t, err, want); err != nil && strings.Contains(err.Error(), "damaged") {
			t.Errorf("%s is called damaged", want)
		}
	}
	for _, first := range []string{"PARENT", "ORCL", "BZh1", "PAR1_id", "ARROW1", "FEA1"} {
		if _, x, err := readPoints([]byte(first+",t,x\na,0,1\n"), 1); err != nil || len(x) != 1 {
			t.Errorf("a first column named %s: got %v, %v", first, x, err)
		}
	}
}

func writeFolder(t *testing.T, files map[string]string) string {
	folder := t.TempDir()
	for name, content := range files {
		path := filepath.Join(folder, name)
		must(0, errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600)))
	}
	return folder
}

func TestFolderOfParts(t *testing.T) {
	binary := func(format string, columns ...column) string {
		return string(must(os.ReadFile(save(t, format, record(columns...)))))
	}
	folder := writeFolder(t, map[string]string{
		"t=0/desk=007/day=2024-02-29/part-10.parquet":                 binary(".parquet", column{"x", types.Int8, "[2]"}, column{"id", arrow.Null, "[null]"}),
		"t=0/desk=007/day=2024-02-29/part-2.arrow":                    binary(".arrow", column{"id", arrow.BinaryTypes.LargeString, `["a"]`}, column{"X1", types.Float32, "[1.5]"}),
		"t=0.5/desk=a%2Fb/day=__HIVE_DEFAULT_PARTITION__/part.csv.gz": string(zipped([]byte("x,id,extra\n\n3,b,e\n"))),
		"t=1/empty.csv": "", "_SUCCESS": "", "t=0/.part.crc": "crc", "_temporary/0/part.csv": "t,x\n9,9\n",
	})
	want := "id,X1,t,desk,day,extra\na,1.5,0.0,007,2024-02-29,\n,2.0,0.0,007,2024-02-29,\nb,3.0,0.5,a/b,,e\n"
	if got := string(must(os.ReadFile(save(t, ".csv", readRecords(t, folder)...)))); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
	points := must(OpenPoints(folder, 1))
	defer points.Close()
	if notes := points.Notes(); len(notes) != 1 || !strings.HasPrefix(notes[0], "column extra is in 1 of the 3 parts") {
		t.Errorf("got the notes %q", notes)
	}
	for _, place := range []string{"part-2.arrow: row 1", "part-10.parquet: row 1", "part.csv.gz: line 3"} {
		if must(points.Read()); !strings.HasSuffix(points.Place(0), place) {
			t.Errorf("got %s, want %s", points.Place(0), place)
		}
	}
	if _, err := points.Read(); !errors.Is(err, io.EOF) {
		t.Errorf("after the last part: %v", err)
	}
}

func TestPartsThatDifferOnlyInLayout(t *testing.T) {
	with := func(list, category arrow.DataType, lists, text string) string {
		r := record(column{"t", types.Int8, "[0]"}, column{"x", types.Int8, "[0]"}, column{"l", list, lists}, column{"c", category, text})
		return string(must(os.ReadFile(save(t, ".parquet", r))))
	}
	text := arrow.BinaryTypes.String
	folder := writeFolder(t, map[string]string{
		"a": with(arrow.ListOf(arrow.Null), &arrow.DictionaryType{IndexType: types.Int8, ValueType: text}, "[[null]]", `["p"]`),
		"b": with(arrow.LargeListOf(types.Int16), &arrow.DictionaryType{IndexType: types.Int16, ValueType: text}, "[[1, 2]]", `["q"]`),
		"c": with(arrow.Null, arrow.BinaryTypes.LargeString, "[null]", `["r"]`),
	})
	if got := contents(readRecords(t, folder))[2:]; !slices.Equal(got, []string{"[∅;[1;2;;∅", "p;q;r;"}) {
		t.Errorf("got %q", got)
	}
}

func TestBadFolders(t *testing.T) {
	const good = "t,x,id\n0,1,a\n"
	numbered := string(must(os.ReadFile(save(t, ".parquet", record(column{"t", types.Int8, "[0]"}, column{"x", types.Int8, "[0]"}, column{"id", types.Int8, "[0]"})))))
	for want, files := range map[string]map[string]string{
		"the folder has no files":                       {"_SUCCESS": ""},
		"notes.txt: found no header":                    {"a.csv": good, "notes.txt": "hello"},
		"b.parquet: there is nothing to read":           {"a.csv": good, "b.parquet": ""},
		"b.csv: line 1: there is no column x1":          {"a.csv": good, "b.csv": "t\n0\n"},
		"column id has the type utf8 in a.csv, and int": {"a.csv": good, "b.parquet": numbered},
		"t=soon does not give a number":                 {"t=soon/a.csv": "x\n1\n"},
		"hold deleted rows":                             {"a.parquet": numbered, "_delta_log/0.json": "{}"},
	} {
		_, err := OpenPoints(writeFolder(t, files), 1)
		wantError(t, err, want)
	}
}

func TestScenariosFromAFolder(t *testing.T) {
	records := simulate(basket(), SimulateOptions{Paths: 100})
	whole := must(ReadScenarios(save(t, ".arrow", records...), 2))
	part := func(from, to int64) string {
		return string(must(os.ReadFile(save(t, ".parquet", records[0].NewSlice(from, to)))))
	}
	files := map[string]string{"a.parquet": part(0, 7), "b.parquet": part(7, 500)}
	got := must(ReadScenarios(writeFolder(t, files), 2))
	if !slices.Equal(contents(got.Steps), contents(whole.Steps)) || got.SHA256 != must(ReadScenarios(writeFolder(t, files), 2)).SHA256 {
		t.Error("the parts differ from the whole, or from a copy of themselves")
	}
	files["c.parquet"] = part(3, 4)
	_, err := ReadScenarios(writeFolder(t, files), 2)
	wantError(t, err, ".parquet: row ")
}
