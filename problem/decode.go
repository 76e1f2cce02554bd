package problem

import (
	"bytes"
	"maps"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/formula/syntax"
	"github.com/deepbackward/dbdp/internal/suggest"
	"github.com/deepbackward/dbdp/internal/table"
)

// decoder fills a Problem from YAML. It keeps the first error and goes on with zero values.
type decoder struct {
	origin
	dir             string       // where a correlation file is looked for
	sealed          bool         // whether no such file may be named
	scope           syntax.Scope // of numbers that are written as formulas
	added           []string     // params that only an override names
	changesEquation bool
	err             error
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

func (d *decoder) problem(root *yaml.Node) *Problem {
	top := d.keys(field{node: root}, "name", "dim", "maturity", "x0", "params", "dynamics", "correlation", "discount", "let",
		"driver", "terminal", "exercise", "obstacle", "region", "solution", "reference", "train")
	for _, key := range []string{"dim", "maturity", "x0", "dynamics", "terminal"} {
		if top[key].node == nil {
			d.fail(top[key], "is missing; every problem needs dim, maturity, x0, dynamics and terminal")
		}
	}
	d.scope = syntax.Scope{Dim: 1}
	p := &Problem{Name: d.text(top["name"]), Dim: d.count(top["dim"]), Maturity: d.number(top["maturity"])}
	if d.err != nil || p.Dim > maxDim {
		return p
	}
	d.scope = constants(p.Dim, p.Maturity, nil)
	d.params(p, top["params"], root)
	p.X0 = d.numbers(top["x0"])
	p.Dynamics = d.dynamics(top["dynamics"], top["correlation"], p.Dim)
	for _, def := range d.entries(top["let"]) {
		p.Let = append(p.Let, Definition{def.name, d.text(def)})
	}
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

func (d *decoder) params(p *Problem, at field, root *yaml.Node) {
	for _, param := range d.entries(at) {
		if slices.Contains(d.added, param.name) && !mentions(root, param.name) {
			d.fail(param, "no formula uses this name; %s", suggest.Remedy(param.name, slices.Sorted(maps.Keys(d.scope.Names))))
		}
		if p.Params == nil {
			p.Params = map[string][]float64{}
		}
		p.Params[param.name] = d.numbers(param)
		d.scope = constants(p.Dim, p.Maturity, p.Params)
	}
}

var word = regexp.MustCompile(`[\pL_][\pL\d_]*`)

// mentions reports whether any value under n has the word name.
func mentions(n *yaml.Node, name string) bool {
	for i, c := range n.Content {
		if (n.Kind != yaml.MappingNode || i%2 == 1) && mentions(c, name) {
			return true
		}
	}
	return slices.Contains(word.FindAllString(n.Value, -1), name)
}

func (d *decoder) dynamics(at, correlation field, dim int) Dynamics {
	k := d.keys(at, "model", "drift", "diffusion", "correlation", "rate", "dividend", "volatility", "kappa", "theta", "xi", "rho")
	out := Dynamics{
		Model: strings.ReplaceAll(d.choice(k["model"]), "_", "-"), Drift: d.formulas(k["drift"]),
		Rate: d.number(k["rate"]), Dividend: d.numbers(k["dividend"]), Volatility: d.numbers(k["volatility"]),
		Kappa: d.number(k["kappa"]), Theta: d.number(k["theta"]), Xi: d.number(k["xi"]), Rho: d.number(k["rho"]),
	}
	if sigma := k["diffusion"]; isList(sigma) && slices.ContainsFunc(d.list(sigma), isList) {
		out.DiffusionMatrix = each(d.list(sigma), d.formulas)
	} else {
		out.Diffusion = d.formulas(sigma)
	}
	if correlation.node == nil {
		correlation = k["correlation"]
	} else if k["correlation"].node != nil {
		d.fail(correlation, "is also given under dynamics; keep one")
	} else {
		d.lines[correlationKey] = d.lines[correlation.key]
	}
	out.Correlation = d.correlation(correlation, dim)
	return out
}

func (d *decoder) correlation(at field, dim int) [][]float64 {
	if at.node == nil {
		return nil
	}
	if isList(at) {
		return each(d.list(at), d.numbers)
	}
	path := d.text(at)
	if _, err := d.scope.Parse(path); err == nil || decimalComma.MatchString(path) || d.sealed || d.err != nil {
		return [][]float64{{d.number(at)}}
	}
	if !filepath.IsAbs(path) {
		path = filepath.Join(d.dir, filepath.FromSlash(strings.ReplaceAll(path, `\`, "/")))
	}
	data, err := readFile(path)
	if err != nil {
		d.fail(at, "%v; give a number, a matrix, or the path of a CSV file from the problem file's folder", err)
		return nil
	}
	matrix, err := table.Matrix(bytes.NewReader(data), dim)
	if err != nil {
		d.fail(at, "%s: %v", path, err)
	}
	return matrix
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

// entries lists the keys of a mapping in order.
func (d *decoder) entries(at field) []field {
	if at.node == nil {
		return nil
	}
	if at.node.Kind != yaml.MappingNode {
		d.fail(at, "needs keys of its own; write key: value on indented lines below it")
		return nil
	}
	var out []field
	for pair := range slices.Chunk(at.node.Content, 2) {
		entry := field{strings.TrimPrefix(at.key+"."+pair[0].Value, "."), pair[0].Value, pair[1]}
		first, twice := d.lines[entry.key]
		if d.lines[entry.key] = pair[0].Line; twice && entry.key != "" {
			d.fail(entry, "is given on line %d too; keep one", first)
		}
		if isNull(entry.node) {
			entry.node = nil
		}
		out = append(out, entry)
	}
	return out
}

// keys returns a field for each known key of a mapping, and refuses any other.
func (d *decoder) keys(at field, known ...string) map[string]field {
	out := map[string]field{}
	for _, name := range known {
		out[name] = field{key: strings.TrimPrefix(at.key+"."+name, ".")}
	}
	for _, entry := range d.entries(at) {
		name := normal(entry.name)
		slot, ok := out[name]
		switch {
		case !ok && at.key == "" && homes[name] != "":
			d.fail(entry, "unknown key; did you mean %s.%s?", homes[name], name)
		case !ok:
			d.fail(entry, "unknown key; %s", suggest.Remedy(entry.name, known))
		case slot.node != nil:
			d.fail(entry, "is given on line %d too; keep one", d.lines[slot.key])
		default:
			d.lines[slot.key], slot.node = d.lines[entry.key], entry.node
			out[name] = slot
		}
	}
	return out
}

// homes has the parent of keys that are often written at the top.
var homes = map[string]string{
	"model": "dynamics", "drift": "dynamics", "diffusion": "dynamics", "rate": "dynamics", "dividend": "dynamics",
	"volatility": "dynamics", "dates": "exercise", "low": "region", "high": "region",
	"scheme": "train", "steps": "train", "seed": "train", "layers": "train", "batch": "train", "effort": "train",
}

func isList(at field) bool { return at.node != nil && at.node.Kind == yaml.SequenceNode }

// list returns the elements of a list, or a lone value as a list of one.
func (d *decoder) list(at field) []field {
	if at.node == nil {
		return nil
	}
	if !isList(at) {
		return []field{at}
	}
	items := at.node.Content
	if len(items) == 0 {
		d.fail(at, "is an empty list; fill it, or remove the key")
	}
	out := make([]field, len(items))
	for j, item := range items {
		if out[j] = (field{key: element(at.key, j, len(items)), node: item}); len(items) > 1 && item.Line != at.node.Line {
			d.lines[out[j].key] = item.Line
		}
		if isNull(item) {
			d.fail(out[j], "is empty; give every element a value")
		}
	}
	return out
}

func each[T any](fields []field, read func(field) T) []T {
	var out []T
	for _, at := range fields {
		out = append(out, read(at))
	}
	return out
}

var decimalComma = regexp.MustCompile(`^[-+]?\d+,\d+$`)

func (d *decoder) text(at field) string {
	if at.node == nil {
		return ""
	}
	if at.node.Kind != yaml.ScalarNode {
		d.fail(at, "is a list or has keys; give one value, in quotes if it starts with a bracket")
	}
	if strings.HasPrefix(at.node.Tag, "!") && !strings.HasPrefix(at.node.Tag, "!!") {
		d.fail(at, "starts with !, which YAML reads as a tag; put the value in quotes")
	}
	return strings.TrimSpace(at.node.Value)
}

func (d *decoder) choice(at field) string { return strings.ToLower(d.text(at)) }

func (d *decoder) formulas(at field) []string { return each(d.list(at), d.text) }

// constant reads a number, or a formula of the constants, which may give a vector.
func (d *decoder) constant(at field) []float64 {
	text := d.text(at)
	if v, err := strconv.ParseFloat(text, 64); err == nil || d.err != nil {
		return []float64{v}
	}
	if decimalComma.MatchString(text) {
		d.fail(at, "%s could be a decimal, a number in the thousands or a list; write a decimal point, or brackets around a list", text)
		return []float64{0}
	}
	n, err := d.scope.Parse(text)
	if err != nil || n.Op != f.OpConst {
		d.fail(at, "%.60q is not a number or a formula of params: %v", text, err)
		return []float64{0}
	}
	return n.Data
}

func (d *decoder) number(at field) float64 {
	if at.node == nil {
		return 0
	}
	values := d.constant(at)
	if len(values) > 1 {
		d.fail(at, "gives a vector; give one number")
	}
	return values[0]
}

func (d *decoder) numbers(at field) []float64 {
	if at.node != nil && !isList(at) {
		return d.constant(at)
	}
	return each(d.list(at), d.number)
}

func (d *decoder) count(at field) int {
	v := d.number(at)
	if at.node != nil && !(v >= 1 && v <= math.MaxInt32 && v == math.Trunc(v)) {
		d.fail(at, "got %v; give a whole number from 1 up", v)
		return 0
	}
	return int(v)
}
