package problem

import (
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/deepbackward/dbdp/internal/formula/syntax"
	"github.com/deepbackward/dbdp/internal/suggest"
)

// decoder fills a Problem from YAML. It keeps the first error and goes on with zero values.
type decoder struct {
	origin
	root    *yaml.Node
	dir     string       // where a correlation file is looked for
	sealed  bool         // whether no such file may be named
	scope   syntax.Scope // of numbers that are written as formulas
	varying []string     // the names that make a number of the dynamics a formula
	inputs  []string     // the params under vary
	added   []string     // keys under params and let that only an override names
	changed []string     // top keys under which an override changed a value
	err     error
}

// field is a value in the file, with a nil node if it is absent.
type field struct {
	key, name string
	node      *yaml.Node
}

func (d *decoder) fail(at field, format string, args ...any) {
	if d.err == nil {
		d.err = d.errorf(at.key, format, args...)
	}
}

var topKeys = strings.Fields("name dim maturity x0 params dynamics correlation discount let driver terminal exercise " +
	"obstacle region solution reference train memory events vary names")

func (d *decoder) problem(root *yaml.Node) *Problem {
	d.root = root
	top := d.keys(field{node: root}, topKeys...)
	for _, key := range []string{"dim", "maturity", "x0", "dynamics", "terminal"} {
		if top[key].node == nil {
			if parent, line := indented(root, key); line > 0 {
				d.lines[key] = line
				d.fail(top[key], "stands under %s; remove its indentation", parent)
			}
			d.fail(top[key], "is missing; every problem needs dim, maturity, x0, dynamics and terminal")
		}
	}
	if top["vary"].node != nil && top["vary"].node.Kind != yaml.MappingNode {
		d.fail(top["vary"], "needs a range for each param; write vary: {vol: {low: 0.1, high: 0.5}}")
	}
	d.scope = syntax.Scope{Dim: 1}
	ranges := slices.DeleteFunc(d.entries(top["vary"]), func(r field) bool { return r.node == nil && d.overrides[r.key] != "" })
	for _, r := range ranges {
		d.inputs = append(d.inputs, r.name)
	}
	p := &Problem{Name: d.text(top["name"]), Dim: d.count(top["dim"]), Maturity: d.number(top["maturity"])}
	if d.err != nil || p.Dim > maxDim {
		return p
	}
	d.scope = constants(p.Dim, p.Maturity, nil)
	d.params(p, top["params"])
	p.X0, p.Memory, p.Events = d.numbers(top["x0"]), each(d.entries(top["memory"]), d.memory), d.events(top["events"])
	p.Vary, p.Names = each(ranges, d.paramRange), d.names(top["names"])
	d.varying = slices.Concat([]string{"t", "x"}, d.inputs, slices.Collect(maps.Keys(p.Curves)))
	for _, m := range p.Memory {
		d.varying = append(d.varying, m.Name)
	}
	for _, def := range d.definitions(top["let"]) {
		p.Let, d.varying = append(p.Let, Definition{def.name, d.text(def)}), append(d.varying, def.name)
	}
	p.Dynamics = d.dynamics(top["dynamics"], top["correlation"], p)
	p.Discount, p.Driver, p.Terminal = d.text(top["discount"]), d.text(top["driver"]), d.text(top["terminal"])
	p.Obstacle, p.Solution = d.text(top["obstacle"]), d.text(top["solution"])
	p.Exercise = d.exercise(top["exercise"])
	region := d.keys(top["region"], "low", "high")
	p.Region = Region{d.numbers(region["low"]), d.numbers(region["high"])}
	if top["reference"].node != nil {
		p.Reference = new(d.number(top["reference"]))
	}
	p.Train = d.training(top["train"])
	return p
}

// indented finds a key one level too deep.
func indented(root *yaml.Node, key string) (parent string, line int) {
	for pair := range slices.Chunk(root.Content, 2) {
		for i, c := range pair[1].Content {
			if pair[1].Kind == yaml.MappingNode && i%2 == 0 && c.Value == key {
				return pair[0].Value, c.Line
			}
		}
	}
	return "", 0
}

func (d *decoder) params(p *Problem, at field) {
	for _, param := range d.definitions(at) {
		if param.node != nil && param.node.Kind == yaml.MappingNode {
			if p.Curves == nil {
				p.Curves = map[string]Curve{}
			}
			k := d.keys(param, "until", "values")
			p.Curves[param.name] = Curve{d.numbers(k["until"]), each(d.list(k["values"]), d.numbers)}
			continue
		}
		if p.Params == nil {
			p.Params = map[string][]float64{}
		}
		p.Params[param.name] = d.numbers(param)
		d.scope = constants(p.Dim, p.Maturity, p.Params)
	}
}

