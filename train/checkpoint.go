package train

import "github.com/deepbackward/dbdp/internal/checkpoint"

// journal lets a broken run skip the work that it had finished.
type journal struct {
	store  *checkpoint.Store // nil if nothing is kept
	saving chan error        // nil unless a value is on its way to the disk
}

// openJournal takes dir for the run that identity describes: everything that shapes the result, as a
// value that marshals to JSON. Without a dir the journal keeps nothing.
func openJournal(dir string, resume bool, identity any) (*journal, error) {
	if dir == "" {
		return &journal{}, nil
	}
	store, err := checkpoint.Open(dir, resume, identity)
	if err != nil {
		return nil, err
	}
	return &journal{store: store}, nil
}

// remember returns the value that is stored under name, bit for bit. If there is none, or it is
// damaged, it computes the value, and stores it while the run goes on: the caller may only read it, and
// a failure to store it comes from the next call that computes, or from flush. A struct in T may have
// only exported fields.
func remember[T any](j *journal, name string, compute func() (T, error)) (T, error) {
	if j.store == nil {
		return compute()
	}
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
	saving := make(chan error, 1)
	go func() { saving <- j.store.Save(name, &value) }()
	j.saving = saving
	return value, nil
}

// flush waits until all that was computed is on the disk.
func (j *journal) flush() (err error) {
	if j.saving != nil {
		err, j.saving = <-j.saving, nil
	}
	return err
}

func (j *journal) close() {
	if j.store != nil {
		_ = j.flush() // only a run that has another error to report gets here without a flush
		j.store.Close()
		j.store = nil
	}
}
