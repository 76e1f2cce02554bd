// Package xlsx streams the cells of an Excel workbook's sheets as text.
//
// It is written out because excelize is three times the size of dbdp, and the small readers misread
// formatted text, dates from 1904 and formulas that were never calculated, without a word.
package xlsx

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"regexp"
	"strconv"
	"strings"
)

// Magic starts a workbook, as it does any zip archive.
const Magic = "PK\x03\x04"

// maxPart bounds the unpacked size of the parts that are held in memory, such as the shared text.
const maxPart = 256 << 20

// Workbook is an open file.
type Workbook struct {
	Sheets []Sheet // those with cells, in the order of their tabs

	archive      *zip.Reader
	shared       []string
	clocks       []clock // by style
	from1904     bool
	uncalculated bool // whether its writer asks for every formula to be calculated on opening
}

// Sheet is one tab.
type Sheet struct {
	Name   string
	Hidden bool
	part   string
}

type relationship struct {
	ID     string `xml:"Id,attr"`
	Type   string `xml:"Type,attr"`
	Target string `xml:"Target,attr"`
}

// Open reads all but the sheets.
func Open(in io.ReaderAt, size int64) (*Workbook, error) {
	archive, err := zip.NewReader(in, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // nothing is unpacked to disk
		return nil, damaged(err)
	}
	w := &Workbook{archive: archive}
	top, err := w.relationships("")
	main := target(top, "/officeDocument")
	if err != nil || !strings.HasSuffix(main, ".xml") {
		return nil, errors.New("this is a zip archive, or a workbook of another kind than .xlsx; " +
			"unpack it, or save it as .xlsx or CSV")
	}
	related, err := w.relationships(main)
	if err == nil {
		err = errors.Join(w.readSheets(main, related), w.readShared(target(related, "/sharedStrings")),
			w.readStyles(target(related, "/styles")))
	}
	if err != nil {
		return nil, damaged(err)
	}
	return w, nil
}

var errLarge = fmt.Errorf("the workbook's text or styles unpack to more than the limit of %d MiB; save the sheet as CSV",
	maxPart>>20)

func damaged(err error) error {
	if errors.Is(err, errLarge) {
		return errLarge
	}
	return fmt.Errorf("cannot be read as a workbook (%s); it is damaged or cut short, so save it again", err.Error())
}

// open finds a part, whose name may be in any case.
func (w *Workbook) open(name string, limit uint64) (io.ReadCloser, error) {
	for _, file := range w.archive.File {
		switch {
		case !strings.EqualFold(strings.ReplaceAll(file.Name, `\`, "/"), name):
		case file.UncompressedSize64 > limit: // package zip holds a part to its stated size
			return nil, errLarge
		default:
			return file.Open()
		}
	}
	return nil, fmt.Errorf("%s: %w", name, fs.ErrNotExist)
}

// decode does nothing for a part that the workbook does not have.
func (w *Workbook) decode(name string, v any) error {
	if name == "" {
		return nil
	}
	part, err := w.open(name, maxPart)
	if err != nil {
		return err
	}
	defer part.Close()
	if err := xml.NewDecoder(part).Decode(v); err != nil {
		return err
	}
	_, err = io.Copy(io.Discard, part) // the checksum is at the end
	return err
}

// relationships lists the parts that one refers to, with whole paths. "" is the archive.
func (w *Workbook) relationships(name string) ([]relationship, error) {
	folder, file := path.Split(name)
	var list struct {
		Items []relationship `xml:"Relationship"`
	}
	err := w.decode(folder+"_rels/"+file+".rels", &list)
	for k, item := range list.Items {
		whole, isWhole := strings.CutPrefix(item.Target, "/")
		if !isWhole {
			whole = path.Join(folder, item.Target)
		}
		list.Items[k].Target = whole
	}
	return list.Items, err
}

func target(related []relationship, kind string) string {
	for _, r := range related {
		if strings.HasSuffix(r.Type, kind) {
			return r.Target
		}
	}
	return ""
}

func (w *Workbook) readSheets(main string, related []relationship) error {
	var book struct {
		Properties struct {
			From1904 bool `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Calculation struct {
			OnLoad bool `xml:"fullCalcOnLoad,attr"`
		} `xml:"calcPr"`
		Sheets []struct {
			Name  string `xml:"name,attr"`
			State string `xml:"state,attr"`
			ID    string `xml:"id,attr"`
		} `xml:"sheets>sheet"`
	}
	err := w.decode(main, &book)
	w.from1904, w.uncalculated = book.Properties.From1904, book.Calculation.OnLoad
	for _, sheet := range book.Sheets {
		for _, r := range related {
			if r.ID == sheet.ID && strings.HasSuffix(r.Type, "/worksheet") {
				w.Sheets = append(w.Sheets, Sheet{Name: sheet.Name, Hidden: sheet.State != "" &&
					sheet.State != "visible", part: r.Target})
			}
		}
	}
	return err
}

// text is plain, or in runs that each have a format.
type text struct {
	Plain string   `xml:"t"`
	Runs  []string `xml:"r>t"`
}

func (t text) String() string { return unescape(t.Plain + strings.Join(t.Runs, "")) }

// escaped is how a workbook writes a character that XML lacks.
var escaped = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

func unescape(s string) string {
	if !strings.Contains(s, "_x") {
		return s
	}
	return escaped.ReplaceAllStringFunc(s, func(match string) string {
		code, _ := strconv.ParseUint(match[2:6], 16, 16) // the pattern admits only such digits
		return string(rune(code))
	})
}

func (w *Workbook) readShared(name string) error {
	var table struct {
		Items []text `xml:"si"`
	}
	err := w.decode(name, &table)
	for _, item := range table.Items {
		w.shared = append(w.shared, item.String())
	}
	return err
}
