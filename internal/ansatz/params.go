package ansatz

import (
	"maps"
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/surface"
)

// Params are the numbers of one time step. They are filled in as the step is fitted, and a slice is nil until then.
type Params struct {
	Time   float32
	Tables surface.Row // the constants of the features

	Shift, Scale  []float32 // the networks' input is Scale·(raw − Shift)
	Level, Spread float32   // U is Level + Spread·output
	Slope         float32   // scales the output of the Gradient head
	ZSpread       float32   // and this that of the Z head

	SeenLow, SeenHigh []float32 // the range of the Probes on the step's paths

	Weights     [heads][]float32
	HoldingCost []float32 // its weights on the last layer of U, and then its bias
}

// Formulas, checkpoints and exported models know the parameters by these names, and those in package surface.
// They are part of both formats.
const (
	seenLow, seenHigh           = "seen.low", "seen.high"
	holdingWeights, holdingBias = "carry.w", "carry.b"
)

var (
	level, spread  = f.Input(surface.Level, 1), f.Input(surface.Spread, 1)
	slope, zSpread = f.Input("slope", 1), f.Input("zspread", 1)
)

// NewParams has what is known of step i before it is fitted.
func (a *Ansatz) NewParams(i int, t float64) *Params {
	p := &Params{Time: float32(t)}
	if a.Tables != nil {
		p.Tables = a.Tables[i]
	}
	return p
}

// unit is what the output of a head is multiplied by.
func (p *Params) unit(h Head) float32 {
	return [heads]float32{Value: p.Spread, Gradient: p.Slope, Z: p.ZSpread}[h]
}

// SetWeights copies those of some heads from the vector in which they were trained together.
func (a *Ansatz) SetWeights(p *Params, heads []Head, weights []float32) {
	nets := a.Networks(heads...)
	for k, h := range heads {
		p.Weights[h] = slices.Clone(nets.Part(weights, k))
	}
}

// scalars and vectors pair the fields that the form has with their names.
func (a *Ansatz) scalars(p *Params) map[string]*float32 {
	named := map[string]*float32{surface.Time.Name: &p.Time, level.Name: &p.Level, spread.Name: &p.Spread}
	if a.Has(Gradient) {
		named[slope.Name] = &p.Slope
	}
	if a.Has(Z) {
		named[zSpread.Name] = &p.ZSpread
	}
	return named
}

func vectors(p *Params) map[string]*[]float32 {
	return map[string]*[]float32{surface.Shift: &p.Shift, surface.Scale: &p.Scale, seenLow: &p.SeenLow, seenHigh: &p.SeenHigh}
}

// Row is the stored form of parameters.
func (a *Ansatz) Row(p *Params) surface.Row {
	row := surface.Row{}
	maps.Copy(row, p.Tables)
	for name, value := range a.scalars(p) {
		row[name] = []float32{*value}
	}
	for name, values := range vectors(p) {
		if *values != nil {
			row[name] = *values
		}
	}
	for h, weights := range p.Weights {
		if weights != nil {
			a.Net(Head(h)).Store(row, weights)
		}
	}
	if n := len(p.HoldingCost); n > 0 {
		row[holdingWeights], row[holdingBias] = p.HoldingCost[:n-1], p.HoldingCost[n-1:]
	}
	return row
}

// Params is the inverse of Row, for step i once it is fitted.
func (a *Ansatz) Params(i int, row surface.Row) *Params {
	p := a.NewParams(i, 0)
	for name, value := range a.scalars(p) {
		*value = row[name][0]
	}
	for name, values := range vectors(p) {
		*values = row[name]
	}
	for h := range heads {
		if a.Has(h) {
			p.Weights[h] = make([]float32, a.Net(h).Size())
			a.Net(h).Load(p.Weights[h], row)
		}
	}
	p.HoldingCost = slices.Concat(row[holdingWeights], row[holdingBias])
	return p
}

// Bindings turns the parameters that are filled in into constants.
func (a *Ansatz) Bindings(p *Params) f.Bindings { return a.Row(p).Bindings() }
