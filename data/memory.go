package data

import (
	"errors"
	"fmt"
	"io"

	"github.com/apache/arrow/go/v15/arrow"
)

// memoryReader yields a caller's records.
type memoryReader struct {
	schema  *arrow.Schema
	records []arrow.Record
}

func newMemoryDecoder(records []arrow.Record) (decoder, error) {
	if len(records) == 0 {
		return nil, errors.New("there are none; give the paths in at least one record")
	}
	for k, record := range records {
		if record == nil {
			return nil, fmt.Errorf("record %d is nil; leave it out", k+1)
		}
		if !record.Schema().Equal(records[0].Schema()) {
			return nil, fmt.Errorf("record %d has other columns than the first; give them all one schema", k+1)
		}
	}
	return newBinaryDecoder("Arrow", func() (*memoryReader, error) { return &memoryReader{records[0].Schema(), records}, nil })
}

func (m *memoryReader) Schema() *arrow.Schema { return m.schema }
func (m *memoryReader) Notes() []string       { return nil }

func (m *memoryReader) Read() (arrow.Record, error) {
	if len(m.records) == 0 {
		return nil, io.EOF
	}
	record := m.records[0]
	m.records = m.records[1:]
	record.Retain() // the decoder releases what it reads
	return record, nil
}
