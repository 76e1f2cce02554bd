package durable

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"
)

// ErrLocked means that a living process holds the lock.
var ErrLocked = errors.New("in use by another run")

// Lock is held by the operating system, so it ends with its process however that ends.
type Lock struct{ file *flock.Flock }

// Acquire takes the lock at path without waiting, and makes its directory if need be.
func Acquire(path string) (*Lock, error) {
	// A holder deletes the file, and perhaps the directory, as it leaves. A lock that was taken on a
	// deleted file guards nothing, so try again.
	const attempts = 10
	for range attempts {
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			return nil, err
		}
		file := flock.New(path, flock.SetPermissions(0o666), flock.SetFlag(os.O_CREATE|os.O_RDWR))
		switch ok, err := file.TryLock(); {
		case errors.Is(err, fs.ErrNotExist):
			continue
		case errors.As(err, new(*fs.PathError)):
			return nil, err
		case err != nil:
			return nil, fmt.Errorf("cannot lock %s: %w; use a file system that has locks", path, err)
		case !ok:
			return nil, ErrLocked
		}
		held, err1 := file.Stat()
		named, err2 := os.Stat(path)
		if err1 == nil && err2 == nil && os.SameFile(held, named) {
			return &Lock{file}, nil
		}
		file.Close()
	}
	return nil, ErrLocked
}

// Release gives up the lock and deletes its file.
func (l *Lock) Release() {
	err := os.Remove(l.file.Path())
	l.file.Close()
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		os.Remove(l.file.Path()) // Windows deletes only a file that nobody has open
	}
}
