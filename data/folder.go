package data

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"sort"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/deepbackward/dbdp/internal/arrays"
)

// folderDecoder reads the part files under a folder as one table, with one open at a time.
type folderDecoder struct {
	folder  string
	parts   []part
	columns *folderSchema
	schema  *arrow.Schema
	notes   []string

	current   decoder
	started   []startedPart
	last      int // the position of the last row that was read
	wasLegacy bool
}

// startedPart is what names a row of a part after it has been closed.
type startedPart struct {
	before int    // the position before its first row
	unit   string // such as "line "
}

// newFolderDecoder opens every part, so that the schema is known before any row is read.
func newFolderDecoder(folder string, want columns) (decoder, error) {
	parts, err := listParts(folder)
	if err != nil {
		return nil, err
	}
	f := &folderDecoder{folder: folder, columns: &folderSchema{want: want, byKey: map[columnKey]*folderColumn{}}}
	for _, p := range parts {
		d, err := f.open(p)
		if errors.Is(err, errEmpty) && strings.Contains(p.name, ".csv") { // as Spark leaves for a partition without rows
			continue
		} else if err != nil {
			return nil, fmt.Errorf("%w (every file in the folder is read as a part of the table)", err)
		}
		for _, note := range d.Notes() {
			if !slices.Contains(f.notes, note) {
				f.notes = append(f.notes, note)
			}
		}
		err = f.columns.add(p, d.Schema())
		if d.close(); err != nil {
			return nil, err
		}
		f.parts = append(f.parts, p)
	}
	schema, notes, err := f.columns.finish()
	f.schema, f.notes = schema, append(f.notes, notes...)
	return f, err
}

func (f *folderDecoder) open(p part) (decoder, error) {
	want := f.columns.want
	for _, value := range p.partitions {
		want.given = append(slices.Clip(want.given), want.canonical(value.key))
	}
	d, err := openDecoder(filepath.Join(f.folder, p.name), want)
	if err == nil {
		if _, err = want.find(columnNames(d.Schema())); err != nil {
			d.close()
		}
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", p.name, cause(err))
	}
	return d, nil
}

func (f *folderDecoder) Schema() *arrow.Schema { return f.schema }

func (f *folderDecoder) Notes() []string { return f.notes }

func (f *folderDecoder) Read() (arrow.Record, error) {
	for f.current != nil || len(f.started) < len(f.parts) {
		if f.current == nil {
			var err error
			if f.current, err = f.open(f.parts[len(f.started)]); err != nil {
				return nil, err
			}
			f.started = append(f.started, startedPart{f.last, strings.TrimSuffix(f.current.place(0), "0")})
		}
		p := f.parts[len(f.started)-1]
		record, err := f.current.Read()
		if errors.Is(err, io.EOF) {
			f.close()
			continue
		}
		if err == nil {
			f.last = f.position(int(record.NumRows()) - 1)
			record, err = f.conform(record, p)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", p.name, err)
		}
		return record, nil
	}
	return nil, io.EOF
}

// conform gives a record of a part the columns of the whole.
func (f *folderDecoder) conform(record arrow.Record, p part) (arrow.Record, error) {
	defer record.Release()
	own := map[columnKey]arrow.Array{}
	for j, key := range f.columns.keys(record.Schema()) {
		own[key] = record.Column(j)
	}
	rows, columns := int(record.NumRows()), make([]arrow.Array, f.schema.NumFields())
	for j, c := range f.columns.columns {
		err := arrays.InColumn(c.field.Name, func() error {
			if column := own[c.columnKey]; column != nil {
				columns[j] = retype(column, c.field.Type)
				return nil
			}
			value := partition{null: true}
			for _, named := range slices.Backward(p.partitions) { // the outermost of a key counts
				if c.columnKey == (columnKey{name: f.columns.keyName(named.key)}) {
					value = named
				}
			}
			columns[j] = array.MakeFromData(value.column(c.field.Type, rows))
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return array.NewRecord(f.schema, columns, record.NumRows()), nil
}

func retype(column arrow.Array, to arrow.DataType) arrow.Array {
	switch {
	case arrow.TypeEqual(column.DataType(), to):
		return column
	case to.ID() != arrow.FLOAT64 || !isNumeric(column.DataType()):
		return array.MakeFromData(arrays.Copy(column.Data(), to))
	}
	column = plainNumbers(column)
	b, bits := arrays.NewBuilder(to, column.Len()), arrow.Float64Traits.CastToBytes(appendNumbers(nil, column))
	for i := range column.Len() {
		if column.IsNull(i) {
			b.AppendNull()
		} else {
			b.Append(bits[8*i:][:8])
		}
	}
	return array.MakeFromData(b.Finish())
}

func (f *folderDecoder) position(row int) int {
	return f.started[len(f.started)-1].before + f.current.position(row)
}

func (f *folderDecoder) place(position int) string {
	k := sort.Search(len(f.started), func(k int) bool { return f.started[k].before >= position }) - 1
	return fmt.Sprintf("%s: %s%d", f.parts[k].name, f.started[k].unit, position-f.started[k].before)
}

func (f *folderDecoder) legacy() bool { return f.wasLegacy || f.current != nil && f.current.legacy() }

func (f *folderDecoder) close() {
	if f.current != nil {
		f.wasLegacy = f.legacy()
		f.current.close()
		f.current = nil
	}
}
