package modeldir

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/onnx"
	"github.com/deepbackward/dbdp/internal/surface"
)

// model.onnx holds the surface that its graph was made from, so that the weights exist once and Go
// needs no ONNX runtime. A table is the initializer TablePrefix + its name, of shape [steps, width].
// The rest is JSON in the metadata, under surfaceKey.
const (
	TablePrefix = "table."
	surfaceKey  = "dbdp.surface"
)

// maxComputed bounds the sum of the widths of a stored formula's operations, and so its memory.
const maxComputed = 1 << 24

type stored struct {
	Dim   int       `json:"dim"`
	Times []float64 `json:"times"`

	// Outputs is one formula, the concatenation of all, so that what they share is written once.
	Outputs json.RawMessage `json:"outputs"`

	Memory []surface.Memory `json:"memory,omitempty"`
	Params []surface.Param  `json:"vary,omitempty"`
	Takes  []string         `json:"takes,omitempty"`
	Names  []string         `json:"names,omitempty"`

	// Decisions has those of the surface, after t, which keeps them a concatenation.
	Decisions json.RawMessage `json:"decisions,omitempty"`

	// Unused has the tables that the graph does not read: as initializers, runtimes would warn of them.
	Unused map[string][]byte `json:"unused_tables,omitempty"`
}

// Store adds s to m, whose nodes may read the tables.
func Store(m *onnx.Model, s *surface.Surface) error {
	read := map[string]bool{}
	for _, n := range m.Nodes {
		for _, name := range n.Inputs {
			read[name] = true
		}
	}
	out := stored{Dim: s.Dim, Times: s.Times, Memory: s.Memory, Params: s.Params, Takes: s.Takes, Names: s.Names}
	out.Unused = map[string][]byte{}
	for _, name := range slices.Sorted(maps.Keys(s.Rows[0])) {
		width := len(s.Rows[0][name])
		data := make([]byte, 0, 4*width*len(s.Rows))
		for _, row := range s.Rows {
			data = onnx.AppendFloats(data, row[name])
		}
		if read[TablePrefix+name] {
			shape := []int64{int64(len(s.Rows)), int64(width)}
			m.Initializers = append(m.Initializers,
				onnx.Tensor{Name: TablePrefix + name, Type: onnx.Float, Shape: shape, Data: data})
		} else {
			out.Unused[name] = data
		}
	}
	var err error
	if out.Outputs, err = json.Marshal(f.Concat(s.Formulas()...)); err != nil {
		return err
	}
	if err := checkSize(out.Outputs); err != nil {
		return err
	}
	if s.Decisions != nil {
		if out.Decisions, err = json.Marshal(f.Concat(append([]*f.Node{f.Input("t", 1)}, s.Decisions...)...)); err != nil {
			return err
		}
	}
	text, err := json.Marshal(out)
	m.Metadata = append(m.Metadata, onnx.Property{Key: surfaceKey, Value: string(text)})
	return err
}

// restoreSurface is the inverse of Store, for the content of the file.
func restoreSurface(file []byte) (*surface.Surface, error) {
	m, err := onnx.Decode(file)
	if err != nil {
		return nil, err
	}
	i := slices.IndexFunc(m.Metadata, func(p onnx.Property) bool { return p.Key == surfaceKey })
	if i < 0 {
		return nil, fmt.Errorf("its metadata has no %s", surfaceKey)
	}
	in := stored{}
	if err := json.Unmarshal([]byte(m.Metadata[i].Value), &in); err != nil {
		return nil, err
	}
	s := &surface.Surface{Dim: in.Dim, Times: in.Times, Memory: in.Memory, Params: in.Params, Takes: in.Takes, Names: in.Names}
	if s.Rows, err = in.rows(m.Initializers); err != nil {
		return nil, err
	}
	all, err := concatenated(in.Outputs)
	if err != nil {
		return nil, err
	}
	if len(all) != len(s.Formulas())+len(s.Takes)+len(s.Params) {
		return nil, errors.New("it does not have a formula for each output")
	}
	s.SetFormulas(all)
	if in.Decisions != nil {
		if all, err = concatenated(in.Decisions); err != nil || all == nil {
			return nil, cmp.Or(err, errors.New("its decisions are no list"))
		}
		s.Decisions = all[1:]
	}
	return s, Validate(s)
}

// concatenated returns the parts of a stored formula, or nil if it has none.
func concatenated(text []byte) ([]*f.Node, error) {
	if err := checkSize(text); err != nil {
		return nil, err
	}
	var all f.Node
	if err := json.Unmarshal(text, &all); err != nil || all.Op != f.OpConcat {
		return nil, err
	}
	return all.Args, nil
}

func (in *stored) rows(initializers []onnx.Tensor) ([]surface.Row, error) {
	steps := len(in.Times) - 1
	if steps < 1 {
		return nil, errors.New("it has no time grid")
	}
	tables := map[string][]byte{}
	maps.Copy(tables, in.Unused)
	for _, t := range initializers {
		if name, ok := strings.CutPrefix(t.Name, TablePrefix); ok {
			if t.Type != onnx.Float || !slices.Equal(t.Shape, []int64{int64(steps), int64(len(t.Data) / 4 / steps)}) {
				return nil, fmt.Errorf("table %s, of shape %v and %d bytes, is not a float32 row for each of %d steps",
					name, t.Shape, len(t.Data), steps)
			}
			tables[name] = t.Data
		}
	}
	rows := make([]surface.Row, steps)
	for i := range rows {
		rows[i] = surface.Row{}
	}
	for name, data := range tables {
		if len(data) == 0 || len(data)%(4*steps) != 0 {
			return nil, fmt.Errorf("table %s does not have a row for each of %d steps", name, steps)
		}
		values := onnx.Floats(data)
		width := len(values) / steps
		for i, row := range rows {
			row[name] = values[i*width:][:width:width]
		}
	}
	return rows, nil
}

// checkSize looks at a stored formula before it is decoded, since decoding folds constants.
func checkSize(formula []byte) error {
	var lines []string
	if err := json.Unmarshal(formula, &lines); err != nil {
		return err
	}
	total := 0
	for _, line := range lines {
		var op string
		var width uint32
		if _, err := fmt.Sscan(line, &op, &width); err != nil {
			return fmt.Errorf("a formula has the line %.40q", line)
		}
		if op != f.OpInput.String() && op != f.OpConst.String() {
			total += int(min(width, maxComputed+1))
		}
		if total > maxComputed {
			return fmt.Errorf("its formulas compute more than %d numbers for a point", maxComputed)
		}
	}
	return nil
}
