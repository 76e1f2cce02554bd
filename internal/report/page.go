// Package report draws charts of a model, and lays out a page of HTML. It judges nothing: package check gives
// it the findings and the words.
package report

import (
	"cmp"
	_ "embed"
	"encoding/json"
	"html/template"
	"io"
	"strings"

	"go.yaml.in/yaml/v3"
)

//go:embed page.html
var pageSource string

// Page is what page.html shows. Verdict, Findings, Source and Checksum may be absent.
type Page struct {
	Kind             string // of report
	Problem          string // its name
	Verdict, Summary string
	Facts            [][2]string
	Findings         []Finding
	Notes            []string
	Sections         []Section
	Source           string // the problem, as a file
	Commands         string
	Checksum         string
}

// Finding is the outcome of one check.
type Finding struct{ Name, Status, Detail, Remedy string }

// Section is a heading and what is under it. Each part may be absent.
type Section struct {
	Title, Text string
	Table       [][]string // with its header
	Figures     []Figure
	Notes       []string
}

// Write writes the page, which needs no other file.
func (p Page) Write(w io.Writer) error {
	return template.Must(template.New("page").Parse(pageSource)).Execute(w, p)
}

// ProblemFile turns a stored problem into the YAML that a person would write.
func ProblemFile(stored json.RawMessage) (string, error) {
	var root yaml.Node
	if err := yaml.Unmarshal(stored, &root); err != nil {
		return "", err
	}
	var unquote func(*yaml.Node)
	unquote = func(n *yaml.Node) {
		if n.Kind != yaml.SequenceNode || len(n.Content) > 0 && n.Content[0].Kind == yaml.SequenceNode {
			n.Style = 0
		}
		for _, child := range n.Content {
			unquote(child)
		}
	}
	unquote(&root)
	var text strings.Builder
	encoder := yaml.NewEncoder(&text)
	encoder.SetIndent(2)
	err := cmp.Or(encoder.Encode(&root), encoder.Close())
	return text.String(), err
}
