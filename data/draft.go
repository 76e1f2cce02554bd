package data

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// draft is a hidden file that takes the place of its target once it is complete.
type draft struct {
	*os.File
	target string
}

func newDraft(target string) (*draft, error) {
	if resolved, err := filepath.EvalSymlinks(target); err == nil {
		target = resolved
	}
	old, err := os.Stat(target)
	if err == nil && !old.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is a folder or a device; name a file", target)
	}
	// os.CreateTemp would ignore the umask, and leave the result private.
	dir := filepath.Dir(target)
	file, err := os.OpenFile(filepath.Join(dir, ".dbdp-"+rand.Text()[:12]+".tmp"), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("cannot write %s: the folder %s does not exist; create it first", target, dir)
	} else if err != nil {
		return nil, fmt.Errorf("cannot write %s: %w", target, cause(err))
	}
	if old != nil {
		_ = file.Chmod(old.Mode().Perm()) // not every file system has modes
	}
	return &draft{file, target}, nil
}

func (d *draft) publish() error {
	if err := errors.Join(d.Sync(), d.Close()); err != nil {
		return cause(err)
	}
	return os.Rename(d.Name(), d.target)
}

// discard removes the draft, unless it was published.
func (d *draft) discard() {
	_ = d.Close()
	_ = os.Remove(d.Name())
}

// cause drops the name of a temporary file from an error.
func cause(err error) error {
	if path := (*fs.PathError)(nil); errors.As(err, &path) {
		return path.Err
	}
	return err
}

// newTemporary makes a draft that is never published. The folder "" is the system's temporary one.
func newTemporary(folder string) (*draft, error) {
	file, err := os.CreateTemp(folder, ".dbdp-*.tmp")
	if err != nil {
		return nil, err
	}
	_ = os.Remove(file.Name()) // where an open file can be removed, not even a kill leaves it behind
	return &draft{File: file}, nil
}

// spool copies a pipe to a temporary file, for the formats that are read from their end.
func spool(r io.Reader) (*draft, *io.SectionReader, error) {
	d, err := newTemporary("")
	if err != nil {
		return nil, nil, fmt.Errorf("cannot make a temporary copy in %s (%w); set TMPDIR to another folder", os.TempDir(),
			cause(err))
	}
	size, err := io.Copy(d.File, r)
	if err != nil {
		d.discard()
		return nil, nil, err
	}
	return d, io.NewSectionReader(d.File, 0, size), nil
}
