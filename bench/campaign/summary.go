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
}

func count(results []result) tally {
	t := tally{draws: len(results), outcomes: map[outcome]int{}, verdicts: map[check.Status]int{}}
	for _, r := range results {
		t.outcomes[r.outcome()]++
		t.seconds += r.Seconds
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

// summary is a table by family and the figures in all, in Markdown that also reads well in a terminal.
func summary(results []result) string {
	header := []any{
		"Family", "Draws", "Right", "Refused", "Warned", "Silent", "Covered", "Ratio", "False alarms", "CPU seconds",
	}
	rows := [][]any{header, slices.Repeat([]any{"---"}, len(header))}
	for _, family := range append(draw.Families(0), draw.Families(draw.FirstContract)...) {
		own := slices.DeleteFunc(slices.Clone(results), func(r result) bool { return r.Family != family })
		if len(own) > 0 {
			rows = append(rows, count(own).row(family))
		}
	}
	all := count(results)
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 1, ' ', 0)
	for _, row := range append(rows, all.row("all")) {
		fmt.Fprintf(table, strings.Repeat("| %v\t", len(row))+"|\n", row...)
	}
	table.Flush()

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

// fillTable replaces what stands between the marks in the page. Contracts with events have a table of their own.
func fillTable(page []byte, results []result) []byte {
	for _, name := range []string{"campaign", "contracts"} {
		other := func(r result) bool { return (r.Draw >= draw.FirstContract) != (name == "contracts") }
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
