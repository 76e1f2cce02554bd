// Package table reads tables as people and spreadsheets save them: in any common encoding, with
// any common separator and either decimal mark, compressed, or as a sheet of a workbook. What could
// be read in two ways is an error.
package table

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// maxLine bounds the memory that one line can take, in bytes.
const maxLine = 16 << 20

// Decode returns r with UTF-16 converted, a byte-order mark removed and every line ended by \n.
// Text from a legacy code page passes through, for Mend.
func Decode(r io.Reader) io.Reader {
	buffered := bufio.NewReader(r)
	head, _ := buffered.Peek(3) // an error comes again at the first read
	r = buffered
	switch {
	case bytes.HasPrefix(head, []byte("\xef\xbb\xbf")):
		_, _ = buffered.Discard(3)
	case len(head) < 2:
	case head[0] == 0xff && head[1] == 0xfe || head[0] != 0 && head[1] == 0:
		r = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Reader(r)
	case head[0] == 0xfe && head[1] == 0xff || head[0] == 0 && head[1] != 0:
		r = unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder().Reader(r)
	}
	return &lineEnds{source: r}
}

// lineEnds turns \r\n and \r into \n, and refuses a line beyond maxLine.
type lineEnds struct {
	source  io.Reader
	afterCR bool
	length  int
}

func (l *lineEnds) Read(p []byte) (int, error) {
	n, err := l.source.Read(p)
	kept := 0
	for _, b := range p[:n] {
		skip := b == '\n' && l.afterCR
		l.afterCR = b == '\r'
		if l.afterCR {
			b = '\n'
		}
		l.length++
		if b == '\n' {
			l.length = 0
		}
		if !skip {
			p[kept] = b
			kept++
		}
	}
	if l.length > maxLine {
		return 0, fmt.Errorf("a line is longer than the limit of %d MiB; check that this is a text file", maxLine>>20)
	}
	return kept, err
}

// Mend reads the bytes that are not UTF-8 as Windows-1252.
func Mend(s string) string {
	if utf8.ValidString(s) {
		return s
	}
	var mended strings.Builder
	for i, r := range s {
		if r == utf8.RuneError && !strings.HasPrefix(s[i:], string(r)) {
			r = charmap.Windows1252.DecodeByte(s[i])
		}
		mended.WriteRune(r)
	}
	return mended.String()
}

// separators are tried in this order. A comma comes late because it may be a decimal mark.
const separators = "\t;|, "

// rows yields the rows of a text that are not blank.
type rows struct {
	csv     *csv.Reader
	skipped int  // lines before the text
	last    int  // the line of the last row, from 1
	legacy  bool // whether a cell needed mending
}

func newRows(r io.Reader, separator rune, skipped int) *rows {
	c := csv.NewReader(r)
	c.Comma, c.FieldsPerRecord, c.ReuseRecord, c.TrimLeadingSpace = separator, -1, true, separator != '\t'
	return &rows{csv: c, skipped: skipped}
}

// next returns cells that are valid until it is called again.
func (r *rows) next() ([]string, error) {
	for {
		cells, err := r.csv.Read()
		if bad := (*csv.ParseError)(nil); errors.As(err, &bad) {
			return nil, fmt.Errorf("line %d: a quotation mark is out of place; "+
				"put the whole cell in quotes, and double those inside it",
				bad.StartLine+r.skipped)
		} else if err != nil {
			return nil, err
		}
		for i, c := range cells {
			mended := Mend(c)
			cells[i], r.legacy = strings.TrimSpace(mended), r.legacy || len(mended) != len(c)
		}
		if slices.ContainsFunc(cells, func(c string) bool { return c != "" }) {
			r.last, _ = r.csv.FieldPos(0)
			r.last += r.skipped
			return cells, nil
		}
	}
}

func (r *rows) line() int { return r.last }

func (r *rows) place(line int) string { return fmt.Sprint("line ", line) }

func (r *rows) isLegacy() bool { return r.legacy }

// split returns the cells of one line, or nil.
func split(line string, separator rune) []string {
	cells, _ := newRows(strings.NewReader(line), separator, 0).next() // a title need not be a valid row
	return cells
}

func countCells(cells []string, such func(string) bool) (count int) {
	for _, cell := range cells {
		if such(cell) {
			count++
		}
	}
	return count
}

// trimEmpty drops the empty cells at the end of a row, down to keep cells.
func trimEmpty(cells []string, keep int) []string {
	for len(cells) > keep && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}
