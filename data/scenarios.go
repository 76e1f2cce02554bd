package data

import "github.com/apache/arrow/go/v15/arrow"

// Scenarios are paths on one time grid, laid out for training.
type Scenarios struct {
	Times  []float64 // rising, from 0
	Paths  int
	SHA256 string // of the file that they came from

	// Steps[i] has a row for each path, in the order of their ids, and the float32 columns x1…xd and
	// dw1…dwd at Times[i]. dw is the Brownian increment that led there, and 0 in Steps[0].
	// The records are in Go's memory, and need no Release.
	Steps []arrow.Record
}
