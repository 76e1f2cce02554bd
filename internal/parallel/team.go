// Package parallel shares short tasks among goroutines. A minibatch takes about a tenth of a
// millisecond, too little to wake a sleeping thread for, so idle workers spin briefly before they sleep.
package parallel

import (
	"runtime"
	"sync/atomic"
	"time"

	"github.com/deepbackward/dbdp/internal/cputime"
)

// Team is the calling goroutine, which is worker 0, and its helpers.
type Team struct {
	workers  []worker
	job      func(worker, task int)
	born     time.Time
	governor governor
	_        [64]byte
	pending  atomic.Int64
	_        [64]byte
	round    atomic.Uint64
	active   atomic.Int64 // the workers that take part; the rest sleep
	closed   atomic.Bool
}

// worker has a share of each round's tasks: the same each time, so that their memory stays in its cache.
type worker struct {
	share  atomic.Uint64 // the end of the share, then its next task, in 32 bits each
	asleep atomic.Bool
	wake   chan struct{}

	// awake is the time for which it has been so. While it is, the team's age has yet to be added, and it is negative.
	awake atomic.Int64
	_     [96]byte
}

// New starts a team of the given size, or of one for each core if that is 0. It must be closed.
func New(size int) *Team {
	if size <= 0 {
		size = runtime.GOMAXPROCS(0)
	}
	t := &Team{workers: make([]worker, size), born: time.Now()}
	t.governor = governor{size: size, active: size, last: t.read()}
	t.active.Store(int64(size))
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
	t.active.Store(int64(len(t.workers)))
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
	n := t.takePart()
	for w := range n {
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

// takePart returns the number of workers for the next round.
func (t *Team) takePart() int {
	if g := &t.governor; g.size > 1 && g.due(time.Since(t.born)) {
		g.review(t.read())
		t.active.Store(int64(g.active))
	}
	return t.governor.active
}

func (t *Team) read() reading {
	age := time.Since(t.born)
	r := reading{wall: age, awake: age, used: cputime.Used()}
	for w := 1; w < len(t.workers); w++ {
		awake := time.Duration(t.workers[w].awake.Load())
		if awake < 0 {
			awake += age
		}
		r.awake += awake
	}
	return r
}

func (t *Team) announce() {
	t.round.Add(1)
	for w := range t.active.Load() {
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
	self.awake.Add(-int64(time.Since(t.born)))
	for {
		seen := t.round.Load()
		if t.closed.Load() {
			return
		}
		t.work(w)
		for wait := (spinner{}); t.round.Load() == seen; {
			if int64(w) >= t.active.Load() || !wait.spin() {
				t.sleep(self, seen)
			}
		}
	}
}

// sleep waits to be woken, unless another round has begun.
func (t *Team) sleep(self *worker, seen uint64) {
	if self.asleep.Store(true); t.round.Load() == seen {
		self.awake.Add(int64(time.Since(t.born)))
		<-self.wake
		self.awake.Add(-int64(time.Since(t.born)))
	}
	self.asleep.Store(false)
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
