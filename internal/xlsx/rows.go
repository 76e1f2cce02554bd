package xlsx

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
)

// Rows streams one sheet.
type Rows struct {
	book    *Workbook
	part    *metered
	decoder *xml.Decoder
	number  int
}

// Limits on a sheet: the first two are Excel's own, and the last is on the XML of one row.
const maxRows, maxColumns, maxRowBytes = 1 << 20, 1 << 14, 16 << 20

var errLongRow = fmt.Errorf("a row unpacks to more than the limit of %d MiB; save the sheet as CSV", maxRowBytes>>20)

// metered fails once it has given its allowance.
type metered struct {
	io.Reader
	allowance int
}

func (m *metered) Read(p []byte) (int, error) {
	if m.allowance <= 0 {
		return 0, errLongRow
	}
	n, err := m.Reader.Read(p)
	m.allowance -= n
	return n, err
}

// Rows starts on a sheet. They need no closing.
func (w *Workbook) Rows(sheet Sheet) (*Rows, error) {
	part, err := w.open(sheet.part, math.MaxUint64)
	if err != nil {
		return nil, damaged(err)
	}
	r := &Rows{book: w, part: &metered{Reader: part}}
	r.decoder = xml.NewDecoder(r.part)
	return r, nil
}

type row struct {
	Number int    `xml:"r,attr"`
	Cells  []cell `xml:"c"`
}

type cell struct {
	Place   string  `xml:"r,attr"`
	Type    string  `xml:"t,attr"`
	Style   uint    `xml:"s,attr"`
	Formula *string `xml:"f"`
	Value   string  `xml:"v"`
	Inline  text    `xml:"is"`
}

// Next returns the number of a row, and its cells from column A to the last that it has, or io.EOF.
// A number has the fewest digits that give it back, whatever its format shows. A formula gives its
// result or, if none was saved, itself.
func (r *Rows) Next() (number int, cells []string, err error) {
	cells, err = r.next()
	if err != nil && err != io.EOF && !errors.Is(err, errLongRow) { //nolint:errorlint // package xml gives io.EOF bare
		err = damaged(err)
	}
	return r.number, cells, err
}

func (r *Rows) next() ([]string, error) {
	for {
		r.part.allowance = maxRowBytes
		token, err := r.decoder.Token()
		if err != nil {
			return nil, err
		}
		start, ok := token.(xml.StartElement)
		if !ok || start.Name.Local != "row" {
			continue
		}
		decoded := row{Number: r.number + 1}
		if err := r.decoder.DecodeElement(&decoded, &start); err != nil {
			return nil, err
		}
		if decoded.Number <= r.number || decoded.Number > maxRows {
			return nil, fmt.Errorf("row %d follows row %d", decoded.Number, r.number)
		}
		r.number = decoded.Number
		return r.book.place(decoded.Cells)
	}
}

func (w *Workbook) place(cells []cell) ([]string, error) {
	var out []string
	for _, c := range cells {
		column := 0
		for _, letter := range strings.TrimRight(c.Place, "0123456789") {
			column = min(26*column+int(letter-'A')+1, maxColumns+1)
		}
		if c.Place == "" {
			column = len(out) + 1
		}
		if column <= len(out) || column > maxColumns {
			return nil, fmt.Errorf("cell %.20s is out of place", c.Place)
		}
		value, err := w.value(c)
		if err != nil {
			return nil, fmt.Errorf("cell %s: %w", c.Place, err)
		}
		out = append(append(out, make([]string, column-1-len(out))...), value)
	}
	return out, nil
}

func (w *Workbook) value(c cell) (string, error) {
	// A library that does not calculate saves no result or, as XlsxWriter does, a 0.
	if c.Formula != nil && (c.Value == "" && c.Type != "str" || c.Value == "0" && w.uncalculated) {
		return "=" + *c.Formula, nil
	}
	switch {
	case c.Type == "inlineStr":
		return c.Inline.String(), nil
	case c.Value == "":
		return "", nil
	case c.Type == "s":
		k, err := strconv.Atoi(c.Value)
		if err != nil || k < 0 || k >= len(w.shared) {
			return "", errors.New("its text is missing")
		}
		return w.shared[k], nil
	case c.Type == "b":
		return strconv.FormatBool(c.Value == "1" || c.Value == "true"), nil
	case c.Type != "" && c.Type != "n":
		return unescape(c.Value), nil
	}
	v, err := strconv.ParseFloat(strings.TrimSpace(c.Value), 64)
	if err != nil {
		return "", err
	}
	if c.Style < uint(len(w.clocks)) {
		if text, ok := w.formatTime(v, w.clocks[c.Style]); ok {
			return text, nil
		}
	}
	if !strings.ContainsAny(c.Value, ".eE") { // a long identifier keeps its digits
		return c.Value, nil
	}
	if size := math.Abs(v); size != 0 && size < 1e-5 || size >= 1e21 {
		return strconv.FormatFloat(v, 'e', -1, 64), nil
	}
	return strconv.FormatFloat(v, 'f', -1, 64), nil
}
