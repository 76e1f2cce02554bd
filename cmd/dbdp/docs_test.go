package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"go.yaml.in/yaml/v3"

	"github.com/deepbackward/dbdp/inference"
	"github.com/deepbackward/dbdp/problem"
)

// TestDocs holds README.md and docs/*.md to the program. It reads the fenced blocks of each page in
// order, in an empty folder. An HTML comment on the line before a block can mark it:
//
//	<!-- file: NAME -->       the block is saved under that name, for the blocks that follow
//	<!-- fragment -->         this yaml block is some top-level keys, tried on stockProblem
//	<!-- needs a cluster -->  the commands are parsed but not run; so too with "takes long"
//
// Every other yaml block must be a whole problem. In sh blocks, each command that starts with dbdp,
// ./dbdp or go run ./cmd/dbdp must parse, and must succeed with the settings of tiny appended; a
// model so trained may fail its check. Other commands are passed over, and a command that reads a
// pipe is only parsed. A model, problem or table of points that a page names without making it is
// supplied, and train gets a directory that holds no model.
func TestDocs(t *testing.T) {
	pages, _ := filepath.Glob("../../docs/*.md")
	readme, _ := filepath.Glob("../../README.md")
	if len(pages) == 0 {
		t.Fatal("found no pages")
	}
	stock := &page{T: t, dir: t.TempDir()}
	stock.run([]string{"train", "stock.yaml", "-o", "model"})
	for _, path := range append(readme, pages...) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			text, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			p := &page{T: t, dir: t.TempDir(), stockModel: stock.path("model")}
			for _, block := range fenced.FindAllStringSubmatch(strings.ReplaceAll(string(text), "\r", ""), -1) {
				p.block(block[1], block[2], block[3])
			}
		})
	}
}

const stockProblem = `{dim: 2, maturity: 1, x0: 100, params: {strike: 100}, exercise: {dates: 2},
dynamics: {model: black-scholes, rate: 0.05, volatility: 0.2}, terminal: "max(strike - mean(x), 0)"}`

const tinyTraining = "--effort quick --set train.iterations=10 --set train.first_iterations=30 --set train.batch=128"

// tiny has the flags that make each command quick. Of two values for a flag, the last counts.
var tiny = map[string]string{
	"train": tinyTraining + " --threads 1", "sweep": tinyTraining + " --seeds 1", "simulate": "--paths 200 --steps 2",
	"check": "--paths 128 --points 64", "bounds": "--paths 128", "hedge": "--paths 128", "exposure": "--paths 128",
}

var (
	fenced = regexp.MustCompile("(?ms)^(?: *<!-- *([^\n]*?) *-->\\s*)? *```(\\w*)\n(.*?)^ *```$")
	tokens = regexp.MustCompile(`#.*|\n|&&|[|;<>]|(?:'[^']*'|"[^"]*"|[^\s'"|;<>&])+`)
	quoted = regexp.MustCompile(`'([^']*)'|"([^"]*)"`)
)

// page is a reader who follows one page.
type page struct {
	*testing.T
	dir, stockModel string
}

func (p *page) path(name string) string { return filepath.Join(p.dir, name) }

func (p *page) must(err error) {
	if p.Helper(); err != nil {
		p.Fatal(err)
	}
}

func (p *page) write(name, text string) {
	p.must(os.MkdirAll(filepath.Dir(p.path(name)), 0o700))
	p.must(os.WriteFile(p.path(name), []byte(text), 0o600))
}

func (p *page) block(mark, language, text string) {
	if name, ok := strings.CutPrefix(mark, "file: "); ok {
		p.write(name, text)
	}
	switch language {
	case "yaml", "yml":
		source := []byte(text)
		if mark == "fragment" {
			keys := map[string]yaml.Node{}
			p.must(yaml.Unmarshal([]byte(stockProblem), keys))
			p.must(yaml.Unmarshal(source, keys))
			source, _ = yaml.Marshal(keys)
		}
		if _, err := problem.Parse(p.path("block.yaml"), source); err != nil {
			p.Errorf("%v\n%s", err, text)
		}
	case "sh", "bash", "shell":
		runs := !strings.Contains(mark, "cluster") && !strings.Contains(mark, "long")
		var command []string
		piped := false
		for _, word := range tokens.FindAllString(strings.ReplaceAll(text, "\\\n", " ")+"\n", -1) {
			if word == "\n" || word == "&&" || word == "|" || word == ";" {
				p.command(command, runs && !piped)
				command, piped = nil, word == "|"
			} else if word[0] != '#' {
				command = append(command, quoted.ReplaceAllString(word, "$1$2"))
			}
		}
	}
}

