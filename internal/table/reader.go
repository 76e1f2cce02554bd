package table

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"
)

// lookAhead is how many bytes are searched for the header and the decimal mark.
const lookAhead = 1 << 20

// maxTitleLines is how many lines are searched for the header.
const maxTitleLines = 50

// Reader streams a table that has a header.
type Reader struct {
	Header []string

	rows    rowSource
	numbers numbers
}

// rowSource is a text or a sheet.
type rowSource interface {
	next() ([]string, error) // the cells of a row that is not blank, or io.EOF
	line() int
	place(line int) string
	isLegacy() bool
}

// NewReader finds the header: the first line that, under some separator, has a column for which
// numeric is true. Lines above it are a title.
func NewReader(r io.Reader, numeric func(name string) bool) (*Reader, error) {
	raw := bufio.NewReader(r)
	if err := refuseForeign(raw); err != nil {
		return nil, err
	}
	text := bufio.NewReaderSize(Decode(raw), lookAhead)
	peeked, err := text.Peek(lookAhead)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	head := string(peeked)
	if err == nil {
		head = head[:strings.LastIndexByte(head, '\n')+1]
	}
	header, separator, lines, size := findHeader(head, numeric)
	if header == nil {
		return nil, ErrNoHeader
	}
	_, _ = text.Discard(size) // these bytes were peeked
	body := newRows(text, separator, lines)
	body.last, body.legacy = lines, !utf8.ValidString(head[:size])
	t := &Reader{Header: header, rows: body, numbers: newNumbers(separator)}
	for ahead := newRows(strings.NewReader(head[size:]), separator, 0); t.numbers.mark == 0; {
		cells, err := ahead.next()
		if err != nil {
			break // Next reports it in its turn
		}
		for j, cell := range cells[:min(len(cells), len(header))] {
			if numeric(header[j]) {
				t.numbers.observe(cell)
			}
		}
	}
	return t, nil
}

// ErrNoHeader says that no line names the columns that were asked for.
var ErrNoHeader = errors.New("no header row")

// findHeader picks, among the first lines, the one with the most numeric columns. It also returns
// the number of lines and bytes up to the end of that one.
func findHeader(text string, numeric func(string) bool) (header []string, separator rune, lines, size int) {
	most, line, offset := 0, 0, 0
	for s := range strings.Lines(text) {
		line++
		if line > maxTitleLines {
			break
		}
		offset += len(s)
		for _, sep := range separators {
			cells := split(strings.TrimPrefix(s, "#"), sep) // NumPy writes the header as a comment
			count := countCells(cells, numeric)
			// Words of a title may look like column names, so a later line wins a tie with them.
			if count > most || count == most && count > 0 && separator == ' ' && sep != ' ' {
				most, header, separator, lines, size = count, trimEmpty(cells, 0), sep, line, offset
			}
		}
	}
	return header, separator, lines, size
}

// Next returns a cell for each column, valid until the next call, or io.EOF.
func (t *Reader) Next() ([]string, error) {
	cells, err := t.rows.next()
	if err != nil {
		return nil, err
	}
	cells = trimEmpty(cells, len(t.Header))
	if len(cells) != len(t.Header) {
		remedy := "give every column a cell, and write nothing below the table"
		if len(cells) > len(t.Header) {
			remedy = "name every column, and quote a cell that holds the separator or a decimal comma"
		}
		return nil, fmt.Errorf("%s: the header has %d cells, and this row has %d; %s", t.Place(t.Line()), len(t.Header),
			len(cells), remedy)
	}
	return cells, nil
}

// Line is the line of the file that the last row began on, and before any row that of the header.
func (t *Reader) Line() int { return t.rows.line() }

// Place names a line for a message.
func (t *Reader) Place(line int) string { return t.rows.place(line) }

// Legacy reports whether any text so far was read as Windows-1252.
func (t *Reader) Legacy() bool { return t.rows.isLegacy() }

// Number parses a cell of a numeric column.
func (t *Reader) Number(cell string) (float64, error) { return t.numbers.parse(cell) }
