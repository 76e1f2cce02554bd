// Package cputime reads how much of the processors' time this process has had.
package cputime

import "time"

// Used is the time of all threads so far. It is always 0 on a system that is not Unix.
func Used() time.Duration { return used() }
