package draw

import (
	"math"
	"os/exec"
	"strings"
	"testing"

	"github.com/deepbackward/dbdp/problem"
)

func TestDrawsCompileAndHaveAnswers(t *testing.T) {
	seen, negligible := map[string]bool{}, map[string]int{}
	for n := range 2348 {
		k := n
		if n >= 2300 {
			k += FirstVarying
		} else if n >= 2000 {
			k += FirstContract
		}
		d := New(7, k)
		p, err := problem.Parse(d.Family, []byte(d.YAML))
		if err == nil {
			_, err = p.Compile()
		}
		if err != nil {
			t.Errorf("draw %d: %v\n%s", k, err, d.YAML)
			continue
		}
		if p.Dim != d.Dim || p.Solution != "" || p.Reference != nil || seen[d.YAML] {
			t.Errorf("draw %d has the wrong dim, tells its answer, or is a repeat:\n%s", k, d.YAML)
		}
		seen[d.YAML] = true
		// An answer's own error may take a twenty-fifth of the 0.5% that the solver is allowed.
		size := max(math.Abs(d.Truth.Value), 1e-5*d.Scale)
		if !(d.Scale > 0 && size < math.Inf(1) && d.Truth.Error <= 2e-4*size) {
			t.Errorf("draw %d of %s has the answer %+v, on a scale of %g", k, d.Family, d.Truth, d.Scale)
		}
		if math.Abs(d.Truth.Value) < 1e-5*d.Scale {
			negligible[d.Family]++
		}
	}
	// A solver is right on a negligible value if it returns 0, so only the wings may have many.
	for family, n := range negligible {
		if n > 4 && !strings.HasSuffix(family, "wing") {
			t.Errorf("%d draws of %s are worth next to nothing", n, family)
		}
	}
}

func TestADrawDependsOnItsSeedAndNumberAlone(t *testing.T) {
	for k := range families {
		first := New(1, k)
		if other := New(2, k); other.YAML == first.YAML || other.Family != Family(k) {
			t.Errorf("draw %d of another seed is the same, or of another family", k)
		}
		if New(1, k) != first {
			t.Errorf("draw %d changes", k)
		}
	}
}

// The slopes must be far better than the few percent to which a model is held.
func TestMarketsFitTheirProblems(t *testing.T) {
	for k := FirstVarying; k < FirstVarying+2*len(varying); k++ {
		p, err := problem.Parse("draw", []byte(New(3, k).YAML))
		if err != nil {
			t.Fatal(err)
		}
		m, coarse, j := Markets(3, k, 1)[0], markets(3, k, 1, 4e-3)[0], 0
		for _, r := range p.Vary {
			for range p.Params[r.Name] {
				floor := 0.01 * math.Abs(m.Truth.Value) / (r.High[0] - r.Low[0])
				if m.Params[j] < r.Low[0] || m.Params[j] > r.High[0] ||
					!(math.Abs(m.Slopes[j]-coarse.Slopes[j]) <= 1e-3*max(math.Abs(m.Slopes[j]), floor)) {
					t.Errorf("draw %d, %s: got %+v, and with a longer step %v", k, r.Name, m, coarse.Slopes)
				}
				j++
			}
		}
		if j == 0 || j != len(m.Params) || !(m.Truth.Error <= 2e-4*math.Abs(m.Truth.Value)) {
			t.Errorf("draw %d has %d inputs, and the market %+v", k, j, m)
		}
	}
	if Markets(3, FirstContract, 1) != nil {
		t.Error("a draw in which nothing varies has markets")
	}
}

func TestAnswersShareNothingWithTheSolver(t *testing.T) {
	out, err := exec.Command("go", "list", "-deps", ".").Output()
	if err != nil {
		t.Fatal(err)
	}
	for pkg := range strings.FieldsSeq(string(out)) {
		if strings.Contains(pkg, "/dbdp/") && !strings.Contains(pkg, "/bench/campaign/") {
			t.Errorf("the draws link %s", pkg)
		}
	}
}
