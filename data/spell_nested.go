package data

import (
	"bytes"
	"encoding/json"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/deepbackward/dbdp/internal/arrays"
)

// spellNested writes a struct as a JSON object, and a list as an array. A map is a list of its pairs.
func spellNested(t arrow.NestedType, data arrow.ArrayData) spelling {
	fields := t.Fields()
	children := make([]speller, len(fields))
	for k, field := range fields {
		children[k] = newSpeller(field, data.Children()[k])
	}
	if t.ID() == arrow.STRUCT {
		return func(out []byte, row int) []byte {
			out = append(out, '{')
			for k, child := range children {
				out = append(appendJSONString(appendComma(out, k), []byte(fields[k].Name)), ':')
				out = child.appendJSON(out, data.Offset()+row)
			}
			return append(out, '}')
		}
	}
	span := arrays.Spans(data)
	return func(out []byte, row int) []byte {
		out = append(out, '[')
		start, end := span(row)
		for k := range end - start {
			out = children[0].appendJSON(appendComma(out, k), start+k)
		}
		return append(out, ']')
	}
}

func appendComma(out []byte, item int) []byte {
	if item > 0 {
		return append(out, ',')
	}
	return out
}

// appendJSON puts NaN and the infinities in quotes, since JSON has no such numbers.
func (s speller) appendJSON(out []byte, row int) []byte {
	if s.isNull(row) {
		return append(out, "null"...)
	}
	text := s.spell(nil, row)
	if s.style == nested || s.style == number && !bytes.HasSuffix(text, []byte("inf")) && string(text) != "NaN" {
		return append(out, text...)
	}
	return appendJSONString(out, text)
}

func appendJSONString(out, text []byte) []byte {
	quoted, _ := json.Marshal(string(text)) // any string can be
	return append(out, quoted...)
}
