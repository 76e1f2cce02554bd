// Package durable has the file operations that a run needs to survive being killed at any moment.
package durable

import (
	"errors"
	"os"
	"path/filepath"
)

// Partial ends the name of a file that WriteFile has not finished.
const Partial = ".partial"

// WriteFile gives path all of data or leaves it as it was, even if the power fails. The caller must
// be the only writer of path: the temporary name is fixed, so that killed runs do not pile up litter.
func WriteFile(path string, data []byte) error {
	file, err := os.Create(path + Partial)
	if err != nil {
		return err
	}
	if _, err = file.Write(data); err == nil {
		err = file.Sync()
	}
	if err = errors.Join(err, file.Close()); err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		os.Remove(file.Name())
		return err
	}
	if dir, err := os.Open(filepath.Dir(path)); err == nil {
		_ = dir.Sync() // Windows and some network file systems cannot sync a directory
		dir.Close()
	}
	return nil
}
