package data

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"
)

// Points streams a table with the columns t and x1…xd, in any order and letter case, and any others.
type Points struct {
	reader *reader
	dim    int
	x      []float64
}

// Batch is some rows of a table of points. It is valid until the next is read.
type Batch struct {
	Record arrow.Record // every column; from CSV or a sheet, t and x are float64 and the others are text
	T      []float64    // finite, one for each row
	X      []float64    // finite, row-major

	// Extras has each column of Layout.Extras: finite numbers, or nil if the table lacks it.
	Extras [][]float64
}

// Layout is the numeric columns of a table of points, or of paths.
type Layout struct {
	Dim    int
	Extras []string // the names of more columns, such as memory and params; a table may lack them
	Names  []string // nil, or a name for each coordinate, which its column may have in place of x1, x2, …
}

// NewPoints reads the header of a CSV, Arrow IPC, Parquet or .xlsx table, which it tells apart by
// their content, also under gzip, Zstandard or bzip2. The name appears in errors.
func NewPoints(in io.Reader, name string, dim int) (*Points, error) {
	return Layout{Dim: dim}.New(in, name)
}

// OpenPoints is NewPoints for a path. That may also name a folder of part files, or a sheet, as in
// book.xlsx#Points.
func OpenPoints(path string, dim int) (*Points, error) { return Layout{Dim: dim}.Open(path) }

// New is NewPoints for this layout.
func (l Layout) New(in io.Reader, name string) (*Points, error) {
	return l.points(newReader(in, name, l.columns()))
}

// Open is OpenPoints for this layout.
func (l Layout) Open(path string) (*Points, error) { return l.points(openReader(path, l.columns())) }

func (l Layout) columns() columns {
	want := pointColumns(l.Dim)
	for _, name := range l.Extras {
		want.extras = append(want.extras, strings.ToLower(name))
	}
	want.named = l.Names
	return want
}

func (l Layout) points(r *reader, err error) (*Points, error) {
	if err != nil {
		return nil, err
	}
	return &Points{reader: r, dim: l.Dim}, nil
}

// Notes say where the records so far may not be what the table means, as with a type that Arrow lacks.
func (p *Points) Notes() []string { return p.reader.Notes() }

// Schema describes the records.
func (p *Points) Schema() *arrow.Schema { return p.reader.Schema() }

// HasExtra reports whether the table has a column for element k of Layout.Extras.
func (p *Points) HasExtra(k int) bool { return p.reader.index[1+p.dim+k] >= 0 }

// OtherColumns names those that are none of the layout's.
func (p *Points) OtherColumns() (names []string) {
	for j, name := range columnNames(p.Schema()) {
		if !slices.Contains(p.reader.index, j) {
			names = append(names, name)
		}
	}
	return names
}

// Read returns the next rows, of which there is at least one, or io.EOF.
func (p *Points) Read() (Batch, error) {
	if err := p.reader.next(); err != nil {
		return Batch{}, err
	}
	t, coordinates := p.reader.numbers[0], p.reader.numbers[1:1+p.dim]
	p.x = p.x[:0]
	for i := range t {
		for _, column := range coordinates {
			p.x = append(p.x, column[i])
		}
	}
	return Batch{Record: p.reader.record, T: t, X: p.x, Extras: p.reader.numbers[1+p.dim:]}, nil
}

// Place names a row of the last batch for a message, as in "points.csv: line 12".
func (p *Points) Place(row int) string {
	return fmt.Sprintf("%s: %s", p.reader.name, p.reader.place(p.reader.position(row)))
}

// Legacy reports whether any text so far was not Unicode, and was read as Windows-1252.
func (p *Points) Legacy() bool { return p.reader.legacy() }

// Close removes the temporary copy that a piped or compressed file may need. It leaves the input of NewPoints open.
func (p *Points) Close() { p.reader.close() }
