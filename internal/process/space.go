package process

import (
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
)

// Role is how a coordinate moves at the start, (0, x0).
type Role uint8

// The roles.
const (
	Diffuses    Role = iota // it has noise
	Accumulates             // it has a drift alone, as a running average has
	StandsStill             // it has neither
)

// Domain is where a coordinate can go.
type Domain uint8

// The domains.
const (
	Anywhere    Domain = iota
	Positive           // it stays above 0, and is seen as a logarithm
	NonNegative        // it may reach 0, and cannot pass it
	SquareRoot         // it is not negative, and its noise is in proportion to its square root
)

// Coordinate describes one element of x.
type Coordinate struct {
	Role   Role
	Domain Domain
}

// Space is the coordinates of a process. The state is x with each Positive coordinate replaced by its logarithm.
type Space struct {
	Coordinates []Coordinate

	// Held marks the last coordinates, which are a contract's memory, where only an event changes them. It has one
	// element for each memory.
	Held []bool

	// Ranges has one element for each of the very last coordinates, which are params that vary. They count as held
	// memory that no event sets.
	Ranges []Range

	// Logs counts the Positive coordinates.
	Logs int

	// Calm says that a Positive coordinate moves so little that the rounding of its logarithm would show.
	Calm bool
}

// Own counts the coordinates that are not memory. They come first.
func (s *Space) Own() int { return len(s.Coordinates) - len(s.Held) }

// IsHeld reports whether only an event changes coordinate j.
func (s *Space) IsHeld(j int) bool { return j >= s.Own() && s.Held[j-s.Own()] }

// Logged reports whether the state has the logarithm of coordinate j.
func (s *Space) Logged(j int) bool { return s.Coordinates[j].Domain == Positive }

// Floored reports whether coordinate j may reach 0, and cannot pass it.
func (s *Space) Floored(j int) bool {
	domain := s.Coordinates[j].Domain
	return domain == NonNegative || domain == SquareRoot
}

// Marks has, for each coordinate, what a method such as Logged says of it.
func (s *Space) Marks(is func(j int) bool) []bool {
	marks := make([]bool, len(s.Coordinates))
	for j := range marks {
		marks[j] = is(j)
	}
	return marks
}

// Roots lists the SquareRoot coordinates. It is nil if there are none.
func (s *Space) Roots() (roots []int) {
	for j, c := range s.Coordinates {
		if c.Domain == SquareRoot {
			roots = append(roots, j)
		}
	}
	return roots
}

// AllDiffuse reports whether every coordinate that is no param has noise.
func (s *Space) AllDiffuse() bool {
	return !slices.ContainsFunc(s.Coordinates[:s.States()], func(c Coordinate) bool { return c.Role != Diffuses })
}

// onLogs applies one function to the coordinates that are seen as logarithms, and another to the rest.
func (s *Space) onLogs(v *f.Node, logs, rest func(*f.Node) *f.Node) *f.Node {
	switch s.Logs {
	case 0:
		return rest(v)
	case v.Width:
		return logs(v)
	}
	var parts []*f.Node
	for first, end := 0, 0; first < v.Width; first = end {
		for end < v.Width && s.Logged(end) == s.Logged(first) {
			end++
		}
		apply := rest
		if s.Logged(first) {
			apply = logs
		}
		parts = append(parts, apply(f.Slice(v, first, end-first)))
	}
	return f.Concat(parts...)
}

func same(v *f.Node) *f.Node { return v }

// State is x in the coordinates that networks see.
func (s *Space) State(x *f.Node) *f.Node { return s.onLogs(x, f.Log, same) }

// Point is the inverse of State.
func (s *Space) Point(state *f.Node) *f.Node { return s.onLogs(state, f.Exp, same) }

// Moved is the point whose state is that of x plus move.
//
// Going through the state lets formulas cancel a logarithm against the exponential, which is faster. But
// float32 may round a logarithm of 5 by 2e-7, and in the same way at every step, which acts as a drift.
func (s *Space) Moved(x, move *f.Node) *f.Node {
	if !s.Calm {
		return s.Point(f.Add(s.State(x), move))
	}
	move = f.Broadcast(move, x.Width)
	one := func(v *f.Node) *f.Node { return f.Broadcast(f.Const(1), v.Width) }
	zero := func(v *f.Node) *f.Node { return f.Broadcast(f.Const(0), v.Width) }
	return f.Add(f.Mul(x, s.onLogs(move, f.Exp, one)), s.onLogs(move, zero, same))
}

// Stretch is the derivative of each coordinate of x by its state.
func (s *Space) Stretch(x *f.Node) *f.Node {
	return s.onLogs(x, same, func(v *f.Node) *f.Node { return f.Broadcast(f.Const(1), v.Width) })
}

// Admit moves x to where State is finite.
func (s *Space) Admit(x *f.Node) *f.Node {
	return s.onLogs(x, func(v *f.Node) *f.Node { return f.Max(v, f.Const(1e-20)) }, same)
}
