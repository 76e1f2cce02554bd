package sweep

import (
	"slices"
	"testing"
)

func TestListsOfTasks(t *testing.T) {
	for list, want := range map[string][]int{
		"7": {7}, "0-3%2": {0, 1, 2, 3}, "0,2,5-6": {0, 2, 5, 6}, "1-5:2%1": {1, 3, 5},
		"N/A": {otherTasks}, "0,2,4...": {otherTasks}, "": {otherTasks}, "0-4:0": {otherTasks}, "0-99999999999": {otherTasks},
	} {
		if got := taskIndices(list); !slices.Equal(got, want) {
			t.Errorf("%q: got %v, want %v", list, got, want)
		}
	}
}

func TestALineWithoutIndicesStandsForTheOtherTasks(t *testing.T) {
	tasks := listing{}
	tasks.read("CLUSTER: far\n\ndbdp-a N/A 2 0 CANCELLED PartitionTimeLimit\ndbdp-a 0 2 0 RUNNING None\n" +
		"dbdp-b 1,3,... 5 0 PENDING Priority\ndbdp-c\n")
	for _, c := range []struct {
		array string
		index int
		state string
	}{{"dbdp-a", 0, "RUNNING"}, {"dbdp-a", 1, "CANCELLED"}, {"dbdp-b", 9, "PENDING"}, {"dbdp-c", 0, ""}} {
		if got := tasks.task(&jobArray{dir: c.array}, c.index); got.state != c.state {
			t.Errorf("%v: got %v", c, got)
		}
	}
}
