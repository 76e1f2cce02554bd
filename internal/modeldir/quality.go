package modeldir

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/deepbackward/dbdp/internal/onnx"
)

// WhyFailed gives the reason why a fit is marked failed, with its remedy. Stated is the reason that
// training recorded. Where there is none, the mark means that the networks missed their targets.
func WhyFailed(stated string) string {
	return cmp.Or(stated, "the fit has plainly failed; give it more steps or iterations, "+
		"and check that the solution does not blow up")
}

// Quality returns the entries of model.onnx's metadata that say how far the model can be trusted,
// for those who copy that file alone. Their keys are documented in docs/model-format.md.
func (m *Manifest) Quality() []onnx.Property {
	entries := []onnx.Property{{Key: "dbdp.failed", Value: strconv.FormatBool(m.Failed)}}
	if m.Uncertainty != nil {
		value := strconv.FormatFloat(*m.Uncertainty, 'g', -1, 64)
		entries = append(entries, onnx.Property{Key: "dbdp.uncertainty", Value: value})
	}
	var lines []string
	for _, note := range m.Notes {
		lines = append(lines, strings.Join(strings.Fields(note), " "))
	}
	if lines != nil {
		entries = append(entries, onnx.Property{Key: "dbdp.notes", Value: strings.Join(lines, "\n")})
	}
	return entries
}

// FailureWarning is a line for those who go on to use a model. Like the reason, it is empty for a sound one.
func FailureWarning(dir, reason string) string {
	if reason == "" {
		return ""
	}
	return fmt.Sprintf("warning: %s is marked failed, so do not rely on these numbers: %s\n", dir, reason)
}
