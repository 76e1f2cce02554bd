package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/deepbackward/dbdp/train"
)

// progress shows how far a fit is: as a bar on a terminal, and elsewhere as few enough lines for a log.
type progress struct {
	out      io.Writer
	terminal bool
	now      func() time.Time

	bar     *progressbar.ProgressBar
	shown   train.Progress
	shownAt time.Time
}

func newProgress(out io.Writer) *progress {
	file, ok := out.(*os.File)
	return &progress{out: out, terminal: ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb", now: time.Now}
}

func (p *progress) update(state train.Progress) {
	started := state.Stage != p.shown.Stage || state.Total != p.shown.Total || state.Done < p.shown.Done
	total, quiet := max(state.Total, 1), p.now().Sub(p.shownAt)
	newTenth := 10*state.Done/total > 10*p.shown.Done/total
	switch {
	case p.terminal:
		p.draw(state, started)
	case started || state.Done == state.Total || newTenth && quiet >= time.Second || quiet >= time.Minute:
		fmt.Fprintln(p.out, describeProgress(state))
	default:
		return
	}
	p.shown, p.shownAt = state, p.now()
}

// draw leaves the time to the fit, which knows that a step from a checkpoint takes none.
func (p *progress) draw(state train.Progress, started bool) {
	if started || p.bar == nil {
		p.clear()
		p.bar = progressbar.NewOptions(max(state.Total, 1), progressbar.OptionSetWriter(p.out), progressbar.OptionSetWidth(16),
			progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false),
			progressbar.OptionShowDescriptionAtLineEnd(), progressbar.OptionClearOnFinish())
	}
	_ = p.bar.Set(state.Done) // a terminal that has gone away is no reason to stop
	p.bar.Describe(describeProgress(state))
}

// Write puts a line of text in place of the bar, which the next update draws again.
func (p *progress) Write(text []byte) (int, error) {
	p.clear()
	return p.out.Write(text)
}

// clear removes the bar, so that other text can follow.
func (p *progress) clear() {
	if p.bar != nil {
		_ = p.bar.Clear()
		p.bar = nil
	}
}

func describeProgress(state train.Progress) string {
	parts := []string{fmt.Sprintf("%s: step %d/%d", state.Stage, state.Done, state.Total)}
	if state.Done > 0 {
		parts = append(parts, fmt.Sprintf("loss %.2e", state.Loss))
	}
	if state.Left > 0 {
		parts = append(parts, fmt.Sprint(max(state.Left.Round(time.Second), time.Second), " left"))
	}
	return strings.Join(parts, ", ")
}
