package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/deepbackward/dbdp/check"
	"github.com/deepbackward/dbdp/internal/describe"
)

// addSetFlag is for the commands that take a trained model to other values of its params.
func addSetFlag(cmd *cobra.Command, sets *[]string) {
	cmd.Flags().StringArrayVar(sets, "set", nil, "start from another value of a param that varies, as `params.NAME=VALUE`; repeatable")
}

// openModel opens a model with the params that --set gives it.
func openModel(dir string, sets []string) (*check.Model, error) {
	models, err := openModels([]string{dir}, sets)
	if err != nil {
		return nil, err
	}
	return models[0], nil
}

// openModels is openModel for several. A param is set in all that have one of its name.
func openModels(dirs, sets []string) ([]*check.Model, error) {
	params, err := describe.Settings(dirs, sets)
	if err != nil {
		return nil, err
	}
	models := make([]*check.Model, len(dirs))
	for k, dir := range dirs {
		if models[k], err = check.Open(dir); err != nil {
			return nil, err
		}
		if params[k] == nil {
			continue
		}
		if models[k], err = models[k].At(params[k]); err != nil {
			return nil, fmt.Errorf("%s: --set %w", dir, err)
		}
	}
	return models, nil
}
