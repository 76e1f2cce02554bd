package pipeline_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/deepbackward/dbdp/pipeline"
	"github.com/deepbackward/dbdp/problem"
)

// From a problem to a model directory, and from a table of points to one of values.
func Example() {
	work, err := os.MkdirTemp("", "call")
	if err != nil {
		log.Fatal(err)
	}
	ctx, model := context.Background(), filepath.Join(work, "model")
	call := &problem.Problem{
		Dim: 1, Maturity: 1, X0: []float64{100},
		Dynamics: problem.Dynamics{Model: "black-scholes", Rate: 0.05, Volatility: []float64{0.2}},
		Terminal: "max(x - 100, 0)",
		Train:    problem.Training{Effort: "quick"},
	}
	trained, err := pipeline.Train(ctx, call, model, pipeline.TrainOptions{Resume: true})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("value %.2f\n", trained.Value)

	points := filepath.Join(work, "points.csv")
	if err := os.WriteFile(points, []byte("t,x\n0,100\n0.5,5000\n"), 0o666); err != nil {
		log.Fatal(err)
	}
	counts, err := pipeline.Eval(ctx, model, points, filepath.Join(work, "priced.parquet"), pipeline.EvalOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(counts.Rows, "rows,", counts.Outside, "outside the region")
	_ = os.RemoveAll(work)
	// Output:
	// value 10.45
	// 2 rows, 1 outside the region
}
