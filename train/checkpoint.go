package train

import (
	"fmt"

	"github.com/deepbackward/dbdp/internal/checkpoint"
)

// journal lets a broken run skip the work that it had finished. The zero value keeps nothing.
type journal struct {
	store  *checkpoint.Store
	prefix string   // of the names of this attempt
	saving *pending // shared by all views of the journal
}

// pending is the value that is on its way to the disk, if done is not nil.
type pending struct{ done chan error }

// openJournal takes dir for the run that the identities describe; see checkpoint.Open. Without a dir the
// journal keeps nothing.
func openJournal(dir string, resume bool, identity any, earlier ...any) (*journal, error) {
	if dir == "" {
		return &journal{}, nil
	}
	store, err := checkpoint.Open(dir, resume, identity, earlier...)
	if err != nil {
		return nil, err
	}
	return &journal{store: store, saving: new(pending)}, nil
}

// attempt is the view of the journal for one of a fit's attempts, counted from 1. Each has a plan, a
// form and steps of its own.
func (j *journal) attempt(n int) *journal {
	view := *j
	view.prefix = ""
	if n > 1 {
		view.prefix = fmt.Sprintf("attempt-%d-", n)
	}
	return &view
}

// under is the view for the entries that mean nothing without the record of the given ID.
func (j *journal) under(id string) *journal {
	view := *j
	if j.store != nil {
		view.store = j.store.Under(id)
	}
	return &view
}

// remember returns the value that is stored under name, bit for bit. If there is none, or it is
// damaged, it computes the value, and stores it while the run goes on: the caller may only read it, and
// a failure to store it comes from the next call that computes, or from flush. A struct in T may have
// only exported fields. One that is added later is zero in older entries.
func remember[T any](j *journal, name string, compute func() (T, error)) (T, error) {
	if j.store == nil {
		return compute()
	}
	name = j.prefix + name
	var stored T
	if found, err := j.store.Load(name, &stored); found || err != nil {
		return stored, err
	}
	value, err := compute()
	if err == nil {
		err = j.flush()
	}
	if err != nil {
		return value, err
	}
	done := make(chan error, 1)
	go func() { done <- j.store.Save(name, &value) }()
	j.saving.done = done
	return value, nil
}

// loadRecord returns nil if there is no intact record of that name.
func (j *journal) loadRecord(name string) ([]byte, error) {
	if j.store == nil {
		return nil, nil
	}
	return j.store.LoadRecord(j.prefix + name)
}

func (j *journal) saveRecord(name string, text []byte) error {
	if j.store == nil {
		return nil
	}
	return j.store.SaveRecord(j.prefix+name, text)
}

// flush waits until all that was computed is on the disk.
func (j *journal) flush() error {
	if j.saving == nil || j.saving.done == nil {
		return nil
	}
	err := <-j.saving.done
	j.saving.done = nil
	return err
}

func (j *journal) close() {
	if j.store != nil {
		_ = j.flush() // only a run that has another error to report gets here without a flush
		j.store.Close()
		j.store = nil
	}
}
