package dbdp_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/deepbackward/dbdp/internal/scheme/catalog"
)

const module = "github.com/deepbackward/dbdp/"

// layers are in the order in which data flows. None may link a later one.
var layers = []string{"problem", "data", "train", "export", "inference", "check", "pipeline"}

// linked lists every package that goes into a program which imports pkg.
func linked(t *testing.T, pkg string) []string {
	t.Helper()
	out, err := exec.Command("go", "list", "-deps", module+pkg).Output()
	if err != nil {
		t.Fatalf("go list %s: %v", pkg, err)
	}
	packages := strings.Fields(string(out))
	for _, p := range packages {
		if dir, ours := strings.CutPrefix(p, module); ours {
			_, _ = os.ReadDir(dir) // so that a change there runs the test again, in place of a cached result
		}
	}
	return packages
}

func TestDataFlowsOneWay(t *testing.T) {
	for i, layer := range layers {
		packages := linked(t, layer)
		for _, later := range layers[i+1:] {
			if slices.Contains(packages, module+later) {
				t.Errorf("%s links %s, which comes after it", layer, later)
			}
		}
	}
}

// What is allowed is listed, so that gorgonia, onnx-go, Arrow, YAML, cobra and whatever comes next
// all stay out of the programs that only evaluate a model.
func TestInferenceIsLight(t *testing.T) {
	allowed := []string{module + "inference", module + "internal/", "golang.org/x/sys/cpu", "google.golang.org/protobuf/"}
	for _, p := range linked(t, "inference") {
		host, _, _ := strings.Cut(p, "/")
		if strings.Contains(host, ".") && !slices.ContainsFunc(allowed, func(prefix string) bool { return strings.HasPrefix(p, prefix) }) {
			t.Errorf("inference links %s", p)
		}
	}
}

// Each room is kept from what it must not know. A name that ends in / stands for all that begin with it.
func TestRoomsKeepTheirWalls(t *testing.T) {
	pde := []string{"problem", "internal/equation", "internal/process", "internal/contract", "internal/paths", "internal/surface"}

	// An estimate that shared training's quadrature would share its faults, and confirm them.
	training := []string{
		"train", "internal/fit", "internal/scheme", "internal/quadrature", "internal/selftest", "internal/ansatz", "internal/learn",
		"internal/estimate",
	}
	for room, forbidden := range map[string][]string{
		"internal/learn":          pde,
		"internal/learn/gorgonia": pde,
		"internal/process":        {"internal/contract", "internal/equation"},
		"internal/contract":       {"internal/process", "internal/equation"},
		"internal/montecarlo":     append([]string{"internal/scheme/catalog", "internal/model"}, training...),
		"internal/play":           append([]string{"internal/scheme/catalog", "internal/model", "internal/paths"}, training...),
		"internal/backtest":       append([]string{"internal/scheme/catalog", "internal/model"}, training...),
		"internal/exposure":       append([]string{"internal/scheme/catalog", "internal/model"}, training...),
		"internal/report":         append([]string{"internal/montecarlo", "internal/backtest", "internal/exposure"}, training...),
		"check":                   training,
		"export":                  append([]string{"data", "gorgonia.org/", "github.com/apache/arrow/"}, training...),
		"internal/scheme":         {"data", "internal/fit", "internal/revision1", "gorgonia.org/"},
	} {
		for _, p := range linked(t, room) {
			for _, name := range forbidden {
				if p == module+name || strings.HasSuffix(name, "/") && strings.HasPrefix(p, name) {
					t.Errorf("%s links %s", room, p)
				}
			}
		}
	}
}

// The command only parses and prints, and so has no use for these.
func TestCommandLeavesTheWorkToLibraries(t *testing.T) {
	eachSource(t, func(path string, file *ast.File) {
		for _, spec := range file.Imports {
			for _, name := range []string{"export", "inference", "internal/checkpoint", "internal/durable", "internal/publish"} {
				if strings.HasPrefix(path, "cmd/") && spec.Path.Value == strconv.Quote(module+name) {
					t.Errorf("%s imports %s; do that work in pipeline", path, name)
				}
			}
		}
	})
}

// eachSource parses the product's Go files, without tests and benchmarks.
func eachSource(t *testing.T, visit func(path string, file *ast.File)) {
	t.Helper()
	err := filepath.WalkDir(".", func(path string, entry fs.DirEntry, err error) error {
		switch path = filepath.ToSlash(path); {
		case err != nil:
			return err
		case path == "bench" || path == ".ci" || path == ".git":
			return fs.SkipDir
		case entry.IsDir() || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go"):
			return nil
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		if err == nil {
			visit(path, file)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

// A scheme's name is in the catalog and in the files that register a scheme. The migration of the first
// release's checkpoints has a frozen copy.
func TestNoSharedCodeNamesAScheme(t *testing.T) {
	eachSource(t, func(path string, file *ast.File) {
		var named []string
		registers := false
		ast.Inspect(file, func(n ast.Node) bool {
			switch n := n.(type) {
			case *ast.BasicLit:
				if text, _ := strconv.Unquote(n.Value); slices.Contains(catalog.Names(), text) {
					named = append(named, text)
				}
			case *ast.CallExpr:
				callee, ok := n.Fun.(*ast.Ident)
				registers = registers || ok && callee.Name == "register"
			}
			return true
		})
		exempt := strings.HasPrefix(path, "internal/scheme/catalog/") || strings.HasPrefix(path, "internal/revision1/")
		if named != nil && !registers && !exempt {
			t.Errorf("%s names %q; give the scheme a property, and ask for that", path, named)
		}
	})
}

func TestOperationsAreNotComparedByOrder(t *testing.T) {
	operation := regexp.MustCompile(`^Op[A-Z]`)
	isOperation := func(e ast.Expr) bool {
		if selector, ok := e.(*ast.SelectorExpr); ok {
			e = selector.Sel
		}
		name, ok := e.(*ast.Ident)
		return ok && operation.MatchString(name.Name)
	}
	eachSource(t, func(path string, file *ast.File) {
		ast.Inspect(file, func(n ast.Node) bool {
			if e, ok := n.(*ast.BinaryExpr); ok && e.Op != token.EQL && e.Op != token.NEQ && (isOperation(e.X) || isOperation(e.Y)) {
				t.Errorf("%s applies %v to an operation; give it a property in internal/formula/op.go", path, e.Op)
			}
			return true
		})
	})
}

// Each of these adds many seconds to a first build, and megabytes to the binary. Beware that
// progressbar 3.19 links net/http.
func TestCommandIsLight(t *testing.T) {
	for _, p := range linked(t, "cmd/dbdp") {
		if p == "net/http" || p == "crypto/tls" || strings.HasSuffix(p, "/arrow/compute") || strings.Contains(p, "/grpc") {
			t.Errorf("dbdp links %s", p)
		}
	}
}