func (p *page) command(args []string, runs bool) {
	for _, program := range [][]string{{"dbdp"}, {"./dbdp"}, {"go", "run", "./cmd/dbdp"}} {
		if len(args) < len(program) || !slices.Equal(args[:len(program)], program) {
			continue
		}
		args, output := args[len(program):], ""
		if i := slices.Index(args, ">"); i >= 0 {
			args, output = args[:i], args[i+1]
		}
		if i := slices.Index(args, "<"); i >= 0 {
			args, runs = args[:i], false
		}
		if p.parse(args); runs {
			if stdout := p.run(args); filepath.IsLocal(output) {
				p.write(output, stdout)
			}
		}
	}
}

func (p *page) parse(args []string) *cobra.Command {
	root := rootCommand()
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	root.InitDefaultVersionFlag()
	cmd, rest, err := root.Find(args)
	if err == nil {
		cmd.InitDefaultHelpFlag()
		err = cmd.ParseFlags(rest)
	}
	if err == nil && !cmd.Flags().Changed("help") {
		err = cmd.ValidateArgs(cmd.Flags().Args())
	}
	if err != nil {
		p.Fatalf("dbdp %s: %v", strings.Join(args, " "), err)
	}
	return cmd
}

func (p *page) run(args []string) (stdout string) {
	cmd := p.parse(args)
	name, flags := cmd.Name(), cmd.Flags()
	for i, arg := range flags.Args() {
		p.supply(name, i, arg, flags.Arg(0))
	}
	args = slices.Concat(args, strings.Fields(tiny[name]))
	if name == "train" {
		if output, _ := flags.GetString("output"); filepath.IsLocal(output) {
			p.must(os.RemoveAll(p.path(output)))
		}
		if !flags.Changed("paths") {
			sets, _ := flags.GetStringArray("set")
			args = append(args, p.fewSteps(flags.Arg(0), sets)...)
		}
	}
	var stderr bytes.Buffer
	process := exec.Command("dbdp", args...)
	process.Dir, process.Stderr = p.dir, &stderr
	out, err := process.Output()
	if err != nil && !strings.Contains(stderr.String(), "failed the check") {
		p.Fatalf("dbdp %s: %v\n%s", strings.Join(args, " "), err, &stderr)
	}
	return string(out)
}

// fewSteps has the flag for the shortest grid that reaches a problem's exercise dates.
func (p *page) fewSteps(arg string, sets []string) []string {
	if strings.HasSuffix(arg, ".yaml") {
		arg = p.path(arg)
	}
	loaded, err := loadProblem(arg, sets)
	if p.must(err); loaded.Train.Times != nil {
		return nil
	}
	return []string{"--steps", fmt.Sprint(max(2, loaded.Exercise.Dates, len(loaded.Exercise.At)+1))}
}

// supply makes argument i of a command, if it is a file that the page has not made.
func (p *page) supply(command string, i int, arg, first string) {
	switch _, err := os.Stat(p.path(arg)); {
	case err == nil:
	case strings.HasSuffix(arg, ".yaml"):
		p.write(arg, stockProblem)
	case command == "sweep" && strings.HasSuffix(arg, "/"):
		p.write(arg+"trade.yaml", stockProblem)
	case i == 0 && slices.Contains([]string{"eval", "check", "bounds", "hedge", "exposure", "inspect"}, command):
		p.must(os.CopyFS(p.path(arg), os.DirFS(p.stockModel)))
	case command == "eval": // any extension will do, since the format is told from the content
		model, err := inference.Load(p.path(first))
		p.must(err)
		header := "t"
		for j := range model.Dim() {
			header += fmt.Sprint(",x", j+1)
		}
		p.write(arg, header+"\n0"+strings.Repeat(",1", model.Dim())+"\n")
	}
}

func TestEveryFlagIsDocumented(t *testing.T) {
	text, err := os.ReadFile("../../docs/commands.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, cmd := range rootCommand().Commands() {
		_, section, found := strings.Cut(strings.ReplaceAll(string(text), "\r", ""), "\n## "+cmd.Name()+"\n")
		section, _, _ = strings.Cut(section, "\n## ")
		if cmd.Hidden {
			continue
		} else if !found {
			t.Errorf("commands.md has no section on %s", cmd.Name())
			continue
		}
		// A section may leave its flags to the pages that it links to.
		for _, link := range regexp.MustCompile(`\]\(([\w-]+\.md)`).FindAllStringSubmatch(section, -1) {
			linked, err := os.ReadFile("../../docs/" + link[1])
			if section += string(linked); err != nil {
				t.Error(err)
			}
		}
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			if !strings.Contains(section, "--"+flag.Name) && (flag.Shorthand == "" || !strings.Contains(section, "`-"+flag.Shorthand)) {
				t.Errorf("the docs of %s do not mention --%s", cmd.Name(), flag.Name)
			}
		})
	}
}
