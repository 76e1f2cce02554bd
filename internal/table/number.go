package table

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// numbers parses the numeric cells of one file, which all have one decimal mark.
type numbers struct {
	mark byte // '.', ',' or 0 while no cell has shown which

	// likely has the marks that count as decimal in a cell such as 1,250 while no cell has shown which.
	likely string
}

func newNumbers(separator rune) numbers {
	if separator == ';' { // what spreadsheets write where the comma is the decimal mark
		return numbers{likely: ","}
	}
	return numbers{likely: "."}
}

var (
	// oneGroup is a number whose only mark may be either decimal or a thousands separator.
	oneGroup = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}[.,]\d{3}$`)
	grouped  = map[byte]*regexp.Regexp{
		'.': regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([, ']\d{3})+(\.\d*)?$`),
		',': regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([. ']\d{3})+(,\d*)?$`),
	}
	typography = strings.NewReplacer("−", "-", "\u00a0", " ", "\u202f", " ", "’", "'")
	ungroup    = map[byte]*strings.Replacer{
		'.': strings.NewReplacer(",", "", " ", "", "'", ""),
		',': strings.NewReplacer(".", "", " ", "", "'", ""),
	}
)

// observe learns the decimal mark from the first cell that shows it.
func (n *numbers) observe(cell string) {
	if n.mark != 0 {
		return
	}
	cell = typography.Replace(cell)
	if oneGroup.MatchString(cell) {
		return
	}
	_, errPoint := read(cell, '.')
	_, errComma := read(cell, ',')
	switch {
	case errPoint == nil && errComma != nil:
		n.mark = '.'
	case errComma == nil && errPoint != nil:
		n.mark = ','
	}
}

// read parses a cell that has the given decimal mark.
func read(cell string, mark byte) (float64, error) {
	cell, percent := strings.CutSuffix(cell, "%")
	cell = strings.TrimSpace(cell)
	if grouped[mark].MatchString(cell) {
		cell = ungroup[mark].Replace(cell)
	}
	if strings.ContainsAny(cell, "_xX") || mark == ',' && strings.Contains(cell, ".") {
		return 0, strconv.ErrSyntax
	}
	cell = strings.Replace(cell, string(mark), ".", 1)
	if percent {
		cell += "e-2"
	}
	return strconv.ParseFloat(cell, 64)
}

func (n *numbers) parse(cell string) (float64, error) {
	if n.mark == '.' && !strings.ContainsAny(cell, "_xX") {
		if v, err := strconv.ParseFloat(cell, 64); err == nil {
			return v, nil
		}
	}
	if cell == "" {
		return 0, errors.New("the cell is empty; give it a number, or remove the row")
	}
	n.observe(cell)
	plain := typography.Replace(cell)
	if oneGroup.MatchString(plain) {
		own := plain[len(plain)-4]
		if n.mark == 0 && strings.IndexByte(n.likely, own) >= 0 {
			n.mark = own
		}
		if n.mark != own {
			return 0, fmt.Errorf("%q is ambiguous, since %c may be a decimal mark or separate thousands; "+
				"save the file with commas between cells, decimal points and no thousands separators", cell, own)
		}
	}
	mark, other := byte('.'), byte(',')
	if n.mark == ',' {
		mark, other = other, mark
	}
	v, err := read(plain, mark)
	if err == nil {
		return v, nil
	}
	if _, err := read(plain, other); err == nil {
		return 0, fmt.Errorf("%q has the decimal mark %q, but other cells have %q; use one throughout", cell, other, mark)
	}
	if strings.HasPrefix(cell, "=") {
		return 0, fmt.Errorf("%.40q is a formula whose result was not saved; "+
			"open the file in a spreadsheet program, and save it again", cell)
	}
	return 0, fmt.Errorf("%.40q is not a number; write one like 1.5 or 1e-3", cell)
}

// isNumber reports whether cell is a number with either decimal mark.
func isNumber(cell string) bool {
	cell = typography.Replace(cell)
	_, errPoint := read(cell, '.')
	_, errComma := read(cell, ',')
	return errPoint == nil || errComma == nil
}
