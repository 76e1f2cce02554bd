package data

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"

	flatbuffers "github.com/google/flatbuffers/go"
)

// Arrow 15 allocates by the lengths of the lists in a schema without checking them, so one changed
// byte can end the process. These functions follow every list first. They run under catch, since
// package flatbuffers panics on an offset beyond the buffer.

// Places in the vtables of Arrow's Footer, Message, Schema and Field.
const (
	footerSchema, messageHeader  = 6, 8
	schemaFields, schemaMetadata = 6, 8
	fieldChildren, fieldMetadata = 14, 16
)

var errSchema = errors.New("the schema is not sound")

// vetFooter checks the schema at the end of an IPC file.
func vetFooter(in *io.SectionReader) error {
	var tail [10]byte // the footer's size, and ARROW1
	end := in.Size() - int64(len(tail))
	if _, err := in.ReadAt(tail[:], end); err != nil || string(tail[4:]) != "ARROW1" {
		return errors.New("the file has no footer")
	}
	size := int64(binary.LittleEndian.Uint32(tail[:]))
	footer, err := io.ReadAll(io.NewSectionReader(in, max(end-size, 0), size))
	if err != nil {
		return err
	}
	return vetSchema(footer, footerSchema)
}

// vetStream checks the schema at the start of an IPC stream, and returns the whole stream again.
func vetStream(in io.Reader) (io.Reader, error) {
	const prefix = 8 // a marker, and the message's size
	var head bytes.Buffer
	if _, err := io.CopyN(&head, in, prefix); err != nil {
		return nil, errSchema
	}
	if _, err := io.CopyN(&head, in, int64(binary.LittleEndian.Uint32(head.Bytes()[4:]))); err != nil {
		return nil, errSchema
	}
	return io.MultiReader(&head, in), vetSchema(head.Bytes()[prefix:], messageHeader)
}

func vetSchema(buffer []byte, slot flatbuffers.VOffsetT) error {
	budget := len(buffer) // of list elements, which also ends a cycle
	var visit func(table flatbuffers.Table, fields, metadata flatbuffers.VOffsetT, depth int) bool
	visit = func(table flatbuffers.Table, fields, metadata flatbuffers.VOffsetT, depth int) bool {
		for _, list := range []flatbuffers.VOffsetT{metadata, fields} {
			at := flatbuffers.UOffsetT(table.Offset(list))
			if at == 0 {
				continue
			}
			length := table.VectorLen(at)
			if budget -= length; length < 0 || budget < 0 || depth > 64 {
				return false
			}
			for k := 0; list == fields && k < length; k++ {
				field := flatbuffers.Table{Bytes: buffer, Pos: table.Indirect(table.Vector(at) + flatbuffers.UOffsetT(4*k))}
				if !visit(field, fieldChildren, fieldMetadata, depth+1) {
					return false
				}
			}
		}
		return true
	}
	root := flatbuffers.Table{Bytes: buffer, Pos: flatbuffers.GetUOffsetT(buffer)}
	schema := flatbuffers.Table{Bytes: buffer, Pos: root.Indirect(root.Pos + flatbuffers.UOffsetT(root.Offset(slot)))}
	if !visit(schema, schemaFields, schemaMetadata, 0) {
		return errSchema
	}
	return nil
}
