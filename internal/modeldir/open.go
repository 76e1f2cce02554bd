package modeldir

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"reflect"
	"slices"

	"github.com/deepbackward/dbdp/internal/onnx"
	"github.com/deepbackward/dbdp/internal/surface"
)

const maxManifestSize = 1 << 29

const (
	giveModel = "give a directory that dbdp train wrote"
	restore   = "copy the whole model directory again, or train it again"
)

func damaged(name string, cause error) error {
	return fmt.Errorf("%s is damaged: %w; %s", name, cause, restore)
}

// Dir is a model directory that has been verified. Open returns it as it is, so that several readers
// can share one reading, and see one model even if the directory is replaced.
type Dir struct {
	fs.FS
	Manifest Manifest
	Surface  *surface.Surface
}

// OpenPath is Open for a directory on disk, which its errors name.
func OpenPath(dir string) (*Dir, error) {
	info, err := os.Stat(dir)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, &missingError{fmt.Sprintf("%s does not exist; %s", dir, giveModel)}
	case err != nil:
		return nil, err
	case !info.IsDir():
		return nil, fmt.Errorf("%s is a file; %s", dir, giveModel)
	}
	d, err := Open(os.DirFS(dir))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", dir, err)
	}
	return d, nil
}

// Open reads the model at the root of fsys, and verifies every file's checksum and every shape.
// If the model is replaced meanwhile, it starts again.
func Open(fsys fs.FS) (*Dir, error) {
	if d, ok := fsys.(*Dir); ok {
		return d, nil
	}
	var failed []byte
	var failure error
	for range 10 {
		manifest, err := readFile(fsys, ManifestFile, maxManifestSize)
		if errors.Is(err, fs.ErrNotExist) {
			return nil, &missingError{fmt.Sprintf("%s is missing, so this is not a model; %s", ManifestFile, giveModel)}
		} else if err != nil {
			return nil, err
		}
		if failure != nil && bytes.Equal(manifest, failed) {
			break
		}
		d, err := open(fsys, manifest)
		if err == nil {
			return d, nil
		}
		failed, failure = manifest, err
	}
	return nil, failure
}

func open(fsys fs.FS, manifest []byte) (*Dir, error) {
	m, err := decodeManifest(manifest)
	if err != nil {
		return nil, err
	}
	d := &Dir{FS: fsys, Manifest: *m}
	for _, name := range slices.Sorted(maps.Keys(m.Files)) {
		data, err := d.Read(name)
		if err != nil {
			return nil, err
		}
		if name != ModelFile {
			continue
		}
		if d.Surface, err = restoreSurface(data); err != nil {
			return nil, damaged(name, err)
		}
	}
	s := d.Surface
	if s.Dim != m.Dim || !slices.Equal(s.Times, m.Times) {
		return nil, damaged(ManifestFile, fmt.Errorf("its dimension or time grid is not that of %s", ModelFile))
	}
	listed := surface.Shape{Dim: m.Dim, Memory: m.Memory, Params: m.Params, Takes: m.Takes}
	if !reflect.DeepEqual(s.Shape(), listed) || !slices.Equal(s.Names, m.Names) {
		return nil, damaged(ManifestFile, fmt.Errorf("its inputs and outputs are not those of %s", ModelFile))
	}
	if seal(manifest) != m.Seal {
		return nil, damaged(ManifestFile, errors.New("it was altered after training"))
	}
	return d, nil
}

// Read returns one of the model's files, if it has the checksum that the manifest lists.
func (d *Dir) Read(name string) ([]byte, error) {
	data, err := readFile(d.FS, name, onnx.MaxSize)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, &missingError{fmt.Sprintf("%s is missing; %s", name, restore)}
	} else if err != nil {
		return nil, err
	}
	if name == VectorsFile { // Git on Windows changes the line ends of text files
		data = bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n"))
	}
	if Checksum(data) != d.Manifest.Files[name] {
		return nil, fmt.Errorf("%s was truncated or altered: its checksum is not the one in %s; %s", name, ManifestFile, restore)
	}
	return data, nil
}

func readFile(fsys fs.FS, name string, limit int64) ([]byte, error) {
	info, err := fs.Stat(fsys, name)
	switch {
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, damaged(name, errors.New("it is not a regular file"))
	case info.Size() > limit:
		return nil, damaged(name, fmt.Errorf("it has %d bytes, and the limit is %d", info.Size(), limit))
	}
	return fs.ReadFile(fsys, name)
}

// missingError is fs.ErrNotExist in other words.
type missingError struct{ text string }

func (e *missingError) Error() string { return e.text }
func (e *missingError) Unwrap() error { return fs.ErrNotExist }
