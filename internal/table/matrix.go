package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/deepbackward/dbdp/internal/xlsx"
)

// Coordinates are what the rows of a matrix stand for.
type Coordinates struct {
	Count int
	Names []string // nil, or one for each
}

func (c Coordinates) isName(label string) bool {
	return slices.ContainsFunc(c.Names, func(name string) bool { return strings.EqualFold(name, label) })
}

// Matrix reads a square matrix. It may have a title, and labels on its rows and columns. Where both have the
// same labels, the columns are put in the order of the rows. Other labels than x1, x2, … and the coordinates'
// names do not change the order of the rows.
func Matrix(r io.Reader, of Coordinates) ([][]float64, error) {
	data, err := io.ReadAll(Decode(r))
	if err != nil {
		return nil, err
	}
	var best *grid
	for _, separator := range separators {
		if g := readGrid(string(data), separator, of.Count); best == nil || g.beats(best, of) {
			best = g
		}
	}
	return best.matrix(of)
}

// MatrixFile is Matrix for the content of a file: text, compressed text that unpacks to at most limit
// bytes, or a workbook. The name of the sheet may be empty.
func MatrixFile(content []byte, sheet string, of Coordinates, limit int64) ([][]float64, error) {
	if bytes.HasPrefix(content, []byte(xlsx.Magic)) {
		book, err := xlsx.Open(bytes.NewReader(content), int64(len(content)))
		if err != nil {
			return nil, err
		}
		return sheetMatrix(book, sheet, of)
	}
	if sheet != "" {
		return nil, ErrNoSheets
	}
	text := bufio.NewReader(bytes.NewReader(content))
	unpacked, err := Unpack(text, limit)
	if err != nil {
		return nil, err
	}
	if unpacked != nil {
		text = bufio.NewReader(unpacked)
	}
	if err := refuseForeign(text); err != nil {
		return nil, err
	}
	return Matrix(text, of)
}

// grid is a sheet, or a text under one separator, from its first row of numbers on.
type grid struct {
	separator rune
	unit      string   // what lines count
	above     []string // the row before
	cells     [][]string
	lines     []int
	numeric   int // cells that are numbers
}

func readGrid(text string, separator rune, size int) *grid {
	g, line := &grid{separator: separator, unit: "line"}, 0
	for s := range strings.Lines(text) {
		line++
		g.add(trimEmpty(split(s, separator), 0), line, size)
	}
	return g
}

func (g *grid) add(cells []string, line, size int) {
	count := countCells(cells, isNumber)
	words := countCells(cells, func(c string) bool { return c != "" }) - count
	switch {
	case len(cells) == 0:
	case g.cells == nil && (count == 0 || words > 1 && count < max(size-1, 2)): // a title may hold a year
		g.above = cells
	default:
		g.cells, g.lines, g.numeric = append(g.cells, cells), append(g.lines, line), g.numeric+count
	}
}

// beats prefers a reading that gives a matrix and, to explain a failure, the one with more numbers.
func (g *grid) beats(other *grid, of Coordinates) bool {
	if _, err := other.matrix(of); err == nil {
		return false
	}
	_, err := g.matrix(of)
	return err == nil || g.numeric > other.numeric && (other.separator != ';' || other.numeric == 0)
}

var errNoNumbers = errors.New("found no numbers; write one row of the matrix on each line")

