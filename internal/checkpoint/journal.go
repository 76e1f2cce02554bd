package checkpoint

import "fmt"

// Journal lets a broken run skip the work that it had finished. The zero value keeps nothing.
type Journal struct {
	store  *Store
	prefix string   // of the names of this attempt
	saving *pending // shared by all views of the journal
}

// pending is the value that is on its way to the disk, if done is not nil.
type pending struct{ done chan error }

// OpenJournal takes dir for the run that the identities describe; see Open. Without a dir the
// journal keeps nothing.
func OpenJournal(dir string, resume bool, identity any, earlier ...any) (*Journal, error) {
	if dir == "" {
		return &Journal{}, nil
	}
	store, err := Open(dir, resume, identity, earlier...)
	if err != nil {
		return nil, err
	}
	return &Journal{store: store, saving: new(pending)}, nil
}

// Attempt is the view of the journal for one of a fit's attempts, counted from 1. Each has a plan, a
// form and steps of its own.
func (j *Journal) Attempt(n int) *Journal {
	view := *j
	view.prefix = ""
	if n > 1 {
		view.prefix = fmt.Sprintf("attempt-%d-", n)
	}
	return &view
}

// Under is the view for the entries that mean nothing without the record of the given ID.
func (j *Journal) Under(id string) *Journal {
	view := *j
	if j.store != nil {
		view.store = j.store.Under(id)
	}
	return &view
}

// Remember returns the value that is stored under name, bit for bit. If there is none, or it is
// damaged, it computes the value, and stores it while the run goes on: the caller may only read it, and
// a failure to store it comes from the next call that computes, or from Flush. A struct in T may have
// only exported fields. One that is added later is zero in older entries.
func Remember[T any](j *Journal, name string, compute func() (T, error)) (T, error) {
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
		err = j.Flush()
	}
	if err != nil {
		return value, err
	}
	done := make(chan error, 1)
	go func() { done <- j.store.Save(name, &value) }()
	j.saving.done = done
	return value, nil
}

// LoadRecord returns nil if there is no intact record of that name.
func (j *Journal) LoadRecord(name string) ([]byte, error) {
	if j.store == nil {
		return nil, nil
	}
	return j.store.LoadRecord(j.prefix + name)
}

// SaveRecord writes a record, and waits until it is on the disk.
func (j *Journal) SaveRecord(name string, text []byte) error {
	if j.store == nil {
		return nil
	}
	return j.store.SaveRecord(j.prefix+name, text)
}

// Flush waits until all that was computed is on the disk.
func (j *Journal) Flush() error {
	if j.saving == nil || j.saving.done == nil {
		return nil
	}
	err := <-j.saving.done
	j.saving.done = nil
	return err
}

// Store is nil if the journal keeps nothing.
func (j *Journal) Store() *Store { return j.store }

// Close gives up the directory.
func (j *Journal) Close() {
	if j.store != nil {
		_ = j.Flush() // only a run that has another error to report gets here without a flush
		j.store.Close()
		j.store = nil
	}
}
