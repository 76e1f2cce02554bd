// Package export writes a fitted model as a directory of ONNX files with a manifest.
// docs/model-format.md describes the directory, and package inference reads it.
package export

import (
	"github.com/deepbackward/dbdp/internal/model"
	"github.com/deepbackward/dbdp/internal/publish"
)

// Options says what Write may do.
type Options struct {
	// Force allows a model to be replaced. Other files in its directory are kept.
	Force bool
}

// Write puts m, which is a *train.Model, in dir. That must be absent, empty, or with Force a model's. The directory
// changes in one step: a reader sees the old model or the new one, and a failure leaves the old one whole.
// With one version of dbdp, equal models give equal files. A model that misses its own test vectors is refused.
func Write(dir string, m *model.Model, o Options) error {
	return publish.Write(dir, m, publish.Options{Force: o.Force})
}

// CheckTarget returns the error that Write would give about dir, so that it can come before training.
func CheckTarget(dir string, o Options) error {
	return publish.CheckTarget(dir, publish.Options{Force: o.Force})
}
