package checkpoint

import (
	"errors"
	"slices"
	"testing"
)

func TestJournalComputesOnlyWhatItLacks(t *testing.T) {
	for dir, want := range map[string][]int{"": {0, 2, 3}, t.TempDir(): {0, 2, 2}} {
		var got []int
		for call := 1; call <= 3; call++ {
			j, err := OpenJournal(dir, true, "run")
			if err != nil {
				t.Fatal(err)
			}
			value, err := Remember(j, "step", func() (int, error) {
				if call == 1 {
					return 0, errors.New("broken")
				}
				return call, nil
			})
			j.Close()
			if (err != nil) != (call == 1) {
				t.Errorf("call %d: error %v", call, err)
			}
			got = append(got, value)
		}
		if !slices.Equal(got, want) {
			t.Errorf("in %q: got %v, want %v", dir, got, want)
		}
	}
}

func TestAttemptsKeepTheirOwnEntries(t *testing.T) {
	j, err := OpenJournal(t.TempDir(), true, "run")
	must(t, err)
	defer j.Close()
	for call, attempt := range []int{1, 2, 1, 2} {
		view := j.Attempt(attempt)
		got, err := Remember(view, "step", func() (int, error) { return call + 1, nil })
		must(t, errors.Join(err, j.Flush()))
		text, err := view.LoadRecord("plan")
		must(t, errors.Join(err, view.SaveRecord("plan", []byte("{}"))))
		if got != attempt || (text != nil) != (call >= 2) {
			t.Errorf("call %d, of attempt %d, got %d and the record %q", call+1, attempt, got, text)
		}
	}
}
