package modeldir

import (
	"maps"
	"slices"

	"github.com/deepbackward/dbdp/internal/surface"
)

// SameFit reports whether two directories hold the same weights for the same problem and settings.
// Their files may still differ, if different versions of dbdp wrote them.
func (d *Dir) SameFit(other *Dir) bool {
	a, b := &d.Manifest, &other.Manifest
	sameRow := func(p, q surface.Row) bool { return maps.EqualFunc(p, q, slices.Equal) }
	return seal(a.Problem) == seal(b.Problem) &&
		a.Engine == b.Engine && a.Scenarios == b.Scenarios && a.Failed == b.Failed &&
		slices.Equal(a.Times, b.Times) &&
		slices.EqualFunc(d.Surface.Rows, other.Surface.Rows, sameRow)
}
