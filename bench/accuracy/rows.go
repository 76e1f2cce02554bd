package main

import (
	"cmp"
	_ "embed"
	"encoding/csv"
	"fmt"
	"math"
	"strconv"
	"strings"
)

//go:embed rows.csv
var rowsFile string

// row is a problem with a known answer.
type row struct {
	table, problem string
	set            string // overrides
	at             string // the point, if it is not x0
	exact, target  string // a number or an interval low..high; an error, absolute or in per cent
	schemes        []string
	steps          string            // for the paper's schemes
	paper          map[string]string // its mean ± standard deviation, by scheme
}

func readRows() (rows []row, err error) {
	records, err := csv.NewReader(strings.NewReader(rowsFile)).ReadAll()
	if err != nil {
		return nil, err
	}
	for _, c := range records[1:] {
		r := row{c[0], c[1], c[2], c[3], c[4], c[5], strings.Fields(c[6]), c[7], map[string]string{}}
		for entry := range strings.SplitSeq(c[8], "; ") {
			scheme, figures, _ := strings.Cut(entry, " ")
			r.paper[scheme] = figures
		}
		rows = append(rows, r)
	}
	return rows, nil
}

// fitName is the same for rows that differ only in their point, since one model serves them all.
func (r row) fitName(scheme string) string {
	return strings.Join(strings.Fields(fmt.Sprint(r.problem, " ", r.set, " ", scheme)), " ")
}

// overrides are the settings of a scheme. "plain" is auto without g.
func (r row) overrides(scheme string, seed int) []string {
	settings := map[string]string{"auto": " ", "plain": "train.features=none", "deep-bsde": "train.scheme=deep-bsde train.steps=" + r.steps}
	return strings.Fields(fmt.Sprintf("%s train.seed=%d %s", r.set, seed, cmp.Or(settings[scheme], "train.scheme="+scheme+" train.steps="+r.steps)))
}

// numbers reads the figures of rows.csv. What is not one becomes NaN, and so shows in the tables.
func numbers(text string) (values []float64) {
	for _, field := range strings.Fields(strings.ReplaceAll(text, "..", " ")) {
		v, err := strconv.ParseFloat(strings.TrimSuffix(field, "%"), 64)
		if err != nil {
			v = math.NaN()
		}
		values = append(values, v)
	}
	return values
}

// allowed is the target as an absolute error.
func (r row) allowed() float64 {
	if strings.HasSuffix(r.target, "%") {
		return numbers(r.target)[0] / 100 * math.Abs(numbers(r.exact)[0])
	}
	return numbers(r.target)[0]
}
