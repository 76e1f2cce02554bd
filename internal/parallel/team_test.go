package parallel

import (
	"testing"
	"time"
)

func TestEachTaskRunsOnce(t *testing.T) {
	for _, size := range []int{1, 2, 5} {
		team := New(size)
		for round := range 400 {
			if round%100 == 0 {
				time.Sleep(2 * time.Millisecond) // the helpers fall asleep
			}
			runs, busy := make([]int, round%13), make([]bool, size)
			team.Run(len(runs), func(worker, task int) {
				if busy[worker] {
					t.Errorf("worker %d has two tasks at once", worker)
				}
				busy[worker] = true
				runs[task]++
				busy[worker] = false
			})
			for task, n := range runs {
				if n != 1 {
					t.Fatalf("%d workers: task %d of %d ran %d times", size, task, len(runs), n)
				}
			}
		}
		team.Close()
	}
}
