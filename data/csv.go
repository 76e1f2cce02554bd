package data

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"unicode"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/deepbackward/dbdp/internal/arrays"
)

// csvEncoder is written out because Arrow's own makes a string of every cell, lacks several types,
// and lets text become a formula.
type csvEncoder struct {
	out    io.Writer
	schema *arrow.Schema
	line   []byte
	cell   []byte
}

func newCSVEncoder(out io.Writer, schema *arrow.Schema) (encoder, error) {
	e := &csvEncoder{out: out, schema: arrays.RetypeSchema(schema, arrays.Plain)}
	for _, field := range e.schema.Fields() {
		err := arrays.InColumn(field.Name, func() error { // so that a refusal comes before any output
			newSpeller(field, arrays.AllNull(field.Type, 0))
			return nil
		})
		if err != nil {
			return nil, err
		}
		e.line = append(appendText(e.line, []byte(field.Name)), ',')
	}
	return e, e.endLine()
}

// endLine writes the cells so far, each of which has a comma after it.
func (e *csvEncoder) endLine() error {
	_, err := e.out.Write(append(e.line[:max(len(e.line)-1, 0)], '\n'))
	e.line = e.line[:0]
	return err
}

func (e *csvEncoder) Write(record arrow.Record) error {
	record, err := arrays.Convert(record, e.schema)
	if err != nil {
		return err
	}
	defer record.Release()
	spellers := make([]speller, record.NumCols())
	for j, column := range record.Columns() {
		spellers[j] = newSpeller(e.schema.Field(j), column.Data())
	}
	for i := range int(record.NumRows()) {
		for _, s := range spellers {
			e.appendCell(s, i)
		}
		if err := e.endLine(); err != nil {
			return err
		}
	}
	return nil
}

// appendCell writes nothing for a null, and so puts empty text in quotes.
func (e *csvEncoder) appendCell(s speller, row int) {
	switch {
	case s.isNull(row):
	case s.style == number || s.style == word:
		e.line = s.spell(e.line, row)
	default:
		e.cell = s.spell(e.cell[:0], row)
		switch {
		case len(e.cell) == 0:
			e.line = append(e.line, `""`...)
		case s.style == encodedBytes: // it has no brackets, and so can call nothing
			e.line = append(e.line, e.cell...)
		default:
			e.line = appendText(e.line, e.cell)
		}
	}
	e.line = append(e.line, ',')
}

func (e *csvEncoder) Close() error { return nil }

// signedNumber matches text that starts like a formula, but is a number, a percentage or a duration.
var signedNumber = regexp.MustCompile(`^[-+]([\d.,' ]*\d[.,]?([eE][-+]?\d+)?( ?%|[mun]?s| )?)?$`)

// appendText puts an apostrophe before text that a spreadsheet would run. It quotes text in which a
// reader could see a separator or a comment.
func appendText(line, text []byte) []byte {
	start := bytes.TrimLeftFunc(text, unicode.IsSpace)
	if bytes.IndexAny(start, "=+-@＝＋－＠") == 0 && !signedNumber.Match(start) {
		text = append([]byte("'"), text...)
	}
	if !bytes.ContainsAny(text, ",;\"\t\r\n") && !bytes.HasPrefix(text, []byte("#")) {
		return append(line, text...)
	}
	return append(append(append(line, '"'), bytes.ReplaceAll(text, []byte(`"`), []byte(`""`))...), '"')
}

// packedEncoder writes CSV through a compressor.
type packedEncoder struct {
	encoder
	packer io.Closer
}

func newGzipEncoder(out io.Writer, schema *arrow.Schema) (encoder, error) {
	return newPackedEncoder(gzip.NewWriter(out), schema)
}

func newZstdEncoder(out io.Writer, schema *arrow.Schema) (encoder, error) {
	packer, err := zstd.NewWriter(out, zstd.WithEncoderConcurrency(1)) // so that only its caller writes to out
	if err != nil {
		return nil, err
	}
	return newPackedEncoder(packer, schema)
}

func newPackedEncoder(packer io.WriteCloser, schema *arrow.Schema) (encoder, error) {
	text, err := newCSVEncoder(packer, schema)
	return packedEncoder{text, packer}, err
}

func (p packedEncoder) Close() error { return errors.Join(p.encoder.Close(), p.packer.Close()) }
