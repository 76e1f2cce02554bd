package problem

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// override applies one key=value to the tree.
func (d *decoder) override(root *yaml.Node, text string) error {
	key, source, ok := strings.Cut(text, "=")
	path := strings.Split(strings.TrimSpace(key), ".")
	fail := func(message string) error { return &Error{File: "--set " + text, Message: message} }
	if !ok || slices.Contains(path, "") {
		return fail("write key=value, such as dim=20 or params.lambda=10")
	}
	var doc yaml.Node
	value := null()
	if err := yaml.Unmarshal([]byte(source), &doc); err != nil {
		return fail("the value is not valid YAML; " + yamlRemedy(source))
	} else if budget := maxValues; len(doc.Content) > 0 {
		value = expand(doc.Content[0], &budget, 0)
		if budget < 0 {
			return fail("the value is too large; write it without aliases")
		}
	}
	path[0] = normal(path[0])
	named := path[0] == "params" || path[0] == "let" // whose keys are the user's, and keep their case
	ownKeys := named || path[0] == "memory" || path[0] == "vary"
	if !ownKeys && !strings.HasPrefix(path[0], "events[") {
		path = strings.Split(normal(strings.Join(path, ".")), ".")
	}
	key = strings.Join(path, ".")
	if key == "correlation" || key == correlationKey {
		// Either spelling replaces the other, and a file named here is relative to the caller.
		*child(root, "correlation", false), d.dir = *null(), "."
		path, key = []string{"dynamics", "correlation"}, correlationKey
	}
	node := root
	for k, name := range path {
		// One style of exercise replaces another.
		if node.Kind != yaml.MappingNode || k == 1 && path[0] == "exercise" &&
			(len(node.Content) != 2 || normal(node.Content[0].Value) != name) {
			*node = yaml.Node{Kind: yaml.MappingNode}
		}
		if match := oneEvent.FindStringSubmatch(name); k == 0 && match != nil {
			path[0] = "events"
			if node = nth(child(root, "events", false), match[1]); node == nil {
				return fail("the problem has no such event; they count from 1")
			}
			continue
		}
		node = child(node, name, k == 1 && ownKeys)
	}
	if path[0] == "vary" && len(path) == 2 && isNull(node) && isNull(value) {
		return fail("the problem has no such param under vary; check the name against the file")
	}
	if named && isNull(node) {
		d.added = append(d.added, key)
	}
	if !same(node, value) || key == correlationKey && !isNull(value) {
		d.changed = append(d.changed, path[0])
	}
	*node, d.overrides[key] = *value, text
	return nil
}

var oneEvent = regexp.MustCompile(`^events\[(\d+)\]$`)

// nth returns an element of a list, counted from 1, or nil. Like child, it is a copy.
func nth(list *yaml.Node, number string) *yaml.Node {
	k, _ := strconv.Atoi(number)
	if list.Kind != yaml.SequenceNode || k < 1 || k > len(list.Content) {
		return nil
	}
	element := *list.Content[k-1]
	list.Content, element.Content = slices.Clone(list.Content), slices.Clone(element.Content)
	list.Content[k-1] = &element
	return &element
}

// dropStale removes the known answers that overrides have made wrong, unless they gave those too.
// A solution follows the keys that formulas can see; a reference follows nothing.
func (d *decoder) dropStale(p *Problem) {
	harmless := []string{"train", "name", "names", "vary", "region", "solution", "reference"}
	for _, key := range d.changed {
		if slices.Contains(harmless, key) {
			continue
		}
		if d.overrides["reference"] == "" {
			p.Reference = nil
		}
		if d.overrides["solution"] == "" && !slices.Contains([]string{"dim", "maturity", "x0", "params", "let"}, key) {
			p.Solution = ""
		}
	}
}

func null() *yaml.Node { return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!null"} }

// same reports whether two trees spell the same value.
func same(a, b *yaml.Node) bool {
	return isNull(a) && isNull(b) || a.Kind == b.Kind && a.Value == b.Value && slices.EqualFunc(a.Content, b.Content, same)
}

// child returns the value of a key in a mapping, after adding the key if it is missing. The value is
// a copy, so that changing it leaves alone what it was an alias of.
func child(mapping *yaml.Node, name string, exactCase bool) *yaml.Node {
	for i := 0; i < len(mapping.Content); i += 2 {
		if key := mapping.Content[i].Value; key == name || !exactCase && normal(key) == normal(name) {
			value := *mapping.Content[i+1]
			mapping.Content[i+1] = &value
			return &value
		}
	}
	value := null()
	mapping.Content = append(mapping.Content, &yaml.Node{Kind: yaml.ScalarNode, Value: name}, value)
	return value
}

// normal is the spelling by which keys are compared.
func normal(key string) string { return strings.ReplaceAll(strings.ToLower(key), "-", "_") }
