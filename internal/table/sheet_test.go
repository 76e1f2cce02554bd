package table

import (
	"archive/zip"
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/deepbackward/dbdp/internal/xlsx"
)

// workbook has the sheets S1, S2, …, each given as the XML of its rows. Styles 1 to 4 are a date,
// elapsed hours, a percentage, and money whose format has letters.
func workbook(properties string, sheets ...string) []byte {
	link := func(id, kind, target string) string {
		return fmt.Sprintf(`<Relationship Id="%s" Type="x/%s" Target="%s"/>`, id, kind, target)
	}
	parts := map[string]string{
		"_rels/.rels":   "<Relationships>" + link("a", "officeDocument", "xl/book.xml") + "</Relationships>",
		"xl/shared.xml": `<sst><si><r><t>bo</t></r><r><t>ld_x000A_x</t></r><rPh><t>sound</t></rPh></si></sst>`,
		"xl/styles.xml": `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="[h]:mm"/><numFmt numFmtId="165" formatCode="[Red]0.0 &quot;USD&quot;\d"/></numFmts>
			<cellXfs><xf/><xf numFmtId="14"/><xf numFmtId="164"/><xf numFmtId="9"/><xf numFmtId="165"/></cellXfs></styleSheet>`,
	}
	tabs, links := "", link("b", "sharedStrings", "shared.xml")+link("c", "styles", "/xl/styles.xml")
	for k, rows := range sheets {
		name := fmt.Sprint("S", k+1)
		tabs += fmt.Sprintf(`<sheet name="%s" r:id="%s"/>`, name, name)
		links += link(name, "worksheet", name+".xml")
		parts["xl/"+name+".xml"] = "<worksheet><sheetData>" + rows + "</sheetData></worksheet>"
	}
	parts["xl/book.xml"] = "<workbook>" + properties + "<sheets>" + tabs + "</sheets></workbook>"
	parts["xl/_rels/book.xml.rels"] = "<Relationships>" + links + "</Relationships>"
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for name, content := range parts {
		part, _ := archive.Create(name)
		_, _ = io.WriteString(part, content)
	}
	_ = archive.Close()
	return out.Bytes()
}

// sheet makes rows from lines of cells, which are numbers, text or XML.
func sheet(lines ...string) (rows string) {
	for _, line := range lines {
		rows += "<row>"
		for cell := range strings.SplitSeq(line, ",") {
			switch {
			case strings.HasPrefix(cell, "<"):
				rows += cell
			case isNumber(cell):
				rows += "<c><v>" + cell + "</v></c>"
			default:
				rows += `<c t="inlineStr"><is><t>` + cell + "</t></is></c>"
			}
		}
		rows += "</row>"
	}
	return rows
}

// readSheet gives the place and the cells of the first row under a header with t and x.
func readSheet(content []byte, name string) string {
	book, err := xlsx.Open(bytes.NewReader(content), int64(len(content)))
	if err != nil {
		return err.Error()
	}
	t, err := NewSheetReader(book, name, func(c string) bool { return c == "t" || c == "x" }, func(header []string) error {
		if !slices.Contains(header, "x") {
			return errors.New("no x")
		}
		return nil
	})
	if err != nil {
		return err.Error()
	}
	cells, err := t.Next()
	if err != nil {
		return err.Error()
	}
	return t.Place(t.Line()) + ": " + strings.Join(cells, "|")
}

func TestCellsOfASheet(t *testing.T) {
	for _, c := range [][3]string{
		{"", `<c><v>0.10000000000000001</v></c>`, "0.1"},
		{"", `<c><v>12345678901234567891</v></c>`, "12345678901234567891"},
		{"", `<c t="s"><v>0</v></c>`, "bold\nx"},
		{"", `<c t="b"><v>1</v></c>`, "true"},
		{"", `<c t="e"><f>1/0</f><v>#DIV/0!</v></c>`, "#DIV/0!"},
		{"", `<c s="1"><v>45351</v></c>`, "2024-02-29"},
		{"", `<c s="1"><v>45351.33333333333</v></c>`, "2024-02-29 08:00:00"},
		{`<workbookPr date1904="1"/>`, `<c s="1"><v>43889</v></c>`, "2024-02-29"},
		{"", `<c s="2"><v>1.5</v></c>`, "36:00:00"},
		{"", `<c s="3"><v>0.125</v></c>`, "0.125"},
		{"", `<c s="4"><v>12.25</v></c>`, "12.25"},
		{"", `<c><f>1-1</f><v>0</v></c>`, "0"},
		{"", `<c><f>1+1</f><v/></c>`, "=1+1"},
		{`<calcPr fullCalcOnLoad="1"/>`, `<c><f>1+1</f><v>0</v></c>`, "=1+1"},
	} {
		if got := readSheet(workbook(c[0], sheet("t,x", "0,"+c[1])), ""); got != "sheet S1, row 2: 0|"+c[2] {
			t.Errorf("%s: got %q, want %q", c[1], got, c[2])
		}
	}
}

func TestFindingTheTable(t *testing.T) {
	good, other := sheet("t,x", "1,2"), sheet("Notes", "t,y", "3,4")
	for _, c := range []struct {
		content    []byte
		name, want string
	}{
		{workbook("", other, "", good), "", "sheet S3, row 2: 1|2"},
		{workbook("", good, good), "", `2 sheets could be meant; name one of ["S1" "S2"]`},
		{workbook("", good, good), "s2", "sheet S2, row 2: 1|2"},
		{workbook("", good), "Book", `there is no sheet "Book"`},
		{workbook("", other), "", "sheet S1, row 2: no x"},
		{workbook("", sheet("Title", "", ",,t,x,id", `<c r="D4"><v>2</v></c>`)), "", "sheet S1, row 4: |2|"},
		{workbook("", sheet("t,x", "1,2,3")), "", "sheet S1, row 2: the header has 2 cells, and this row has 3"},
		{workbook("", good+"<row><c>"), "", "cannot be read as a workbook"},
	} {
		if got := readSheet(c.content, c.name); !strings.Contains(got, c.want) {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}

func gzipped(text string) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return out.Bytes()
}

func TestMatrixFiles(t *testing.T) {
	matrix, identity := sheet("Correlations", ",,,B,A", ",,A,0.125,1", ",,B,1,0.125"), sheet("1,0", "0,1")
	const want = "[[1 0.125] [0.125 1]] <nil>"
	for _, c := range []struct {
		content    []byte
		name, want string
	}{
		{gzipped("1,0.125\n0.125,1\n"), "", want},
		{workbook("", sheet("Read me"), matrix), "", want},
		{workbook("", identity, matrix), "S2", want},
		{workbook("", identity, matrix), "", "2 sheets could be meant"},
		{workbook("", sheet("1,0", "0,one")), "", "sheet S1: row 2, column 2"},
		{[]byte("1,0\n0,1\n"), "S1", "it has no sheets"},
	} {
		if got := fmt.Sprint(MatrixFile(c.content, c.name, Coordinates{Count: 2}, 1<<20)); !strings.Contains(got, c.want) {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}

func TestUnpackingStopsAtItsLimit(t *testing.T) {
	r, _ := Unpack(bufio.NewReader(bytes.NewReader(gzipped(strings.Repeat("0", 4<<20)))), 1<<20)
	if n, err := io.Copy(io.Discard, r); n > 2<<20 || !strings.Contains(fmt.Sprint(err), "the limit of 1 MiB") {
		t.Errorf("got %d bytes, and %v", n, err)
	}
}
