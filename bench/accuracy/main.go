// Command accuracy regenerates the tables of docs/accuracy.md. Run it from the root of the repository:
//
//	go run ./bench/accuracy
//
// Each fit is exported, read back and measured, and its figures are appended to results.jsonl. A
// second run does only the fits that are not there; delete the file to measure everything again.
// It ends by listing the rows that exceed their tolerance in rows.csv.
package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"log"
	"os"
	"regexp"
)

const (
	resultsFile = "bench/accuracy/results.jsonl"
	pageFile    = "docs/accuracy.md"
	problemsDir = "bench/problems"
)

func main() {
	seeds := flag.Int("seeds", 3, "fit with the seeds from 1 to this")
	only := flag.String("only", "", "fit only what matches this regular expression, such as '^bounded .* auto'")
	flag.Parse()
	if err := run(context.Background(), *seeds, *only); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, seeds int, only string) error {
	wanted, err := regexp.Compile(only)
	if err != nil {
		return err
	}
	rows, err := readRows()
	if err != nil {
		return err
	}
	done, err := readResults()
	if err != nil {
		return err
	}
	for seed := 1; seed <= seeds; seed++ {
		for _, r := range rows {
			for _, scheme := range r.schemes {
				name := r.fitName(scheme)
				if len(done[name]) >= seed || !wanted.MatchString(name) {
					continue
				}
				result, err := measure(ctx, problemsDir, rows, r, scheme, seed)
				if err != nil {
					return fmt.Errorf("%s: %w", name, err)
				}
				log.Printf("%s, seed %d: %.7g with %d steps in %.1f s", name, seed, result.Values[r.at], result.Steps, result.Seconds)
				done[name] = append(done[name], result)
				if err := appendResult(result); err != nil {
					return err
				}
			}
		}
	}
	page, err := os.ReadFile(pageFile)
	if err != nil {
		return err
	}
	return os.WriteFile(pageFile, fillTables(page, rows, done), 0o644)
}

// readResults groups the results by fit, in the order of their seeds.
func readResults() (map[string][]result, error) {
	done := map[string][]result{}
	data, err := os.ReadFile(resultsFile)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for line := range bytes.Lines(data) {
		var r result
		if err := json.Unmarshal(line, &r); err != nil {
			return nil, fmt.Errorf("%s: %w; remove the line %q", resultsFile, err, line)
		}
		done[r.Fit] = append(done[r.Fit], r)
	}
	return done, nil
}

func appendResult(r result) error {
	file, err := os.OpenFile(resultsFile, os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o644)
	if err != nil {
		return err
	}
	return errors.Join(json.NewEncoder(file).Encode(r), file.Close())
}
