package problem

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/deepbackward/dbdp/internal/suggest"
)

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
		d.lines[entry.key] = pair[0].Line
		if twice && entry.key != "" {
			d.fail(entry, "is given on line %d too; keep one", first)
		}
		if d.uncut(entry, at); isNull(entry.node) {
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
		case !ok && entry.node == nil && digits.MatchString(name):
			d.fail(at, "a comma cuts a number before %s; write a decimal point, and no thousands separators", name)
		case !ok && (strings.HasPrefix(at.key, "events[") || strings.HasPrefix(at.key, "memory.") || strings.HasPrefix(at.key, "vary.")):
			d.fail(entry, "unknown key; %s", suggest.Remedy(entry.name, known))
		case !ok && d.isParam(entry.name):
			d.fail(entry, "unknown key; did you mean params.%s?", entry.name)
		case !ok && homes[name] != "":
			d.fail(entry, "unknown key; did you mean %s.%s?", homes[name], name)
		case !ok && slices.Contains(topKeys, name):
			d.fail(entry, "belongs at the top of the problem; remove its indentation")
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

var digits = regexp.MustCompile(`^\d+$`)

// uncut refuses what is left of a formula that YAML has cut at a comma, inside [ ] or { }.
func (d *decoder) uncut(at, parent field) {
	if text := at.node.Value; parent.node.Style&yaml.FlowStyle != 0 && at.node.Style == 0 &&
		strings.Count(text, "(") > strings.Count(text, ")") {
		d.fail(at, "%.60q lacks its closing bracket, or was cut at a comma; %s", text, quoteInList)
	}
}

func (d *decoder) isParam(name string) bool {
	for pair := range slices.Chunk(d.root.Content, 2) {
		if normal(pair[0].Value) == "params" && slices.ContainsFunc(pair[1].Content,
			func(n *yaml.Node) bool { return n.Value == name }) {
			return true
		}
	}
	return false
}

// homes has the parent of keys that are often written at the top.
var homes = map[string]string{
	"model": "dynamics", "drift": "dynamics", "diffusion": "dynamics", "rate": "dynamics", "dividend": "dynamics",
	"volatility": "dynamics", "kappa": "dynamics", "theta": "dynamics", "xi": "dynamics", "rho": "dynamics",
	"jumps": "dynamics",
	"dates": "exercise", "low": "region", "high": "region",
	"scheme": "train", "steps": "train", "seed": "train", "layers": "train", "batch": "train", "effort": "train",
	"grid": "train", "activation": "train", "iterations": "train", "learning_rate": "train",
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
		out[j] = (field{key: element(at.key, j, len(items)), node: item})
		if len(items) > 1 && (j == 0 || item.Line != at.node.Line) {
			d.lines[out[j].key] = item.Line
		}
		if d.uncut(out[j], at); isNull(item) {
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

var decimalComma = regexp.MustCompile(`^[-+]?\d[\d.]*(, ?[-+]?\d[\d.]*)+([eE][-+]?\d+)?$`)

var thousands = regexp.MustCompile(`^[-+]?[1-9]\d{0,2},\d{3}$`)

func (d *decoder) text(at field) string {
	if at.node == nil {
		return ""
	}
	if at.node.Kind != yaml.ScalarNode {
		d.fail(at, "is a list or has keys; give one value, in quotes if it starts with a bracket or has a colon")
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
	d.refuseInputs(at)
	if v, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64); err == nil && d.scope.Dim != 2 &&
		!thousands.MatchString(text) {
		return []float64{v} // in two dimensions it could be a list
	}
	if decimalComma.MatchString(text) {
		d.fail(at, "%.60s could be a decimal, a number in the thousands or a list; "+
			"write a decimal point, or brackets around a list", text)
		return []float64{0}
	}
	n, err := d.scope.Parse(text)
	switch {
	case err == nil:
		return n.Data // the scope has only constants
	case strings.HasSuffix(text, "%"):
		d.fail(at, "%.60q is a percentage; write a fraction, such as 0.2 for 20%%", text)
	case d.scope.Names == nil:
		d.fail(at, "%.60q is not a number; write one, such as 2 or 1/12", text)
	default:
		d.fail(at, "%.60q is not a number, or a formula of d, i, T and params: %v", text, err)
	}
	return []float64{0}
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
		if v > math.MaxInt32 {
			d.fail(at, "%v is far beyond the limit; give a smaller number", v)
		}
		d.fail(at, "got %v; give a whole number from 1 up", v)
		return 0
	}
	return int(v)
}
