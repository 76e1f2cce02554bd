package paths

import (
	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/kernel"
)

// Dice holds the numbers that equation.Dice stands for, for a tile of paths.
type Dice struct {
	Uniform, Normal   kernel.Tile
	uniforms, normals int // both 0 if no event can use them
}

// NewDice allocates them.
func NewDice(eq *equation.Equation) Dice {
	if !eq.HasUndated() {
		return Dice{}
	}
	uniform, normal := eq.Dice()
	return Dice{kernel.NewTile(uniform.Width), kernel.NewTile(normal.Width), uniform.Width, normal.Width}
}

// Roll draws those of one step. They are independent of the paths themselves.
func (d Dice) Roll(s Stream, step, tile int) {
	if d.uniforms == 0 {
		return
	}
	s.uniform(d.Uniform, d.uniforms, drawUniformDice, step, tile)
	key, first := s.address(drawNormalDice, step, tile)
	kernel.Normal(d.Normal, d.normals, &key, first)
}

func (s Stream) uniform(dst kernel.Tile, rows, draw, step, tile int) {
	key, first := s.address(draw, step, tile)
	kernel.Uniform(dst, rows, &key, first)
}
