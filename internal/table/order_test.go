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

func TestMatrixFollowsTheProblemsNames(t *testing.T) {
	const plain = "1,0.1,0.2\n0.1,1,0.3\n0.2,0.3,1\n"
	indices, tokyo := []string{"SPX", "Euro Stoxx", "NKY"}, []string{"7203", "6758", "9984"}
	for _, c := range []struct {
		names      []string
		text, want string
	}{
		{indices, "nky;SPX;Euro Stoxx\n1;0,2;0,3\n0,2;1;0,1\n0,3;0,1;1\n", ""},
		{indices, ",SPX,NKY,Euro Stoxx\nNKY,0.2,1,0.3\nEuro Stoxx,0.1,0.3,1\nSPX,1,0.2,0.1\n", ""},
		{tokyo, ",9984,7203,6758\n9984,1,0.2,0.3\n7203,0.2,1,0.1\n6758,0.3,0.1,1\n", ""},
		{indices, "x3,x1,x2\n1,0.2,0.3\n0.2,1,0.1\n0.3,0.1,1\n", ""},
		{indices, ",NKY,SPX,Euro Stoxx\n0,1,0.2,0.3\n1,0.2,1,0.1\n2,0.3,0.1,1\n", ""},
		{indices, ",NKY,SPX,Euro Stoxx\n,1,0.2,0.3\n,0.2,1,0.1\n,0.3,0.1,1\n", ""},
		{indices, plain, ""},
		{indices, ",NKY,SPX,Stoxx\nNKY,1,0.2,0.3\nSPX,0.2,1,0.1\nEuro Stoxx,0.3,0.1,1\n", ""},
		{indices, "V1,V2,V3\n" + plain, ""},
		{indices, "SPX,SX5E,NKY\n" + plain, "no row is labelled Euro Stoxx; the labels are spx, sx5e, nky"},
		{indices, "Nikkei,S&P,Stoxx\n" + plain, "no row is labelled SPX"},
	} {
		m, err := table.Matrix(strings.NewReader(c.text), table.Coordinates{Count: 3, Names: c.names})
		if (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) ||
			err == nil && (m[0][1] != 0.1 || m[0][2] != 0.2 || m[1][2] != 0.3) {
			t.Errorf("%q: got %v, %v", c.text, m, err)
		}
	}
}
