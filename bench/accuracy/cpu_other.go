//go:build !unix

package main

import "time"

// cpuTime is not measured on this system, which leaves the column empty.
func cpuTime() time.Duration { return 0 }
