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
func Or(choices []string) string {
	if len(choices) == 1 {
		return choices[0]
	}
	last := len(choices) - 1
	return strings.Join(choices[:last], ", ") + " or " + choices[last]
}
