package formula

import (
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// maxStoredWidth bounds what a stored formula can make its reader allocate for one node.
const maxStoredWidth = 1 << 22

// MarshalJSON writes n as a list of lines "op width operands…", the last of which is n. Operands are
// the numbers of a constant, the name of an input, or the indices of earlier lines; a slice's start
// comes first.
func (n *Node) MarshalJSON() ([]byte, error) {
	var lines []string
	index := map[*Node]int{}
	for i, m := range Sorted(Share(n)...) {
		index[m] = i
		line := fmt.Appendf(nil, "%v %d", m.Op, m.Width)
		switch m.Op {
		case OpCall:
			return nil, errors.New("a Go function cannot be stored")
		case OpInput:
			line = fmt.Append(line, " ", m.Name)
		case OpSlice:
			line = fmt.Append(line, " ", m.Start)
		}
		for _, v := range m.Data {
			line = strconv.AppendFloat(append(line, ' '), v, 'g', -1, 64)
		}
		for _, a := range m.Args {
			line = fmt.Append(line, " ", index[a])
		}
		lines = append(lines, string(line))
	}
	return json.Marshal(lines)
}

// UnmarshalJSON reads what MarshalJSON wrote.
func (n *Node) UnmarshalJSON(data []byte) error {
	var lines []string
	if err := json.Unmarshal(data, &lines); err != nil {
		return err
	}
	if len(lines) == 0 {
		return errors.New("empty formula")
	}
	var nodes []*Node
	for i, line := range lines {
		m, err := decodeLine(strings.Fields(line), nodes)
		if err != nil {
			return fmt.Errorf("formula line %d: %w", i, err)
		}
		nodes = append(nodes, build(m))
	}
	*n = *nodes[len(nodes)-1]
	return nil
}

var errNoOperation = errors.New("no known operation with operands")

func decodeLine(fields []string, earlier []*Node) (*Node, error) {
	if len(fields) < 3 {
		return nil, errNoOperation
	}
	op, known := opNamed(fields[0])
	if !known {
		return nil, errNoOperation
	}
	n, operands := &Node{Op: op}, fields[2:]
	var err error
	if n.Width, err = strconv.Atoi(fields[1]); err != nil || n.Width > maxStoredWidth {
		return nil, fmt.Errorf("bad width %q", fields[1])
	}
	for k, operand := range operands {
		i, err := strconv.Atoi(operand)
		switch {
		case n.Op == OpInput:
			n.Name, err = operand, nil
		case n.Op == OpConst:
			n.Data = append(n.Data, 0)
			n.Data[k], err = strconv.ParseFloat(operand, 64)
		case n.Op == OpSlice && k == 0:
			n.Start = i
		case i >= 0 && i < len(earlier):
			n.Args = append(n.Args, earlier[i])
		default:
			err = errShape
		}
		if err != nil {
			return nil, fmt.Errorf("bad operand %q", operand)
		}
	}
	return n, n.validate()
}
