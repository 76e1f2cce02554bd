package problem

import (
	"regexp"
	"strings"

	"github.com/deepbackward/dbdp/internal/surface"
)

// This file has the names that a problem gives to the inputs of its model, and so to the columns of tables.

// These match the names that a model's own inputs and outputs have, or may come to have, in a graph or a table. They
// leave out theta, which only eval --greeks writes, since it is the name of one of Heston's numbers.
var (
	columnName    = regexp.MustCompile(`(?i)^(t|u|exercise|in_region|path|step|paid|ended|(x|z|delta|dw)[\d_]*|gamma[\d_]+)$`)
	columnPattern = regexp.MustCompile(`(?i)^(take|d)_|_tolerance$`)
)

// columns checks that a table can tell all of the model's inputs apart, and from its outputs.
func (c *compiler) columns() {
	taken := map[string]string{}
	claim := func(key, name string) {
		if columnName.MatchString(name) {
			c.fail(key, "a table of this model has a column %s already; choose another name", name)
		} else if columnPattern.MatchString(name) {
			c.fail(key, "tables keep names such as %s for the model's own columns; "+
				"choose one that neither starts with d_ or take_ nor ends in _tolerance", name)
		} else if other := taken[strings.ToLower(name)]; other != "" {
			c.fail(key, "a table cannot tell the name %s from that of %s; choose another", name, other)
		}
		taken[strings.ToLower(name)] = key
	}
	for _, m := range c.Memory {
		claim("memory."+m.Name, m.Name)
	}
	for _, p := range c.eq.Params {
		claim("vary."+p.Name, p.Name)
		if p.Port().Kind == surface.Vector {
			for _, column := range p.Port().Columns() {
				claim("vary."+p.Name, column)
			}
		}
	}
	if c.Names != nil && len(c.Names) != c.Dim {
		c.fail("names", "has %d names, and dim is %d; give one for each coordinate", len(c.Names), c.Dim)
	}
	for j, name := range c.Names {
		key := element("names", j, len(c.Names))
		if name == "" || name != strings.TrimSpace(name) || strings.ContainsAny(name, "\t\r\n") {
			c.fail(key, "%q cannot be the name of a column; give some text on one line, without spaces around it", name)
		}
		claim(key, name)
	}
}
