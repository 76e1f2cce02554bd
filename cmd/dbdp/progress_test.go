package main

import (
	"strings"
	"testing"
	"time"

	"github.com/deepbackward/dbdp/train"
)

// showProgress plays a fit of 100 steps, each of which takes the given time.
func showProgress(terminal bool, each time.Duration) string {
	var out strings.Builder
	var clock time.Time
	p := &progress{out: &out, terminal: terminal, now: func() time.Time { return clock }}
	for done := range 101 {
		p.update(train.Progress{Stage: "fitting", Done: done, Total: 100, Loss: 0.5, Left: time.Duration(100-done) * each})
		clock = clock.Add(each)
	}
	p.clear()
	return out.String()
}

func TestPlainProgressIsSparse(t *testing.T) {
	for each, want := range map[time.Duration]int{time.Millisecond: 2, time.Second: 11, time.Minute: 101} {
		if text := showProgress(false, each); strings.Count(text, "\n") != want || strings.Contains(text, "\r") {
			t.Errorf("at %v a step, want %d plain lines, got\n%s", each, want, text)
		}
	}
}

func TestProgressShowsTheTimeLeft(t *testing.T) {
	for _, terminal := range []bool{false, true} {
		text := showProgress(terminal, time.Second)
		if !strings.Contains(text, "fitting: step 30/100, loss 5.00e-01, 1m10s left") || strings.Contains(text, "\n") == terminal {
			t.Errorf("terminal %v: got %q", terminal, text)
		}
	}
}
