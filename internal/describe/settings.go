package describe

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/deepbackward/dbdp/internal/suggest"
	"github.com/deepbackward/dbdp/problem"
)

// Settings reads overrides of the form params.NAME=VALUE or NAME=VALUE for some models, and returns the values for
// each. An override is for every model that has a param of its name, and it is an error if none has.
func Settings(dirs, overrides []string) ([]map[string][]float64, error) {
	settings := make([]map[string][]float64, len(dirs))
	if len(overrides) == 0 {
		return settings, nil
	}
	var problems []*problem.Problem
	for _, dir := range dirs {
		d, err := Model(dir)
		if err != nil {
			return nil, err
		}
		problems = append(problems, d.Problem)
	}
	for _, override := range overrides {
		name, value, err := splitOverride(override)
		if err != nil {
			return nil, fmt.Errorf("--set %s: %w", override, err)
		}
		found := false
		for k, p := range problems {
			if _, isCurve := p.Curves[name]; p.Params[name] == nil && !isCurve {
				continue
			}
			if settings[k] == nil {
				settings[k] = map[string][]float64{}
			}
			if settings[k][name], err = readValue(p, settings[k], name, value); err != nil {
				return nil, fmt.Errorf("--set %s: %w", override, err)
			}
			found = true
		}
		if !found {
			return nil, fmt.Errorf("--set %s: %w", override, unknownParam(name, problems))
		}
	}
	return settings, nil
}

func splitOverride(override string) (name, value string, err error) {
	name, value, _ = strings.Cut(override, "=")
	name = strings.TrimSpace(name)
	if top, rest, isNested := strings.Cut(name, "."); isNested && strings.EqualFold(top, "params") {
		name = rest
	}
	if name == "" || strings.TrimSpace(value) == "" {
		return "", "", errors.New("write params.NAME=VALUE, such as params.vol=0.3 or 'params.vol=[0.2, 0.3]'")
	}
	return name, value, nil
}

func unknownParam(name string, problems []*problem.Problem) error {
	var varying []string
	for _, p := range problems {
		for _, r := range p.Vary {
			if !slices.Contains(varying, r.Name) {
				varying = append(varying, r.Name)
			}
		}
	}
	if varying == nil {
		return errors.New("only a param under vary can be set without training, and there is none; change the problem, and train again")
	}
	return fmt.Errorf("only a param under vary can be set without training, and %s is not one; %s", name, suggest.Remedy(name, varying))
}

// readValue reads a value as train does, so that it may be a list, or a formula of d, i, T and the params. It is read
// as the last param of a problem that has nothing else, where no range can object to it.
func readValue(p *problem.Problem, earlier map[string][]float64, name, value string) ([]float64, error) {
	params := map[string][]float64{}
	maps.Copy(params, p.Params)
	maps.Copy(params, earlier)
	own := name + "_"
	for params[own] != nil {
		own += "_"
	}
	bare := problem.Problem{
		Dim: p.Dim, Maturity: p.Maturity, X0: []float64{0}, Params: params, Terminal: "sum(" + own + ")",
		Dynamics: problem.Dynamics{Diffusion: []string{"1"}},
	}
	text, err := json.Marshal(bare)
	if err != nil {
		return nil, err
	}
	read, err := problem.Parse("", text, "params."+own+"="+value)
	if fault, ok := errors.AsType[*problem.Error](err); ok {
		return nil, errors.New(fault.Message)
	} else if err != nil {
		return nil, err
	}
	if read.Params[own] == nil {
		return nil, errors.New("give a number, or a list in brackets")
	}
	return read.Params[own], nil
}
