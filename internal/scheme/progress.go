package scheme

import "time"

// Progress tells how far a fit is.
type Progress struct {
	Stage       string // "choosing steps", "fitting" or "testing"; the last two come again if the fit is refined
	Done, Total int    // steps of this stage
	Loss        float64
	Left        time.Duration // 0 while it is not known
}

// meter reports the progress of one stage.
type meter struct {
	show  func(Progress) // may be nil
	state Progress
	since time.Time // the end of the first step that was computed, which is longer than the rest
	timed int
}

func (j *Job) newMeter(stage string, total int) *meter {
	m := &meter{show: j.Progress, state: Progress{Stage: stage, Total: total}}
	m.report()
	return m
}

// step counts a step. One that came from a checkpoint says nothing about the time left.
func (m *meter) step(loss float64, computed bool) {
	m.state.Done++
	m.state.Loss = loss
	if !computed || m.since.IsZero() {
		m.since = time.Now()
	} else {
		m.timed++
		m.state.Left = time.Since(m.since) / time.Duration(m.timed) * time.Duration(m.state.Total-m.state.Done)
	}
	m.report()
}

func (m *meter) report() {
	if m.show != nil {
		m.show(m.state)
	}
}
