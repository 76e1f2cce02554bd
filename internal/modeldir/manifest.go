// Package modeldir defines the model directory, and reads it. docs/model-format.md describes it.
package modeldir

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"github.com/deepbackward/dbdp/internal/surface"
)

// The format, and its newest version that can be read.
const (
	Format  = "dbdp-model"
	Version = 2
)

// VersionFor is the version that a model is written in. It is the oldest that can hold its inputs and outputs.
func VersionFor(shape surface.Shape) int {
	if shape.Memory == nil && shape.Params == nil && shape.Takes == nil {
		return 1
	}
	return 2
}

// The files of a model, other than the steps.
const (
	ManifestFile = "manifest.json"
	ModelFile    = "model.onnx"
	VectorsFile  = "test_vectors.csv"
)

// StepFiles names the files of U_i and Z_i.
func StepFiles(i int) (u, z string) {
	return fmt.Sprintf("steps/u_%04d.onnx", i), fmt.Sprintf("steps/z_%04d.onnx", i)
}

// Manifest is the content of manifest.json.
type Manifest struct {
	Format    string          `json:"format"`
	Version   int             `json:"format_version"`
	Dim       int             `json:"dim"`
	Problem   json.RawMessage `json:"problem"` // a problem.Problem, with its settings
	Engine    string          `json:"engine"`
	Scenarios string          `json:"scenarios_sha256,omitempty"`
	Failed    bool            `json:"failed,omitempty"`
	Notes     []string        `json:"notes,omitempty"`
	Region    Region          `json:"region"`
	Times     []float64       `json:"times"`
	Losses    []float64       `json:"losses"`

	// A manifest may lack any of these four. The first two are as in train.Model.
	Uncertainty *float64 `json:"uncertainty,omitempty"`
	Failure     string   `json:"failure,omitempty"`
	Revision    int      `json:"revision,omitempty"`     // of the numerical methods
	Program     string   `json:"dbdp_version,omitempty"` // that wrote the files

	// These are of version 2: the inputs after t and x, in this order, and the events whose decisions follow in_region.
	Memory []surface.Memory `json:"memory,omitempty"`
	Params []surface.Param  `json:"vary,omitempty"`
	Takes  []string         `json:"takes,omitempty"`

	// Names is nil, or has what tables may call the coordinates.
	Names []string `json:"names,omitempty"`

	// Scaling has those of the tables "shift", "scale", "level" and "spread" that the model has.
	Scaling map[string][][]float32 `json:"scaling"`

	// Files maps the name of every other file to its Checksum.
	Files map[string]string `json:"files"`

	// Seal is the checksum of the rest of the manifest. Encode sets it.
	Seal string `json:"manifest_sha256"`
}

// Region is the box in which u was asked to be right.
type Region struct {
	Low  []float64 `json:"low"`
	High []float64 `json:"high"`
}

// Checksum is the SHA-256 of a file, in hexadecimal.
func Checksum(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data)) }

// Encode returns the content of manifest.json, sealed, with each list of numbers on one line.
func (m Manifest) Encode() ([]byte, error) {
	data, err := json.Marshal(m)
	if err != nil {
		return nil, err
	}
	m.Seal = seal(data)
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	err = encoder.Encode(m)
	return joinNumbers(out.Bytes()), err
}

// joinNumbers undoes the line breaks within the lists of numbers in indented JSON.
func joinNumbers(indented []byte) (out []byte) {
	inList := false
	for line := range bytes.Lines(indented) {
		text := bytes.TrimLeft(line, " ")
		number := text[0] == '-' || '0' <= text[0] && text[0] <= '9'
		if number || inList {
			out, line = out[:len(out)-1], text
		}
		if number && inList {
			out = append(out, ' ')
		}
		out, inList = append(out, line...), number
	}
	return out
}

// seal hashes the values in a manifest, so that a change of layout or line ends does no harm.
func seal(manifest []byte) string {
	var values map[string]any
	if json.Unmarshal(manifest, &values) != nil {
		return "unreadable"
	}
	delete(values, "manifest_sha256")
	canonical, _ := json.Marshal(values)
	return Checksum(canonical)
}

// Owned lists the files that belong to the model in fsys, the manifest among them, even if the model
// is damaged or of a newer format. It returns nil if fsys has no manifest of ours.
func Owned(fsys fs.FS) []string {
	var m struct {
		Format string
		Files  map[string]any
	}
	data, err := readFile(fsys, ManifestFile, maxManifestSize)
	if err != nil || json.Unmarshal(data, &m) != nil || m.Format != Format {
		return nil
	}
	return append(slices.Sorted(maps.Keys(m.Files)), ManifestFile)
}

func decodeManifest(data []byte) (*Manifest, error) {
	// The version comes first, since a newer format may have changed any other field.
	var head struct {
		Format  string `json:"format"`
		Version int    `json:"format_version"`
	}
	if err := json.Unmarshal(data, &head); err != nil {
		return nil, damaged(ManifestFile, err)
	}
	if head.Format != Format {
		return nil, fmt.Errorf("%s is not that of a dbdp model; %s", ManifestFile, giveModel)
	}
	if head.Version > Version {
		return nil, fmt.Errorf("%s has format version %d, and this dbdp reads up to version %d; upgrade dbdp", ManifestFile,
			head.Version, Version)
	}
	m := &Manifest{}
	err := json.Unmarshal(data, m)
	if err == nil {
		err = m.validate()
	}
	if err != nil {
		return nil, damaged(ManifestFile, err)
	}
	return m, nil
}

func (m *Manifest) validate() error {
	switch {
	case m.Version < 1:
		return errors.New("it has no format version")
	case len(m.Times) < 2:
		return errors.New("it has no time grid")
	case len(m.Region.Low) != m.Dim || len(m.Region.High) != m.Dim:
		return fmt.Errorf("its region does not have %d coordinates", m.Dim)
	}
	for _, name := range slices.Sorted(maps.Keys(m.Files)) {
		if !fs.ValidPath(name) || strings.ContainsAny(name, `\:`) {
			return fmt.Errorf("it lists %q, which is outside the model directory", name)
		}
	}
	for i := range len(m.Times) - 1 {
		u, z := StepFiles(i)
		for _, name := range []string{ModelFile, VectorsFile, u, z} {
			if m.Files[name] == "" {
				return fmt.Errorf("it has no checksum for %s", name)
			}
		}
	}
	return nil
}
