package publish

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// writeFile creates a file, and waits until it is on the disk.
func writeFile(path string, data []byte) error { return create(path, 0o666, bytes.NewReader(data)) }

func create(path string, mode fs.FileMode, content io.Reader) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	if _, err = io.Copy(file, content); err == nil {
		err = file.Sync()
	}
	return errors.Join(err, file.Close())
}

// syncDir makes a directory's entries durable, where the system can.
func syncDir(path string) {
	if dir, err := os.Open(path); err == nil {
		_ = dir.Sync()
		dir.Close()
	}
}

// carryOver gives the stage all that is in dir and is not the old model's, such as a report.
func carryOver(dir, stage string, owned []string) error {
	skip := map[string]bool{".": true}
	for _, name := range owned {
		skip[name] = true
	}
	return fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || skip[name] && !entry.IsDir() {
			return err
		}
		err = duplicate(filepath.Join(dir, name), filepath.Join(stage, name))
		if errors.Is(err, fs.ErrExist) {
			return fmt.Errorf("%s is not part of the old model, and the new one has a file of that name; move it away", name)
		}
		return err
	})
}

func duplicate(from, to string) error {
	info, err := os.Lstat(from)
	switch {
	case err != nil:
		return err
	case info.IsDir():
		if existing, err := os.Stat(to); err == nil && existing.IsDir() {
			return nil
		}
		return os.Mkdir(to, info.Mode().Perm()|0o700)
	case info.Mode()&fs.ModeSymlink != 0:
		link, err := os.Readlink(from)
		if err != nil {
			return err
		}
		return os.Symlink(link, to)
	}
	if err := os.Link(from, to); err == nil || !info.Mode().IsRegular() {
		return err
	}
	file, err := os.Open(from)
	if err != nil {
		return err
	}
	defer file.Close()
	return create(to, info.Mode().Perm(), file)
}
