package main

import (
	"fmt"
	"maps"
	"math"
	"os"
	"regexp"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/deepbackward/dbdp/bench/campaign/internal/draw"
	"github.com/deepbackward/dbdp/check"
)

const (
	resultsFile = "bench/campaign/results.jsonl"
	pageFile    = "docs/campaign.md"
)

// The targets, in percent. Besides them, no draw may be wrong in silence.
const (
	leastRight      = 97
	leastCovered    = 95
	mostFalseAlarms = 1

	leastRightOverRanges = 90 // of the draws with params that vary
)

// A tally counts some results.
type tally struct {
	draws    int
	outcomes map[outcome]int
	verdicts map[check.Status]int
	covered  int
	ratios   []float64 // of the uncertainty to the error, where one is stated
	seconds  float64

	checkedRight int // the right draws on which check was run
	falseAlarms  int // those of them that it failed

	varying, rightOverRanges int // the draws with params that vary, and those of them that are right in other markets
}

func count(results []result) tally {
	t := tally{draws: len(results), outcomes: map[outcome]int{}, verdicts: map[check.Status]int{}}
	for _, r := range results {
		t.outcomes[r.outcome()]++
		t.seconds += r.Seconds
		if r.Draw >= draw.FirstVarying {
			t.varying++
		}
		if r.rightOverRanges() {
			t.rightOverRanges++
		}
		if r.covered() {
			t.covered++
		}
		if r.Uncertainty != nil {
			// An error cannot be known to be less than that of the truth.
			t.ratios = append(t.ratios, *r.Uncertainty/max(r.miss(), r.TruthError, math.SmallestNonzeroFloat64))
		}
		if r.Verdict == "" {
			continue
		}
		t.verdicts[r.Verdict]++
		if r.right() {
			t.checkedRight++
			if r.Verdict == check.Failed {
				t.falseAlarms++
			}
		}
	}
	return t
}

// missed lists the targets that are not met.
func (t tally) missed() []string {
	var missed []string
	if t.outcomes[silent] > 0 {
		missed = append(missed, fmt.Sprintf("%d wrong in silence", t.outcomes[silent]))
	}
	if 100*t.outcomes[right] < leastRight*t.draws {
		missed = append(missed, fmt.Sprintf("under %d%% right", leastRight))
	}
	if 100*t.covered < leastCovered*t.draws {
		missed = append(missed, fmt.Sprintf("under %d%% covered", leastCovered))
	}
	if 100*t.falseAlarms > mostFalseAlarms*t.checkedRight {
		missed = append(missed, fmt.Sprintf("check fails over %d%% of the right ones", mostFalseAlarms))
	}
	if 100*t.rightOverRanges < leastRightOverRanges*t.varying {
		missed = append(missed, fmt.Sprintf("under %d%% right over the ranges", leastRightOverRanges))
	}
	return missed
}

func median(values []float64) string {
	if len(values) == 0 {
		return "none"
	}
	sorted := slices.Sorted(slices.Values(values))
	return fmt.Sprintf("%.3g", (sorted[(len(sorted)-1)/2]+sorted[len(sorted)/2])/2)
}

func share(part, whole int) string {
	if whole == 0 {
		return "not measured"
	}
	return fmt.Sprintf("%d of %d (%.1f%%)", part, whole, 100*float64(part)/float64(whole))
}

func (t tally) row(name string) []any {
	return []any{
		name, t.draws, t.outcomes[right], t.outcomes[refused], t.outcomes[covered] + t.outcomes[noted],
		t.outcomes[silent], t.covered, median(t.ratios), t.falseAlarms, fmt.Sprintf("%.0f", t.seconds),
	}
}

// byFamily is a table with a row for each family and one for all, in Markdown that also reads well in a terminal.
func byFamily(header []any, results []result, row func(name string, own []result) []any) string {
	rows := [][]any{header, slices.Repeat([]any{"---"}, len(header))}
	for _, family := range draw.AllFamilies() {
		own := slices.DeleteFunc(slices.Clone(results), func(r result) bool { return r.Family != family })
		if len(own) > 0 {
			rows = append(rows, row(family, own))
		}
	}
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 1, ' ', 0)
	for _, cells := range append(rows, row("all", results)) {
		fmt.Fprintf(table, strings.Repeat("| %v\t", len(cells))+"|\n", cells...)
	}
	table.Flush()
	return text.String()
}

// summary has the tables, and the figures in all.
func summary(results []result) string {
	header := []any{
		"Family", "Draws", "Right", "Refused", "Warned", "Silent", "Covered", "Ratio", "False alarms", "CPU seconds",
	}
	var text strings.Builder
	text.WriteString(byFamily(header, results, func(name string, own []result) []any { return count(own).row(name) }))
	text.WriteString(rangesTable(results))

	all := count(results)
	seeds := map[uint64]bool{}
	for _, r := range results {
		seeds[r.Seed] = true
	}
	fmt.Fprintf(&text, "\n- Seed: %s.\n", strings.Trim(fmt.Sprint(slices.Sorted(maps.Keys(seeds))), "[]"))
	fmt.Fprintf(&text, "- Wrong in silence: %s. Wrong with a note alone: %d.\n",
		share(all.outcomes[silent], all.draws), all.outcomes[noted])
	fmt.Fprintf(&text, "- Right: %s.\n", share(all.outcomes[right], all.draws))
	fmt.Fprintf(&text, "- Covered by the uncertainty: %s. Its median ratio to the error: %s.\n",
		share(all.covered, all.draws), median(all.ratios))
	fmt.Fprintf(&text, "- Right, but failed by `check`: %s.\n", share(all.falseAlarms, all.checkedRight))
	var verdicts []string
	for _, verdict := range slices.Sorted(maps.Keys(all.verdicts)) {
		verdicts = append(verdicts, fmt.Sprint(all.verdicts[verdict], " ", verdict))
	}
	if len(verdicts) > 0 {
		fmt.Fprintf(&text, "- Verdicts: %s.\n", strings.Join(verdicts, ", "))
	}
	return text.String()
}

// fillTable replaces what stands between the marks in the page. Each set of families has a table of its own.
func fillTable(page []byte, results []result) []byte {
	for name, first := range map[string]int{"campaign": 0, "contracts": draw.FirstContract, "varying": draw.FirstVarying} {
		other := func(r result) bool { return !slices.Contains(draw.Families(first), r.Family) }
		if own := slices.DeleteFunc(slices.Clone(results), other); len(own) > 0 {
			mark := "<!-- table: " + name + " -->\n"
			page = regexp.MustCompile(`(?s)`+mark+`.*?<!-- end -->`).ReplaceAllLiteral(page, []byte(mark+summary(own)+"<!-- end -->"))
		}
	}
	return page
}

func rewritePage() error {
	results, err := readResults(resultsFile)
	if err != nil {
		return err
	}
	if len(results) == 0 {
		return fmt.Errorf("no results in %s; from the root of the repository, run with -results %[1]s", resultsFile)
	}
	page, err := os.ReadFile(pageFile)
	if err != nil {
		return err
	}
	return os.WriteFile(pageFile, fillTable(page, results), 0o644)
}
