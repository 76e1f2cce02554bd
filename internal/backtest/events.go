package backtest

import (
	"math/bits"
	"slices"

	f "github.com/deepbackward/dbdp/internal/formula"
	"github.com/deepbackward/dbdp/internal/play"
	"github.com/deepbackward/dbdp/internal/timing"
)

// hedgingJob keeps the luck of a backtest apart from that of the estimates.
const hedgingJob = 32

// setEvents has the market play a contract's events, exercise among them.
func (k *market) setEvents(decisions *play.Decisions) {
	k.rules, k.decisions = play.NewRules(k.eq), decisions
	k.terminal = f.Compile([]*f.Node{k.eq.T, k.eq.X}, k.eq.G)
	for _, v := range k.visits {
		k.turns = append(k.turns, k.rules.Turns(v.t))
	}
}

// visitWithEvents plays those of visit i, and pays for them and for those of the step before. Any new hedge is for
// what follows them.
func (d *desk) visitWithEvents(i int) {
	v, last := d.market.visits[i], i+1 == len(d.market.visits)
	d.player.Play(d.walker.X, d.market.turns[i]...)
	var closed play.Lanes
	d.live = slices.DeleteFunc(d.live, func(l int) bool {
		b := &d.books[l]
		for s := range b.pnl {
			b.pnl[s] -= b.factor * d.player.Cash[l]
		}
		if d.verify(l); d.player.Ended.Has(l) {
			closed |= 1 << l
		}
		return closed.Has(l)
	})
	d.ended[i] = bits.OnesCount64(uint64(closed))
	if !last {
		d.exercised += bits.OnesCount64(uint64(closed & d.player.Chose))
	}
	clear(d.player.Cash[:])
	d.player.Chose = 0
	switch {
	case last:
		d.settle(d.market.terminal, func(int) bool { return true })
	case v.rebalance:
		d.decide(visit{t: d.market.rules.After(v.t), rebalance: true})
	}
}

// endedBy adds up the paths that have ended: on each date if there are few, and else on about two dozen visits.
func (k *market) endedBy(tallies []tally, paths int) (times, shares []float64) {
	const most = 24
	dates, slack := k.eq.EventDates(), timing.LeastStep*k.eq.Maturity
	onDates := len(dates) <= most && !k.eq.HasUndated() && !k.eq.Continuous()
	count, last := 0, 0.0
	for i, v := range k.visits {
		for _, t := range tallies {
			count += t.ended[i]
		}
		j, _ := slices.BinarySearch(dates, v.t-slack)
		isDate := j < len(dates) && dates[j] <= v.t+slack
		isFarEnough := v.t-last >= k.eq.Maturity/most-slack && (isDate || k.eq.HasUndated() || k.eq.Continuous())
		if isDate && len(dates) <= most || !onDates && isFarEnough || i+1 == len(k.visits) {
			times, shares, last = append(times, v.t), append(shares, float64(count)/float64(paths)), v.t
		}
	}
	return times, shares
}
