package table_test

import (
	"strings"
	"testing"

	"github.com/deepbackward/dbdp/internal/table"
)

func TestMatrixFollowsTheNamesOfCoordinates(t *testing.T) {
	for _, text := range []string{
		"x2,x1,x3\n1,0.1,0.3\n0.1,1,0.2\n0.3,0.2,1\n",
		"x[2],1,0.1,0.3\nX_1,0.1,1,0.2\nx3,0.3,0.2,1\n",
	} {
		if m, err := table.Matrix(strings.NewReader(text), table.Coordinates{Count: 3}); err != nil || m[0][2] != 0.2 || m[1][2] != 0.3 {
			t.Errorf("%q: got %v, %v", text, m, err)
		}
	}
}
