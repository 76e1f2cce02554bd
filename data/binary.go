package data

import (
	"fmt"
	"io"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/memory"
)

// guarded makes a decoder of a binary format safe on damaged files, and cuts its records to size.
type guarded struct {
	decoder
	format string
	record arrow.Record // whose rows from next on are still to be given
	next   int64
}

func guard(format string, open func() (decoder, error)) (decoder, error) {
	g := &guarded{format: format}
	return g, g.try(func() (err error) {
		g.decoder, err = open()
		return err
	})
}

func (g *guarded) try(step func() error) error {
	err := catch(step)
	if err == nil || err == io.EOF { //nolint:errorlint // an io.EOF inside another error is a file that was cut short
		return err
	}
	return fmt.Errorf("cannot be read as %s (%s); it is damaged, cut short or encoded in an unusual way, "+
		"so write it again with default options", g.format, err.Error())
}

func (g *guarded) Read() (slice arrow.Record, err error) {
	err = g.try(func() (err error) {
		for g.record == nil || g.next >= g.record.NumRows() {
			if g.record != nil {
				g.record.Release()
			}
			g.record, g.next = nil, 0
			if g.record, err = g.decoder.Read(); err != nil {
				return err
			}
		}
		end := min(g.next+int64(batchRows(g.Schema())), g.record.NumRows())
		slice, g.next = g.record.NewSlice(g.next, end), end
		return nil
	})
	return slice, err
}

// bounded refuses the absurd sizes of a damaged file, since running out of memory cannot be caught.
type bounded struct{ memory.Allocator }

var allocator = bounded{memory.NewGoAllocator()}

func (b bounded) Allocate(size int) []byte { return b.Allocator.Allocate(withinLimit(size)) }

func (b bounded) Reallocate(size int, old []byte) []byte {
	return b.Allocator.Reallocate(withinLimit(size), old)
}

func withinLimit(size int) int {
	const limit = 2 << 30
	if int64(size) >= limit {
		panic(fmt.Sprintf("a record batch or page of %d bytes is beyond the limit of %d GiB", size, limit>>30))
	}
	return size
}
