package publish

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/model"
	"github.com/deepbackward/dbdp/internal/modeldir"
	"github.com/deepbackward/dbdp/internal/onnx"
	"github.com/deepbackward/dbdp/internal/onnx/lower"
	"github.com/deepbackward/dbdp/internal/surface"
)

// encodeSurface returns model.onnx, as a graph and as the file's content. Its metadata repeats what
// someone who copies that file alone needs of the manifest; docs/model-format.md lists the keys.
func encodeSurface(m *model.Model, manifest *modeldir.Manifest) (*onnx.Model, []byte, error) {
	region, err := json.Marshal(manifest.Region)
	if err != nil {
		return nil, nil, err
	}
	graph := lower.Surface(m.Surface, modeldir.TablePrefix)
	graph.Version = manifest.Program
	graph.Metadata = slices.Concat([]onnx.Property{
		{Key: "dbdp.problem", Value: m.Problem.Name},
		{Key: "dbdp.maturity", Value: decimal(m.Problem.Maturity)},
		{Key: "dbdp.region", Value: string(region)},
		{Key: "dbdp.version", Value: manifest.Program}, // ONNX Runtime does not show the producer's version
	}, manifest.Quality())
	inputs, err := describeInputs(manifest)
	if err != nil {
		return nil, nil, err
	}
	graph.Metadata = append(graph.Metadata, inputs...)
	if err := modeldir.Store(graph, m.Surface); err != nil {
		return nil, nil, err
	}
	data := graph.Encode()
	if len(data) > onnx.MaxSize {
		return nil, nil, fmt.Errorf("%s would have %d bytes, and ONNX allows 2 GiB; use fewer steps or narrower layers",
			modeldir.ModelFile, len(data))
	}
	return graph, data, nil
}

// describeInputs has an entry for each of the manifest's lists about the inputs that is not empty.
func describeInputs(manifest *modeldir.Manifest) (entries []onnx.Property, err error) {
	for _, list := range []struct {
		key   string
		value any
		size  int
	}{
		{"dbdp.names", manifest.Names, len(manifest.Names)},
		{"dbdp.memory", manifest.Memory, len(manifest.Memory)},
		{"dbdp.vary", manifest.Params, len(manifest.Params)},
	} {
		text, err := json.Marshal(list.value)
		if err != nil {
			return nil, err
		}
		if list.size > 0 {
			entries = append(entries, onnx.Property{Key: list.key, Value: string(text)})
		}
	}
	return entries, nil
}

// encodeStep returns the content of the files of U_i and Z_i.
func encodeStep(s *surface.Surface, i int) (u, z []byte) {
	step := s.Rows[i].Bindings().Apply(s.StepU, s.StepZ)
	encode := func(name string, output *f.Node) []byte {
		graph := lower.Step(name, output, step[0], s.Width())
		graph.Metadata = []onnx.Property{{Key: "dbdp.time", Value: decimal(s.Times[i])}}
		return graph.Encode()
	}
	return encode("u", step[0]), encode("z", step[1])
}

func decimal(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }
