package table

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/deepbackward/dbdp/internal/xlsx"
)

// SplitSheet takes apart a name such as book.xlsx#Points, unless a file has that whole name.
func SplitSheet(name string) (path, sheet string) {
	if _, err := os.Stat(name); err == nil {
		return name, ""
	}
	for at, c := range name {
		if c != '#' {
			continue
		}
		if info, err := os.Stat(name[:at]); err == nil && !info.IsDir() {
			return name[:at], name[at+1:]
		}
	}
	return name, ""
}

// ErrNoSheets is for a sheet that was named in a file of another format.
var ErrNoSheets = errors.New("this is not an .xlsx workbook, so it has no sheets; remove the # and what follows it")

// pickSheet reads the named sheet or, if there is no name, the only visible one that can be read.
func pickSheet[T any](book *xlsx.Workbook, name string, read func(*sheetRows) (T, error)) (T, error) {
	var picked, none T
	var names, good []string
	var failures []error
	for _, sheet := range book.Sheets {
		names = append(names, sheet.Name)
		if name == "" && sheet.Hidden || name != "" && !strings.EqualFold(name, sheet.Name) {
			continue
		}
		rows, err := book.Rows(sheet)
		if err != nil {
			return none, err
		}
		switch result, err := read(&sheetRows{rows: rows, name: sheet.Name}); {
		case err == nil:
			picked, good = result, append(good, sheet.Name)
		case !errors.Is(err, ErrNoHeader) && !errors.Is(err, errNoNumbers):
			failures = append(failures, fmt.Errorf("sheet %s: %w", sheet.Name, err))
		}
	}
	// A sheet with a fault may be the one that was meant.
	switch candidates := len(good) + len(failures); {
	case candidates > 1:
		return none, fmt.Errorf("%d sheets could be meant; name one of %q after the file, as in FILE.xlsx#%s", candidates,
			names, append(good, names...)[0])
	case len(good) == 1:
		return picked, nil
	case len(failures) == 1:
		return none, failures[0]
	case name != "" && !slices.ContainsFunc(names, func(n string) bool { return strings.EqualFold(n, name) }):
		return none, fmt.Errorf("there is no sheet %q; name one of %q", name, names)
	}
	return none, ErrNoHeader
}

// sheetRows yields the rows of a sheet that are not blank.
type sheetRows struct {
	rows   *xlsx.Rows
	name   string
	ahead  []sheetRow // read, and still to be given
	number int        // of the last row
	margin int        // empty columns to the left of the table
	width  int        // of the header
}

type sheetRow struct {
	number int
	cells  []string
}

// peek reads until ahead has some rows, or the sheet ends.
func (s *sheetRows) peek(rows int) error {
	const limit = 256 << 20
	for size := 0; len(s.ahead) < rows; {
		number, cells, err := s.rows.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		for i, cell := range cells {
			cells[i] = strings.TrimSpace(cell)
			size += len(cell)
		}
		if size > limit {
			return fmt.Errorf("its first rows have more text than the limit of %d MiB; save the sheet as CSV", limit>>20)
		}
		cells = trimEmpty(cells, 0)
		if len(cells) > 0 {
			s.ahead = append(s.ahead, sheetRow{number, cells})
		}
	}
	return nil
}

func (s *sheetRows) next() ([]string, error) {
	if err := s.peek(1); err != nil {
		return nil, err
	}
	if len(s.ahead) == 0 {
		return nil, io.EOF
	}
	cells := s.ahead[0].cells
	s.number, s.ahead = s.ahead[0].number, s.ahead[1:]
	if indent(cells) < s.margin {
		return nil, fmt.Errorf("%s has a cell to the left of the table; name its column", s.place(s.number))
	}
	cells = cells[s.margin:]
	return append(cells, make([]string, max(s.width-len(cells), 0))...), nil
}

func (s *sheetRows) line() int { return s.number }

func (s *sheetRows) place(line int) string { return fmt.Sprintf("sheet %s, row %d", s.name, line) }

func (s *sheetRows) isLegacy() bool { return false }

func indent(cells []string) int {
	return slices.IndexFunc(cells, func(c string) bool { return c != "" })
}

// NewSheetReader is NewReader for a workbook. Without a sheet's name, it takes the one sheet that has
// a header which check accepts.
func NewSheetReader(book *xlsx.Workbook, sheet string, numeric func(name string) bool,
	check func(header []string) error) (*Reader, error) {
	var nearest error // why a sheet that has some of the columns is not the one
	t, err := pickSheet(book, sheet, func(rows *sheetRows) (*Reader, error) {
		t, err := readSheetHeader(rows, numeric)
		if err != nil {
			return nil, err
		}
		if err := check(t.Header); err != nil {
			nearest = fmt.Errorf("%s: %w", t.Place(t.Line()), err)
			return nil, ErrNoHeader
		}
		return t, nil
	})
	if errors.Is(err, ErrNoHeader) && nearest != nil {
		return nil, nearest
	}
	return t, err
}

func readSheetHeader(rows *sheetRows, numeric func(string) bool) (*Reader, error) {
	const sampleRows = 1000 // that show where the table begins
	if err := rows.peek(sampleRows); err != nil {
		return nil, err
	}
	most, at := 0, 0
	for k, row := range rows.ahead[:min(len(rows.ahead), maxTitleLines)] {
		if count := countCells(row.cells, numeric); count > most {
			most, at = count, k
		}
	}
	if most == 0 {
		return nil, ErrNoHeader
	}
	rows.ahead = rows.ahead[at:]
	rows.margin = indent(rows.ahead[0].cells)
	for _, row := range rows.ahead {
		rows.margin = min(rows.margin, indent(row.cells))
	}
	header, err := rows.next()
	rows.width = len(header)
	return &Reader{Header: header, rows: rows, numbers: numbers{mark: '.'}}, err
}

// sheetMatrix is Matrix for a workbook.
func sheetMatrix(book *xlsx.Workbook, sheet string, of Coordinates) ([][]float64, error) {
	matrix, err := pickSheet(book, sheet, func(rows *sheetRows) ([][]float64, error) {
		if err := rows.peek(of.Count + 2*maxTitleLines); err != nil {
			return nil, err
		}
		margin, g := 1<<30, &grid{unit: "row"}
		for _, row := range rows.ahead {
			margin = min(margin, indent(row.cells))
		}
		for _, row := range rows.ahead {
			g.add(row.cells[margin:], row.number, of.Count)
		}
		return g.matrix(of)
	})
	if errors.Is(err, ErrNoHeader) {
		return nil, errNoNumbers
	}
	return matrix, err
}
