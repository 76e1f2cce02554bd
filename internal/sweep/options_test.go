package sweep

import (
	"slices"
	"testing"
)

func TestOptionsThatLeaveNothingToFollowAreRefused(t *testing.T) {
	for option, want := range map[string]string{
		"-M": "not a long option", "--": "not a long option", "": "not a long option",
		"--test-only": "would not submit", "--test": "would not submit", "--wrap=true": "would not submit",
		"--clusters=a,b": "one cluster", "--clusters=all": "one cluster", "--clusters": "one cluster",
	} {
		_, err := ParseSbatch([]string{option})
		wantError(t, err, want)
	}
	t.Setenv("SBATCH_CLUSTERS", "a,b")
	_, err := ParseSbatch(nil)
	wantError(t, err, "SBATCH_CLUSTERS=a,b does not name one cluster")
}

func TestOtherOptionsArePassedOn(t *testing.T) {
	t.Setenv("SBATCH_CLUSTERS", "a,b")
	passed := []string{"--qos=low", "--hold", "--wait-all-nodes=1", "--cluster-constraint=big", "--verbose", "--time=5"}
	s, err := ParseSbatch(append([]string{"--wait", "--clusters=far"}, passed...))
	if err != nil || s.cluster != "far" || !slices.Equal(s.options, passed) {
		t.Errorf("got %+v, %v", s, err)
	}
}
