package train

import (
	"errors"
	"slices"
	"testing"
)

func TestJournalComputesOnlyWhatItLacks(t *testing.T) {
	for dir, want := range map[string][]int{"": {0, 2, 3}, t.TempDir(): {0, 2, 2}} {
		var got []int
		for call := 1; call <= 3; call++ {
			j, err := openJournal(dir, true, "run")
			if err != nil {
				t.Fatal(err)
			}
			value, err := remember(j, "step", func() (int, error) {
				if call == 1 {
					return 0, errors.New("broken")
				}
				return call, nil
			})
			j.close()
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
