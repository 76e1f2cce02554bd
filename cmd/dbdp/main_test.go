package main

import (
	"path/filepath"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// TestMain makes the test binary answer to the name dbdp, which it puts on the PATH.
func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"dbdp": main})
}

// TestScripts runs each testdata/*.txtar in an empty folder. $REPO is the root of the repository.
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata",
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			repo, err := filepath.Abs("../..")
			env.Setenv("REPO", repo)
			return err
		},
	})
}
