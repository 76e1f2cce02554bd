package problem

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/deepbackward/dbdp/internal/table"
)

func (d *decoder) dynamics(at, correlation field, p *Problem) Dynamics {
	k := d.keys(at, "model", "drift", "diffusion", "correlation", "rate", "dividend", "volatility", "kappa", "theta", "xi", "rho",
		"jumps")
	out := Dynamics{
		Model: strings.ReplaceAll(d.choice(k["model"]), "_", "-"), Drift: d.formulas(k["drift"]),
	}
	out.Kappa, out.KappaFormula = d.numberOrFormula(k["kappa"])
	out.Theta, out.ThetaFormula = d.numberOrFormula(k["theta"])
	out.Xi, out.XiFormula = d.numberOrFormula(k["xi"])
	out.Rho, out.RhoFormula = d.numberOrFormula(k["rho"])
	out.Rate, out.RateFormula = d.numberOrFormula(k["rate"])
	out.Dividend, out.DividendFormula = d.numbersOrFormulas(k["dividend"])
	out.Volatility, out.VolatilityFormula = d.numbersOrFormulas(k["volatility"])
	if k["jumps"].node != nil {
		j := d.keys(k["jumps"], "intensity", "mean", "sd")
		if j["intensity"].node == nil {
			d.fail(j["intensity"], "is missing; give the mean number of jumps in a year")
		}
		out.Jumps = new(Jumps)
		out.Jumps.Intensity, out.Jumps.IntensityFormula = d.numberOrFormula(j["intensity"])
		out.Jumps.Mean, out.Jumps.MeanFormula = d.numberOrFormula(j["mean"])
		out.Jumps.SD, out.Jumps.SDFormula = d.numberOrFormula(j["sd"])
	}
	if sigma := k["diffusion"]; isList(sigma) && slices.ContainsFunc(d.list(sigma), isList) {
		out.DiffusionMatrix = each(d.list(sigma), d.formulas)
	} else {
		out.Diffusion = d.formulas(sigma)
	}
	d.topCorrelation = correlation.node != nil
	if !d.topCorrelation {
		correlation = k["correlation"]
	} else if k["correlation"].node != nil {
		d.fail(correlation, "is also given under dynamics; keep one")
	}
	if !isList(correlation) && d.varies(correlation) && !d.namesFile(correlation) {
		out.CorrelationFormula = d.text(correlation)
	} else {
		out.Correlation = d.correlation(correlation, p)
	}
	return out
}

// varies reports whether a value names something that is no constant.
func (d *decoder) varies(at field) bool {
	return at.node != nil && slices.ContainsFunc(d.varying, func(name string) bool { return mentions(at.node, name) })
}

func (d *decoder) numberOrFormula(at field) (float64, string) {
	if d.varies(at) {
		return 0, d.text(at)
	}
	return d.number(at), ""
}

func (d *decoder) numbersOrFormulas(at field) ([]float64, []string) {
	if d.varies(at) {
		return nil, d.formulas(at)
	}
	return d.numbers(at), nil
}

// fileEnding is that of a file's name, and of no formula.
var fileEnding = regexp.MustCompile(`[^\d]\.\pL|\.\pL{2}`)

// namesFile tells the path of a correlation file, which may have a word such as x in it, from a formula.
func (d *decoder) namesFile(at field) bool {
	if _, err := d.scope.Parse(d.text(at)); err == nil || d.sealed {
		return false
	}
	path, _ := d.path(d.text(at))
	info, err := os.Stat(path)
	return err == nil && !info.IsDir() || fileEnding.MatchString(d.text(at))
}

// path finds a file from the problem file's folder.
func (d *decoder) path(name string) (path, sheet string) {
	if !filepath.IsAbs(name) {
		name = filepath.Join(d.dir, filepath.FromSlash(strings.ReplaceAll(name, `\`, "/")))
	}
	return table.SplitSheet(name)
}

func (d *decoder) correlation(at field, p *Problem) [][]float64 {
	if at.node == nil {
		return nil
	}
	if isList(at) {
		return each(d.list(at), d.numbers)
	}
	path := d.text(at)
	if _, err := d.scope.Parse(path); err == nil || path == "" || strings.HasSuffix(path, "%") ||
		decimalComma.MatchString(path) || d.sealed || d.err != nil {
		return [][]float64{{d.number(at)}}
	}
	path, sheet := d.path(path)
	data, err := readFile(path)
	if err != nil {
		d.fail(at, "%v; give a number, a matrix, or the path of a CSV file or a workbook from the problem file's folder", err)
		return nil
	}
	matrix, err := table.MatrixFile(data, sheet, table.Coordinates{Count: p.Dim, Names: p.Names}, maxFileSize)
	if err != nil {
		d.fail(at, "%s: %v", path, err)
	}
	return matrix
}
