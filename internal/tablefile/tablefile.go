// Package tablefile writes the table that a command yields.
package tablefile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/deepbackward/dbdp/data"
)

// Records is a stream that ends with io.EOF. Write releases each record.
type Records interface {
	Schema() *arrow.Schema
	Read() (arrow.Record, error)
}

// Write copies records until io.EOF to a file, or as CSV to stdout if the path is -. It refuses to write over the
// input, or into it if that is a folder. The input may be nil.
func Write(ctx context.Context, path string, stdout io.Writer, input os.FileInfo, records Records) (err error) {
	var w *data.Writer
	switch old, _ := os.Stat(path); {
	case path == "-":
		w, err = data.NewCSVWriter(stdout, records.Schema())
	case os.SameFile(old, input):
		err = fmt.Errorf("%s is the input; write to another file", path)
	case isWithin(path, input):
		err = fmt.Errorf("%s is in the input folder, and would be read as a part of it next time; write to another folder", path)
	default:
		w, err = data.Create(path, records.Schema())
	}
	if err != nil {
		return err
	}
	defer w.Abort()
	for {
		record, err := records.Read()
		switch {
		case ctx.Err() != nil: // checked first: Ctrl-C also ends whatever feeds a pipe
			return ctx.Err()
		case errors.Is(err, io.EOF):
			return w.Close()
		case err != nil:
			return err
		}
		if err := w.Write(record); err != nil {
			return err
		}
		record.Release()
	}
}

// isWithin reports whether a path is under a folder.
func isWithin(path string, folder os.FileInfo) bool {
	parent, _ := filepath.Abs(filepath.Dir(path))
	if resolved, err := filepath.EvalSymlinks(parent); err == nil {
		parent = resolved
	}
	for last := ""; parent != last; last, parent = parent, filepath.Dir(parent) {
		if info, err := os.Stat(parent); err == nil && os.SameFile(info, folder) {
			return true
		}
	}
	return false
}
