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
// "params.lambda=10". One that changes the equation drops the file's reference value and, unless it
// is of dim, maturity, x0, params or let, the file's solution too.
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
	d.dropStale(p)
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
	if !d.sealed { // stored JSON is UTF-8 already, and may be one long line
		var err error
		if data, err = io.ReadAll(table.Decode(bytes.NewReader(data))); err != nil {
			return nil, d.errorf("", "%v", err)
		}
	}
	// Text copied from a web page or a word processor is indented with no-break spaces.
	text := strings.ReplaceAll(table.Mend(string(data)), "\u00a0", " ")
	if strings.Count(text, ",")+strings.Count(text, "- ")+strings.Count(text, ":")+strings.Count(text, "?") > maxValues {
		return nil, d.errorf("", "the file has more than the limit of %d values; check that it is the right file", maxValues)
	}
	var root *yaml.Node
	for stream := yaml.NewDecoder(strings.NewReader(text)); ; {
		var doc yaml.Node
		switch err := stream.Decode(&doc); {
		case errors.Is(err, io.EOF) && root == nil:
			return nil, d.errorf("", "the file is empty; start from one that dbdp examples prints")
		case errors.Is(err, io.EOF):
			budget := maxValues
			root = expand(root, &budget, 0)
			if budget < 0 {
				return nil, d.errorf("", "with its aliases expanded the file has more than %d values, or nests too "+
					"deep; use params and let", maxValues)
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

// syntaxError finds the line and the key, which the parser reports loosely or not at all.
func (d *decoder) syntaxError(text string, err error) error {
	e := &Error{File: d.file, Line: 1, Message: yamlLine.ReplaceAllString(err.Error(), "")}
	if m := yamlLine.FindStringSubmatch(err.Error()); m != nil && m[1] != "" {
		e.Line, _ = strconv.Atoi(m[1]) // the pattern admits only digits
	}
	lines := strings.Split(text, "\n")
	e.Line = min(max(e.Line, 1), len(lines))
	// The parser names where the enclosing block began. The fault is on the first line from there
	// with which the text fails in the same way.
	const reach, affordable = 200, 1 << 16
	for n := e.Line; n <= min(e.Line+reach, len(lines)) && len(text) < affordable; n++ {
		again := yaml.Unmarshal([]byte(strings.Join(lines[:n], "\n")), new(yaml.Node))
		if again != nil && yamlLine.ReplaceAllString(again.Error(), "") == e.Message {
			e.Line = n
			break
		}
	}
	line := lines[e.Line-1]
	if key, _, ok := strings.Cut(line, ":"); ok && identifier.MatchString(strings.TrimSpace(key)) {
		e.Key = strings.TrimSpace(key)
	}
	e.Message = "not valid YAML (" + e.Message + "); " + yamlRemedy(line)
	return e
}

const quoteInList = `a formula with brackets or commas needs quotes inside [ ] or { }, as in ["x[1]", "max(x[2], 0)"]`

var indexInList = regexp.MustCompile(`(^[^:]*|[\[{].*)[\w)]\[`)

// yamlRemedy guesses from a line what keeps it from being YAML.
func yamlRemedy(line string) string {
	switch {
	case strings.HasPrefix(strings.TrimLeft(line, " "), "\t"):
		return "indent with spaces, not tabs"
	case strings.HasPrefix(line, "```"):
		return "remove the lines of backticks around the problem"
	case indexInList.MatchString(line):
		return quoteInList
	}
	return "line up the keys of a block, put a space after each colon, close each bracket and quote, " +
		"and put a formula in quotes if it has a colon or starts with * or !"
}

// expand copies a tree with its aliases resolved, and leaves budget negative if that is too large.
func expand(n *yaml.Node, budget *int, depth int) *yaml.Node {
	const maxDepth = 20
	if depth > maxDepth {
		*budget = -1
	}
	*budget -= 1 + len(n.Value)/64
	if *budget < 0 {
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
