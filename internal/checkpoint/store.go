// Package checkpoint keeps the finished parts of a run in a directory, one file to a part.
package checkpoint

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"

	"github.com/deepbackward/dbdp/internal/durable"
)

// A file is the line "dbdp checkpoint VERSION", a body, and the SHA-256 of both. Later versions must
// keep that frame. The body of an entry starts with a hash of the run's identity and the entry's name.
const (
	magic        = "dbdp checkpoint "
	version      = 1
	entrySuffix  = ".dbdp-step"
	identityFile = "identity.dbdp-run"
	lockFile     = "fit.dbdp-lock"
)

// ChangedError refuses to resume from the checkpoints of another run.
type ChangedError struct{ Dir, Changes string }

func (e *ChangedError) Error() string {
	return fmt.Sprintf("cannot resume from %s, since the run has changed: %s; undo that, or delete the directory to start again", e.Dir, e.Changes)
}

// Store is a directory of checkpoints that one run holds.
type Store struct {
	dir      string
	identity [sha256.Size]byte
	lock     *durable.Lock
}

// Open takes dir for the run that identity, a value that marshals to JSON, describes. Entries that
// are already there are refused unless resume is set and they have the same identity.
func Open(dir string, resume bool, identity any) (*Store, error) {
	now, err := json.Marshal(identity)
	if err != nil {
		return nil, err
	}
	lock, err := acquire(dir)
	if err != nil {
		return nil, err
	}
	s := &Store{dir, sha256.Sum256(now), lock}
	if err := s.adopt(resume, now); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func acquire(dir string) (*durable.Lock, error) {
	lock, err := durable.Acquire(filepath.Join(dir, lockFile))
	if errors.Is(err, durable.ErrLocked) {
		err = fmt.Errorf("%s is %w; wait for it, or choose another directory", dir, err)
	}
	return lock, err
}

func (s *Store) adopt(resume bool, now []byte) error {
	if Count(s.dir) > 0 {
		if !resume {
			return fmt.Errorf("%s holds the checkpoints of an unfinished run; go on with --resume, or delete it to start again", s.dir)
		}
		before, err := s.read(identityFile)
		if err != nil || bytes.Equal(before, now) {
			return err
		}
		// If the identity itself is damaged, the hash in each entry still keeps out another run's.
		if before != nil {
			return &ChangedError{s.dir, Changes(before, now)}
		}
	}
	return s.write(identityFile, now)
}

// Close lets another run take the directory.
func (s *Store) Close() { s.lock.Release() }

// Load fills what value points to, and reports whether there was an intact entry to fill it from.
func (s *Store) Load(name string, value any) (bool, error) {
	body, err := s.read(fileName(name))
	body, ours := bytes.CutPrefix(body, s.label(name))
	if err != nil || !ours {
		return false, err
	}
	d := decoder{rest: body}
	d.value(reflect.ValueOf(value).Elem())
	return !d.failed && len(d.rest) == 0, nil
}

// Save stores what value points to.
func (s *Store) Save(name string, value any) error {
	body, err := encode(s.label(name), reflect.ValueOf(value).Elem())
	if err != nil {
		return err
	}
	return s.write(fileName(name), body)
}

func fileName(name string) string { return url.QueryEscape(name) + entrySuffix }

func (s *Store) label(name string) []byte {
	sum := sha256.Sum256(append(s.identity[:], name...))
	return sum[:]
}

func (s *Store) write(file string, body []byte) error {
	data := append(fmt.Appendf(nil, "%s%d\n", magic, version), body...)
	sum := sha256.Sum256(data)
	if err := durable.WriteFile(filepath.Join(s.dir, file), append(data, sum[:]...)); err != nil {
		return fmt.Errorf("cannot save a checkpoint: %w", err)
	}
	return nil
}

// read returns the body of a file, or nil if the file is missing or damaged.
func (s *Store) read(file string) ([]byte, error) {
	path := filepath.Join(s.dir, file)
	data, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	end := len(data) - sha256.Size
	if end < 0 || sha256.Sum256(data[:end]) != [sha256.Size]byte(data[end:]) {
		return nil, nil
	}
	line, body, _ := bytes.Cut(data[:end], []byte("\n"))
	if found, _ := strconv.Atoi(strings.TrimPrefix(string(line), magic)); found != version {
		return nil, fmt.Errorf("%s has checkpoint format %d, and this dbdp reads format %d; resume with the dbdp that wrote it, or delete %s to start again",
			path, found, version, s.dir)
	}
	return body, nil
}

// Count is the number of entries in dir.
func Count(dir string) int {
	files, _ := os.ReadDir(dir) // Open reports a directory that cannot be used
	n := 0
	for _, file := range files {
		if strings.HasSuffix(file.Name(), entrySuffix) {
			n++
		}
	}
	return n
}

// Discard deletes the checkpoints in dir, and no other file.
func Discard(dir string) error {
	lock, err := acquire(dir)
	if err != nil {
		return err
	}
	defer lock.Release()
	files, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	for _, file := range files {
		if name := file.Name(); name == identityFile+durable.Partial || strings.HasSuffix(strings.TrimSuffix(name, durable.Partial), entrySuffix) {
			if err := os.Remove(filepath.Join(dir, name)); err != nil {
				return err
			}
		}
	}
	// The identity goes last, so that entries are never left without it.
	if err := os.Remove(filepath.Join(dir, identityFile)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
