package arrowipc

import (
	"bufio"
	"errors"
	"io"
	"math"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"

	"github.com/deepbackward/dbdp/internal/arrays"
)

// unifier gives each dictionary column one dictionary, though every record may bring its own. A file
// allows no more, and polars reads no additions to one. The dictionary comes before the rows, so they
// wait in a scratch file until it is known.
type unifier struct {
	schema, wide *arrow.Schema // as asked for, and with indices that cannot overflow
	start        func(*arrow.Schema) (Writer, error)
	categories   []*arrays.Categories // of each dictionary in the schema, in its order

	file    io.ReadWriteSeeker
	buffer  *bufio.Writer
	waiting *ipc.Writer
}

func newUnifier(schema *arrow.Schema, start func(*arrow.Schema) (Writer, error)) *unifier {
	u := &unifier{schema: schema, start: start}
	u.wide = arrays.RetypeSchema(schema, func(t arrow.DataType) arrow.DataType {
		dictionary, ok := t.(*arrow.DictionaryType)
		if !ok {
			return t
		}
		u.categories = append(u.categories, new(arrays.Categories))
		return arrays.Indexing(dictionary, math.MaxInt32)
	})
	return u
}

func (u *unifier) open(scratch Scratch) (err error) {
	if u.file, err = scratch(); err != nil {
		return err
	}
	u.buffer = bufio.NewWriter(u.file)
	u.waiting = ipc.NewWriter(u.buffer, ipc.WithSchema(u.wide))
	return nil
}

// Write stores the codes of a record's categories, under empty dictionaries.
func (u *unifier) Write(record arrow.Record) error {
	record, err := arrays.Convert(record, u.wide)
	if err != nil {
		return err
	}
	defer record.Release()
	return u.waiting.Write(replaceDictionaries(record, func(k int, data arrow.ArrayData) arrow.ArrayData {
		codes, isNull, index := u.categories[k].Merge(data.Dictionary()), arrays.Nulls(data), arrays.Integers(data)
		b := arrays.NewBuilder(data.DataType(), data.Len())
		for i := range data.Len() {
			if isNull(i) {
				b.AppendNull()
			} else {
				b.AppendInteger(int64(codes[index(i)]))
			}
		}
		return b.Finish(arrays.AllNull(data.Dictionary().DataType(), 0))
	}))
}

// Close writes the rows that have waited, under the whole dictionaries.
func (u *unifier) Close() error {
	if err := errors.Join(u.waiting.Close(), u.buffer.Flush()); err != nil {
		return err
	}
	var dictionaries []*array.Data
	schema := arrays.RetypeSchema(u.schema, func(t arrow.DataType) arrow.DataType {
		dictionary, ok := t.(*arrow.DictionaryType)
		if !ok {
			return t
		}
		whole := u.categories[len(dictionaries)].Dictionary(dictionary.ValueType)
		dictionaries = append(dictionaries, whole.(*array.Data))
		return arrays.Indexing(dictionary, whole.Len())
	})
	if _, err := u.file.Seek(0, io.SeekStart); err != nil {
		return err
	}
	waiting, err := ipc.NewReader(bufio.NewReader(u.file))
	if err != nil {
		return err
	}
	out, err := u.start(schema)
	if err != nil {
		return err
	}
	for waiting.Next() {
		record := replaceDictionaries(waiting.Record(), func(k int, data arrow.ArrayData) arrow.ArrayData {
			return array.NewDataWithDictionary(data.DataType(), data.Len(), data.Buffers(), data.NullN(), data.Offset(),
				dictionaries[k])
		})
		if err := (converting{out, schema}).Write(record); err != nil {
			return err
		}
	}
	return errors.Join(waiting.Err(), out.Close())
}

// replaceDictionaries changes each dictionary array in a record. They are numbered as in its schema.
func replaceDictionaries(record arrow.Record, change func(k int, data arrow.ArrayData) arrow.ArrayData) arrow.Record {
	count := 0
	var replace func(data arrow.ArrayData) arrow.ArrayData
	replace = func(data arrow.ArrayData) arrow.ArrayData {
		if data.DataType().ID() == arrow.DICTIONARY {
			count++
			return change(count-1, data)
		}
		children := make([]arrow.ArrayData, len(data.Children()))
		for k, child := range data.Children() {
			children[k] = replace(child)
		}
		return array.NewData(data.DataType(), data.Len(), data.Buffers(), children, data.NullN(), data.Offset())
	}
	columns := make([]arrow.Array, record.NumCols())
	for j, column := range record.Columns() {
		columns[j] = array.MakeFromData(replace(column.Data()))
	}
	return array.NewRecord(record.Schema(), columns, record.NumRows())
}
