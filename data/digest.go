package data

import (
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/deepbackward/dbdp/internal/table"
)

// openDigested is openReader, and also writes what identifies the table to digest: the bytes of its
// file and the name of its sheet, or the name and the hash of each part.
func openDigested(name string, want columns, digest io.Writer) (*reader, error) {
	path, sheet := table.SplitSheet(name)
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, err
	case info.IsDir():
		err = digestFolder(path, digest)
	case info.Mode().IsRegular():
		err = copyFile(digest, path)
		_, _ = io.WriteString(digest, sheet) // a hash takes all
	default:
		return startReader(name, want, func() (decoder, error) { return digestPipe(path, sheet, want, digest) })
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, cause(err))
	}
	return openReader(name, want)
}

func digestFolder(folder string, digest io.Writer) error {
	parts, err := listParts(folder)
	if err != nil {
		return err
	}
	for _, p := range parts {
		own := sha256.New()
		if err := copyFile(own, filepath.Join(folder, p.name)); err != nil {
			return fmt.Errorf("%s: %w", p.name, cause(err))
		}
		fmt.Fprintf(digest, "%x  %s\n", own.Sum(nil), p.name)
	}
	return nil
}

func digestPipe(path, sheet string, want columns, digest io.Writer) (decoder, error) {
	pipe, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer pipe.Close()
	spooled, whole, err := spool(io.TeeReader(pipe, digest))
	if err != nil {
		return nil, err
	}
	d, err := newDecoder(whole, sheet, want)
	return own(d, err, spooled.discard)
}

func copyFile(out io.Writer, path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = io.Copy(out, file)
	return err
}
