package table

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"
)

func utf16(text string, order unicode.Endianness, mark unicode.BOMPolicy) string {
	encoded, _ := unicode.UTF16(order, mark).NewEncoder().String(text)
	return encoded
}

// readAll returns the columns t and x as numbers, and id as text.
func readAll(text string) (numbers map[string][]float64, ids []string, err error) {
	numeric := func(name string) bool { return strings.EqualFold(name, "t") || strings.EqualFold(name, "x") }
	r, err := NewReader(iotest.OneByteReader(strings.NewReader(text)), numeric)
	if err != nil {
		return nil, nil, err
	}
	numbers = map[string][]float64{}
	for {
		cells, err := r.Next()
		if errors.Is(err, io.EOF) {
			return numbers, ids, nil
		} else if err != nil {
			return nil, nil, err
		}
		for j, cell := range cells {
			if name := strings.ToLower(r.Header[j]); name == "id" {
				ids = append(ids, cell)
			} else if numeric(name) {
				v, err := r.Number(cell)
				if err != nil {
					return nil, nil, fmt.Errorf("line %d: %w", r.Line(), err)
				}
				numbers[name] = append(numbers[name], v)
			}
		}
	}
}

const plainTable = "id,t,x\nKöln,0.001,1250\nb,1,-1.125\n"

var savedTables = map[string]string{
	"plain":             plainTable,
	"byte-order mark":   "\ufeff" + plainTable,
	"UTF-16":            utf16(plainTable, unicode.LittleEndian, unicode.UseBOM),
	"UTF-16 big":        utf16(plainTable, unicode.BigEndian, unicode.UseBOM),
	"UTF-16 unmarked":   utf16(plainTable, unicode.LittleEndian, unicode.IgnoreBOM),
	"Windows-1252":      strings.ReplaceAll(plainTable, "ö", "\xf6"),
	"CRLF":              strings.ReplaceAll(plainTable, "\n", "\r\n"),
	"CR":                strings.ReplaceAll(plainTable, "\n", "\r"),
	"no last line end":  strings.TrimSpace(plainTable),
	"tabs":              strings.ReplaceAll(plainTable, ",", "\t"),
	"semicolons":        strings.ReplaceAll(plainTable, ",", ";"),
	"bars":              strings.ReplaceAll(plainTable, ",", "|"),
	"decimal commas":    "id;t;x\nKöln;0,001;1250\nb;1;-1,125\n",
	"quoted commas":     "id,t,x\nKöln,\"0,001\",1250\nb,1,\"-1,125\"\n",
	"mark shown late":   "id\tt\tx\nKöln\t1e-3\t1250\nb\t1,0\t-1,125\n",
	"thousands":         "id;t;x\nKöln;0,001;1.250,00\nb;1;−1,125\n",
	"case and order":    "X,ID,T\n1250,Köln,0.001\n-1.125,b,1\n",
	"padding":           " id , t , x \n Köln , 0.001 , 1250 \n b , 1 , -1.125 \n",
	"blank rows":        "\nid,t,x\n\nKöln,0.001,1250\n,,\nb,1,-1.125\n\n",
	"title":             "Points at t and x, 2024\n\n" + plainTable,
	"separator hint":    "sep=;\nid;t;x\nKöln;0,001;1250\nb;1;-1,125\n",
	"pandas index":      ",id,t,x\n0,Köln,0.001,1250\n1,b,1,-1.125\n",
	"NumPy":             "# id t x\nKöln 1.000e-03 1.25e+03\nb 1.000e+00 -1.125e+00\n",
	"trailing commas":   "id,t,x,\nKöln,0.1%,1250,\nb,+1,-1.125,\n",
	"everything quoted": "\"id\",\"t\",\"x\"\n\"Köln\",\"1e-3\",\"1250\"\n\"b\",\"1\",\"-1.125\"\n",
}

func TestTablesAsPeopleSaveThem(t *testing.T) {
	want := map[string][]float64{"t": {0.001, 1}, "x": {1250, -1.125}}
	for name, text := range savedTables {
		if got, ids, err := readAll(text); err != nil || !reflect.DeepEqual(got, want) || !slices.Equal(ids, []string{"Köln", "b"}) {
			t.Errorf("%s: got %v, %q, %v", name, got, ids, err)
		}
	}
}

func TestDoubtfulTablesAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		"t,x\n0,\"1,250\"\n":          `line 2: "1,250" is ambiguous`,
		"t\tx\n0\t1,250\n":            "ambiguous",
		"t;x\n0;1.250\n":              "ambiguous",
		"t;x\n0,5;1.250\n":            "ambiguous",
		"t,x\n0.5,\"1,250\"\n":        "ambiguous",
		"t;x\n0,5;1\n0.5;1\n":         `line 3: "0.5" has the decimal mark '.', but other cells have ','`,
		"t,x\n0,5,1\n":                "line 2: the header has 2 cells, and this row has 3",
		"Title\n\nt,x\n\n0,1\n0\n":    "line 6: the header has 2 cells, and this row has 1",
		"t,x\n0,\n":                   "line 2: the cell is empty",
		"t,x\n0,n/a\n":                `"n/a" is not a number`,
		"t,x\n0,0x10\n":               "not a number",
		"t,x\n0.5,1_0\n":              "not a number",
		"t,x\n0,1 2\n":                "not a number",
		"t,x,id\n0,1,a\n0,1,\"b\n1\n": "line 3: a quotation mark is out of place",
		"0,1\n":                       "no header",
	} {
		if _, _, err := readAll(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestLongLineIsRefused(t *testing.T) {
	if _, err := io.Copy(io.Discard, Decode(strings.NewReader(strings.Repeat("1", maxLine+1)))); err == nil {
		t.Error("a line beyond the limit was accepted")
	}
}

func TestMendKeepsWhatIsUnicode(t *testing.T) {
	if got, want := Mend("Köln \ufffd \xe9 \x80"), "Köln \ufffd é €"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

// However a number is spelt, it is read as itself or refused.
func TestNumbersAreNeverMisread(t *testing.T) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		t.Fatal(err)
	}
	rapid.Check(t, func(t *rapid.T) {
		style := rapid.SampledFrom([][2]string{{",", "."}, {";", ","}, {";", "."}, {"\t", ","}, {"\t", "."}}).Draw(t, "style")
		values := rapid.SliceOfN(rapid.IntRange(-9_999_999, 9_999_999), 1, 3).Draw(t, "thousandths")
		text, want := "t"+style[0]+"x\n", []float64(nil)
		for _, v := range values {
			want = append(want, float64(v)/1000)
			cell := strconv.FormatFloat(float64(v)/1000, rapid.SampledFrom([]byte("fe")).Draw(t, "format"), -1, 64)
			text += "0" + style[0] + strings.Replace(cell, ".", style[1], 1) + "\n"
		}
		got, _, err := readAll(text)
		if err == nil && !slices.Equal(got["x"], want) || err != nil && !strings.Contains(err.Error(), "ambiguous") {
			t.Fatalf("%q: got %v, %v", text, got, err)
		}
	})
}

const plainMatrix = "1,0.5,-0.25\n0.5,1,0.125\n-0.25,0.125,1\n"

var savedMatrices = map[string]string{
	"plain":          plainMatrix,
	"UTF-16":         utf16(strings.ReplaceAll(plainMatrix, ",", "\t"), unicode.LittleEndian, unicode.UseBOM),
	"spaces":         " 1.0  5e-1 -0.25\n 0.5  1.0   0.125\n-0.25 0.125 1.0\n",
	"decimal commas": "1,000;0,500;-0,250\r\n0,500;1,000;0,125\r\n-0,250;0,125;1,000\r\n",
	"percent":        "100%,50%,-25%\n50%,100%,12.5%\n-25%,12.5%,100%\n",
	"title":          "Correlations of 31 March 2024\n\n" + plainMatrix,
	"header":         "A,B,C\n" + plainMatrix,
	"labels":         ",A,Nestl\xe9,C\nA,1,0.5,-0.25\nNestl\xe9,0.5,1,0.125\nC,-0.25,0.125,1\n",
	"pandas":         ",0,1,2\n0,1,0.5,-0.25\n1,0.5,1,0.125\n2,-0.25,0.125,1\n",
	"pandas header":  "0,1,2\n" + plainMatrix,
	"column order":   "name,c,a,b\nA,-0.25,1,0.5\nB,0.125,0.5,1\nC,1,-0.25,0.125\n",
	"labels last":    "C,B,A,name\n-0.25,0.5,1,A\n0.125,1,0.5,B\n1,0.125,-0.25,C\n",
	"remarks":        ",A,B,C,note\nA,1,0.5,-0.25,ok\nB,0.5,1,0.125,\nC,-0.25,0.125,1,new\n",
	"coordinates":    ",x3,x1,x2\nx3,1,-0.25,0.125\nx1,-0.25,1,0.5\nx2,0.125,0.5,1\n",
}

func TestMatricesAsPeopleSaveThem(t *testing.T) {
	want := [][]float64{{1, 0.5, -0.25}, {0.5, 1, 0.125}, {-0.25, 0.125, 1}}
	for name, text := range savedMatrices {
		if got, err := Matrix(strings.NewReader(text), Coordinates{Count: 3}); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
		// A row and a column too many must not pass for labels.
		for _, size := range []int{2, 4} {
			if got, err := Matrix(strings.NewReader(text), Coordinates{Count: size}); err == nil && got[0][0] == 1 {
				t.Errorf("%s was read as a matrix of size %d: %v", name, size, got)
			}
		}
	}
}

func TestBadMatrices(t *testing.T) {
	for text, want := range map[string]string{
		"":                             "found no numbers",
		"1\n0.5,1\n0.2,0.1,1\n":        "line 1 has 1 cells, and dim is 3",
		"A,1,?,0\nB,0,1,0\nC,0,0,1\n":  `line 1, column 2: "?" is not a number`,
		"1,0,0\n\n0,1,0\n0,,1\n":       "line 4, column 2: the cell is empty",
		"1;0,5;0\n0.5;1;0\n0;0;1\n":    "use one throughout",
		plainMatrix + "1.25,1.6,0.8\n": "found 4 rows",
	} {
		if _, err := Matrix(strings.NewReader(text), Coordinates{Count: 3}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func FuzzReader(f *testing.F) {
	for _, text := range savedTables {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, _, err := readAll(text)
		if strings.ContainsAny(text, "\r\x00") || !utf8.ValidString(text) {
			return
		}
		same := func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }
		again, _, errAgain := readAll(strings.ReplaceAll(text, "\n", "\r\n"))
		if (err == nil) != (errAgain == nil) || !slices.EqualFunc(got["x"], again["x"], same) {
			t.Errorf("line ends change the reading: %v, %v and %v, %v", got, err, again, errAgain)
		}
	})
}

func FuzzMatrix(f *testing.F) {
	for _, text := range savedMatrices {
		f.Add(text, uint8(2))
	}
	f.Fuzz(func(t *testing.T, text string, n uint8) {
		size := int(n%4) + 1
		m, err := Matrix(strings.NewReader(text), Coordinates{Count: size})
		if err == nil && (len(m) != size || slices.ContainsFunc(m, func(row []float64) bool { return len(row) != size })) {
			t.Errorf("got %v for size %d", m, size)
		}
	})
}
