package data

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/deepbackward/dbdp/internal/arrays"
)

// part is one file of a folder.
type part struct {
	name       string      // from the folder, with slashes
	partitions []partition // the folders named key=value on the way there
}

type partition struct {
	key, value string
	null       bool
}

// listParts finds the files under a folder, in the order of their names. Those that start with . or _
// are a writer's own, such as _SUCCESS, and are left out.
func listParts(folder string) ([]part, error) {
	parts, err := appendParts(nil, folder, part{})
	if err == nil && len(parts) == 0 {
		err = errors.New("the folder has no files; give a table, or a folder of part files")
	}
	return parts, err
}

func appendParts(parts []part, folder string, within part) ([]part, error) {
	const maxDepth = 32
	if strings.Count(within.name, "/") > maxDepth {
		return nil, fmt.Errorf("folders nest more than %d deep; remove any link that leads in a circle", maxDepth)
	}
	entries, err := os.ReadDir(filepath.Join(folder, within.name))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", cmp.Or(within.name, "."), cause(err))
	}
	slices.SortStableFunc(entries, func(a, b os.DirEntry) int {
		return strings.Compare(padNumbers(a.Name()),
			padNumbers(b.Name()))
	})
	for _, entry := range entries {
		name := entry.Name()
		key, value, isPartition := strings.Cut(name, "=")
		next := part{name: within.name + name, partitions: slices.Clone(within.partitions)}
		if name == "_delta_log" || name == ".hoodie" || strings.HasSuffix(name, ".metadata.json") {
			return nil, errors.New("this is a Delta, Hudi or Iceberg table, whose files hold deleted rows too; " +
				"export it as Parquet")
		}
		if name[0] == '.' || name[0] == '_' && !isPartition {
			continue
		}
		info, err := os.Stat(filepath.Join(folder, next.name))
		switch {
		case err != nil:
			return nil, fmt.Errorf("%s: %w", next.name, cause(err))
		case info.Mode().IsRegular():
			parts = append(parts, next)
			continue
		case !info.IsDir():
			return nil, fmt.Errorf("%s is not a file; move it out of the folder", next.name)
		case isPartition:
			null := value == "__HIVE_DEFAULT_PARTITION__" || value == "NULL" // the second is DuckDB's
			next.partitions = append(next.partitions, partition{unescape(key), unescape(value), null})
		}
		next.name += "/"
		if parts, err = appendParts(parts, folder, next); err != nil {
			return nil, err
		}
	}
	return parts, nil
}

var digitRun = regexp.MustCompile(`\d+`)

// padNumbers makes part-2 sort before part-10.
func padNumbers(name string) string {
	return digitRun.ReplaceAllStringFunc(name, func(digits string) string { return fmt.Sprintf("%020s", digits) })
}

func unescape(text string) string {
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}

// partitionType is the first type that gives every value back as it is spelt, so that 007 stays text.
// A wanted column is a number however it is spelt.
func partitionType(values []partition, wanted bool) (arrow.DataType, error) {
	for _, t := range []arrow.DataType{arrow.PrimitiveTypes.Int64, arrow.PrimitiveTypes.Float64,
		arrow.FixedWidthTypes.Date32, arrow.FixedWidthTypes.Boolean} {
		if !slices.ContainsFunc(values, func(p partition) bool { _, exact := p.parse(t); return !exact }) {
			return t, nil
		}
	}
	if !wanted {
		return arrow.BinaryTypes.String, nil
	}
	for _, p := range values {
		if _, err := strconv.ParseFloat(p.value, 64); err != nil && !p.null {
			return nil, fmt.Errorf("the folder %s=%s does not give a number; rename it", p.key, p.value)
		}
	}
	return arrow.PrimitiveTypes.Float64, nil
}

// parse gives the bits of a value in a type of fixed width, and whether they spell it again.
func (p partition) parse(t arrow.DataType) (bits int64, exact bool) {
	spelt := ""
	switch t.ID() {
	case arrow.INT64:
		bits, _ = strconv.ParseInt(p.value, 10, 64)
		spelt = strconv.FormatInt(bits, 10)
	case arrow.FLOAT64:
		v, _ := strconv.ParseFloat(p.value, 64)
		bits, spelt = int64(math.Float64bits(v)), string(appendFloat(nil, v, 64))
		if !strings.Contains(p.value, ".") {
			spelt = strings.TrimSuffix(spelt, ".0")
		}
	case arrow.DATE32:
		day, _ := time.Parse(time.DateOnly, p.value)
		bits, spelt = day.Unix()/(24*60*60), day.Format(time.DateOnly)
	case arrow.BOOL:
		spelt = "false"
		if p.value == "true" {
			bits, spelt = 1, "true"
		}
	}
	return bits, p.null || spelt == p.value
}

// column repeats a value.
func (p partition) column(t arrow.DataType, rows int) arrow.ArrayData {
	if p.null {
		return arrays.AllNull(t, rows)
	}
	b, text := arrays.NewBuilder(t, rows), []byte(p.value)
	bits, _ := p.parse(t)
	for range rows {
		if t.ID() == arrow.STRING {
			b.Append(text)
		} else {
			b.AppendInteger(bits)
		}
	}
	return b.Finish()
}
