package pipeline

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/deepbackward/dbdp/data"
	"github.com/deepbackward/dbdp/internal/table"
)

// openPoints also returns the file or the folder that the points come from.
func openPoints(ctx context.Context, name string, layout data.Layout) (*data.Points, os.FileInfo, error) {
	file := os.Stdin
	if name == "-" {
		name = "stdin"
	} else {
		path, _ := table.SplitSheet(name)
		info, err := os.Stat(path)
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return nil, nil, fmt.Errorf("%s does not exist; give a table of points, or - for stdin", name)
		case err != nil:
			return nil, nil, err
		case info.IsDir() || info.Mode().IsRegular():
			points, err := layout.Open(name)
			return points, info, err
		}
		if file, err = os.Open(name); err != nil { // a pipe, which is read until the program ends
			return nil, nil, err
		}
	}
	info, err := file.Stat()
	if err != nil {
		return nil, nil, err
	}
	var in io.Reader = file
	if !info.Mode().IsRegular() {
		in = interruptible(ctx, file)
	}
	points, err := layout.New(in, name)
	return points, info, err
}

// interruptible lets Ctrl-C end a read from a pipe or a terminal that has nothing to give.
func interruptible(ctx context.Context, in io.Reader) io.Reader {
	r, w := io.Pipe()
	context.AfterFunc(ctx, func() { w.CloseWithError(ctx.Err()) })
	go func() {
		_, err := io.Copy(w, in)
		w.CloseWithError(err)
	}()
	return r
}
