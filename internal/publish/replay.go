package publish

import (
	"fmt"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/modeldir"
	"github.com/deepbackward/dbdp/internal/onnx"
	"github.com/deepbackward/dbdp/internal/surface"
	"github.com/deepbackward/dbdp/internal/vectors"
)

// replay holds both ways of running a model to the table that goes with it: the graph, which other
// languages run, and the compiled formulas, which package inference runs.
func replay(table []byte, s *surface.Surface, graph *onnx.Model) error {
	err := firstMiss(table, s, graph)
	if err != nil {
		return fmt.Errorf("it misses its own test vectors: %w; this is a fault of dbdp and not of the problem, "+
			"so please report it, and try another seed meanwhile", err)
	}
	return nil
}

func firstMiss(table []byte, s *surface.Surface, graph *onnx.Model) error {
	rows, err := vectors.Decode(s.Shape(), table)
	if err != nil {
		return err
	}
	runner, err := vectors.NewGraph(graph, s.Shape(), len(s.Rows))
	if err != nil {
		return err
	}
	answers, err := runner.Answers(rows)
	if err != nil {
		return err
	}
	for k, v := range rows {
		if err := v.Compare(answers[k]); err != nil {
			return fmt.Errorf("at t = %v the graph of %s gives %w", v.T, modeldir.ModelFile, err)
		}
		if err := v.Compare(compiledAnswer(s, v)); err != nil {
			return fmt.Errorf("at t = %v its formulas in float32 give %w", v.T, err)
		}
	}
	return nil
}

func compiledAnswer(s *surface.Surface, v vectors.Vector) (answer vectors.Answer) {
	outputs := s.Bindings(surface.Interval(s.Thresholds(), v.T)).Apply(s.OutputFormulas()...)
	program := f.Compile(s.InputFormulas(), outputs...)
	t, x := kernel.NewTile(1), kernel.NewTile(s.Width())
	t.Fill(0, v.T)
	for j, coordinate := range v.X {
		x.Fill(j, coordinate)
	}
	var machine f.Machine
	answer = make(vectors.Answer, len(outputs))
	for k, tile := range machine.Run(program, t, x) {
		for j := range outputs[k].Width {
			answer[k] = append(answer[k], float64(tile.Row(j)[0]))
		}
	}
	return answer
}
