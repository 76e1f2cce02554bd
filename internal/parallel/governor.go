package parallel

import "time"

// governor decides how many workers take part. Workers that have to share a core, with each other or with another
// process, are slower than fewer would be, since each round waits for the one that was put aside. So it compares the
// time for which they were awake with the processor time that they got.
type governor struct {
	size, active int
	last         reading       // at the start of the window
	rest         time.Duration // for which workers last stayed out, or 0 if they had their cores since
}

// reading has running totals.
type reading struct {
	wall  time.Duration
	awake time.Duration // of all workers together
	used  time.Duration // of the processors
}

const (
	window      = 200 * time.Millisecond // two of the periods over which Linux enforces a quota
	longestRest = 32 * window
	fairShare   = 0.8 // of the time awake, below which workers count as sharing cores
)

// due reports whether it is time for a reading.
func (g *governor) due(wall time.Duration) bool {
	if g.active < g.size {
		return wall-g.last.wall > g.rest
	}
	return wall-g.last.wall > window
}

// review sets the number of workers. After a rest all are tried again, and each rest in a row is twice as long.
func (g *governor) review(now reading) {
	wall, awake, used := now.wall-g.last.wall, now.awake-g.last.awake, now.used-g.last.used
	g.last = now
	switch {
	case g.active < g.size:
		g.active = g.size
	case now.used == 0 || used.Seconds() > fairShare*awake.Seconds():
		g.rest = 0
	default:
		const nearlyWhole = 0.25
		cores := int(used.Seconds()/wall.Seconds() + nearlyWhole)
		g.active, g.rest = min(max(cores, 1), g.size-1), min(2*max(g.rest, window), longestRest)
	}
}
