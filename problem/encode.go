package problem

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"reflect"
	"regexp"
)

// MarshalJSON writes p as a problem file, JSON being YAML, with a correlation file's content in
// place of its name. Go functions become a placeholder, which Parse accepts and training refuses.
func (p Problem) MarshalJSON() ([]byte, error) {
	d, t := p.Dynamics, p.Train
	var exercise any = object{{"dates", p.Exercise.Dates}, {"at", p.Exercise.At}}
	if p.Exercise.American {
		exercise = "american"
	}
	return json.Marshal(object{
		{"name", p.Name}, {"dim", p.Dim}, {"maturity", p.Maturity}, {"x0", p.X0}, {"params", p.params()},
		{"vary", p.vary()}, {"names", p.Names},
		{"dynamics", object{
			{"model", d.Model}, {"drift", d.Drift}, {"drift", placeholder(d.DriftFunc != nil)},
			{"diffusion", d.Diffusion}, {"diffusion", d.DiffusionMatrix},
			{"diffusion", placeholder(d.DiffusionFunc != nil || d.DiffusionMatrixFunc != nil)},
			{"correlation", d.Correlation}, {"rate", d.Rate}, {"dividend", d.Dividend}, {"volatility", d.Volatility},
			{"kappa", d.Kappa}, {"theta", d.Theta}, {"xi", d.Xi}, {"rho", d.Rho},
			{"rate", d.RateFormula}, {"dividend", d.DividendFormula}, {"volatility", d.VolatilityFormula}, {"jumps", d.Jumps.object()},
			{"correlation", d.CorrelationFormula},
			{"kappa", d.KappaFormula}, {"theta", d.ThetaFormula}, {"xi", d.XiFormula}, {"rho", d.RhoFormula},
		}},
		{"discount", p.Discount}, {"let", definitions(p.Let)}, {"driver", cmp.Or(placeholder(p.DriverFunc != nil), p.Driver)},
		{"terminal", p.Terminal}, {"exercise", exercise}, {"obstacle", p.Obstacle},
		{"memory", p.memory()}, {"events", p.events()},
		{"region", object{{"low", p.Region.Low}, {"high", p.Region.High}}},
		{"solution", p.Solution}, {"reference", p.Reference},
		{"train", object{
			{"scheme", t.Scheme}, {"effort", t.Effort}, {"steps", t.Steps}, {"grid", t.grid()}, {"seed", t.Seed},
			{"layers", t.Layers}, {"activation", t.Activation}, {"features", t.Features}, {"batch", t.Batch},
			{"iterations", t.Iterations}, {"first_iterations", t.FirstIterations},
			{"learning_rate", t.LearningRate}, {"weight_bound", t.WeightBound},
		}},
	})
}

// UnmarshalJSON reads what MarshalJSON wrote. Unlike Parse, it opens no other file.
func (p *Problem) UnmarshalJSON(data []byte) error {
	parsed, err := (&decoder{sealed: true}).parse("problem", data, nil)
	if err == nil {
		*p = *parsed
	}
	return err
}

func definitions(all []Definition) (o object) {
	for _, def := range all {
		o = append(o, member{def.Name, def.Formula})
	}
	return o
}

// params has the curves too.
func (p Problem) params() map[string]any {
	if p.Params == nil && p.Curves == nil {
		return nil
	}
	all := map[string]any{}
	for name, values := range p.Params {
		all[name] = values
	}
	for name, curve := range p.Curves {
		all[name] = object{{"until", curve.Until}, {"values", curve.Values}}
	}
	return all
}

func (j *Jumps) object() object {
	if j == nil {
		return nil
	}
	var intensity any = &j.Intensity // which is needed even if it is 0
	if j.IntensityFormula != "" {
		intensity = j.IntensityFormula
	}
	return object{{"intensity", intensity}, {"mean", j.Mean}, {"mean", j.MeanFormula}, {"sd", j.SD}, {"sd", j.SDFormula}}
}

func (p Problem) vary() (o object) {
	for _, r := range p.Vary {
		o = append(o, member{r.Name, object{{"low", r.Low}, {"high", r.High}}})
	}
	return o
}

func (p Problem) memory() (o object) {
	for _, m := range p.Memory {
		o = append(o, member{m.Name, object{
			{"start", &m.Start}, {"values", m.Values}, {"drift", m.Drift}, {"low", m.Low}, {"high", m.High},
		}})
	}
	return o
}

func (p Problem) events() (list []object) {
	for _, e := range p.Events {
		list = append(list, object{
			{"name", e.Name}, {"dates", e.Dates}, {"at", e.At}, {"during", e.During}, {"intensity", e.Intensity},
			{"if", e.If}, {"by", e.By}, {"pay", e.Pay}, {"set", definitions(e.Set)}, {"stop", e.Stop},
		})
	}
	return list
}

func (t Training) grid() any {
	if t.Times != nil {
		return t.Times
	}
	return t.Grid
}

func placeholder(isFunction bool) string {
	if isFunction {
		return goFunction
	}
	return ""
}

// notYAML matches the characters that JSON may hold as they are, and a problem file may not.
var notYAML = regexp.MustCompile(`[\x{7f}-\x{a0}\x{feff}\x{fffe}\x{ffff}]`)

func escape(character []byte) []byte { return fmt.Appendf(nil, `\u%04x`, bytes.Runes(character)[0]) }

// object is a JSON object that keeps its order and leaves out what is not set.
type object []member

type member struct {
	key   string
	value any
}

func (o object) MarshalJSON() ([]byte, error) {
	var members [][]byte
	for _, m := range o {
		if reflect.ValueOf(m.value).IsZero() {
			continue
		}
		value, err := json.Marshal(m.value)
		if err != nil {
			return nil, err
		}
		if string(value) != "{}" {
			members = append(members, fmt.Appendf(nil, "%q:%s", m.key, notYAML.ReplaceAllFunc(value, escape)))
		}
	}
	return fmt.Appendf(nil, "{%s}", bytes.Join(members, []byte(","))), nil
}
