// Package words has what the messages of several packages share.
package words

import (
	"fmt"
	"strings"
)

// Plural writes a count of things, as in "1 step" and "2 steps".
func Plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// Or writes one or more choices, as in "a, b or c".
func Or(choices []string) string { return list(choices, " or ") }

// And writes one or more things, as in "a, b and c".
func And(things []string) string { return list(things, " and ") }

func list(items []string, conjunction string) string {
	if len(items) == 1 {
		return items[0]
	}
	last := len(items) - 1
	return strings.Join(items[:last], ", ") + conjunction + items[last]
}
