package paths

import (
	"math"

	"gonum.org/v1/gonum/stat"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/timegrid"
)

// Focused returns the process with half of its starts gathered around x0, at every scale down to that of
// the noise. It is for a region of the given Wideness, of which few starts would be there.
func (p *Process) Focused(ratio float64) *Process {
	const widest = 1000
	focused := NewProcess(p.eq)
	focused.origin = startPoint(p.eq, focused.picks, 0.2/min(ratio, widest))
	focused.start = f.Compile([]*f.Node{focused.picks}, focused.origin)
	return focused
}

// Wideness is how many times more the paths from the region are spread at maturity than those from x0, in
// the coordinate of the state where that is most.
func (p *Process) Wideness() (ratio float64) {
	const tiles, steps = 4, 8
	eq, w := p.eq, p.NewWalker()
	times, state := timegrid.New(eq, steps, 1), f.Compile([]*f.Node{eq.X}, eq.State(eq.Admit(eq.X)))
	ends := func(start func(tile int)) [][]float64 {
		rows := make([][]float64, eq.Dim)
		for tile := range tiles {
			start(tile)
			for i, t := range times[:len(times)-1] {
				w.Advance(i, t, times[i+1]-t)
			}
			out := w.machine.Run(state, w.X)[0]
			for j := range rows {
				for l := range kernel.Lanes {
					rows[j] = append(rows[j], float64(out.Row(j)[l]))
				}
			}
		}
		return rows
	}
	stream := Stream{Use: Survey}
	all, own := ends(func(tile int) { w.Start(stream, tile) }), ends(func(tile int) { w.StartAt(stream, tile, eq.X0) })
	for j := range eq.States() {
		if r := stat.StdDev(all[j], nil) / stat.StdDev(own[j], nil); !math.IsNaN(r) {
			ratio = max(ratio, r)
		}
	}
	return ratio
}
