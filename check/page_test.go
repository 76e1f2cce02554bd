package check

import (
	"encoding/json"
	"encoding/xml"
	"html"
	"regexp"
	"strings"
	"testing"
)

var (
	svgElement     = regexp.MustCompile(`(?s)<svg.*?</svg>`)
	problemElement = regexp.MustCompile(`(?s)<pre id="problem">(.*?)</pre>`)
	outsideLink    = regexp.MustCompile(`(href|src)="([^d]|d[^a])|url\(|@import|<script`)
)

// rendered writes the page, and checks what holds for every page.
func rendered(t *testing.T, m *Model, figures int, parts ...string) string {
	t.Helper()
	var out strings.Builder
	if err := must(Run(t.Context(), m, Options{Points: 16, Paths: 256})).WriteHTML(t.Context(), &out); err != nil {
		t.Fatal(err)
	}
	page := out.String()
	drawn := svgElement.FindAllString(page, -1)
	if len(drawn) != figures {
		t.Errorf("the page has %d figures, want %d", len(drawn), figures)
	}
	for k, figure := range drawn {
		if err := xml.Unmarshal([]byte(figure), new(struct{})); err != nil || strings.Contains(figure, "NaN,") {
			t.Errorf("figure %d is not sound SVG: %v", k, err)
		}
	}
	if link := outsideLink.FindString(page); link != "" {
		t.Errorf("the page is not self-contained: %s", link)
	}
	for _, part := range parts {
		if !strings.Contains(page, part) {
			t.Errorf("the page lacks %q", part)
		}
	}
	shown := parsed(html.UnescapeString(problemElement.FindStringSubmatch(page)[1]))
	if got, want := string(must(json.Marshal(shown))), string(must(json.Marshal(m.problem))); got != want {
		t.Errorf("the page shows the problem\n%s\nwant\n%s", got, want)
	}
	return page
}

func TestPage(t *testing.T) {
	t.Run("a solution", func(t *testing.T) {
		m := written(t, builtIn("black-scholes-call"), "", 20)
		rendered(t, m, 8, `"verdict verified"`, "Forward estimate", "exact delta", "Training loss", "minus the solution", m.dir.Manifest.Files["model.onnx"])
	})
	t.Run("a wrong model", func(t *testing.T) {
		rendered(t, written(t, builtIn("bounded", "dim=2"), "", 2, scaleValue(2)), 8, `"verdict failed"`, "Not run: the driver")
	})
	t.Run("exercise", func(t *testing.T) {
		rendered(t, written(t, builtIn("heston-put"), "0.52*exp(10 - x[1])^0.3", 4), 9, "Error against Monte Carlo", "upper bound", "Exercise boundary", "variance", "only the spot is traded")
	})
	t.Run("a region that is a point", func(t *testing.T) {
		p := parsed("dim: 1\nmaturity: 1\nx0: 0\ndynamics: {diffusion: 0}\nterminal: 0*x[1]\nregion: {low: 0, high: 0}\nsolution: 0*t")
		rendered(t, written(t, p, "", 1), 4, "no surface to draw")
	})
}

func TestTextStaysText(t *testing.T) {
	p := parsed(bowl + "params: {k: 1e-3}\ndiscount: where(x[1]<k, 0, 0)")
	p.Name, p.Names = "</title></svg><b id=\"mine\">R&D\nVERIFIED: x", []string{"</svg><b id=1>", "S&P", "日経"}
	m := written(t, p, bowlSolution, 2)
	m.dir.Manifest.Notes = []string{p.Name}
	if page := rendered(t, m, 7, "&lt;b id=&#34;mine&#34;&gt;R&amp;D", "x[1]&lt;k", "&lt;/svg&gt;&lt;b id=1&gt; to 日経"); strings.Contains(page, "<b id") {
		t.Error("the name became markup")
	}
	if text := quickRun(t, m).String(); strings.Contains(text, "\nVERIFIED") {
		t.Errorf("the name became a line of the result:\n%s", text)
	}
}
