package checkpoint

import (
	"encoding/binary"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
)

// A resumed run must see the very bits that the broken one had. encoding/gob turns −0 into 0 and an
// empty slice into nil, and JSON has no infinity, so values have an encoding of their own: numbers in
// binary, a list after its length plus one (0 is nil), and each field of a struct after its name.
// A struct may gain fields, but must keep the names, types and order of those that it has.

func encode(b []byte, v reflect.Value) (_ []byte, err error) {
	var parts []reflect.Value
	switch kind := v.Kind(); {
	case kind == reflect.Bool || v.CanFloat():
		return binary.Append(b, binary.LittleEndian, v.Interface())
	case v.CanInt():
		return binary.LittleEndian.AppendUint64(b, uint64(v.Int())), nil
	case v.CanUint():
		return binary.LittleEndian.AppendUint64(b, v.Uint()), nil
	case kind == reflect.String:
		return append(appendLength(b, v.Len()), v.String()...), nil
	case (kind == reflect.Slice || kind == reflect.Map || kind == reflect.Pointer) && v.IsNil():
		return appendLength(b, -1), nil
	case v.Type() == reflect.TypeFor[[]float32]():
		return binary.Append(appendLength(b, v.Len()), binary.LittleEndian, v.Interface())
	case kind == reflect.Pointer:
		b, parts = appendLength(b, 0), append(parts, v.Elem())
	case kind == reflect.Slice || kind == reflect.Array:
		b = appendLength(b, v.Len())
		for i := range v.Len() {
			parts = append(parts, v.Index(i))
		}
	case kind == reflect.Map && v.Type().Key().Kind() == reflect.String:
		b = appendLength(b, v.Len())
		for _, key := range slices.SortedFunc(v.Seq(),
			func(a, b reflect.Value) int { return strings.Compare(a.String(), b.String()) }) {
			parts = append(parts, key, v.MapIndex(key))
		}
	case kind == reflect.Struct:
		for field, value := range v.Fields() {
			if !field.IsExported() {
				return nil, fmt.Errorf("a checkpoint cannot hold the unexported field %s of %s", field.Name, v.Type())
			}
			parts = append(parts, reflect.ValueOf(field.Name), value)
		}
	default:
		return nil, fmt.Errorf("a checkpoint cannot hold a %s", v.Type())
	}
	for _, part := range parts {
		if b, err = encode(b, part); err != nil {
			return nil, err
		}
	}
	return b, nil
}

func appendLength(b []byte, n int) []byte { return binary.LittleEndian.AppendUint64(b, uint64(n+1)) }

type decoder struct {
	rest   []byte
	failed bool
}

func (d *decoder) fixed(into any) {
	n, err := binary.Decode(d.rest, binary.LittleEndian, into)
	d.rest, d.failed = d.rest[n:], d.failed || err != nil
}

func (d *decoder) word() (w uint64) {
	d.fixed(&w)
	return w
}

// length is −1 for nil, and never more than the bytes that are left.
func (d *decoder) length() int {
	n := d.word()
	d.failed = d.failed || n > math.MaxInt32 || int(n)-1 > len(d.rest)
	if d.failed {
		return -1
	}
	return int(n) - 1
}

func (d *decoder) text() string {
	n := max(d.length(), 0)
	text := string(d.rest[:n])
	d.rest = d.rest[n:]
	return text
}

func (d *decoder) value(v reflect.Value) {
	switch kind := v.Kind(); {
	case kind == reflect.Bool || v.CanFloat():
		d.fixed(v.Addr().Interface())
	case v.CanInt():
		v.SetInt(int64(d.word()))
	case v.CanUint():
		v.SetUint(d.word())
	case kind == reflect.String:
		v.SetString(d.text())
	case kind == reflect.Struct:
		for field, value := range v.Fields() {
			ahead := *d
			if ahead.text() == field.Name && field.IsExported() { // or else the entry is older than the field
				*d = ahead
				d.value(value)
			}
		}
	default:
		if n := d.length(); n >= 0 {
			d.container(v, n)
		}
	}
}

func (d *decoder) container(v reflect.Value, n int) {
	switch v.Kind() {
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		d.value(v.Elem())
	case reflect.Map:
		v.Set(reflect.MakeMap(v.Type()))
		for range n {
			key, value := reflect.New(v.Type().Key()).Elem(), reflect.New(v.Type().Elem()).Elem()
			d.value(key)
			d.value(value)
			v.SetMapIndex(key, value)
		}
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), n, n))
		if weights, ok := v.Interface().([]float32); ok {
			d.fixed(weights)
			return
		}
		fallthrough
	case reflect.Array:
		for i := range v.Len() {
			d.value(v.Index(i))
		}
	default:
		d.failed = true
	}
}
