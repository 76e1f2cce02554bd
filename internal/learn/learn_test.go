package learn

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/parallel"
	"github.com/deepbackward/dbdp/internal/tuning"
)

// likeliestPrior regresses some noise, plus each of 20 regressors with the given coefficient.
func likeliestPrior(t *testing.T, coefficient float32) float64 {
	const regressors = 20
	team := parallel.New(1)
	defer team.Close()
	random, tile := rand.New(rand.NewPCG(1, 2)), kernel.NewTile(regressors+2)
	feed := func(_, _ int) []kernel.Tile {
		for l := range kernel.Lanes {
			target := float32(random.NormFloat64()) / 10
			for j := range regressors {
				tile.Row(j)[l] = float32(random.NormFloat64())
				target += coefficient * tile.Row(j)[l]
			}
			tile.Row(regressors)[l], tile.Row(regressors + 1)[l] = 1, target
		}
		return []kernel.Tile{tile}
	}
	fit := NewWorkspace(team).NewRegression(feed, regressors+2)
	fit.Extend(t.Context(), 32)
	return fit.LikeliestPrior(0.1)
}

func TestThePriorFollowsTheSizeOfTheCoefficients(t *testing.T) {
	if prior := likeliestPrior(t, 0); prior > 0.002 {
		t.Errorf("noise alone has the prior %g", prior)
	}
	if prior := likeliestPrior(t, 0.01); prior < 0.005 || prior > 0.02 {
		t.Errorf("coefficients of 0.01 have the prior %g", prior)
	}
}

func TestBlocksHaveEachIndexOnce(t *testing.T) {
	for _, n := range []int{1, tuning.SOAPLargestBlock, tuning.SOAPLargestBlock + 1, 517} {
		all := blocks(n)
		for j, index := range slices.Sorted(slices.Values(slices.Concat(all...))) {
			if index != j {
				t.Fatalf("n = %d: index %d is in the place of %d", n, index, j)
			}
		}
		if len(slices.Concat(all...)) != n || len(all[0]) > tuning.SOAPLargestBlock || !slices.Contains(all[0], n-1) {
			t.Errorf("n = %d: the blocks are %v", n, all)
		}
	}
}
