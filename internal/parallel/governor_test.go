package parallel

import (
	"testing"
	"time"
)

// spend runs a governor for a minute on a machine that gives the team some cores, and returns the mean number of workers.
func spend(g *governor, now *reading, cores float64) float64 {
	const tick, ticks = 10 * time.Millisecond, 6000
	total := 0
	for range ticks {
		now.wall += tick
		now.awake += time.Duration(g.active) * tick
		now.used += time.Duration(min(float64(g.active), cores) * float64(tick))
		if total += g.active; g.due(now.wall) {
			g.review(*now)
		}
	}
	return float64(total) / ticks
}

func TestTheTeamShrinksToItsCoresAndGrowsBack(t *testing.T) {
	for _, c := range []struct {
		size        int
		cores, want float64
	}{{2, 2, 2}, {2, 1.9, 2}, {2, 1.5, 1}, {2, 1, 1}, {2, 0.5, 1}, {8, 4, 4}} {
		g, now := &governor{size: c.size, active: c.size}, new(reading)
		if mean := spend(g, now, c.cores); mean < c.want || mean > 1.07*c.want {
			t.Errorf("%d workers on %g cores: %g took part, want about %g", c.size, c.cores, mean, c.want)
		}
		if spend(g, now, 64); g.active != c.size {
			t.Errorf("%d of %d workers came back", g.active, c.size)
		}
	}
}

func TestAllWorkWhereProcessorTimeIsUnknown(t *testing.T) {
	if mean := spend(&governor{size: 4, active: 4}, new(reading), 0); mean != 4 {
		t.Errorf("%g of 4 workers took part", mean)
	}
}

func TestEachTaskRunsOnceWhileWorkersRest(t *testing.T) {
	team := New(4)
	defer team.Close()
	for round := range 300 {
		team.governor.active, team.governor.rest = 1+round%4, time.Hour
		runs := make([]int, 11)
		team.Run(len(runs), func(_, task int) { runs[task]++ })
		for task, n := range runs {
			if n != 1 {
				t.Fatalf("round %d: task %d ran %d times", round, task, n)
			}
		}
	}
}
