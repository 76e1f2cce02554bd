// Package parallel shares short tasks among goroutines. A minibatch takes about a tenth of a
// millisecond, too little to wake a sleeping thread for, so idle workers spin briefly before they sleep.
package parallel

import (
	"runtime"
	"sync/atomic"
	"time"
)

// Team is the calling goroutine, which is worker 0, and its helpers.
type Team struct {
	workers []worker
	job     func(worker, task int)
	_       [64]byte
	pending atomic.Int64
	_       [64]byte
	round   atomic.Uint64
	closed  atomic.Bool
}

// worker has a share of each round's tasks: the same each time, so that their memory stays in its cache.
type worker struct {
	share  atomic.Uint64 // the end of the share, then its next task, in 32 bits each
	asleep atomic.Bool
	wake   chan struct{}
	_      [104]byte
}

// New starts a team of the given size, or of one for each core if that is 0. It must be closed.
func New(size int) *Team {
	if size <= 0 {
		size = runtime.GOMAXPROCS(0)
	}
	t := &Team{workers: make([]worker, size)}
	for w := 1; w < size; w++ {
		t.workers[w].wake = make(chan struct{}, 1)
		go t.serve(w)
	}
	return t
}

// Size is the number of workers.
func (t *Team) Size() int { return len(t.workers) }

// Close ends the helpers.
func (t *Team) Close() {
	t.closed.Store(true)
	t.announce()
}

// Run calls job once for each task, and returns when all are done. Which worker gets a task varies,
// so a result must not depend on it.
func (t *Team) Run(tasks int, job func(worker, task int)) {
	if tasks == 1 {
		job(0, 0)
		return
	}
	t.job = job
	t.pending.Store(int64(tasks))
	n := len(t.workers)
	for w := range t.workers {
		t.workers[w].share.Store(uint64((tasks*(w+1)+n-1)/n)<<32 | uint64((tasks*w+n-1)/n))
	}
	t.announce()
	t.work(0)
	for wait := (spinner{}); t.pending.Load() > 0; {
		if !wait.spin() {
			time.Sleep(20 * time.Microsecond)
		}
	}
}

func (t *Team) announce() {
	t.round.Add(1)
	for w := range t.workers {
		if t.workers[w].asleep.Load() {
			select {
			case t.workers[w].wake <- struct{}{}:
			default:
			}
		}
	}
}

// work does worker w's share, and then what is left of the others'.
func (t *Team) work(w int) {
	for k := range t.workers {
		share := &t.workers[(w+k)%len(t.workers)].share
		for s := share.Load(); uint32(s) < uint32(s>>32); s = share.Load() {
			if share.CompareAndSwap(s, s+1) {
				t.job(w, int(uint32(s)))
				t.pending.Add(-1)
			}
		}
	}
}

func (t *Team) serve(w int) {
	self := &t.workers[w]
	for {
		seen := t.round.Load()
		if t.closed.Load() {
			return
		}
		t.work(w)
		for wait := (spinner{}); t.round.Load() == seen; {
			if !wait.spin() {
				if self.asleep.Store(true); t.round.Load() == seen {
					<-self.wake
				}
				self.asleep.Store(false)
			}
		}
	}
}

// spinner bounds a busy wait.
type spinner struct {
	turns int
	since time.Time
	spent bool
}

// spin reports whether it is still worth polling.
func (s *spinner) spin() bool {
	const patience = 200 * time.Microsecond
	s.turns++
	if s.turns%4096 == 0 && !s.spent {
		if s.since.IsZero() {
			s.since = time.Now()
		}
		s.spent = time.Since(s.since) > patience
		runtime.Gosched()
	}
	return !s.spent
}
