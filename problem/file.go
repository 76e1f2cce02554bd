package problem

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/deepbackward/dbdp/internal/table"
)

// Load reads and validates a problem file. Each override is key=value, as in "dim=20" or
// "params.lambda=10". One that changes the equation drops the file's reference value.
func Load(path string, overrides ...string) (*Problem, error) {
	data, err := readFile(path)
	if err != nil {
		return nil, err
	}
	return Parse(path, data, overrides...)
}

// Parse is Load for a file that is already read. The name appears in errors, and a correlation
// file is looked for beside it.
func Parse(name string, data []byte, overrides ...string) (*Problem, error) {
	return (&decoder{dir: filepath.Dir(name)}).parse(name, data, overrides)
}

func (d *decoder) parse(name string, data []byte, overrides []string) (*Problem, error) {
	d.origin = origin{file: name, lines: map[string]int{"": 1}, overrides: map[string]string{}}
	root, err := d.document(data)
	if err != nil {
		return nil, err
	}
	for _, override := range overrides {
		if err := d.override(root, override); err != nil {
			return nil, err
		}
	}
	p := d.problem(root)
	if d.err != nil {
		return nil, d.err
	}
	if p.Name == "" {
		p.Name = strings.TrimSuffix(filepath.Base(name), filepath.Ext(name))
	}
	if d.changesEquation && d.overrides["reference"] == "" {
		p.Reference = nil
	}
	p.origin = d.origin
	if err := p.Validate(); err != nil {
		return nil, err
	}
	return p, nil
}

func readFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxFileSize+1))
	if len(data) > maxFileSize {
		return nil, fmt.Errorf("%s is larger than the limit of %d MiB; check that it is the right file", path, maxFileSize>>20)
	}
	return data, err
}

var yamlLine = regexp.MustCompile(`^yaml: (?:line (\d+): )?`)

// document parses YAML into a tree without aliases.
func (d *decoder) document(data []byte) (*yaml.Node, error) {
	data, err := io.ReadAll(table.Decode(bytes.NewReader(data)))
	if err != nil {
		return nil, d.errorf("", "%v", err)
	}
	text := table.Mend(string(data))
	var root *yaml.Node
	for stream := yaml.NewDecoder(strings.NewReader(text)); ; {
		var doc yaml.Node
		switch err := stream.Decode(&doc); {
		case errors.Is(err, io.EOF) && root == nil:
			return nil, d.errorf("", "the file is empty; start from one that dbdp examples prints")
		case errors.Is(err, io.EOF):
			budget := maxValues
			if root = expand(root, &budget, 0); budget < 0 {
				return nil, d.errorf("", "with its aliases expanded the file has more than %d values, or nests too deep; use params and let", maxValues)
			}
			return root, nil
		case err != nil:
			return nil, d.syntaxError(text, err)
		case len(doc.Content) == 0 || isNull(doc.Content[0]):
		case root != nil:
			return nil, &Error{File: d.file, Line: doc.Line, Message: "a second document starts here; keep one problem to a file"}
		case doc.Content[0].Kind != yaml.MappingNode:
			return nil, d.errorf("", "this is not a problem file; write lines of key: value, as dbdp examples prints them")
		default:
			root = doc.Content[0]
		}
	}
}

func (d *decoder) syntaxError(text string, err error) error {
	e := &Error{File: d.file, Line: 1, Message: yamlLine.ReplaceAllString(err.Error(), "")}
	if m := yamlLine.FindStringSubmatch(err.Error()); m != nil && m[1] != "" {
		e.Line, _ = strconv.Atoi(m[1]) // the pattern admits only digits
	}
	lines := strings.Split(text, "\n")
	if strings.Contains(e.Message, "expected ',' or") && e.Line < len(lines) {
		e.Line++ // the parser counts these lines from 0
	}
	if key, _, ok := strings.Cut(lines[min(max(e.Line, 1), len(lines))-1], ":"); ok && identifier.MatchString(strings.TrimSpace(key)) {
		e.Key = strings.TrimSpace(key)
	}
	e.Message = "not valid YAML (" + e.Message + `); indent with spaces, close each bracket, and put a formula in quotes ` +
		`if it has a colon, starts with * or !, or stands in a list, as in ["x[1]", "x[2]"]`
	return e
}

// expand copies a tree with its aliases resolved, and leaves budget negative if that is too large.
func expand(n *yaml.Node, budget *int, depth int) *yaml.Node {
	const maxDepth = 20
	if depth > maxDepth {
		*budget = -1
	}
	if *budget -= 1 + len(n.Value)/64; *budget < 0 {
		return n
	}
	if n.Kind == yaml.AliasNode {
		return expand(n.Alias, budget, depth+1)
	}
	if n.Kind == yaml.ScalarNode {
		return n
	}
	out := *n
	out.Content = slices.Clone(n.Content)
	for i, child := range out.Content {
		out.Content[i] = expand(child, budget, depth+1)
	}
	return &out
}

func isNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.Tag == "!!null" }

// override applies one key=value to the tree.
func (d *decoder) override(root *yaml.Node, text string) error {
	key, source, ok := strings.Cut(text, "=")
	path := strings.Split(strings.TrimSpace(key), ".")
	fail := func(message string) error { return &Error{File: "--set " + text, Message: message} }
	if !ok || slices.Contains(path, "") {
		return fail("write key=value, such as dim=20 or params.lambda=10")
	}
	var doc yaml.Node
	value := &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!null"}
	if err := yaml.Unmarshal([]byte(source), &doc); err != nil {
		return fail("the value is not valid YAML; close each bracket, and quote a formula that has a colon")
	} else if budget := maxValues; len(doc.Content) > 0 {
		if value = expand(doc.Content[0], &budget, 0); budget < 0 {
			return fail("the value is too large; write it without aliases")
		}
	}
	if path[0] = strings.ToLower(path[0]); path[0] == "correlation" || path[0] == "dynamics" && path[len(path)-1] == "correlation" {
		// Either spelling replaces the other, and a file named here is relative to the caller.
		*child(root, "correlation", false), d.dir = yaml.Node{Kind: yaml.ScalarNode, Tag: "!!null"}, "."
		path = []string{"dynamics", "correlation"}
	}
	node := root
	for k, name := range path {
		if node.Kind != yaml.MappingNode || k == 1 && path[0] == "exercise" {
			*node = yaml.Node{Kind: yaml.MappingNode}
		}
		size := len(node.Content)
		parent := node
		if node = child(parent, name, k == 1 && (path[0] == "params" || path[0] == "let")); path[0] == "params" && k == 1 && len(parent.Content) > size {
			d.added = append(d.added, name)
		}
	}
	*node = *value
	d.overrides[strings.Join(path, ".")] = text
	d.changesEquation = d.changesEquation || !slices.Contains([]string{"train", "name", "region", "solution", "reference"}, path[0])
	return nil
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
	value := &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!null"}
	mapping.Content = append(mapping.Content, &yaml.Node{Kind: yaml.ScalarNode, Value: name}, value)
	return value
}

// normal is the spelling by which keys are compared.
func normal(key string) string { return strings.ReplaceAll(strings.ToLower(key), "-", "_") }
