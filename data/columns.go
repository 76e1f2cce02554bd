package data

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"
)

// columns are the numeric columns that a reader wants: some scalars, and then vectors of dim each.
type columns struct {
	scalars, vectors []string
	dim              int
	given            []string // those that a table may lack, since the name of its folder has them
	extras           []string // in lower case: more scalars, which any table may lack
	named            []string // nil, or another name for each element of x
}

func pointColumns(dim int) columns {
	return columns{scalars: []string{"t"}, vectors: []string{"x"}, dim: dim}
}

func pathColumns(dim int) columns {
	return columns{scalars: []string{"path", "step", "t"}, vectors: []string{"x", "dw"}, dim: dim}
}

func (c columns) names() []string {
	names := slices.Clone(c.scalars)
	for _, vector := range c.vectors {
		for j := range c.dim {
			names = append(names, vector+strconv.Itoa(j+1))
		}
	}
	return names
}

func (c columns) String() string {
	parts := slices.Clone(c.scalars)
	for _, vector := range c.vectors {
		parts = append(parts, vector+"1")
		switch {
		case c.dim == 2:
			parts = append(parts, vector+"2")
		case c.dim > 2:
			parts[len(parts)-1] += "…" + vector + strconv.Itoa(c.dim)
		}
	}
	if c.named != nil {
		return fmt.Sprintf("%s, or in place of the x the names %.120s", strings.Join(parts, ", "), strings.Join(c.named, ", "))
	}
	return strings.Join(parts, ", ")
}

var indexed = regexp.MustCompile(`^([\pL_]*\pL)[ _\[(]?(\d{1,6})[\])]?$`)

// canonical spells the name of a column as names does: X_1 and x[1] are x1, and so is x if dim is 1, and the first of
// named. An extra such as vol1 may be spelt in the same ways.
// It is empty for a name that is neither a scalar nor any element of a vector.
func (c columns) canonical(name string) string {
	name = strings.ToLower(strings.TrimSpace(strings.TrimPrefix(name, "\ufeff")))
	named := slices.IndexFunc(c.named, func(own string) bool { return strings.EqualFold(own, name) })
	switch m := indexed.FindStringSubmatch(name); {
	case slices.Contains(c.scalars, name) || slices.Contains(c.extras, name):
		return name
	case named >= 0:
		return "x" + strconv.Itoa(named+1)
	case m != nil && slices.Contains(c.extras, m[1]+m[2]):
		return m[1] + m[2]
	case c.dim == 1 && slices.Contains(c.vectors, name):
		return name + "1"
	case m != nil && slices.Contains(c.vectors, m[1]):
		j, _ := strconv.Atoi(m[2]) // the pattern admits only digits
		return m[1] + strconv.Itoa(j)
	}
	return ""
}

func (c columns) has(name string) bool { return c.canonical(name) != "" }

// find returns the place in header of each of names, and then of each extra, or −1 for one that it lacks.
func (c columns) find(header []string) ([]int, error) {
	names := append(c.names(), c.extras...)
	index := slices.Repeat([]int{-1}, len(names))
	for j, name := range header {
		canonical := c.canonical(name)
		switch k := slices.Index(names, canonical); {
		case canonical == "":
		case k < 0:
			return nil, fmt.Errorf("there is a column %s, but the dimension is %d and coordinates count from 1; "+
				"give %s, and rename the column if it is not a coordinate", name, c.dim, c)
		case index[k] >= 0:
			return nil, fmt.Errorf("columns %d (%s) and %d (%s) could both be %s; rename one", index[k]+1, header[index[k]],
				j+1, name, canonical)
		default:
			index[k] = j
		}
	}
	for k, name := range c.names() {
		if index[k] < 0 && !slices.Contains(c.given, name) {
			if j := k - len(c.scalars); j >= 0 && j < len(c.named) {
				name += " or " + c.named[j]
			}
			return nil, fmt.Errorf("there is no column %s among %.120q; the dimension is %d, so give %s", name,
				strings.Join(header, ", "), c.dim, c)
		}
	}
	return index, nil
}

// locate is find for a schema, whose wanted columns must be numbers.
func (c columns) locate(schema *arrow.Schema) ([]int, error) {
	index, err := c.find(columnNames(schema))
	if err != nil {
		return nil, err
	}
	for _, j := range index {
		if j < 0 {
			continue
		}
		if field := schema.Field(j); !isNumeric(field.Type) {
			return nil, fmt.Errorf("column %s has the type %s; store it as floats, integers or decimals", field.Name, field.Type)
		}
	}
	return index, nil
}

func columnNames(schema *arrow.Schema) []string {
	names := make([]string, schema.NumFields())
	for j := range names {
		names[j] = schema.Field(j).Name
	}
	return names
}