func (g *grid) matrix(of Coordinates) ([][]float64, error) {
	header, cells, lines, size := g.above, g.cells, g.lines, of.Count
	if len(cells) == size+1 && !hasUnitDiagonal(cells[:size]) && !slices.ContainsFunc(cells[0], isFraction) {
		header, cells, lines = cells[0], cells[1:], lines[1:] // labels that are numbers, as pandas writes
	}
	if len(cells) == 0 {
		return nil, errNoNumbers
	}
	if len(cells) != size {
		return nil, fmt.Errorf("found %d rows of numbers, and dim is %d; "+
			"give a row for each coordinate, and nothing below them", len(cells), size)
	}
	n, labels := correlations(), make([]string, size)
	cells = slices.Clone(cells)
	for i, row := range cells {
		for len(row) > size && row[0] == "" {
			row = row[1:]
		}
		for len(row) > size && !isNumber(row[len(row)-1]) && (len(row) > size+1 || isNumber(row[0])) { // a label or remark on the right
			labels[i], row = strings.ToLower(row[len(row)-1]), row[:len(row)-1]
		}
		if len(row) == size+1 {
			labels[i], row = strings.ToLower(row[0]), row[1:]
		}
		if len(row) != size {
			return nil, fmt.Errorf("%s %d has %d cells, and dim is %d; give the whole row, after at most one label", g.unit,
				lines[i], len(row), size)
		}
		cells[i] = row
		for _, cell := range row {
			n.observe(cell)
		}
	}
	namedAbove := slices.ContainsFunc(header, of.isName) && !slices.ContainsFunc(labels, of.isName) && len(header) >= size
	if namedAbove && !slices.ContainsFunc(labels, isWord) || labels[0] == "" && len(header) == size {
		for i, name := range header[len(header)-size:] { // the rows are then in the order of the columns
			labels[i] = strings.ToLower(name)
		}
	}
	out, order := make([][]float64, size), match(labels, header)
	rows, err := rowOrder(labels, of.Names)
	if err != nil {
		return nil, err
	}
	for at, i := range rows {
		for _, k := range rows {
			j := order[k]
			v, err := n.parse(cells[i][j])
			if err != nil {
				return nil, fmt.Errorf("%s %d, column %d: %w", g.unit, lines[i], j+1, err)
			}
			out[at] = append(out[at], v)
		}
	}
	return out, nil
}

func isFraction(cell string) bool { return isNumber(cell) && strings.ContainsAny(cell, ".,%") }

// correlations parses numbers of which none is in the thousands.
func correlations() *numbers { return &numbers{likely: ".,"} }

// hasUnitDiagonal tells the top of a larger matrix from a row of labels above this one.
func hasUnitDiagonal(rows [][]string) bool {
	for i, row := range rows {
		if i >= len(row) || len(row) <= len(rows) {
			return false
		}
		if v, err := correlations().parse(row[i]); err != nil || v != 1 {
			return false
		}
	}
	return true
}

// counting matches no label, and those that only count, such as 0, x[2], V3 and asset 4.
var counting = regexp.MustCompile(`^((\pL|asset|col|row|var)?[ _\[]?\d{1,3}\]?)?$`)

func isWord(label string) bool { return !counting.MatchString(label) }

// rowOrder has, for each coordinate, the row that is labelled with its name, or x1, x2, …; or else the rows as they are.
// If there are names, other labels than these or a mere count are refused, since their order would be a guess.
func rowOrder(labels, names []string) ([]int, error) {
	var rows []int
	for _, name := range names {
		rows = append(rows, slices.Index(labels, strings.ToLower(name)))
	}
	missing := slices.Index(rows, -1)
	switch {
	case len(names) != len(labels): // there are none, or the problem will be refused for them
	case missing < 0:
		return rows, nil
	case slices.Max(rows) >= 0 || slices.ContainsFunc(labels, isWord):
		return nil, fmt.Errorf("no row is labelled %s; the labels are %.120s, so spell them as under names, or remove them",
			names[missing], strings.Join(labels, ", "))
	}
	coordinates, bare, plain := make([]string, len(labels)), make([]string, len(labels)), strings.NewReplacer("_", "", "[",
		"", "]", "", " ", "")
	for i, label := range labels {
		coordinates[i], bare[i] = fmt.Sprint("x", i+1), plain.Replace(label)
	}
	return match(coordinates, bare), nil
}

// match has the place of each label among the cells of header that are labels or, unless each is
// there once, the places in order.
func match(labels, header []string) []int {
	header = slices.DeleteFunc(slices.Clone(header), func(h string) bool { return !slices.Contains(labels, strings.ToLower(h)) })
	header = header[max(0, len(header)-len(labels)):] // the corner may repeat a label
	plain, matched := make([]int, len(labels)), make([]int, len(labels))
	for i, label := range labels {
		plain[i], matched[i] = i, slices.IndexFunc(header, func(h string) bool { return strings.ToLower(h) == label })
	}
	if slices.Equal(slices.Sorted(slices.Values(matched)), plain) {
		return matched
	}
	return plain
}
