package report

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/plotter"
)

// Distribution is the profit and loss of a strategy.
type Distribution struct {
	Sorted    []float64
	Low, High float64 // the range in which most paths end
}

type strategy struct {
	*Distribution
	name   string
	colour color.Color
	dashed bool
}

// HedgeFigures draws the outcome of a backtest. Exact may be nil.
func HedgeFigures(hedged, exact, unhedged *Distribution) []Figure {
	byModel := strategy{hedged, "model delta", colours[0], false}
	hedges := []strategy{byModel}
	if exact != nil {
		hedges = append(hedges, strategy{exact, "exact delta", colours[1], true}) // the model's line may lie under it
	}
	return []Figure{newFigure("The distribution of P&L beside that of no hedge, and of the hedged P&L on a scale of its own.",
		histogram([]strategy{byModel, {unhedged, "no hedge", colours[2], false}}), histogram(hedges))}
}

func histogram(strategies []strategy) *chart {
	const bins = 60
	low, high := math.Inf(1), math.Inf(-1)
	for _, s := range strategies {
		low, high = min(low, s.Low), max(high, s.High)
	}
	margin := 0.15 * (high - low)
	if margin <= 1e-9*math.Abs(high) {
		margin = max(1, math.Abs(high))
	}
	out, edges := newChart("discounted P&L", "share of paths"), spaced(low-margin, high+margin, bins+1)
	for _, s := range strategies {
		shares := make([]float64, len(edges))
		for k := range bins {
			from, _ := slices.BinarySearch(s.Sorted, edges[k])
			to, _ := slices.BinarySearch(s.Sorted, edges[k+1])
			shares[k] = float64(to-from) / float64(len(s.Sorted))
		}
		l := out.line(s.name, pairs(edges, shares), s.colour)
		l.StepStyle = plotter.PostStep
		if s.dashed {
			l.Width, l.Dashes = 1, dashes
		}
	}
	return out
}