func (d *decoder) paramRange(at field) Range {
	if at.node == nil || at.node.Kind != yaml.MappingNode {
		d.fail(at, "needs its range; write {low: 0.1, high: 0.5}")
	}
	k := d.keys(at, "low", "high")
	return Range{at.name, d.numbers(k["low"]), d.numbers(k["high"])}
}

func (d *decoder) names(at field) []string {
	if !isList(at) && strings.Contains(d.text(at), ",") {
		d.fail(at, "is one text; put brackets around the list, as in [SPX, SX5E]")
	}
	return each(d.list(at), d.text)
}

// refuseInputs refuses a number that is written in a param that varies, since it would not move with it. The keys
// that only say where to look may be: they take the value under params.
func (d *decoder) refuseInputs(at field) {
	top, _, _ := strings.Cut(strings.ReplaceAll(at.key, "[", "."), ".")
	k := slices.IndexFunc(d.inputs, func(name string) bool { return mentions(at.node, name) })
	if k < 0 || slices.Contains([]string{"x0", "region", "vary", "reference"}, top) {
		return
	}
	remedy := "write a number here, or remove " + d.inputs[k] + " from vary"
	switch {
	case top == "params" && strings.Count(at.key, ".") > 1: // a part of a curve
		remedy = "scale or shift the curve where it is used, as in volatility: " + d.inputs[k] + "*curve"
	case top == "params":
		remedy = "define this name under let"
	case strings.HasPrefix(strings.TrimPrefix(at.key, "dynamics."), "correlation"):
		remedy = "give one correlation for all pairs, as in correlation: " + d.inputs[k]
	}
	d.fail(at, "must be a fixed number, and %s varies; %s", d.inputs[k], remedy)
}

// definitions lists the entries of params or let. One that an override added and nothing uses is a
// misspelling, which would otherwise change nothing in silence.
func (d *decoder) definitions(at field) []field {
	entries := d.entries(at)
	if len(entries) > maxNames {
		d.fail(at, "has %d names, and the limit is %d; use lists and vectors", len(entries), maxNames)
		return nil
	}
	var names []string
	for _, entry := range entries {
		if slices.Contains(d.added, entry.key) && !mentions(d.root, entry.name) {
			if names == nil {
				d.fail(entry, "no formula uses this name, and the problem has no %s; check the key against the file", at.key)
			}
			d.fail(entry, "no formula uses this name; %s", suggest.Remedy(entry.name, names))
		}
		names = append(names, entry.name)
	}
	return entries
}

var word = regexp.MustCompile(`[\pL_][\pL\d_]*`)

// mentions reports whether any value under n has the word name.
func mentions(n *yaml.Node, name string) bool {
	for i, c := range n.Content {
		if (n.Kind != yaml.MappingNode || i%2 == 1 && n.Content[i-1].Value != "name") && mentions(c, name) {
			return true
		}
	}
	return slices.Contains(word.FindAllString(n.Value, -1), name)
}

func (d *decoder) exercise(at field) Exercise {
	if at.node != nil && at.node.Kind == yaml.MappingNode {
		k := d.keys(at, "dates", "at")
		if isList(k["dates"]) {
			d.fail(k["dates"], "is a list; give the number of dates here, or list the times under at")
		} else if k["dates"].node == nil && k["at"].node == nil {
			d.fail(at, "is empty; write {dates: n} or {at: [times]}")
		}
		return Exercise{Dates: d.count(k["dates"]), At: d.numbers(k["at"])}
	}
	style := d.choice(at)
	if style != "" && style != "european" && style != "american" {
		d.fail(at, "%q is not known; write european, american, {dates: n} or {at: [times]}", style)
	}
	return Exercise{American: style == "american"}
}

func (d *decoder) training(at field) Training {
	k := d.keys(at, "scheme", "effort", "steps", "grid", "seed", "layers", "activation", "features", "batch",
		"iterations", "first_iterations", "learning_rate", "weight_bound")
	t := Training{
		Scheme: d.choice(k["scheme"]), Effort: d.choice(k["effort"]), Steps: d.count(k["steps"]),
		Layers: each(d.list(k["layers"]), d.count), Activation: d.choice(k["activation"]), Features: d.choice(k["features"]),
		Batch: d.count(k["batch"]), Iterations: d.count(k["iterations"]), FirstIterations: d.count(k["first_iterations"]),
		LearningRate: d.number(k["learning_rate"]), WeightBound: d.number(k["weight_bound"]),
	}
	if isList(k["grid"]) {
		t.Times = d.numbers(k["grid"])
	} else {
		t.Grid = d.choice(k["grid"])
	}
	if seed := d.text(k["seed"]); seed != "" {
		var err error
		if t.Seed, err = strconv.ParseUint(seed, 10, 64); err != nil {
			d.fail(k["seed"], "got %q; give a whole number from 0 up", seed)
		}
	}
	return t
}
