package train_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/deepbackward/dbdp/data"
	"github.com/deepbackward/dbdp/export"
	"github.com/deepbackward/dbdp/inference"
	"github.com/deepbackward/dbdp/problem"
	"github.com/deepbackward/dbdp/train"
)

// The whole job in Go: state a problem, fit it, export it, and evaluate the files.
func ExampleFit() {
	model, err := train.Fit(context.Background(), &problem.Problem{
		Dim: 1, Maturity: 1, X0: []float64{100},
		Dynamics: problem.Dynamics{Model: "black-scholes", Rate: 0.05, Volatility: []float64{0.2}},
		Terminal: "max(x - 100, 0)",
		Train:    problem.Training{Effort: "quick"},
	}, train.Options{})
	if err != nil {
		log.Fatal(err)
	}
	dir, err := os.MkdirTemp("", "call")
	if err != nil {
		log.Fatal(err)
	}
	if err := export.Write(dir, model, export.Options{}); err != nil {
		log.Fatal(err)
	}
	call, err := inference.Load(dir)
	if err != nil {
		log.Fatal(err)
	}
	var r inference.Result
	if err := call.Eval(0, []float64{100}, &r); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("value %.2f, delta %.2f\n", r.U, r.Delta[0])
	_ = os.RemoveAll(dir)
	// Output: value 10.45, delta 0.64
}

// A program can train on paths that it holds as Arrow records. These come from Simulate; its own would do as well.
func ExampleFit_records() {
	forward := &problem.Problem{
		Dim: 1, Maturity: 1, X0: []float64{2},
		Dynamics: problem.Dynamics{Drift: []string{"1"}, Diffusion: []string{"0.5"}},
		Terminal: "x",
		Train:    problem.Training{Steps: 4, Effort: "quick"},
	}
	simulation, err := data.Simulate(forward, data.SimulateOptions{Paths: 5000})
	if err != nil {
		log.Fatal(err)
	}
	var records []arrow.Record
	for {
		record, err := simulation.Read()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			log.Fatal(err)
		}
		records = append(records, record)
	}
	scenarios, err := data.NewScenarios(records, forward.Dim)
	if err != nil {
		log.Fatal(err)
	}
	model, err := train.Fit(context.Background(), forward, train.Options{Scenarios: scenarios})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(model.Notes[0])
	// Output: fitted by dbdp1, since auto must draw transitions of its own and the paths were given
}
