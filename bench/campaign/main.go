// Command campaign trains dbdp on random problems whose answers are known, and says how often it is
// right, and how often it is wrong without saying so. docs/campaign.md has the method.
//
//	go run ./bench/campaign -seed 5 -draws 48
//
// It exits with status 1 if a target is missed.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/signal"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/deepbackward/dbdp/bench/campaign/internal/draw"
)

// A campaign is a range of the draws of one seed.
type campaign struct {
	seed        uint64
	from, draws int
	only        string
	jobs        int
	check       bool
	results     string
}

func main() {
	var c campaign
	flag.Uint64Var(&c.seed, "seed", 1, "the seed of the draws")
	flag.IntVar(&c.draws, "draws", 300, "how many draws to go through, counting those that -only leaves out")
	flag.IntVar(&c.from, "from", 0, fmt.Sprint("the first draw; contracts with events begin at ", draw.FirstContract,
		", and params that vary at ", draw.FirstVarying))
	flag.StringVar(&c.only, "only", "", "train only the families that match this regular expression")
	flag.IntVar(&c.jobs, "jobs", runtime.GOMAXPROCS(0), "draws to train at once, on one thread each")
	flag.BoolVar(&c.check, "check", true, "run check on each model")
	flag.StringVar(&c.results, "results", "", "append each result to this `file`, and skip the draws that it holds")
	show := flag.Int("show", -1, "print the problem file of this `draw`, with its true value, and stop")
	one := flag.Int("one", -1, "train this `draw` in this process, print its result as JSON, and stop")
	page := flag.Bool("page", false, "rewrite the table of "+pageFile+" from "+resultsFile+", and stop")
	flag.Parse()
	log.SetFlags(0)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)

	var err error
	switch {
	case flag.NArg() > 0:
		err = fmt.Errorf("%q is not a flag; see -help", flag.Arg(0))
	case *show >= 0:
		fmt.Print(annotated(c.seed, *show))
	case *one >= 0:
		err = printResult(ctx, c.seed, *one, c.check)
	case *page:
		err = rewritePage()
	default:
		err = c.run(ctx, measureApart, os.Stdout)
	}
	stop()
	if err != nil {
		log.Fatal(err)
	}
}

func annotated(seed uint64, k int) string {
	p := draw.New(seed, k)
	return fmt.Sprintf("# Draw %d of seed %d, of the family %s.\n# u(0, x0) = %.9g ± %.1g, on a scale of %.3g.\n%s",
		k, seed, p.Family, p.Truth.Value, p.Truth.Error, p.Scale, p.YAML)
}

func printResult(ctx context.Context, seed uint64, k int, checked bool) error {
	r := describe(seed, k)
	if err := r.measure(ctx, draw.New(seed, k).YAML, draw.Markets(seed, k, marketCount), checked); err != nil {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(r)
}

// wanted lists the draws of the campaign.
func (c campaign) wanted() ([]int, error) {
	if c.from < 0 || c.draws < 1 || c.jobs < 1 {
		return nil, errors.New("-draws and -jobs must be at least 1, and -from at least 0")
	}
	pattern, err := regexp.Compile(c.only)
	if err != nil {
		return nil, fmt.Errorf("-only: %w", err)
	}
	var draws []int
	for k := c.from; k < c.from+c.draws; k++ {
		if pattern.MatchString(draw.Family(k)) {
			draws = append(draws, k)
		}
	}
	if len(draws) == 0 {
		return nil, fmt.Errorf("-only %s matches none of these draws; the families take turns, in the order %s",
			c.only, strings.Join(draw.Families(c.from), ", "))
	}
	return draws, nil
}

type measurer func(ctx context.Context, seed uint64, k int, checked bool) (result, error)

// run measures the draws that are not yet stored, and judges all of the campaign's.
func (c campaign) run(ctx context.Context, measure measurer, out io.Writer) error {
	draws, err := c.wanted()
	if err != nil {
		return err
	}
	stored, err := readResults(c.results)
	if err != nil {
		return err
	}
	results := make([]result, len(draws))
	var writing sync.Mutex
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(c.jobs)
	for j, k := range draws {
		at := slices.IndexFunc(stored, func(r result) bool { return r.Seed == c.seed && r.Draw == k })
		if at >= 0 {
			results[j] = stored[at]
			continue
		}
		group.Go(func() error {
			r, err := measure(ctx, c.seed, k, c.check)
			if err != nil {
				return fmt.Errorf("draw %d: %w", k, err)
			}
			results[j] = r
			writing.Lock()
			defer writing.Unlock()
			fmt.Fprintln(out, r)
			return appendResult(c.results, r)
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	fmt.Fprint(out, "\n", summary(results))
	missed := count(results).missed()
	if len(missed) > 0 {
		return errors.New("missed: " + strings.Join(missed, "; "))
	}
	return nil
}
