package xlsx

import (
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"
)

// clock is what a number's format makes of it. A workbook has no other way to mark a date.
type clock int

const (
	notTime clock = iota
	date          // with or without a time of day
	dateAndTime
	hours // a time of day, or a span
)

func (w *Workbook) readStyles(name string) error {
	var styles struct {
		Formats []struct {
			ID   int    `xml:"numFmtId,attr"`
			Code string `xml:"formatCode,attr"`
		} `xml:"numFmts>numFmt"`
		Cells []struct {
			Format int `xml:"numFmtId,attr"`
		} `xml:"cellXfs>xf"`
	}
	err := w.decode(name, &styles)
	custom := map[int]clock{}
	for _, format := range styles.Formats {
		custom[format.ID] = clockOf(format.Code)
	}
	for _, cell := range styles.Cells {
		c, isCustom := custom[cell.Format]
		if !isCustom {
			c = builtInClock(cell.Format)
		}
		w.clocks = append(w.clocks, c)
	}
	return err
}

// builtInClock goes by the formats of ECMA-376, part 1, section 18.8.30.
func builtInClock(id int) clock {
	switch {
	case id == 22:
		return dateAndTime
	case id >= 18 && id <= 21, id == 32, id == 33, id >= 45 && id <= 47:
		return hours
	case id >= 14 && id <= 17, id >= 27 && id <= 36, id >= 50 && id <= 58:
		return date
	}
	return notTime
}

// literal matches the parts of a format that show no part of the number: quoted text, an escaped
// character, padding, and a colour, condition or currency in brackets.
var literal = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*[^\]hms][^\]]*\]`)

func clockOf(code string) clock {
	code = literal.ReplaceAllString(strings.ToLower(code), "")
	day, hour := strings.ContainsAny(code, "dy"), strings.ContainsAny(code, "hs")
	switch {
	case day && hour:
		return dateAndTime
	case hour:
		return hours
	case day, strings.Contains(code, "m"):
		return date
	}
	return notTime
}

// formatTime writes a count of days in the manner of ISO 8601. It reports false for one that Excel shows no time for.
func (w *Workbook) formatTime(days float64, c clock) (string, bool) {
	const msPerDay, daysToYear10000 = 86_400_000, 2_958_466
	if c == notTime || !(days >= 0 && days < daysToYear10000) {
		return "", false
	}
	ms := int64(math.Round(days * msPerDay))
	if c == hours && days < 1 {
		return time.UnixMilli(ms).UTC().Format("15:04:05.999"), true
	}
	if c == hours {
		return fmt.Sprint(ms/3_600_000, time.UnixMilli(ms).UTC().Format(":04:05.999")), true
	}
	start := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	switch {
	case w.from1904:
		start = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	case days < 60: // Excel counts a 29 February 1900
		start = start.AddDate(0, 0, 1)
	}
	at := time.UnixMilli(start.UnixMilli() + ms).UTC()
	if c == date && ms%msPerDay == 0 {
		return at.Format(time.DateOnly), true
	}
	return at.Format("2006-01-02 15:04:05.999"), true
}
