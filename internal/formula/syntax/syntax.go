// Package syntax turns the text of a formula into a tree. It is apart from package formula so that
// inference, which only evaluates trees, links no parser.
package syntax

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/conf"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/suggest"
)

// Limits on one formula.
const (
	MaxLength = 100_000 // bytes
	MaxDepth  = 200     // brackets within brackets
)

// Scope is what a formula can refer to. Every name has width 1 or Dim.
type Scope struct {
	Dim   int
	Names map[string]*f.Node
}

// Parse reads one formula. An error names the column and the remedy.
func (s Scope) Parse(source string) (*f.Node, error) {
	if err := screen(source); err != nil {
		return nil, err
	}
	config := conf.CreateNew()
	config.MaxNodes = MaxLength
	tree, err := parser.ParseWithConfig(strings.ReplaceAll(source, "\n", " "), config)
	if place := (*file.Error)(nil); errors.As(err, &place) {
		return nil, fmt.Errorf("column %d: %s; check that brackets match, and write every product with *",
			place.Column+1, place.Message)
	} else if err != nil {
		return nil, err
	}
	return s.convert(tree.Node)
}

// screen refuses what the parser would misread or spend too much on.
func screen(source string) error {
	if strings.TrimSpace(source) == "" {
		return errors.New("the formula is empty; write one, such as 0")
	}
	if len(source) > MaxLength {
		return fmt.Errorf("the formula has %d characters, and the limit is %d; use vectors, or name its parts under let",
			len(source), MaxLength)
	}
	column, depth, previous := 0, 0, ' '
	for _, r := range source {
		column++
		switch {
		case r == '(' || r == '[':
			depth++
			if depth > MaxDepth {
				return fmt.Errorf("column %d: brackets nest more than %d deep; name parts under let", column, MaxDepth)
			}
		case r == ')' || r == ']':
			depth--
		case previous == '/' && (r == '/' || r == '*'):
			return fmt.Errorf("column %d: /%c is not an operator; divide with /", column-1, r)
		case strings.ContainsRune("−–×·÷", r):
			return fmt.Errorf("column %d: %c is not an operator; use - * and / from the keyboard", column, r)
		}
		previous = r
	}
	return nil
}

func errorAt(n ast.Node, format string, args ...any) error {
	return fmt.Errorf("column %d: %s", n.Location().From+1, fmt.Sprintf(format, args...))
}

func (s Scope) convert(node ast.Node) (*f.Node, error) {
	switch n := node.(type) {
	case *ast.IntegerNode:
		return f.Const(float64(n.Value)), nil
	case *ast.FloatNode:
		return f.Const(n.Value), nil
	case *ast.IdentifierNode:
		return s.lookUp(n)
	case *ast.UnaryNode:
		return s.call(n, prefixes, "operator", n.Operator, n.Node)
	case *ast.BinaryNode:
		return s.call(n, operators, "operator", n.Operator, n.Left, n.Right)
	case *ast.ConditionalNode:
		return s.call(n, functions, "function", "where", n.Cond, n.Exp1, n.Exp2)
	case *ast.BuiltinNode:
		return s.call(n, functions, "function", n.Name, n.Arguments...)
	case *ast.CallNode:
		if name, ok := n.Callee.(*ast.IdentifierNode); ok {
			return s.call(n, functions, "function", name.Value, n.Arguments...)
		}
	case *ast.MemberNode:
		return s.index(n)
	case *ast.ArrayNode:
		return nil, errorAt(n, "a formula cannot hold a list; name the list under params")
	}
	return nil, errorAt(node, "this is not part of the formula language; use numbers, names, arithmetic and functions")
}

func (s Scope) lookUp(n *ast.IdentifierNode) (*f.Node, error) {
	if value, ok := s.Names[n.Value]; ok {
		return value, nil
	}
	stem := strings.TrimRight(n.Value, "0123456789")
	if vector := strings.TrimSuffix(stem, "_"); stem != n.Value && s.Names[vector] != nil {
		return nil, errorAt(n, "unknown name %q; did you mean %s[%s]?", n.Value, vector, n.Value[len(stem):])
	}
	return nil, errorAt(n, "unknown name %q; define it under params or let, or %s", n.Value,
		suggest.Remedy(n.Value, slices.Sorted(maps.Keys(s.Names))))
}

func (s Scope) convertAll(nodes ...ast.Node) ([]*f.Node, error) {
	out := make([]*f.Node, len(nodes))
	for i, n := range nodes {
		var err error
		if out[i], err = s.convert(n); err != nil {
			return nil, err
		}
	}
	return out, nil
}

func (s Scope) call(n ast.Node, table map[string]function, kind, name string, arguments ...ast.Node) (*f.Node, error) {
	fn, ok := table[name]
	switch {
	case !ok && kind == "function" && s.Names[name] != nil:
		return nil, errorAt(n, "%s is not a function; multiply with *, or pick an element with %s[1]", name, name)
	case !ok:
		return nil, errorAt(n, "unknown %s %q; %s", kind, name, suggest.Remedy(name, slices.Sorted(maps.Keys(table))))
	case len(arguments) == 0 || fn.arity > 0 && len(arguments) != fn.arity:
		return nil, errorAt(n, "%s got %d arguments; write %s(%s)", name, len(arguments), name, "a, b, c"[:3*max(fn.arity, 1)-2])
	}
	args, err := s.convertAll(arguments...)
	if err != nil {
		return nil, err
	}
	return fn.build(s.Dim, args), nil
}

// index picks elements. The index is a constant, and may be a vector, as in x[d+1-i].
func (s Scope) index(n *ast.MemberNode) (*f.Node, error) {
	args, err := s.convertAll(n.Node, n.Property)
	if err != nil {
		return nil, err
	}
	vector, index := f.Broadcast(args[0], s.Dim), args[1]
	if index.Op != f.OpConst {
		return nil, errorAt(n, "an index must be constant; choose between elements with where")
	}
	var picked []*f.Node
	for _, k := range index.Data {
		if k != math.Trunc(k) || k < 1 || k > float64(s.Dim) {
			return nil, errorAt(n, "index %v is out of range; elements count from 1 to %d", k, s.Dim)
		}
		picked = append(picked, f.Slice(vector, int(k)-1, 1))
	}
	return f.Concat(picked...), nil
}
