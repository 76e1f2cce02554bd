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
	"slices"
	"strconv"
	"strings"

	"github.com/deepbackward/dbdp/internal/durable"
)

// A file is the line "dbdp checkpoint VERSION", a body, and the SHA-256 of both. Later versions must
// keep that frame. The body of an entry or a record starts with a hash of the run's identity and its name.
//
// An entry is finished work. A record says how to read entries, and is worth nothing without them.
// Version 2 added records, and is otherwise version 1.
const (
	magic        = "dbdp checkpoint "
	version      = 2
	entrySuffix  = ".dbdp-step"
	recordSuffix = ".dbdp-record"
	identityFile = "identity.dbdp-run"
	lockFile     = "fit.dbdp-lock"
)

// ChangedError refuses to resume from the checkpoints of another run.
type ChangedError struct{ Dir, Changes string }

func (e *ChangedError) Error() string {
	return fmt.Sprintf("cannot resume from %s, since the run has changed: %s; "+
		"undo that, or delete the directory to start again", e.Dir, e.Changes)
}

// Store is a directory of checkpoints that one run holds.
type Store struct {
	dir        string
	identities [][sha256.Size]byte // the run's, and then those that earlier versions gave it
	parent     string              // see Under
	lock       *durable.Lock
}

// Open takes dir for the run that identity, a value that marshals to JSON, describes. Entries that
// are already there are refused unless resume is set and they have that identity, or one of those by
// which earlier versions knew the same run.
func Open(dir string, resume bool, identity any, earlier ...any) (*Store, error) {
	s := &Store{dir: dir}
	var texts [][]byte
	for _, v := range append([]any{identity}, earlier...) {
		text, err := json.Marshal(v)
		if err != nil {
			return nil, err
		}
		texts, s.identities = append(texts, text), append(s.identities, sha256.Sum256(text))
	}
	var err error
	if s.lock, err = acquire(dir); err != nil {
		return nil, err
	}
	if err := s.adopt(resume, texts); err != nil {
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

func (s *Store) adopt(resume bool, identities [][]byte) error {
	if Count(s.dir) == 0 {
		if err := remove(s.dir, recordSuffix); err != nil {
			return err
		}
		return s.write(identityFile, identities[0])
	}
	if !resume {
		return fmt.Errorf("%s holds the checkpoints of an unfinished run; go on with --resume, or delete it to start again",
			s.dir)
	}
	before, err := s.read(identityFile)
	switch {
	case err != nil || slices.Contains(s.identities, sha256.Sum256(before)):
		return err
	case before == nil: // it is damaged, but the hash in each entry still keeps out another run's
		return s.write(identityFile, identities[0])
	}
	distance := func(now []byte) int { return len(compare("", parse(before), parse(now))) }
	nearest := slices.MinFunc(identities, func(a, b []byte) int { return distance(a) - distance(b) })
	return &ChangedError{s.dir, Changes(before, nearest)}
}

// Close lets another run take the directory.
func (s *Store) Close() { s.lock.Release() }

// Under is a view of the store that finds only what was saved under the same parent. Open's is "".
func (s *Store) Under(parent string) *Store {
	view := *s
	view.parent = parent
	return &view
}

// Load fills what value points to, and reports whether there was an intact entry to fill it from.
// Fields that the entry lacks are left alone. An entry that holds anything else is an error.
func (s *Store) Load(name string, value any) (bool, error) {
	body, author, err := s.open(fileName(name), name)
	if author < 0 {
		return false, err
	}
	d := decoder{rest: body}
	d.value(reflect.ValueOf(value).Elem())
	if d.failed || len(d.rest) > 0 {
		return false, fmt.Errorf("%s is intact, but holds what this dbdp does not know; "+
			"resume with the dbdp that wrote it, or delete %s to start again", filepath.Join(s.dir, fileName(name)), s.dir)
	}
	return true, nil
}

// Save stores what value points to.
func (s *Store) Save(name string, value any) error {
	body, err := encode(s.label(0, name), reflect.ValueOf(value).Elem())
	if err != nil {
		return err
	}
	return s.write(fileName(name), body)
}

// LoadRecord returns what SaveRecord stored, or nil if that is missing or damaged.
func (s *Store) LoadRecord(name string) ([]byte, error) {
	file := url.QueryEscape(name) + recordSuffix
	body, _, err := s.open(file, file)
	return body, err
}

// SaveRecord stores a record.
func (s *Store) SaveRecord(name string, text []byte) error {
	file := url.QueryEscape(name) + recordSuffix
	return s.write(file, append(s.label(0, file), text...))
}

// Inherited lists the intact entries that were saved with an earlier identity, in the order of their
// names. Author is the index of that identity among the earlier ones that Open was given.
func (s *Store) Inherited() (names []string, author int, err error) {
	files, err := os.ReadDir(s.dir)
	if err != nil {
		return nil, 0, err
	}
	for _, file := range files {
		escaped, isEntry := strings.CutSuffix(file.Name(), entrySuffix)
		name, err := url.QueryUnescape(escaped)
		if !isEntry || err != nil {
			continue
		}
		_, k, err := s.open(file.Name(), name)
		if err != nil {
			return nil, 0, err
		}
		if k > 0 {
			names, author = append(names, name), k-1
		}
	}
	return names, author, nil
}

func fileName(name string) string { return url.QueryEscape(name) + entrySuffix }

func (s *Store) label(identity int, name string) []byte {
	sum := sha256.Sum256(slices.Concat(s.identities[identity][:], []byte(name), []byte(s.parent)))
	return sum[:]
}

// open returns what follows a file's label, and the index of the identity that it was saved with. That
// is −1 if the file is missing, damaged or another run's.
func (s *Store) open(file, name string) (content []byte, identity int, err error) {
	body, err := s.read(file)
	for k := range s.identities {
		if content, ours := bytes.CutPrefix(body, s.label(k, name)); ours {
			return content, k, nil
		}
	}
	return nil, -1, err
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
	if found, _ := strconv.Atoi(strings.TrimPrefix(string(line), magic)); found < 1 || found > version {
		return nil, fmt.Errorf("%s has checkpoint format %d, and this dbdp reads up to format %d; "+
			"resume with the dbdp that wrote it, or delete %s to start again",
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
	for _, suffix := range []string{entrySuffix, recordSuffix} {
		if err := remove(dir, suffix); err != nil {
			return err
		}
	}
	// The identity goes last, so that entries are never left without it.
	for _, name := range []string{identityFile + durable.Partial, identityFile} {
		if err := os.Remove(filepath.Join(dir, name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// remove deletes the files, whole or partial, that have the given suffix.
func remove(dir, suffix string) error {
	files, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	for _, file := range files {
		if strings.HasSuffix(strings.TrimSuffix(file.Name(), durable.Partial), suffix) {
			if err := os.Remove(filepath.Join(dir, file.Name())); err != nil {
				return err
			}
		}
	}
	return nil
}
