package arrays

import "github.com/apache/arrow/go/v15/arrow"

// Categories numbers distinct values, in the order in which they first come. The zero value is empty.
type Categories struct {
	Values []string

	codes map[string]int32
	last  arrow.ArrayData // the dictionary that remap is for
	remap []int32
}

// Code returns the number of a value, which may be a new one.
func (c *Categories) Code(value []byte) int32 {
	code, known := c.codes[string(value)]
	if !known {
		if c.codes == nil {
			c.codes = map[string]int32{}
		}
		code = int32(len(c.Values))
		c.Values = append(c.Values, string(value))
		c.codes[c.Values[code]] = code
	}
	return code
}

// Merge takes in every value of a dictionary but its nulls, whether rows use it or not. It returns
// the code of each, until the next call.
func (c *Categories) Merge(dictionary arrow.ArrayData) []int32 {
	if dictionary == c.last {
		return c.remap
	}
	c.last, c.remap = dictionary, make([]int32, dictionary.Len())
	isNull, value := Nulls(dictionary), Values(dictionary)
	for k := range c.remap {
		if !isNull(k) {
			c.remap[k] = c.Code(value(k))
		}
	}
	return c.remap
}

// Dictionary returns the values as an array.
func (c *Categories) Dictionary(t arrow.DataType) arrow.ArrayData {
	b := NewBuilder(t, len(c.Values))
	for _, value := range c.Values {
		b.Append([]byte(value))
	}
	return b.Finish()
}
