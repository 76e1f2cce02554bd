package inference_test

import (
	"errors"
	"fmt"
	"io/fs"
	"log"
	"os"

	"github.com/deepbackward/dbdp/inference"
)

// The model is a put with strike 100 on the mean of two assets, which may be exercised at t = 1/3,
// 2/3 and 1.
func Example() {
	model, err := inference.Load("../testdata/format1")
	if err != nil {
		log.Fatal(err)
	}
	var r inference.Result
	for _, x := range [][]float64{{100, 100}, {80, 84}} {
		if err := model.Eval(2.0/3, x, &r); err != nil {
			log.Fatal(err)
		}
		fmt.Printf("value %.2f, hedge %.2f, exercise %t\n", r.U, r.Delta, r.Exercise)
	}
	// Output:
	// value 3.84, hedge [-0.21 -0.20], exercise false
	// value 18.00, hedge [-0.50 -0.50], exercise true
}

func ExampleLoadFS() {
	// To compile the model into the program, declare instead:
	//
	//	//go:embed format1
	//	var files embed.FS
	files := os.DirFS("../testdata")

	dir, err := fs.Sub(files, "format1")
	if err != nil {
		log.Fatal(err)
	}
	model, err := inference.LoadFS(dir)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d assets, grid %.2f\n", model.Dim(), model.Times())
	// Output: 2 assets, grid [0.00 0.33 0.67 1.00]
}

func ExampleModel_EvalBatch() {
	model, err := inference.Load("../testdata/format1")
	if err != nil {
		log.Fatal(err)
	}
	t := []float64{0, 1, 0.5}
	x := []float64{
		100, 100,
		90, 100,
		900, 100,
	}
	var out inference.Results
	if err := model.EvalBatch(t, x, &out); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f %v\n", out.U[:2], out.InRegion)

	t[1] = 1.5
	if bad, ok := errors.AsType[*inference.RowError](model.EvalBatch(t, x, &out)); ok {
		fmt.Println(bad)
	}
	// Output:
	// [5.98 5.00] [true true false]
	// row 1: t is 1.5; give a time from 0 to the maturity, 1
}

func ExampleModel_Gamma() {
	model, err := inference.Load("../testdata/format1")
	if err != nil {
		log.Fatal(err)
	}
	x, gamma := []float64{100, 100}, make([]float64, 2*2)
	if err := model.Gamma(0, x, gamma); err != nil {
		log.Fatal(err)
	}
	theta, err := model.Theta(0, x)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("gamma %.4f, theta %.2f\n", gamma, theta)
	// Output: gamma [0.0058 0.0053 0.0053 0.0053], theta -2.63
}

// The model is two rights to sell a basket. It remembers how many are left, and takes the strike and both
// volatilities as inputs.
func ExampleModel_Inputs() {
	model, err := inference.Load("../testdata/format2")
	if err != nil {
		log.Fatal(err)
	}
	for _, in := range model.Inputs() {
		if in.Varies {
			fmt.Printf("%s from %v to %v\n", in.Name, in.Low, in.High)
		} else {
			fmt.Printf("%s in %v\n", in.Name, in.Values)
		}
	}
	var r inference.Result
	for _, x := range [][]float64{
		{100, 100, 2}, // with the values under params
		{100, 100, 2, 105, 0.35, 0.35},
	} {
		if err := model.Eval(0, x, &r); err != nil {
			log.Fatal(err)
		}
		fmt.Printf("value %.1f, by the strike %.1f, vegas %.0f\n", r.U, r.Sensitivity[0], r.Sensitivity[1:])
	}
	// Output:
	// left in [0 1 2]
	// strike from 90 to 110
	// vol1 from 0.1 to 0.4
	// vol2 from 0.1 to 0.4
	// value 11.4, by the strike 0.9, vegas [28 27]
	// value 22.4, by the strike 1.1, vegas [30 29]
}
