package checkpoint

import "path/filepath"

// Beside is where the checkpoints of a model directory are kept. It is the same however that is spelt.
func Beside(dir string) string {
	dir = filepath.Clean(dir)
	if resolved, err := filepath.EvalSymlinks(dir); err == nil {
		dir = resolved
	}
	if name := filepath.Base(dir); name == "." || name == ".." {
		dir, _ = filepath.Abs(dir) // only a lost working directory fails, and then so does the export
	}
	return dir + ".checkpoints"
}
