package sweep

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// maxRuns is far above real use, and keeps a slip from filling a disk with directories.
const maxRuns = 100_000

const seedKey = "train.seed"

// Axis is a key of a problem file, and the values that it takes in turn.
type Axis struct {
	Key    string
	Values []string
}

// Grid is every combination of the values of its axes, at each of its seeds.
type Grid struct {
	Axes  []Axis
	Seeds []uint64 // if nil, each problem keeps its own
}

// ParseGrid reads sets of the form key=a,b,c, and seeds that are a count or a list such as 3,7,10-20.
// A key that comes twice takes the values of both.
func ParseGrid(sets []string, seeds string) (Grid, error) {
	var g Grid
	var listed []string
	for _, set := range sets {
		key, text, ok := strings.Cut(set, "=")
		key = strings.TrimSpace(key)
		values := split(text)
		switch {
		case !ok || key == "":
			return g, fmt.Errorf("--set %s: write key=value, or key=a,b,c to try several, such as dim=5,10,20", set)
		case len(values) > 1 && slices.Contains(values, ""):
			return g, fmt.Errorf("--set %s: one of the values is empty; remove the spare comma", set)
		case strings.EqualFold(key, seedKey):
			listed = append(listed, values...)
			continue
		}
		i := slices.IndexFunc(g.Axes, func(a Axis) bool { return a.Key == key })
		if i < 0 {
			i, g.Axes = len(g.Axes), append(g.Axes, Axis{Key: key})
		}
		g.Axes[i].Values = distinct(append(g.Axes[i].Values, values...))
	}
	var err error
	switch count, notCount := strconv.ParseUint(strings.TrimSpace(seeds), 10, 64); {
	case seeds != "" && listed != nil:
		err = fmt.Errorf("--seeds and --set %s both give seeds; keep one", seedKey)
	case seeds == "":
		g.Seeds, err = parseSeeds(listed)
	case notCount != nil:
		g.Seeds, err = parseSeeds(split(seeds))
	case count == 0:
		err = errors.New("--seeds 0 asks for no runs; give a count such as 5, or a list such as 0,1,2")
	default:
		g.Seeds, err = parseSeeds([]string{fmt.Sprint("1-", count)})
	}
	return g, err
}

func parseSeeds(items []string) (seeds []uint64, _ error) {
	for _, item := range items {
		from, to, isRange := strings.Cut(item, "-")
		if !isRange {
			to = from
		}
		first, err1 := strconv.ParseUint(strings.TrimSpace(from), 10, 64)
		last, err2 := strconv.ParseUint(strings.TrimSpace(to), 10, 64)
		if err1 != nil || err2 != nil || last < first {
			return nil, fmt.Errorf("%q is not a seed or a rising range of seeds; "+
				"write a count such as 5, or a list such as 3,7,10-20", item)
		}
		if last-first >= uint64(maxRuns-len(seeds)) {
			return nil, fmt.Errorf("there are more seeds than the limit of %d runs; give fewer", maxRuns)
		}
		for k := range last - first + 1 {
			seeds = append(seeds, first+k)
		}
	}
	return distinct(seeds), nil
}

// split cuts at the commas outside brackets and quotes, so that [1, 2] and max(a, b) are one value.
func split(text string) (values []string) {
	depth, start, quote := 0, 0, rune(0)
	for i, c := range text {
		switch {
		case c == quote:
			quote = 0
		case quote != 0:
		case c == '"' || c == '\'':
			quote = c
		case strings.ContainsRune("([{", c):
			depth++
		case strings.ContainsRune(")]}", c):
			depth--
		case c == ',' && depth == 0:
			values, start = append(values, strings.TrimSpace(text[start:i])), i+1
		}
	}
	return append(values, strings.TrimSpace(text[start:]))
}

func distinct[T comparable](list []T) []T {
	seen := map[T]bool{}
	return slices.DeleteFunc(list, func(v T) bool {
		again := seen[v]
		seen[v] = true
		return again
	})
}

// points lists the combinations, each with a value for every axis. The last axis varies fastest.
func (g Grid) points() [][]string {
	points := [][]string{nil}
	for _, axis := range g.Axes {
		var longer [][]string
		for _, point := range points {
			for _, value := range axis.Values {
				longer = append(longer, append(slices.Clone(point), value))
			}
		}
		points = longer
	}
	return points
}
