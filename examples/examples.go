// Package examples holds the built-in problems. The folders beside it call an exported model from
// other languages.
package examples

import (
	"embed"
	"fmt"
	"strings"

	"github.com/deepbackward/dbdp/internal/suggest"
	"github.com/deepbackward/dbdp/problem"
)

//go:embed problems/*.yaml
var files embed.FS

// Names lists the problems in alphabetical order.
func Names() []string {
	entries, _ := files.ReadDir("problems") // the folder is compiled in
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = strings.TrimSuffix(entry.Name(), ".yaml")
	}
	return names
}

// Source returns the problem file of that name, whose first line is a comment that describes it.
func Source(name string) ([]byte, bool) {
	source, err := files.ReadFile("problems/" + name + ".yaml")
	return source, err == nil
}

// Load reads the problem of that name, with overrides as in problem.Load.
func Load(name string, overrides ...string) (*problem.Problem, error) {
	source, ok := Source(name)
	if !ok {
		return nil, fmt.Errorf("no built-in example is named %q; %s", name, suggest.Remedy(name, Names()))
	}
	return problem.Parse(name, source, overrides...)
}
