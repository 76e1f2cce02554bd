package table

import (
	"bufio"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// foreign are the formats that are taken for tables, by their first bytes.
var foreign = []struct{ start, name, remedy string }{
	{"\xd0\xcf\x11\xe0", "an .xls workbook, or one with a password", "save the sheet as CSV, or as .xlsx without a password"},
	{"\xfd7zXZ\x00", "compressed with xz", "unpack it first"},
	{"\x04\x22\x4d\x18", "compressed with LZ4", "unpack it first"},
	{"\xff\x06\x00\x00sNaPpY", "compressed with Snappy", "unpack it first"},
	{"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", "unpack it first"},
	{"\x1f\x8b", "compressed twice", "unpack it first"},
	{"\x28\xb5\x2f\xfd", "compressed twice", "unpack it first"},
	{"PAR1", "Parquet", ""},
	{"ARROW1", "an Arrow file", ""},
	{"FEA1", "Feather of version 1", "save it as version 2"},
	{"ORC", "an ORC file", ""},
	{"Obj\x01", "an Avro file", ""},
	{"SQLite format 3\x00", "an SQLite database", ""},
	{"\x89HDF\r\n", "an HDF5 file", ""},
	{"\x93NUMPY", "a NumPy array", ""},
	{"\x80\x04\x95", "a Python pickle", ""},
	{"\x80\x05\x95", "a Python pickle", ""},
}

var (
	jsonStart = regexp.MustCompile(`^\s*(\[\s*)?\{\s*"[^"]*"\s*:`)
	tarStart  = regexp.MustCompile(`\x00ustar[\x00 ]`)
)

// SignatureBytes is how much of a file tells its format.
const SignatureBytes = 512

// IsText reports whether the start of a file has none of the control characters that binary formats soon have.
func IsText(head []byte) bool {
	return !slices.ContainsFunc(head, func(b byte) bool { return b < '\t' })
}

// refuseForeign names a format that is not text with separators, if it can tell it. It reads nothing.
func refuseForeign(in *bufio.Reader) error {
	peeked, _ := in.Peek(SignatureBytes) // an error comes again at the first read
	head, name, remedy := string(peeked), "", ""
	for _, format := range foreign {
		if strings.HasPrefix(head, format.start) && !IsText(peeked) {
			name, remedy = format.name, format.remedy
		}
	}
	switch {
	case jsonStart.MatchString(head):
		name = "JSON"
	case tarStart.MatchString(head):
		name, remedy = "a tar archive", "unpack it first"
	case name == "":
		return nil
	}
	if remedy == "" {
		remedy = "save the table as CSV"
	}
	return fmt.Errorf("this is %s; %s", name, remedy)
}
